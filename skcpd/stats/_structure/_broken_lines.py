"""A trend of levels and lines that meet, or have a step between them."""

from typing import Any, NamedTuple

import numpy as np

from skcpd._typing import BoolArray, FloatArray, IntArray
from skcpd.stats._core._sums import bounds_of, segment_moments
from skcpd.stats._structure._line_search import LineSearch

# Lines are tried for a meeting point within this share of the series from their break.
_JOIN_REACH = 0.05


class BrokenLines(NamedTuple):
    """Segments that begin at ``points``; the arrays have a row for each column."""

    points: IntArray
    levels: FloatArray
    """The value at the first row of each segment."""
    slopes: FloatArray
    joined: BoolArray
    """For each change, whether the lines meet there."""

    def values(self, times: FloatArray) -> FloatArray:
        bounds = bounds_of(self.points, len(times))
        lengths = bounds[1:] - bounds[:-1]
        values = self.levels.repeat(lengths, axis=1)
        if self.slopes.any():
            elapsed = times - times[bounds[:-1]].repeat(lengths)
            values += self.slopes.repeat(lengths, axis=1) * elapsed
        return values

    def jumps(self, times: FloatArray) -> FloatArray:
        """Each new line less the old one, extended to the change."""
        firsts = times[np.append(0, self.points)]
        extended = self.levels[:, :-1] + self.slopes[:, :-1] * (
            firsts[1:] - firsts[:-1]
        )
        return np.where(self.joined, 0.0, self.levels[:, 1:] - extended)


def fit_levels(rows: FloatArray, points: IntArray) -> BrokenLines:
    levels = segment_moments(rows.T, bounds_of(points, rows.shape[1]))[0].T
    return BrokenLines(
        points, levels, np.zeros(levels.shape), np.zeros(len(points), bool)
    )


def fit_broken_lines(
    search: LineSearch, points: IntArray, sloped: BoolArray, joined: BoolArray
) -> BrokenLines:
    """Least squares, with slopes only where ``sloped`` and no step where ``joined``."""
    bounds = bounds_of(points, search.n)
    lines = _Lines(search, bounds[:-1], bounds[1:], sloped)
    means, slopes = lines.means, lines.slopes
    firsts = search.times[bounds[:-1]]
    if joined.any():
        # Each join is a linear constraint on the independent means and slopes.
        before = np.flatnonzero(joined)
        signs = np.zeros((len(before), len(firsts)))
        signs[np.arange(len(before)), before] = -1
        signs[np.arange(len(before)), before + 1] = 1
        arms = signs * (firsts[before + 1, None] - lines.centres)
        for j in range(len(means)):
            on_means, on_slopes = signs / lines.counts, arms * lines.slope_variances[j]
            multipliers = np.linalg.solve(
                on_means @ signs.T + on_slopes @ arms.T,
                signs @ means[j] + arms @ slopes[j],
            )
            means[j] -= multipliers @ on_means
            slopes[j] -= multipliers @ on_slopes
    return BrokenLines(
        points, means + slopes * (firsts - lines.centres), slopes, joined
    )


def join_lines(
    search: LineSearch, points: IntArray, sloped: BoolArray, penalty: FloatArray
) -> tuple[IntArray, BoolArray]:
    """Move changes to where their lines meet, if a step saves less than its penalty.

    ``penalty`` is the squares that a parameter has to explain, for each column. A step
    counts one in each, and half a one for being free to choose its row. Returns the
    changes, and which of them are joined.
    """
    bounds, joined = bounds_of(points, search.n), np.zeros(len(points), dtype=bool)
    reach = max(int(_JOIN_REACH * search.n), 2)
    offsets = np.arange(-reach, reach + 1)
    may_join = (sloped[:, :-1] | sloped[:, 1:]).sum(axis=0) > 0
    for parity in (0, 1):
        if not len(which := 2 * np.flatnonzero(may_join[parity::2]) + parity):
            continue
        left, right = bounds[which, None], bounds[which + 2, None]
        tried = search.within(bounds[which + 1, None] + offsets, left, right)
        before = _Lines(search, left, tried, sloped[:, which, None])
        after = _Lines(search, tried, right, sloped[:, which + 1, None])
        old, old_variance = before.at(search.times[tried])
        new, new_variance = after.at(search.times[tried])
        weights = 1 / penalty[:, None, None]
        stepped = (weights * (before.explained + after.explained)).sum(axis=0)
        lost = weights * (new - old) ** 2 / (old_variance + new_variance)
        meeting = stepped - lost.sum(axis=0)
        joins = stepped[:, reach] - meeting.max(axis=1) < len(sloped) + 0.5
        joined[which] = joins
        bounds[which[joins] + 1] = tried[joins, meeting.argmax(axis=1)[joins]]
    return bounds[1:-1], joined


class _Lines:
    """Separate least-squares lines through stretches, flat unless ``sloped``."""

    def __init__(
        self, search: LineSearch, starts: Any, stops: Any, sloped: BoolArray
    ) -> None:
        sums = search.sums[:, stops] - search.sums[:, starts]
        self.counts, self.centres = sums[0], sums[1] / sums[0]
        self.means = sums[3::2] / self.counts
        spread = sums[2] - sums[1] * self.centres
        self.slope_variances = (sloped & (self.counts > 1)) / np.maximum(spread, 1e-300)
        tilts = sums[4::2] - sums[3::2] * self.centres
        self.slopes = tilts * self.slope_variances
        self.explained = self.means * sums[3::2] + self.slopes * tilts

    def at(self, times: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The lines' values, and the variances of those under unit noise."""
        arms = times - self.centres
        variances = 1 / self.counts + arms**2 * self.slope_variances
        return self.means + self.slopes * arms, variances
