"""How far a history's scores are from independent normal ones, and the corrections for it."""

import math

import numpy as np
from scipy import special
from scipy.signal import lfilter

from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._model._irregular import lag_one_correlation
from skcpd._model._kalman import PACF_1
from skcpd._model._live._step_candidates import N_OCTAVES
from skcpd._model._live._variance_cusums import MAX_SQUARE
from skcpd._utils._typing import FloatArray

NORMAL_SQUARES_VARIANCE = 3.0
"""The long-run variance of half the squared differences of standard normal values."""
_SQUARES_BLOCK_ROWS = 16
_MIN_ROWS = 10  # fewer scores get no correction

# A row's variance may follow the last square, or a moving average of squares as in GARCH.
_CLUSTER_SHARES = (0.2, 0.4, 0.6, 0.8)
_CLUSTER_MEMORIES = (0.0, 0.8)
_CLUSTER_ROWS = 4096  # the latest so many choose among those
_CLUSTER_CLIP = 10  # in standard deviations
_CLUSTER_PENALTY = 3.0  # in deviance

# Clipped scores have a smaller standard deviation only in a column that hardly moves.
_MIN_DEVIATION = 0.5
_MIN_RANGE = 1e-3  # scores that span less are taken as constant
_SKEW_SHARE = 0.5  # clipped scores have lighter tails than counts that are as skewed
_MAX_SPIKE_FACTOR = 1.2  # for a step of up to three rows, which must not raise an alarm
# In standard deviations; the largest of many normal sums seldom exceeds its mean by more.
_EXTREME_MARGIN = 0.5
_MIN_WINDOWS = 16  # a history with room for fewer says nothing of sums of that width

# The share that is applied of what the error of a long-run variance would add to the
# threshold of a long shift. `python benchmarks/monitor.py persistence` sets it.
_ERROR_SHARE = 0.05
# A long-run variance of more than so many variances also has the error of a lag in it.
_PERSISTENT_RATIO = 1.2


def volatility_clusters(innovations: FloatArray) -> tuple[float, float]:
    """Choose how far the variance of a row follows the squares before it.

    Parameters
    ----------
    innovations : ndarray of shape (n_rows,)
        Forecast errors over their standard deviation, without gaps.

    Returns
    -------
    share, memory : float
        The constants CLUSTER_SHARE and CLUSTER_MEMORY; both 0 if there are no clusters.
    """
    errors = innovations[-_CLUSTER_ROWS:].clip(-_CLUSTER_CLIP, _CLUSTER_CLIP)
    if len(errors) < _MIN_ROWS:
        return 0.0, 0.0
    excess = np.minimum(errors**2, MAX_SQUARE) - 1

    def criterion(option: tuple[float, float]) -> float:
        share, memory = option
        deviations = np.sqrt(1 + share * lfilter([0, 1 - memory], [1, -memory], excess))
        # The likelihood is Laplace's, so that heavy tails alone make no clusters.
        scale = np.abs(errors / deviations).mean() + NOISE_FLOOR
        deviance = 2 * (np.log(deviations).sum() + len(errors) * math.log(scale))
        return deviance + _CLUSTER_PENALTY * (share > 0)

    options = [(s, memory) for s in _CLUSTER_SHARES for memory in _CLUSTER_MEMORIES]
    return min([(0.0, 0.0), *options], key=criterion)


def squares_variance(innovations: FloatArray) -> float:
    """Estimate the long-run variance of the squares that `update_cusums` takes.

    Parameters
    ----------
    innovations : ndarray of shape (n_rows,)
        Forecast errors over their standard deviation, without gaps.

    Returns
    -------
    float
        At least `NORMAL_SQUARES_VARIANCE`.
    """
    squares = np.minimum(np.diff(innovations) ** 2 / 2, MAX_SQUARE)
    if len(squares) < 2 * _SQUARES_BLOCK_ROWS:
        return NORMAL_SQUARES_VARIANCE
    variance = _scaled_sums(squares, _SQUARES_BLOCK_ROWS).var()
    return max(variance, NORMAL_SQUARES_VARIANCE)


