"""A set of mean shifts, and how it is placed and pruned under a given noise."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skcpd._algorithms._core._pruning import weakest
from skcpd._algorithms._noise._noise import Noise
from skcpd._algorithms._selection._ramps import fit_ramps, ramp_penalties
from skcpd._algorithms._selection._shift_evidence import relocate
from skcpd._algorithms._selection._significance import (
    p_values,
    score_shifts,
    tail_weight,
)
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

# Beyond this many shifts, all are taken to be sudden unless their segments are this long
# on average. Such sets are mostly steps along slow noise, and ramps would double the work.
_MANY_SHIFTS = 100
_LONG_SEGMENT_ROWS = 100


class Shifts(NamedTuple):
    """Shifts of the mean. Each array also has an entry for the two ends of the series.

    Attributes
    ----------
    bounds : ndarray of shape (n_shifts + 2,)
        0, the first row of each new level, and the number of rows.
    ends : ndarray of shape (n_shifts + 2, 2)
        The first and the last row of each shift; they differ when it is gradual.
    ratios : ndarray of shape (n_shifts + 2,)
        Twice the log likelihood ratio of each, between its neighbours.
    scores : ndarray of shape (n_shifts + 2,)
        That less what the search explains; infinite at the two ends.
    """

    bounds: IntArray
    ends: IntArray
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


class Changes(NamedTuple):
    """Changes of any kind, with their evidence.

    Attributes
    ----------
    rows : ndarray of shape (n_changes,)
        The first row after each change.
    statistics, p_values : ndarray of shape (n_changes,)
        The first is on the scale of a t value. Both are NaN for a change that has no test.
    """

    rows: IntArray
    statistics: FloatArray
    p_values: FloatArray

    @classmethod
    def of(cls, shifts: Shifts) -> "Changes":
        return cls(shifts.positions, shifts.statistics, shifts.p_values)

    @classmethod
    def none(cls) -> "Changes":
        return cls(np.empty(0, np.int64), np.empty(0), np.empty(0))

    @classmethod
    def joined(cls, parts: list["Changes"]) -> "Changes":
        return cls(*map(np.concatenate, zip(cls.none(), *parts, strict=True)))

    def subset(self, kept: BoolArray | IntArray) -> "Changes":
        return Changes(self.rows[kept], self.statistics[kept], self.p_values[kept])


@dataclass(frozen=True)
class ShiftTest:
    """Places and tests the shifts of one series.

    Attributes
    ----------
    sums : ndarray of shape (n_columns, n_samples + 1)
        Its prefix sums.
    critical : float
        The score that a shift needs.
    min_size : int
        The fewest rows in a segment.
    window : int
        The rows over which the variance of the noise may drift; 0 if it may not.
    """

    sums: FloatArray
    critical: float
    min_size: int
    window: int = 0

    def significant(
        self,
        bounds: IntArray,
        noise: Noise,
        gradual: bool = True,
        ends: IntArray | None = None,
    ) -> Shifts:
        """Move each shift to its best row and drop the weakest, until all pass.

        Parameters
        ----------
        bounds : ndarray of shape (n_shifts + 2,)
        noise : Noise
        gradual : bool, default=True
            Whether a shift may be a ramp.
        ends : ndarray of shape (n_shifts + 2, 2), default=None
            The ramps so far, so that none is drawn to the rows of the next one.

        Returns
        -------
        Shifts
        """
        bounds = bounds.copy()
        model = (self.sums, noise.filters, noise.orders)
        stale = np.ones(len(bounds), dtype=bool)
        ends = bounds.repeat(2).reshape(-1, 2) if ends is None else ends.copy()
        penalties = ramp_penalties(int(bounds[-1]))
        while True:
            relocate(*model, bounds, stale, self.min_size)
            if gradual and len(bounds) < _MANY_SHIFTS + bounds[-1] / _LONG_SEGMENT_ROWS:
                fit_ramps(*model, bounds, ends, stale, self.min_size, penalties)
            else:
                ends[:] = bounds[:, None]
            ratios, _, scores = self.scores(bounds, ends, noise)
            if (kept := ~weakest(scores, self.critical)).all():
                return Shifts(bounds, ends, ratios, scores)
            # Only the neighbours of those that went can move.
            stale = np.convolve(~kept, np.ones(3, bool), "same")[kept]
            bounds = bounds[kept]
            ends = ends[kept]

    def scores(self, bounds: IntArray, ends: IntArray, noise: Noise) -> FloatArray:
        """The three rows of `score_shifts`."""
        result = np.empty((3, len(bounds)))
        weight = tail_weight(bounds[-1])
        score_shifts(
            self.sums, bounds, ends, self.min_size, self.window, noise, weight, result
        )
        return result

    def with_more(self, bounds: IntArray, noise: Noise) -> IntArray:
        """``bounds``, and the best split of each segment that has room for one."""
        lengths = bounds[1:] - bounds[:-1]
        middles = (bounds[:-1] + lengths // 2)[lengths >= 2 * self.min_size]
        more = np.concatenate([bounds, middles])
        order = more.argsort()
        more = more[order]
        relocate(
            self.sums,
            noise.filters,
            noise.orders,
            more,
            order >= len(bounds),
            self.min_size,
        )
        return more

    def with_fewer(self, shifts: Shifts, level: float, noise: Noise) -> Shifts:
        """What stays significant once the weakest, those below ``level``, are gone."""
        kept = ~weakest(shifts.scores, level)
        return self.significant(shifts.bounds[kept], noise, ends=shifts.ends[kept])
