"""The test of each shift between its neighbours, allowing for the search.

A shift's *score* is its likelihood ratio less what the search for it explains. In
noise alone the largest score has about the same law for any length and any noise.
"""

import math

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._columns import as_one_column
from skcpd.stats._core._jit import kernel
from skcpd.stats._noise._autoregression import NOISE_FLOOR
from skcpd.stats._selection._shift_evidence import shift_ratio

# Gumbel's law, fitted to the largest score in 1,000 rows of simulated normal noise.
_LOCATION, _SCALE = 0.6, 2.2
PERSISTENCE_WEIGHT = 0.8
"""In persistent noise each row is nearly a new trial. Set on AR(1) and AR(2) noise."""
MIDDLE_ALLOWANCE = 2 * math.log(4)
"""The least by which a ratio exceeds its score: for a lone shift in the middle."""
# Cornish and Fisher's term for the kurtosis of a contrast, at a ratio of about 17.
_TAIL_WEIGHT = 24.0
# Where there are many changes, one more is no surprise. So the search is counted over
# five segments of average length, but over no less than two fifths of the series.
_FEW_SEGMENTS, _MOST_RELIEF = 5.0, 2.5
_TOO_CLOSE = 1e6
_VARIANCE_ROWS = 20  # the fewest that give a usable variance


def p_values(scores: FloatArray) -> FloatArray:
    """The chance that noise alone gives a score this high anywhere in the series."""
    return -np.expm1(-np.exp((_LOCATION - scores) / _SCALE))


def critical_score(alpha: float) -> float:
    """The score whose p-value is ``alpha``."""
    return _LOCATION - _SCALE * math.log(-math.log1p(-alpha))


@kernel
def score_shifts(
    sums: FloatArray,
    bounds: IntArray,
    ends: IntArray,
    min_size: int,
    window: int,
    filters: FloatArray,
    orders: IntArray,
    energy: FloatArray,
    persistence: FloatArray,
    tails: FloatArray,
) -> FloatArray:
    """Each bound's likelihood ratio and its score, in two rows; infinite at the ends.

    The noise beside a shift counts where it is above the series' own, or with a
    ``window`` wherever it differs. See `Noise` for the last five arrays.
    """
    n, n_columns, reach = bounds[-1], len(sums), max(window, _VARIANCE_ROWS)
    searched = n / min(max((len(bounds) - 1) / _FEW_SEGMENTS, 1.0), _MOST_RELIEF)
    freedom = max(n - len(bounds), 1)
    result = np.empty((2, len(bounds)))
    result[0, 0] = result[1, 0] = result[0, -1] = result[1, -1] = np.inf
    for b in range(1, len(bounds) - 1):
        left, k, right = bounds[b - 1], bounds[b], bounds[b + 1]
        start, stop = max(min(left, k - reach), 0), min(max(right, k + reach), n)
        share, size = (
            (k - left) / (right - left),
            (k - left) * (right - k) / (right - left),
        )
        pooled, corrected, allowance = 0.0, 0.0, 2 * np.log(searched / size)
        first, last = ends[b, 0], ends[b, 1]
        low, high = min(ends[b - 1, 1], first - 1), max(ends[b + 1, 0], last + 1)
        for j in range(n_columns):
            ratio = shift_ratio(sums[j], filters[j], orders[j], low, first, last, high)
            if energy.shape[1]:
                # As in Welch's test, the shorter side's variance matters more.
                before, after = (1 - share) / (k - start), share / (stop - k)
                variance = before * (energy[j, k] - energy[j, start])
                variance += after * (energy[j, stop] - energy[j, k])
                error = np.sqrt(2 * (before * (1 - share) + after * share))
                ratio /= (
                    max(variance, NOISE_FLOOR) if window else max(variance - error, 1.0)
                )
            # The step's own part of the evidence rests on one row, the rest on many.
            long_run = np.exp(persistence[j])
            step = 1.0 - size / (size + long_run - np.sqrt(long_run))
            kurtosis = step**2 + (1 - step) ** 2 * (1 / size - 3 / (right - left))
            pooled += ratio
            ratio = max(ratio - _TAIL_WEIGHT * tails[j] * kurtosis, 0.0)
            # From Student's t to a normal score.
            corrected += freedom * np.log1p(ratio / freedom)
            allowance += PERSISTENCE_WEIGHT * persistence[j] / n_columns
        result[0, b] = pooled
        result[1, b] = as_one_column(corrected, n_columns) - allowance
        if min(k - left, right - k) < min_size:
            # Below any other score, in the order of the ratios.
            result[1, b] = -_TOO_CLOSE * (1 + 1 / (1 + np.log1p(pooled)))
    return result
