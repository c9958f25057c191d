"""The trend of a series: tested shifts of level, or broken lines where those fit better."""

from typing import NamedTuple

import numpy as np

from skcpd._typing import FloatArray
from skcpd.stats._core._sums import bounds_of
from skcpd.stats._noise._persistence import block_means, drifts, wanders
from skcpd.stats._trend._broken_lines import (
    BrokenLines,
    fit_broken_lines,
    fit_levels,
    join_lines,
)
from skcpd.stats._trend._levels_or_lines import lines_win
from skcpd.stats._trend._line_search import LineSearch
from skcpd.stats._trend._steps import level_shifts, with_abrupt_steps
from skcpd.stats._trend._turns import MIN_SIZE, Turns, find_turns

# Lines are chosen on at most this many block means, and then placed on the rows.
_MAX_BLOCKS = 2048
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
    """Shifts of level or broken lines through standardised ``rows``, one a column.

    ``cycle`` is the rows in the longest season that was taken off, if any.
    """
    shifts = level_shifts(rows, alpha, sensitivity, cycle)
    levels = fit_levels(rows, shifts.points)
    by_levels = Trend(levels, *shifts[1:], rows - levels.values(times))
    width = -(-len(times) // _MAX_BLOCKS)
    blocks, left = block_means(rows, width), block_means(by_levels.residuals, width)
    search = LineSearch(blocks, block_means(times, width), MIN_SIZE)
    slow = wanders(left, width, sensitivity)
    describe = slow or wanders(blocks, width, sensitivity)
    if not describe and _drifts_beyond_a_line(search, blocks, sensitivity):
        describe, slow = True, not len(shifts.points)
    # In a series that wanders the noise is less well known, so a test must be stricter.
    level = (_TURN_SHARE * alpha) ** (2 if describe else 1)
    turns = find_turns(search, blocks, level, sensitivity * describe)
    if not slow and not turns.sloped.any():
        return by_levels
    by_lines = _joined(search, blocks, turns)
    coarse = bounds_of(shifts.points, len(times)) // width
    if not (
        slow or lines_win(blocks, left, coarse, by_lines.lines, by_lines.residuals)
    ):
        return by_levels
    if width > 1:
        search = LineSearch(rows, times, MIN_SIZE)
        penalty = turns.parameter_penalty * width
        points = search.relocate(turns.points * width, penalty.sum(), 2 * width)
        turns = turns._replace(points=points, parameter_penalty=penalty)
    merged = with_abrupt_steps(rows, times, turns, shifts, sensitivity)
    if width > 1 or merged is not turns:
        by_lines = _joined(search, rows, merged)
    if width > 1 and not slow:
        # Blocks cannot show shifts that are closer together than they are wide.
        bounds = bounds_of(shifts.points, len(times))
        if not lines_win(
            rows, by_levels.residuals, bounds, by_lines.lines, by_lines.residuals
        ):
            return by_levels
    left = block_means(by_lines.residuals, width)
    untested = bool(np.isnan(by_lines.p_values).any())
    return by_lines._replace(is_described=untested or wanders(left, width))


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
