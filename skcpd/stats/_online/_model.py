"""Learn from one column's past what it takes to turn its rows into even scores."""

import math
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._sums import bounds_of, step_signal
from skcpd.stats._noise._autoregression import NOISE_FLOOR
from skcpd.stats._noise._noise import fit_noise
from skcpd.stats._noise._outliers import without_spikes
from skcpd.stats._online._focus import CLIP, MOST_SQUARE
from skcpd.stats._seasons._fixed_pattern import Season, fit_season

N_OCTAVES = 12
# benchmarks/monitor.py sets the next four.
# In normal noise, a threshold h gives one false alarm in exp((h - a) / b) rows.
_THRESHOLD_OFFSET = -0.94
_THRESHOLD_SLOPE = 1.02
# Of what the error of a long-run variance would add to the threshold of a long shift.
_ERROR_SHARE = 0.05
# In persistent noise a shift's first row shows most of it, but is clipped like any other.
_MOST_FIRST_WEIGHT = 5.0
# Each row's variance may follow the last square, or squares that fade as in GARCH.
_CLUSTER_SHARES = (0.2, 0.4, 0.6, 0.8)
_CLUSTER_MEMORIES = (0.0, 0.8)
_CLUSTER_ROWS = 4096
_CLUSTER_PENALTY = 6.0  # in deviance: about BIC's
# The scores' cumulant function is taken from this many bins, at these points.
_BINS = 128
_TILTS = np.geomspace(0.02, 6, 30)
# Of clipped scores; less is left only of a column that hardly ever moves.
_LEAST_SCALE = 0.3


class ColumnModel(NamedTuple):
    weights: FloatArray
    scale: float
    cluster_share: float
    cluster_memory: float
    first_weight: float
    discounts: FloatArray
    seasons: list[Season]
    cleaned: FloatArray
    """The rows without their seasons and spikes."""


def threshold_for(run_length: float) -> float:
    """The threshold at which one column, watched both ways, alarms once in these rows."""
    return _THRESHOLD_OFFSET + _THRESHOLD_SLOPE * math.log(run_length)


def learn_column(
    x: FloatArray,
    times: FloatArray,
    points: IntArray,
    seasons: list[Season],
    threshold: float,
) -> ColumnModel:
    """``x`` has no gaps, and its level changes at ``points``. ``seasons`` are refitted."""
    n = len(x)
    x = x - sum(each.values(times) for each in seasons)
    raw = x
    x = without_spikes(raw[:, None])[:, 0]
    level = step_signal(x[:, None], points)[:, 0]
    unit = max(
        (x - level).std(),
        NOISE_FLOOR * np.abs(level).max(),
        np.finfo(float).tiny ** 0.5,
    )
    left = (x - level) / unit
    fitted = []
    for old in seasons:
        left += old.values(times) / unit
        new = fit_season(left, times, old.period, np.zeros(n))
        pattern = np.zeros(1) if new is None else new.pattern
        left -= Season(old.period, pattern, None).values(times)
        fitted.append(Season(old.period, pattern * unit, None))
    left -= step_signal(left[:, None], points)[:, 0]
    cleaned = level + unit * left
    errors = left[None].copy()
    noise = fit_noise(errors, len(bounds_of(points, n)) - 1)
    share, memory = _clusters(errors[0, -_CLUSTER_ROWS:])
    weights = noise.filters[0, noise.orders[0], : noise.orders[0] + 1] / unit
    # The stream will have its spikes too.
    scores = (errors[0] + weights[0] * (raw - x)) / _sizes(errors[0], share, memory)
    scores = np.clip(scores - np.clip(scores, -CLIP, CLIP).mean(), -CLIP, CLIP)
    # The variances of the logarithms of a variance, and of the factor that lags add to it.
    errors_of_logs = (2 + 4 * noise.orders[0].clip(0, 1) / noise.precisions[0]) / n
    octaves = np.minimum(np.arange(N_OCTAVES), noise.inflation.shape[1] - 1)
    inflation = np.maximum(noise.inflation[0, octaves], 1.0)
    discounts = 1 / (inflation * (1 + _ERROR_SHARE * threshold * errors_of_logs / 2))
    scale = max(scores.std(), _LEAST_SCALE) if scores.any() else 1.0
    discounts = discounts * _tail_discounts(scores / scale, threshold)
    first = min(max(weights[0] / weights.sum(), 1.0), _MOST_FIRST_WEIGHT)
    return ColumnModel(weights, scale, share, memory, first, discounts, fitted, cleaned)


def _tail_discounts(scores: FloatArray, threshold: float) -> FloatArray:
    """For rises and for falls of 1, 2, 4... rows, the true log ratio over the normal one.

    A few skewed scores reach a high mean far more often than normal ones do. Cramér's
    rate function, from their own cumulants, says how often.
    """
    counts, edges = np.histogram(scores - scores.mean(), _BINS)
    middles = (edges[1:] + edges[:-1]) / 2
    middles -= np.average(middles, weights=counts)
    # The middle of each octave.
    needed = threshold / 2 ** (np.arange(N_OCTAVES) + 0.5)
    discounts = np.ones((2, N_OCTAVES))
    for side, values in enumerate((middles, -middles) if scores.any() else ()):
        tilted = counts / len(scores) * np.exp(_TILTS[:, None] * values)
        means = tilted @ values / tilted.sum(axis=1)
        rates = _TILTS * means - np.log(tilted.sum(axis=1))
        discounts[side] = np.interp(needed, rates, 2 * rates / means**2)
    return np.minimum(discounts, 1.0)


def _sizes(errors: FloatArray, share: float, memory: float) -> FloatArray:
    """Each row's deviation, given the rows before it."""
    squares = np.minimum(errors**2, MOST_SQUARE) - 1
    return np.sqrt(1 + share * lfilter([0, 1 - memory], [1, -memory], squares))


def _clusters(errors: FloatArray) -> tuple[float, float]:
    """The share of the variance that recent squares set, and how slowly they fade."""

    def deviance(weights: tuple[float, float]) -> float:
        # Under Laplace's law, so that heavy tails alone make no clusters.
        sizes = _sizes(errors, *weights)
        spread = np.abs(errors / sizes).mean() + NOISE_FLOOR
        fit = 2 * (np.log(sizes).sum() + len(errors) * math.log(spread))
        return fit + _CLUSTER_PENALTY / 2 * (weights[0] > 0)

    options = [
        (share, memory) for share in _CLUSTER_SHARES for memory in _CLUSTER_MEMORIES
    ]
    return min([(0.0, 0.0), *options], key=deviance)
