"""Ready a series for the search for its trend: no gaps, and no outliers."""

import numpy as np

from skcpd._typing import BoolArray, FloatArray, IntArray
from skcpd.stats._noise._outliers import longest_spike, without_spikes
from skcpd.stats._structure._broken_lines import BrokenLines

# A step at the end that is under this many times the one before continues a trend.
_MAX_ACCELERATION = 3.0
_MAX_ANCHOR_ROWS = 50


def clean(
    X: FloatArray, times: FloatArray, gaps: BoolArray | None
) -> tuple[FloatArray, BoolArray | None]:
    """``X`` with its outliers replaced and its ``gaps`` bridged, and the outliers' flags."""
    if gaps is None:
        cleaned = _without_outliers(X)
        return cleaned, None if cleaned is X else cleaned != X
    cleaned = X.copy()
    for x, missing in zip(cleaned.T, gaps.T, strict=True):
        x[~missing] = _without_outliers(x[~missing, None])[:, 0]
        if missing.any():
            x[missing] = _bridges(x, times, missing)
    return cleaned, (cleaned != X) & ~gaps


def _without_outliers(X: FloatArray) -> FloatArray:
    """``X`` without its spikes, but for last rows that only carry on a steep trend."""
    cleaned = without_spikes(X)
    if cleaned is not X:
        for values, kept in ((X, cleaned), (X[::-1], cleaned[::-1])):
            steps = np.diff(values[-4:], axis=0)
            onward = steps[1:] * np.sign(steps[0])
            carries_on = (
                (onward > 0) & (onward < _MAX_ACCELERATION * abs(steps[0]))
            ).all(axis=0)
            kept[-2:, carries_on] = values[-2:, carries_on]
    return cleaned


def _bridges(x: FloatArray, times: FloatArray, missing: BoolArray) -> FloatArray:
    """Straight lines across the gaps of one column, between the means beside each.

    A line between two single values would hold their noise for the whole gap, and
    pass for a shift.
    """
    sums = np.zeros((2, np.count_nonzero(~missing) + 1))
    first = x[~missing][0]
    np.cumsum([times[~missing], x[~missing] - first], axis=1, out=sums[:, 1:])
    seen, count = np.cumsum(~missing)[missing], sums.shape[1] - 1
    reach = np.minimum(np.bincount(seen)[seen], _MAX_ANCHOR_ROWS)

    def means(starts: IntArray, stops: IntArray) -> FloatArray:
        starts, stops = np.clip(starts, 0, count - 1), np.clip(stops, 1, count)
        return (sums[:, stops] - sums[:, starts]) / (stops - starts)

    # A gap at either end has one side, which serves for both.
    left = np.where(seen > 0, seen - reach, 0)
    right = np.where(seen < count, seen, count - reach)
    (start, before), (stop, after) = (
        means(left, left + reach),
        means(right, right + reach),
    )
    shares = (times[missing] - start) / np.where(stop > start, stop - start, np.inf)
    return first + before + shares * (after - before)


def bursts(lines: BrokenLines, times: FloatArray) -> IntArray:
    """The starts and stops of the segments that are as short as an outlier, and return."""
    points = lines.points
    short = points[1:] - points[:-1] <= longest_spike(len(times))
    if not short.any():
        return points[:0]
    spans = np.column_stack([points[:-1], points[1:]])[short]
    values = lines.values(times)
    before, after = values[:, spans[:, 0] - 1], values[:, spans[:, 1]]
    inside = values[:, spans.sum(axis=1) // 2]
    away = np.minimum(abs(inside - before).sum(axis=0), abs(inside - after).sum(axis=0))
    return spans[away > abs(after - before).sum(axis=0)]
