"""Choose the mean shifts of a series among candidates, by description length.

Noise that is fitted around too few changes is inflated, and hides the others. So the
search starts with too many, and refits the noise as it drops the weakest.
"""

import math

import numpy as np

from skcpd._typing import BoolArray, FloatArray
from skcpd.stats._core._spikes import shortest_shift
from skcpd.stats._core._sums import bounds_of, row_sums
from skcpd.stats._noise._autoregression import MAX_ORDER
from skcpd.stats._noise._noise import Noise, fit_noise
from skcpd.stats._noise._pilot import pilot_variances
from skcpd.stats._noise._tavc import default_max_scale
from skcpd.stats._search._candidates import (
    DEFAULT_ETA,
    SHORTEST_WINDOW,
    add_window_peaks,
    doubling_windows,
)
from skcpd.stats._selection._description_length import (
    description_length,
    outweighs_any_noise,
    rules_out_fewer,
)
from skcpd.stats._selection._ramps import subtract_levels
from skcpd.stats._selection._shifts import Shifts, ShiftTest
from skcpd.stats._selection._significance import critical_score

# The pilot variance is often this much too high: by chance, and for each shift a row.
_PILOT_ERROR, _PILOT_INFLATION = 0.15, 4.0
# A segmentation competes when this share of its changes is significant. Were it all
# of them, one weak change among many would take its neighbours down with it.
_LEAST_SIGNIFICANT = 0.75
# Changes within this factor of the weakest go together, so that rounds are few.
_DROP_FACTOR = 1.5


def find_shifts(rows: FloatArray, alpha: float = 0.05) -> Shifts:
    """The shifts of standardised, uncorrelated ``rows``, as `MOSUMTAVC` finds them."""
    n, sums = rows.shape[1], row_sums(rows)
    variances = pilot_variances(sums, default_max_scale(n) // 2)
    widths = doubling_windows(max(min(SHORTEST_WINDOW, n // 5), 2), n // 3)
    test = ShiftTest(sums, critical_score(alpha), shortest_shift(n))
    taken = np.zeros(n, dtype=bool)
    add_window_peaks(sums, variances, widths, DEFAULT_ETA, test.min_size, taken)
    return refine(rows, test, taken, variances)[0]


def refine(
    rows: FloatArray, test: ShiftTest, taken: BoolArray, variances: FloatArray
) -> tuple[Shifts, Noise]:
    """The significant shifts of the best segmentation that ``taken`` leads to.

    ``variances`` is the pilot estimate of the noise. The fitted one is returned too.
    """
    n, bounds = len(taken), bounds_of(taken.nonzero()[0], len(taken))
    noise = Noise.white(
        variances / (1 + _PILOT_ERROR + _PILOT_INFLATION * len(bounds) / n)
    )
    bounds = test.with_more(
        test.significant(bounds, noise, gradual=False).bounds, noise
    )
    shifts = test.significant(bounds, noise)
    best, best_noise, least = shifts, noise, math.inf
    max_order, has_moved = MAX_ORDER, False
    while True:
        bounds, ends, count = shifts.bounds, shifts.ends, len(shifts.positions)
        # Lags that span the segments would predict evenly spaced shifts themselves.
        own_order = min(max(n // (count + 1) // 2, 1), MAX_ORDER)
        residuals = subtract_levels(rows, test.sums, bounds, ends)
        noise = fit_noise(residuals, count + 1, min(max_order, own_order), test.window)
        if rules_out_fewer(noise, least, best_noise):
            return best, best_noise
        unmoved = (
            test.scores(bounds, ends, noise)[1, 1:-1].sum() if len(rows) > 1 else 0.0
        )
        length = description_length(bounds, ends, noise, test.critical, unmoved)
        tested = test.significant(bounds, noise)
        all_pass = len(tested.positions) == count
        if length < least and len(tested.positions) >= _LEAST_SIGNIFICANT * count:
            best, best_noise, least, max_order = tested, noise, length, own_order
            if outweighs_any_noise(tested.bounds, tested.scores, noise):
                return best, best_noise
        if count == 0:
            return best, best_noise
        # Shifts that have only moved get one more fit where they now are.
        if all_pass and (has_moved or (tested.ends == ends).all()):
            weakest = tested.scores.min()
            level = math.nextafter(
                weakest + (_DROP_FACTOR - 1) * abs(weakest), math.inf
            )
            tested = test.with_fewer(tested, level, noise)
        shifts, has_moved = tested, len(tested.positions) == count
