"""Weights for extreme values of an irregular component."""

import numpy as np

from skcpd._utils._typing import FloatArray

_FULL_WEIGHT, _NO_WEIGHT = 1.5, 2.5
_CYCLES = 5


def extreme_value_weights(irregular: FloatArray, period: float) -> FloatArray:
    """1 within 1.5 deviations of zero, 0 beyond 2.5, and linear between.

    The deviation of a cycle comes from the five cycles around it, and is computed
    a second time without the values beyond 2.5. This is the rule behind table C17
    of X-12. ``irregular`` comes from a standardised series.
    """
    cycles = (np.arange(len(irregular)) / period).astype(np.int64)
    n_cycles = cycles[-1] + 1
    first = np.clip(np.arange(n_cycles) - _CYCLES // 2, 0, max(n_cycles - _CYCLES, 0))
    last = np.minimum(first + _CYCLES, n_cycles)

    def moving_total(values: np.ndarray) -> FloatArray:
        totals = np.append(0.0, np.cumsum(np.bincount(cycles, values)))
        return totals[last] - totals[first]

    scores = np.zeros(len(irregular))
    for _ in range(2):
        kept = scores <= _NO_WEIGHT
        counts = np.maximum(moving_total(kept), 1)
        variances = moving_total(irregular**2 * kept) / counts
        # The floor keeps rounding error from counting as extreme.
        scores = np.abs(irregular) / np.sqrt(np.maximum(variances, 1e-16))[cycles]
    return np.clip((_NO_WEIGHT - scores) / (_NO_WEIGHT - _FULL_WEIGHT), 0.0, 1.0)
