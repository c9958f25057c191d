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
    """The best rejected shift.

    Attributes
    ----------
    column, position : int
        Its column, and the first row of the new level.
    jump : float
        In the units of that column, like the next.
    smallest_shift : float
        The least shift at mid-series that would be found with the chance `POWER`.
    """

    column: int
    position: int
    jump: float
    smallest_shift: float


def near_miss(residuals: FloatArray, alpha: float) -> NearMiss:
    """The split that stands out most against the noise.

    Parameters
    ----------
    residuals : ndarray of shape (n_columns, n_rows)
        About the fitted signal, without gaps.
    alpha : float
        The level of the search.

    Returns
    -------
    NearMiss
    """
    width = math.ceil(residuals.shape[1] / _MAX_BLOCKS)
    means = block_means(residuals, width)
    d, n = means.shape
    deviations = np.maximum(means.std(axis=1), np.finfo(float).tiny)
    noise = fit_noise(means / deviations[:, None], 1)
    before = np.arange(1, n)
    weights = before * (n - before) / n
    sums = means.cumsum(axis=1)
    jumps = (sums[:, -1:] * before / n - sums[:, :-1]) / weights
    ratios = (jumps / deviations[:, None]) ** 2 * weights * noise.precisions[:, None]
    j, cut = divmod(int(ratios.argmax()), n - 1)

    threshold = math.sqrt(max(critical_score(alpha) + MIDDLE_ALLOWANCE, 0.0))
    # The other columns' noise adds one each to the pooled ratio.
    needed = math.sqrt(max(pooled_threshold(threshold, d) ** 2 - d + 1, 0.0))
    t_value = needed + special.ndtri(POWER)
    long_run = noise.inflation[j, -1] / noise.precisions[j]
    smallest = 2 * t_value * deviations[j] * np.sqrt(long_run / n)
    return NearMiss(j, (cut + 1) * width, jumps[j, cut], smallest)
