"""How far a column's past scores are from independent normal ones, and what that costs."""

import math

import numpy as np
from scipy import special
from scipy.signal import lfilter

from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._model._irregular import lag_one_correlation
from skcpd._model._kalman import PACF_1
from skcpd._model._live._step_candidates import N_OCTAVES
from skcpd._model._live._variance_cusums import MOST_SQUARE
from skcpd._utils._typing import FloatArray

NORMAL_SQUARES_VARIANCE = 3.0
"""The long-run variance of half the squared differences of standard normal values."""
_SQUARES_BLOCK = 16
# Each row's variance may follow the last square, or squares that fade as in GARCH.
_CLUSTER_SHARES = (0.2, 0.4, 0.6, 0.8)
_CLUSTER_MEMORIES = (0.0, 0.8)
_CLUSTER_ROWS = 4096
_CLUSTER_PRICE = 3.0  # in deviance
# Of clipped scores; less is left only of a column that hardly moves.
_LEAST_SPREAD = 0.5
_SKEW_SHARE = 0.5  # clipped scores have lighter tails than counts that are as skewed
_SPIKE_DISCOUNT = 1.2  # the most for up to three rows, which must not raise an alarm
_FEWEST_ROWS = 10
# Of what the error of a long-run variance would add to the threshold of a long shift.
# `python benchmarks/monitor.py persistence` sets it.
_ERROR_SHARE = 0.05
# A long-run variance of so many variances has the error of a lag in it.
_PERSISTENT = 1.2
# In standard deviations; the largest of many normal sums seldom exceeds its mean by more.
_SLACK = 0.5
_FEWEST_WINDOWS = 16


def clusters(innovations: FloatArray) -> tuple[float, float]:
    """The share of the variance that recent squares set, and how slowly they fade."""
    errors = innovations[-_CLUSTER_ROWS:].clip(-10, 10)
    if len(errors) < _FEWEST_ROWS:
        return 0.0, 0.0
    squares = np.minimum(errors**2, MOST_SQUARE) - 1

    def deviance(weights: tuple[float, float]) -> float:
        share, memory = weights
        sizes = np.sqrt(1 + share * lfilter([0, 1 - memory], [1, -memory], squares))
        # Under Laplace's law, so that heavy tails alone make no clusters.
        spread = np.abs(errors / sizes).mean() + NOISE_FLOOR
        fit = 2 * (np.log(sizes).sum() + len(errors) * math.log(spread))
        return fit + _CLUSTER_PRICE * (share > 0)

    options = [(s, memory) for s in _CLUSTER_SHARES for memory in _CLUSTER_MEMORIES]
    return min([(0.0, 0.0), *options], key=deviance)


def squares_variance(innovations: FloatArray) -> float:
    """The long-run variance of the squares that `follow_variance` takes; at least normal."""
    squares = np.minimum(np.diff(innovations) ** 2 / 2, MOST_SQUARE)
    if len(squares) < 2 * _SQUARES_BLOCK:
        return NORMAL_SQUARES_VARIANCE
    variance = _window_sums(squares, _SQUARES_BLOCK).var()
    return max(variance, NORMAL_SQUARES_VARIANCE)


def skewness(scores: FloatArray) -> float:
    """The third moment over the second, less its standard error."""
    if len(scores) < _FEWEST_ROWS or not scores.any():
        return 0.0
    centered = scores - scores.mean()
    variance = max(centered.var(), _LEAST_SPREAD**2)
    cubes = centered**3 - 3 * variance * centered
    size = max(abs(cubes.mean()) - cubes.std() / math.sqrt(len(scores)), 0.0)
    return _SKEW_SHARE * math.copysign(size, cubes.mean()) / variance**2


def discounts(scores: FloatArray) -> FloatArray:
    """The factor on the ratio of a rise, and of a fall, that rests on 1, 2, 4... rows."""
    n = len(scores)
    result = np.ones((2, N_OCTAVES))
    if n < _FEWEST_ROWS or np.ptp(scores) < 1e-3:
        return result
    spread = max(scores.std(), _LEAST_SPREAD)
    scores = (scores - scores.mean()) / spread
    for octave in range(1, N_OCTAVES):
        width = 3 << (octave - 1)
        if n < _FEWEST_WINDOWS * width:
            result[:, octave] = result[:, octave - 1]
            continue
        sums = _window_sums(scores, width)
        for side, sign in enumerate((1, -1)):
            result[side, octave] = 1 / _tail_ratio(sign * sums, width)
    result /= spread**2
    result[:, :2] = np.minimum(result[:, :2], _SPIKE_DISCOUNT)
    return result


def error_discount(n_rows: int, threshold: float, parameters: FloatArray) -> float:
    """The factor on every ratio, for a noise that was estimated from only ``n_rows``."""
    memory = 1 + 2 * max(lag_one_correlation(parameters), 0) / (1 - parameters[PACF_1])
    # The variance of the logarithm of an estimated long-run variance.
    error = (2 + 4 * memory * (memory > _PERSISTENT)) / max(n_rows, 1)
    return 1 / (1 + _ERROR_SHARE * threshold * error / 2)


def _tail_ratio(sums: FloatArray, width: int) -> float:
    """The square of how far the past's largest sum exceeds that of normal noise."""
    # Overlapping windows have about this many separate peaks.
    usual = -special.ndtri(math.sqrt(width) / len(sums))
    return max(sums.max() / (usual + _SLACK), 1.0) ** 2


def _window_sums(x: FloatArray, width: int) -> FloatArray:
    """Over the square root of the width."""
    totals = np.append(0, x.cumsum())
    return (totals[width:] - totals[:-width]) / math.sqrt(width)