def skewness(scores: FloatArray) -> float:
    """Estimate the constant SKEWNESS.

    Parameters
    ----------
    scores : ndarray of shape (n_rows,)
        Clipped scores, without gaps.

    Returns
    -------
    float
        A share of their third moment over their squared variance. The moment is first
        moved towards 0 by its standard error.
    """
    if len(scores) < _MIN_ROWS or not scores.any():
        return 0.0
    centered = scores - scores.mean()
    variance = max(centered.var(), _MIN_DEVIATION**2)
    cubes = centered**3 - 3 * variance * centered
    size = max(abs(cubes.mean()) - cubes.std() / math.sqrt(len(scores)), 0.0)
    return _SKEW_SHARE * math.copysign(size, cubes.mean()) / variance**2


def tail_factors(scores: FloatArray) -> FloatArray:
    """Correct the ratios for the scores' variance, and for episodes beyond normal ones.

    Parameters
    ----------
    scores : ndarray of shape (n_rows,)
        Clipped scores, without gaps.

    Returns
    -------
    ndarray of shape (2, N_OCTAVES)
        The factor on the ratio of a rise, and of a fall, that rests on 1, 2, 4... rows.
    """
    n = len(scores)
    factors = np.ones((2, N_OCTAVES))
    if n < _MIN_ROWS or np.ptp(scores) < _MIN_RANGE:
        return factors
    deviation = max(scores.std(), _MIN_DEVIATION)
    scores = (scores - scores.mean()) / deviation
    for octave in range(1, N_OCTAVES):
        width = 3 << (octave - 1)  # the middle of the octave
        if n < _MIN_WINDOWS * width:
            factors[:, octave] = factors[:, octave - 1]
            continue
        sums = _scaled_sums(scores, width)
        for side, sign in enumerate((1, -1)):
            factors[side, octave] = 1 / _tail_ratio(sign * sums, width)
    factors /= deviation**2
    factors[:, :2] = np.minimum(factors[:, :2], _MAX_SPIKE_FACTOR)
    return factors


def estimation_factor(n_rows: int, threshold: float, parameters: FloatArray) -> float:
    """Correct the ratios for the error of the estimated noise.

    Parameters
    ----------
    n_rows : int
        The number of rows that the noise was estimated from.
    threshold : float
        The log likelihood ratio at which a step raises an alarm.
    parameters : ndarray of shape (N_PARAMETERS,)
        Those of the model, which give the autocorrelation.

    Returns
    -------
    float
        The factor on every ratio; below 1.
    """
    correlation = max(lag_one_correlation(parameters), 0)
    long_run_ratio = 1 + 2 * correlation / (1 - parameters[PACF_1])
    # This is the variance of the logarithm of an estimated long-run variance.
    lag_error = 4 * long_run_ratio if long_run_ratio > _PERSISTENT_RATIO else 0.0
    error = (2 + lag_error) / max(n_rows, 1)
    return 1 / (1 + _ERROR_SHARE * threshold * error / 2)


def _tail_ratio(sums: FloatArray, width: int) -> float:
    """Compare the history's largest episode of one length with that of normal noise.

    Parameters
    ----------
    sums : ndarray of shape (n_windows,)
        The `_scaled_sums` of scores that have mean 0 and variance 1.
    width : int
        The rows in each window.

    Returns
    -------
    float
        The squared ratio of the two, and at least 1.
    """
    # Overlapping windows have about len(sums) / sqrt(width) separate peaks.
    expected = -special.ndtri(math.sqrt(width) / len(sums))
    return max(sums.max() / (expected + _EXTREME_MARGIN), 1.0) ** 2


def _scaled_sums(x: FloatArray, width: int) -> FloatArray:
    """The sum of each window of ``width`` values, over the square root of the width."""
    totals = np.append(0, x.cumsum())
    return (totals[width:] - totals[:-width]) / math.sqrt(width)
