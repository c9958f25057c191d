"""Choose the mean shifts of a series among candidates, by description length.

Noise that is fitted around too few changes is inflated, and hides the others. So the
search starts with too many, and refits the noise as it drops the weakest.
"""

import itertools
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
# Changes within this factor of the weakest go together, and after a few rounds each
# must drop this share more than the last, so that there are never many rounds.
_DROP_FACTOR, _PATIENT_ROUNDS, _HASTE = 1.5, 5, 0.05
# More shifts than this may be a staircase along a smooth curve, which no change at all
# fits far better than a few fewer do.
_STAIRCASE = 20
# Below AIC's 2, which drops the many weak lags that imputation leaves in a series.
_LAG_PENALTY = 1.3
# A long series with a candidate in every so many rows takes its first noise from excerpts.
_LONG_SERIES, _CROWDED, _EXCERPT = 32_768, 500, 4096
_EXCERPT_ALPHA = 0.05


def find_shifts(rows: FloatArray, alpha: float = 0.05) -> Shifts:
    """The shifts of standardised, uncorrelated ``rows``, as `MOSUMTAVC` finds them."""
    return _scan_and_refine(rows, alpha)[0]


def _scan_and_refine(rows: FloatArray, alpha: float) -> tuple[Shifts, Noise]:
    n, sums = rows.shape[1], row_sums(rows)
    variances = pilot_variances(sums, default_max_scale(n) // 2)
    widths = doubling_windows(max(min(SHORTEST_WINDOW, n // 5), 2), n // 3)
    test = ShiftTest(sums, critical_score(alpha), shortest_shift(n))
    taken = np.zeros(n, dtype=bool)
    add_window_peaks(sums, variances, widths, DEFAULT_ETA, test.min_size, taken)
    return refine(rows, test, taken, variances)


def refine(
    rows: FloatArray, test: ShiftTest, taken: BoolArray, variances: FloatArray
) -> tuple[Shifts, Noise]:
    """The significant shifts of the best segmentation that ``taken`` leads to.

    ``variances`` is the pilot estimate of the noise. The fitted one is returned too.
    """
    n, bounds = len(taken), bounds_of(taken.nonzero()[0], len(taken))
    noise = _first_noise(rows, variances, len(bounds))
    bounds = test.with_more(
        test.significant(bounds, noise, gradual=False).bounds, noise
    )
    shifts = test.significant(bounds, noise)
    best, best_noise, least = shifts, noise, math.inf
    max_order, has_moved = MAX_ORDER, False

    def length_without_shifts(max_order: int) -> float:
        flat = fit_noise(rows.copy(), 1, max_order, test.window, _LAG_PENALTY)
        return description_length(
            np.array([0, n]), np.empty((0, 2), np.int64), flat, 0.0, 0.0
        )

    for n_rounds in itertools.count():
        bounds, ends, count = shifts.bounds, shifts.ends, len(shifts.positions)
        # Lags that span the segments would predict evenly spaced shifts themselves.
        own_order = min(max(n // (count + 1) // 2, 1), MAX_ORDER)
        residuals = subtract_levels(rows, test.sums, bounds, ends)
        noise = fit_noise(
            residuals, count + 1, min(max_order, own_order), test.window, _LAG_PENALTY
        )
        if rules_out_fewer(noise, least, best_noise) and (
            len(best.positions) <= _STAIRCASE
            or least < length_without_shifts(max_order)
        ):
            break
        unmoved = (
            test.scores(bounds, ends, noise)[1, 1:-1].sum() if len(rows) > 1 else 0.0
        )
        length = description_length(bounds, ends, noise, test.critical, unmoved)
        tested = test.significant(bounds, noise)
        if length < least and len(tested.positions) >= _LEAST_SIGNIFICANT * count:
            best, best_noise, least, max_order = tested, noise, length, own_order
            if outweighs_any_noise(tested.bounds, tested.scores, noise):
                break
        if count == 0:
            break
        n_left = len(tested.positions)
        shortfall = int(count * min((n_rounds - _PATIENT_ROUNDS) * _HASTE, 0.5)) - (
            count - n_left
        )
        # Shifts that have only moved get one more fit where they now are.
        is_settled = n_left == count and (has_moved or (tested.ends == ends).all())
        if is_settled or shortfall > 0:
            scores = np.sort(tested.scores)
            level = max(
                scores[0] + (_DROP_FACTOR - 1) * abs(scores[0]),
                scores[max(shortfall, 0)],
            )
            tested = test.with_fewer(tested, math.nextafter(level, math.inf), noise)
        shifts, has_moved = tested, len(tested.positions) == count
    return best, best_noise


def _first_noise(rows: FloatArray, variances: FloatArray, n_candidates: int) -> Noise:
    """A low guess at the noise, under which the candidates are first thinned."""
    n = rows.shape[1]
    if n < _LONG_SERIES or n_candidates * _CROWDED < n:
        return Noise.white(
            variances / (1 + _PILOT_ERROR + _PILOT_INFLATION * n_candidates / n)
        )
    # Autocorrelated noise offers candidates everywhere, and a descent through them all is
    # slow. The quietest of three excerpts has made that descent already.
    excerpts = (
        rows[:, start : start + _EXCERPT] for start in (n // 6, n // 2, 5 * n // 6)
    )
    noises = [_scan_and_refine(part.copy(), _EXCERPT_ALPHA)[1] for part in excerpts]
    quietest = max(noises, key=lambda noise: np.log(noise.precisions).sum())
    filters = quietest.filters * math.sqrt(1 + _PILOT_ERROR)
    return quietest._replace(filters=filters, energy=np.empty((len(rows), 0)))
