"""Choose the mean shifts of a series among candidates, by description length.

Noise that is fitted around too few changes is inflated, and hides the others. So the
search starts with too many, and refits the noise as it drops the weakest.
"""

import itertools
import math

import numpy as np

from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._noise._autoregression import MAX_ORDER
from skcpd._algorithms._noise._noise import Noise, fit_noise
from skcpd._algorithms._selection._description_length import (
    description_length,
    outweighs_any_noise,
    rules_out_fewer,
)
from skcpd._algorithms._selection._ramps import subtract_levels
from skcpd._algorithms._selection._shifts import Shifts, ShiftTest
from skcpd._utils._typing import BoolArray, FloatArray

# The scan's variance is this much too high for each shift a row;
# benchmarks/calibrate.py sets it.
_SCAN_INFLATION = 4.0
# A segmentation competes when this share of its changes is significant. Were it all
# of them, one weak change among many would rule out its sound neighbours too.
_MIN_SIGNIFICANT = 0.75
# Changes within this factor of the weakest go together. After a few rounds each must
# drop a growing share, up to half, so that there are never many rounds.
_DROP_FACTOR = 1.5
_FREE_ROUNDS = 5
_DROP_SHARE_GROWTH = 0.05
_MAX_DROP_SHARE = 0.5
# More shifts than this may be a staircase along a smooth curve, which no change at all
# fits far better than a few fewer do.
_STAIRCASE = 20


def refine(
    columns: FloatArray, test: ShiftTest, is_candidate: BoolArray, variances: FloatArray
) -> tuple[Shifts, Noise]:
    """The significant shifts of the best segmentation that some candidates lead to.

    Parameters
    ----------
    columns : ndarray of shape (n_columns, n_samples)
        Standardised and uncorrelated.
    test : ShiftTest
    is_candidate : ndarray of bool, of shape (n_samples,)
    variances : ndarray of shape (n_columns,)
        The scan's estimate of each column's long-run variance.

    Returns
    -------
    shifts : Shifts
    noise : Noise
        Fitted around that segmentation.
    """
    n = len(is_candidate)
    bounds = bounds_of(is_candidate.nonzero()[0], n)
    excess = 1 + _SCAN_INFLATION * len(bounds) / n
    noise = Noise.white(variances / excess, n)
    bounds = test.significant(bounds, noise, gradual=False).bounds
    shifts = test.significant(test.with_more(bounds, noise), noise)
    best = shifts
    best_noise = noise
    least = math.inf
    max_order = MAX_ORDER
    for n_rounds in itertools.count():
        bounds = shifts.bounds
        ends = shifts.ends
        count = len(shifts.positions)
        own_order = max_lags(n, count)
        residuals = subtract_levels(columns, test.sums, bounds, ends)
        noise = fit_noise(residuals, count + 1, min(max_order, own_order), test.window)
        if rules_out_fewer(noise, least, best_noise) and (
            len(best.positions) <= _STAIRCASE
            or least < fit_noise(columns.copy(), 1, max_order, test.window).deviance
        ):
            break
        length = description_length(shifts, noise, test)
        tested = test.significant(bounds, noise, ends=ends)
        n_left = len(tested.positions)
        if length < least and n_left >= _MIN_SIGNIFICANT * count:
            best = tested
            best_noise = noise
            least = length
            max_order = own_order
            if outweighs_any_noise(tested, noise):
                break
        if count == 0:
            break
        share = min((n_rounds - _FREE_ROUNDS) * _DROP_SHARE_GROWTH, _MAX_DROP_SHARE)
        shortfall = int(count * share) - (count - n_left)
        if n_left == count or shortfall > 0:
            tested = test.with_fewer(tested, _drop_level(tested, shortfall), noise)
        shifts = tested
    return best, best_noise


def max_lags(n_samples: int, n_shifts: int) -> int:
    """The highest order of the noise; lags that span the segments would predict the shifts."""
    return min(max(n_samples // (n_shifts + 1) // 2, 1), MAX_ORDER)


def _drop_level(shifts: Shifts, least_dropped: int) -> float:
    """The score below which the weakest shifts go."""
    scores = np.sort(shifts.scores)
    near_weakest = scores[0] + (_DROP_FACTOR - 1) * abs(scores[0])
    return math.nextafter(max(near_weakest, scores[max(least_dropped, 0)]), math.inf)
