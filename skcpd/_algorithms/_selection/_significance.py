"""The test of each shift between its neighbours, allowing for the search.

A shift's *score* is its likelihood ratio less what the search for it explains. In
noise alone the largest score has about the same law for any length and any noise.
"""

import math

import numpy as np

from skcpd._algorithms._core._decorrelation import as_one_column
from skcpd._algorithms._core._jit import bare_kernel, inner
from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._algorithms._noise._noise import Noise
from skcpd._algorithms._selection._shift_evidence import shift_ratio
from skcpd._utils._typing import FloatArray, IntArray

# benchmarks/calibrate.py sets the next two.
# The scale of Gumbel's law for the largest score in normal noise.
_SCALE = 2.1
# Cornish and Fisher's term for kurtosis grows with the threshold, and so with log(n).
_TAIL_WEIGHT = 5.4
MIDDLE_ALLOWANCE = 2 * math.log(4)
"""The least by which a ratio exceeds its score: for a lone shift in the middle."""
_TOO_CLOSE = 1e6
_VARIANCE_ROWS = 20  # the fewest that give a usable variance


def p_values(scores: FloatArray) -> FloatArray:
    """The chance that noise alone gives a score this high anywhere in the series."""
    return -np.expm1(-np.exp(-scores / _SCALE))


def critical_score(alpha: float) -> float:
    """The score whose p-value is ``alpha``."""
    return -_SCALE * math.log(-math.log1p(-alpha))


def tail_weight(n_samples: int) -> float:
    """What a unit of excess kurtosis takes off a ratio whose evidence is one row."""
    return _TAIL_WEIGHT * math.log(n_samples)


@bare_kernel
def score_shifts(
    sums: FloatArray,
    bounds: IntArray,
    ends: IntArray,
    min_size: int,
    window: int,
    noise: Noise,
    tail_weight: float,
    result: FloatArray,
) -> None:
    """Test each shift between its neighbours.

    Parameters
    ----------
    sums, min_size, window
        As in `ShiftTest`.
    bounds, ends
        As in `Shifts`.
    noise : Noise
    tail_weight : float
        From `tail_weight`.
    result : ndarray of shape (3, n_shifts + 2)
        It gets each shift's ratio, the part of that outside the leading column, and its score.
    """
    n = bounds[-1]
    n_columns = len(sums)
    filters = noise.filters
    orders = noise.orders
    square_sums = noise.square_sums
    reach = max(window, _VARIANCE_ROWS)
    dof = max(n - len(bounds), 1)
    result[2, 0] = result[2, -1] = np.inf
    for b in range(1, len(bounds) - 1):
        left = bounds[b - 1]
        k = bounds[b]
        right = bounds[b + 1]
        start = max(min(left, k - reach), 0)
        stop = min(max(right, k + reach), n)
        first = ends[b, 0]
        last = ends[b, 1]
        low = min(ends[b - 1, 1], first - 1)
        high = max(ends[b + 1, 0], last + 1)
        share = (k - left) / (right - left)
        size = share * (right - k)
        kurtosis_share = 1 / size - 3 / (right - left)
        ratios = largest = scores = leading = 0.0
        allowance = 2 * np.log(n / size)
        for j in range(n_columns):
            variance = 1.0
            if square_sums.shape[1]:
                variance = _nearby_variance(
                    square_sums[j], start, k, stop, share, window > 0
                )
            ratio = (
                shift_ratio(
                    sums[j : j + 1], filters[j:], orders[j:], low, first, last, high
                )
                / variance
            )
            # In persistent noise part of the evidence is the step, which is one row and so
            # suffers most from heavy tails. The two means may say more without it.
            long_run = np.exp(noise.persistence[j])
            tail = tail_weight * noise.tails[j]
            level = size / (size + (long_run - np.sqrt(long_run)))
            excess = (
                sums[j, k] - sums[j, left] - share * (sums[j, right] - sums[j, left])
            )
            means = (excess * filters[j, orders[j], 0]) ** 2 / (
                size * long_run * variance
            )
            slow = _at_size(noise.inflation[j], size)
            ratio /= 1 + level * (slow - 1)
            means /= slow
            score = max(
                ratio - tail * ((1 - level) ** 1.5 + level**2 * kurtosis_share),
                min(means, ratio) - tail * kurtosis_share,
                0.0,
            )
            score = dof * np.log1p(score / dof)  # from Student's t to normal
            ratios += ratio
            largest = max(largest, ratio)
            scores += score
            leading = max(leading, score)
            # In persistent noise each row is nearly a new trial for a step.
            allowance += noise.persistence[j] / n_columns
        score = (
            max(as_one_column(scores, n_columns), leading - 2 * np.log(n_columns))
            - allowance
        )
        if min(k - left, right - k) < min_size:
            # Below any other score, in the order of the ratios.
            score = -_TOO_CLOSE * (1 + 1 / (1 + np.log1p(ratios)))
        result[0, b] = ratios
        result[1, b] = ratios - largest
        result[2, b] = score


@inner
def _at_size(inflation: FloatArray, size: float) -> float:
    """Interpolate between the factors for 1, 2, 4... rows."""
    octave = max(np.log2(size), 0.0)
    below = int(octave)
    rise = inflation[below + 1] - inflation[below]
    return inflation[below] + (octave - below) * rise


@inner
def _nearby_variance(
    square_sums: FloatArray, start: int, k: int, stop: int, share: float, is_local: bool
) -> float:
    """The innovations' variance around row ``k``, weighted as in Welch's test.

    Unless the noise is local it counts only where it is surely above the series' own.
    """
    before = (1 - share) / (k - start)
    after = share / (stop - k)
    variance = before * (square_sums[k] - square_sums[start]) + after * (
        square_sums[stop] - square_sums[k]
    )
    error = np.sqrt(2 * (before * (1 - share) + after * share))
    return max(variance, NOISE_FLOOR) if is_local else max(variance - error, 1.0)
