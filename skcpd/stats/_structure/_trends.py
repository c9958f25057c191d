"""The trend of a series: tested shifts of level, or broken lines where those fit better."""

from typing import NamedTuple

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._sums import block_means, bounds_of, standardize, step_signal
from skcpd.stats._noise._persistence import drifts, wanders
from skcpd.stats._structure._broken_lines import (
    BrokenLines,
    fit_broken_lines,
    fit_levels,
    join_lines,
)
from skcpd.stats._structure._levels_or_lines import lines_win
from skcpd.stats._structure._line_search import LineSearch
from skcpd.stats._structure._steps import Steps, level_shifts, with_abrupt_steps
from skcpd.stats._structure._turns import MIN_SIZE, Turns, find_turns

# Lines are chosen on at most this many block means, and then placed on the rows.
_MAX_BLOCKS = 2048
# Beyond this length, lines are tried on the blocks before any shift on the rows.
_LONG_SERIES, _EXCERPT = 32_768, 2048
_MAX_LENIENCE = 1.5
# Stairs along a slope seldom have this many standard errors and no slope within them.
_CLEAR_SHIFT = 7.0
_LOW_CORRELATION = 0.25
# Turns are tested at this share of the level at which shifts are.
_TURN_SHARE = 0.1
# A fitted line takes much of any drift with it, so what it leaves is judged leniently.
_DETRENDED_SENSITIVITY = 4.0


class Trend(NamedTuple):
    lines: BrokenLines
    statistics: FloatArray
    p_values: FloatArray
    """NaN for a change that is described and not tested."""
    residuals: FloatArray
    is_described: bool = False
    """Whether a turn is untested, or the residuals move too slowly to be noise."""


