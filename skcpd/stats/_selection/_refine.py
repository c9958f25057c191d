"""Choose the mean shifts of a series among candidates, by description length.

Noise that is fitted around too few changes is inflated, and hides the others. So the
search starts with too many, and refits the noise as it drops the weakest.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skcpd._typing import BoolArray, FloatArray, IntArray
from skcpd.stats._core._jit import kernel
from skcpd.stats._core._spikes import shortest_shift
from skcpd.stats._core._sums import row_sums
from skcpd.stats._noise._autoregression import MAX_ORDER
from skcpd.stats._noise._noise import Noise, fit_noise
from skcpd.stats._noise._scales import Scales, TavcSettings
from skcpd.stats._noise._tavc import default_max_scale
from skcpd.stats._search._candidates import (
    DEFAULT_ETA,
    SHORTEST_WINDOW,
    add_window_peaks,
    doubling_windows,
)
from skcpd.stats._selection._description_length import (
    description_length,
    rules_out_fewer,
)
from skcpd.stats._selection._ramps import fit_ramps, subtract_levels
from skcpd.stats._selection._shift_evidence import relocate
from skcpd.stats._selection._significance import critical_score, p_values, score_shifts

# Shifts at every tenth row inflate even the shortest scale's TAVC by up to this.
_FIRST_INFLATION = 1.6
# Changes within this factor of the weakest go together, so that rounds are few.
_DROP_FACTOR = 1.5
# A segmentation competes when this share of its changes is significant. Were it all
# of them, one weak change among many would take its neighbours down with it.
_LEAST_SIGNIFICANT = 0.75


class Shifts(NamedTuple):
    """Shifts with the two ends of the series; each array has an entry a bound."""

    bounds: IntArray
    ends: IntArray
    """The first and last row of each; they differ when it is gradual."""
    ratios: FloatArray
    scores: FloatArray

    @property
    def positions(self) -> IntArray:
        return self.bounds[1:-1]

    @property
    def statistics(self) -> FloatArray:
        """The roots of the likelihood ratios: each shift over its standard error."""
        return np.sqrt(self.ratios[1:-1])

    @property
    def p_values(self) -> FloatArray:
        return p_values(self.scores[1:-1])


def find_shifts(rows: FloatArray, alpha: float = 0.05) -> Shifts:
    """The shifts of standardised, uncorrelated ``rows``, as `MOSUMTAVC` finds them."""
    n, sums = rows.shape[1], row_sums(rows)
    settings = TavcSettings(default_max_scale(n) // 2, False, False, True)
    variances, taken = Scales(sums, settings).least_variances(), np.zeros(n, dtype=bool)
    widths, min_size = (
        doubling_windows(min(SHORTEST_WINDOW, n // 5), n // 3),
        shortest_shift(n),
    )
    add_window_peaks(sums, variances, widths, DEFAULT_ETA, min_size, taken)
    return Refinement(rows, sums, critical_score(alpha), min_size).select(
        taken, variances
    )


@dataclass(frozen=True)
class Refinement:
    rows: FloatArray
    sums: FloatArray
    critical: float
    """The score that a shift needs."""
    min_size: int
    window: int = 0
    """The rows over which the size of the noise may drift; 0 if it may not."""

    def select(self, taken: BoolArray, variances: FloatArray) -> Shifts:
        """The significant shifts of the best segmentation that the candidates lead to."""
        bounds = np.concatenate([[0], taken.nonzero()[0], [len(taken)]])
        rough = Noise.white(variances / _FIRST_INFLATION)
        bounds = self._halved(self._significant(bounds, rough).bounds, rough)
        shifts = best = self._significant(bounds, rough)
        least, best_noise, max_order, has_moved = math.inf, None, MAX_ORDER, False
        while True:
            bounds, n_segments = shifts.bounds, len(shifts.bounds) - 1
            # Lags that span the segments would predict evenly spaced shifts themselves.
            own_order = min(max(int(bounds[-1]) // n_segments // 2, 1), MAX_ORDER)
            residuals = subtract_levels(self.rows, self.sums, bounds, shifts.ends)
            noise = fit_noise(
                residuals, n_segments, min(max_order, own_order), self.window
            )
            unmoved = (
                self._scores(bounds, shifts.ends, noise)[1, 1:-1].sum()
                if len(self.rows) > 1
                else 0.0
            )
            length = description_length(
                bounds, shifts.ends, noise, self.critical, unmoved
            )
            tested = self._significant(bounds, noise)
            if length < least and len(tested.positions) >= _LEAST_SIGNIFICANT * (
                n_segments - 1
            ):
                best, least, best_noise, max_order = tested, length, noise, own_order
            if n_segments == 1 or (
                best_noise and rules_out_fewer(noise, least, best_noise)
            ):
                return best
            same_count = len(tested.bounds) == len(bounds)
            if same_count and (has_moved or (tested.ends == shifts.ends).all()):
                weakest = tested.scores.min()
                level = weakest + (_DROP_FACTOR - 1) * abs(weakest) + 1e-9
                tested = self._significant(
                    tested.bounds[_survivors(tested.scores, level)[0]], noise
                )
            shifts, has_moved = tested, len(tested.bounds) == len(bounds)

    def _significant(self, bounds: IntArray, noise: Noise) -> Shifts:
        """Move each shift to its best row and drop the weakest, until all pass."""
        bounds, stale = bounds.copy(), np.ones(len(bounds), dtype=bool)
        ends = bounds.repeat(2).reshape(-1, 2)
        while True:
            relocate(
                self.sums, noise.filters, noise.orders, bounds, stale, self.min_size
            )
            fit_ramps(
                self.sums,
                noise.filters,
                noise.orders,
                bounds,
                ends,
                stale,
                self.min_size,
            )
            ratios, _, scores = self._scores(bounds, ends, noise)
            kept, stale = _survivors(scores, self.critical)
            if len(kept) == len(bounds):
                return Shifts(bounds, ends, ratios, scores)
            bounds, ends = bounds[kept], ends.take(kept, axis=0)

    def _scores(self, bounds: IntArray, ends: IntArray, noise: Noise) -> FloatArray:
        return score_shifts(
            self.sums, bounds, ends, self.min_size, self.window, *noise[:-1]
        )

    def _halved(self, bounds: IntArray, noise: Noise) -> IntArray:
        """``bounds``, and the best split of each segment that has room for one."""
        lengths = bounds[1:] - bounds[:-1]
        more = bounds.repeat(2)[:-1]
        more[1::2] += lengths // 2
        is_new = np.zeros(len(more), dtype=bool)
        is_new[1::2] = True
        kept = ~is_new
        kept[1::2] = lengths >= 2 * self.min_size
        more = more[kept]
        relocate(
            self.sums, noise.filters, noise.orders, more, is_new[kept], self.min_size
        )
        return more


@kernel
def _survivors(scores: FloatArray, level: float) -> tuple[IntArray, BoolArray]:
    """The bounds that stay, and which of those lose a neighbour.

    A bound goes when it is below ``level`` and below both neighbours, which may gain.
    """
    kept, stale = np.empty(len(scores), np.int64), np.zeros(len(scores), np.bool_)
    count = 0
    for b in range(len(scores)):
        if scores[b] < min(level, scores[b - 1]) and scores[b] <= scores[b + 1]:
            stale[count - 1] = stale[count] = True
        else:
            kept[count], count = b, count + 1
    return kept[:count], stale[:count]
