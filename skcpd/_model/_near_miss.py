"""What a search that found nothing came closest to, and what it could have seen."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from skcpd._algorithms._core._decorrelation import pooled_threshold
from skcpd._algorithms._core._sums import block_means
from skcpd._algorithms._noise._noise import fit_noise
from skcpd._algorithms._selection._significance import MIDDLE_ALLOWANCE, critical_score
from skcpd._utils._typing import FloatArray

POWER = 0.8  # the chance of finding a change that counts as detectable
_MAX_BLOCKS = 6000  # a longer series is judged on the means of blocks, for speed


class NearMiss(NamedTuple):
    column: int
    position: int
    jump: float
    smallest_shift: float
    """The least shift at mid-series, in that column, that is found four times in five."""


def near_miss(residuals: FloatArray, alpha: float) -> NearMiss:
    """The split of ``residuals`` that stands out most against their noise."""
    width = -(-residuals.shape[1] // _MAX_BLOCKS)
    means = block_means(residuals, width)
    d, n = means.shape
    spreads = np.maximum(means.std(axis=1), np.finfo(float).tiny)
    noise = fit_noise(means / spreads[:, None], 1)
    long_run = noise.inflation[:, -1] / noise.precisions
    before = np.arange(1, n)
    weights = before * (n - before) / n
    sums = means.cumsum(axis=1)
    jumps = (sums[:, -1:] * before / n - sums[:, :-1]) / weights
    column, cut = divmod(
        int(
            (
                (jumps / spreads[:, None]) ** 2 * weights * noise.precisions[:, None]
            ).argmax()
        ),
        n - 1,
    )
    least = math.sqrt(max(critical_score(alpha) + MIDDLE_ALLOWANCE, 0.0))
    # The other columns' noise adds one each to the pooled ratio.
    score = math.sqrt(
        max(pooled_threshold(least, d) ** 2 - d + 1, 0.0)
    ) + special.ndtri(POWER)
    smallest = 2 * score * spreads[column] * np.sqrt(long_run[column] / n)
    return NearMiss(column, (cut + 1) * width, jumps[column, cut], smallest)