def fit_trend(
    rows: FloatArray,
    times: FloatArray,
    alpha: float,
    sensitivity: float,
    cycle: int = 0,
) -> Trend:
    """Shifts of level or broken lines through standardised ``rows``, one for each column.

    ``cycle`` is the rows in the longest season that was taken off, if any.
    """
    n = len(times)
    width = -(-n // _MAX_BLOCKS)
    blocks = block_means(rows, width)
    search = LineSearch(blocks, block_means(times, width), MIN_SIZE)
    view = _Blocks(blocks, width, search, alpha, sensitivity)
    turns = view.plain_lines() if n > _LONG_SERIES else None
    if turns is not None and not _has_dense_shifts(rows, alpha):
        # Stairs along a long slope are slow to find on the rows, and would be dropped.
        none = np.empty(0)
        shifts, by_lines, is_forced = Steps(turns.points[:0], none, none), None, True
    else:
        shifts = level_shifts(rows, alpha, sensitivity, cycle)
        levels = fit_levels(rows, shifts.points)
        by_levels = Trend(levels, *shifts[1:], rows - levels.values(times))
        left = block_means(by_levels.residuals, width)
        edges = np.unique(shifts.points // width) if width > 1 else shifts.points
        edges = edges[(edges > 0) & (edges < search.n)]
        if _levels_suffice(search, left, edges, shifts.statistics):
            return by_levels
        turns, by_lines, is_forced = view.better_lines(left, edges)
        if turns is None:
            return by_levels
    if width > 1:
        search = LineSearch(rows, times, MIN_SIZE)
        penalty = turns.parameter_penalty * width
        points = search.relocate(turns.points * width, penalty.sum(), 2 * width)
        turns = turns._replace(points=points, parameter_penalty=penalty)
    merged = with_abrupt_steps(rows, times, turns, shifts, sensitivity)
    if width > 1 or merged is not turns or by_lines is None:
        by_lines = _joined(search, rows, merged)
    if width > 1 and not is_forced:
        # Blocks cannot show shifts that are closer together than they are wide.
        bounds, left = bounds_of(shifts.points, n), by_levels.residuals
        if not lines_win(rows, left, bounds, by_lines.lines, by_lines.residuals):
            return by_levels
    is_slow = wanders(block_means(by_lines.residuals, width), width)
    return by_lines._replace(
        is_described=is_slow or bool(np.isnan(by_lines.p_values).any())
    )


class _Blocks(NamedTuple):
    """A series at the resolution at which its lines are chosen."""

    means: FloatArray
    width: int
    search: LineSearch
    alpha: float
    sensitivity: float

    def plain_lines(self) -> Turns | None:
        """The lines, if the blocks alone show that no levels can do their work."""
        if not wanders(self.means, self.width):
            return None
        points = level_shifts(self.means, self.alpha, 1.0, 0).points
        left = self.means - step_signal(self.means.T, points).T
        if not wanders(left, self.width):
            return None
        return self.better_lines(left, points)[0]

    def better_lines(
        self, left: FloatArray, points: IntArray
    ) -> tuple[Turns | None, Trend | None, bool]:
        """The lines, if they beat the shifts at ``points`` that leave ``left``.

        Also whether they win because the shifts leave more than noise.
        """
        means, width, search, alpha, sensitivity = self
        # Much more lenience than this would take independent noise for a drift.
        lenience = min(sensitivity, _MAX_LENIENCE)
        is_forced = wanders(left, width, lenience)
        describe = is_forced or wanders(means, width, lenience)
        if not describe and _drifts_beyond_a_line(search, means, lenience):
            describe, is_forced = True, not len(points)
        # In a series that wanders the noise is less well known, so a test is stricter.
        level = (_TURN_SHARE * alpha) ** (2 if describe else 1)
        turns = find_turns(search, means, level, sensitivity * describe)
        if is_forced or turns.sloped.any():
            trend, bounds = _joined(search, means, turns), bounds_of(points, search.n)
            if is_forced or lines_win(
                means, left, bounds, trend.lines, trend.residuals
            ):
                return turns, trend, is_forced
        return None, None, False


def _levels_suffice(
    search: LineSearch, left: FloatArray, points: IntArray, statistics: FloatArray
) -> bool:
    """Whether clear shifts leave flat and nearly independent noise, so no line can win."""
    if (statistics < _CLEAR_SHIFT).any():
        return False
    squares = np.einsum("ij,ij->i", left, left)
    if (
        np.einsum("ij,ij->i", left[:, 1:], left[:, :-1]) > _LOW_CORRELATION * squares
    ).any():
        return False
    bounds = bounds_of(points, search.n)
    gains = search.explained(bounds[:-1], bounds[1:])[1].sum(axis=1)
    return bool((gains * search.n <= (len(bounds) + np.log(search.n)) * squares).all())


def _has_dense_shifts(rows: FloatArray, alpha: float) -> bool:
    """Whether an excerpt is several levels in stationary noise."""
    excerpt = standardize(rows[:, :_EXCERPT].T)
    if not excerpt.varies.any():
        return False
    scaled = np.ascontiguousarray(excerpt.values[:, excerpt.varies].T)
    points = level_shifts(scaled, alpha, 1.0, 0).points
    left = scaled - step_signal(scaled.T, points).T
    return len(points) > 1 and not wanders(left)


def _drifts_beyond_a_line(
    search: LineSearch, rows: FloatArray, sensitivity: float
) -> bool:
    if not drifts(rows, sensitivity):
        return False
    none = np.empty(0, np.int64)
    line = fit_broken_lines(search, none, np.ones((len(rows), 1), bool), none > 0)
    return drifts(
        rows - line.values(search.times), _DETRENDED_SENSITIVITY * sensitivity
    )


def _joined(search: LineSearch, rows: FloatArray, turns: Turns) -> Trend:
    points, joined = join_lines(
        search, turns.points, turns.sloped, turns.parameter_penalty
    )
    lines = fit_broken_lines(search, points, turns.sloped, joined)
    return Trend(
        lines, turns.statistics, turns.p_values, rows - lines.values(search.times)
    )
