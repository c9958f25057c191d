"""How far some stretch of noise departs from its level by chance.

A stretch's *score* is its squared standardised sum less its `length_penalties`.
``memory`` is the number of rows that are worth one independent row.
"""

from functools import lru_cache

import numpy as np
from scipy import stats

from skcpd._algorithms._core._overshoot import overshoot_factor
from skcpd._utils._typing import FloatArray

_SCORES = np.append(np.arange(-2.0, 40.0, 0.5), np.geomspace(40, 1400, 30))
_LENGTHS = 60  # points of the sum over the lengths
_SMOOTH_ROWS = 3.0  # benchmarks/stretches.py sets it
_LONG_SHARE = 0.05  # of the series


def length_penalties(lengths: np.ndarray, n: int) -> FloatArray:
    """Short stretches pay for their number, and long ones because anomalies seldom are."""
    return 2 * (np.abs(np.log(_LONG_SHARE * n / lengths)) - np.log(_LONG_SHARE))


@lru_cache(maxsize=64)
def _log_rates(n: int, min_size: int, max_size: int, memory: float) -> FloatArray:
    """The log of the expected peaks above `_SCORES` (Siegmund and Venkatraman, 1995)."""
    edges = np.unique(np.geomspace(min_size, max_size + 1, _LENGTHS).round())
    lengths = (edges[1:] + edges[:-1] - 1) / 2
    levels = np.sqrt(_SCORES[:, None] + length_penalties(lengths, n))
    # A stretch within the memory of the noise peaks as the noise itself does, and no less.
    rows = np.maximum(lengths / memory, np.minimum(lengths, _SMOOTH_ROWS))
    overshoots = overshoot_factor(levels / np.sqrt(rows) / 2)
    rates = levels**3 * stats.norm.pdf(levels) * (overshoots / lengths) ** 2 / 2
    return np.log(rates @ (np.diff(edges) * (n - lengths + 1)) + np.finfo(float).tiny)


def stretch_p_values(
    scores: FloatArray, n: int, min_size: int, max_size: int, memory: float
) -> FloatArray:
    return -np.expm1(
        -np.exp(np.interp(scores, _SCORES, _log_rates(n, min_size, max_size, memory)))
    )


def critical_stretch_score(
    alpha: float, n: int, min_size: int, max_size: int, memory: float
) -> float:
    log_rarities = np.maximum.accumulate(-_log_rates(n, min_size, max_size, memory))
    return float(np.interp(-np.log(-np.log1p(-alpha)), log_rarities, _SCORES))
