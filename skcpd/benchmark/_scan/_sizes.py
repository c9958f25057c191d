"""How large the changes of one series are: in its units, and against its noise."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._trend._transition_tree import WIDTH_PER_SCALE
from skcpd._utils._min_change import MinChange
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

# The move at a change is read from this share of the rows on each side, and at least
# from the fewest whose median ignores an outlier.
_NEARBY_SHARE = 0.025
_MIN_NEARBY_ROWS = 3
# In row-to-row movements: about what noise alone shows between such medians. A change
# that does not move the level at once, such as a bend, is ranked as if it did this much.
_MIN_MOVE = 0.3
_MIN_NOISE = 1e-9  # as a share of the range, so that ratios to the noise are finite


class Fitted(NamedTuple):
    """A series and its fit, in the units of the series.

    Attributes
    ----------
    values, signal : ndarray of shape (n_rows, n_columns)
        The series as it reached the detector, and its fitted levels or lines.
    remainder : ndarray of shape (n_rows, n_columns)
        The values less the signal and any season; NaN in gaps.
    is_log : ndarray of bool, of shape (n_columns,)
        Whether each column was modelled on the log scale.
    points : ndarray of int, of shape (n_changes,)
        The change points.
    jumps : ndarray of shape (n_changes, n_columns)
        The step of the signal at each.
    evidence : mapping of str to ndarray
        The detector's own columns of ``changes_``.
    """

    values: FloatArray
    signal: FloatArray
    remainder: FloatArray
    is_log: BoolArray
    points: IntArray
    jumps: FloatArray
    evidence: Mapping[str, np.ndarray]


class Sizes(NamedTuple):
    """How large the changes are. Each array has the shape ``(n_changes,)``.

    Attributes
    ----------
    column : ndarray of int
        The column that moved most against its noise, which the next three are of. One that
        reaches ``min_change`` comes first.
    size : ndarray
        In the units of that column.
    relative_size : ndarray
        As a share of the level before; NaN unless that is positive.
    matters : ndarray of bool
        Whether the change reaches ``min_change``.
    prominence : ndarray
        Its score in the ranking, but for its evidence.
    """

    column: IntArray
    size: FloatArray
    relative_size: FloatArray
    matters: BoolArray
    prominence: FloatArray

    @classmethod
    def none(cls) -> "Sizes":
        empty = np.empty(0)
        return cls(np.empty(0, np.int64), empty, empty, np.empty(0, bool), empty)


def measure(fit: Fitted, min_change: MinChange | None) -> Sizes:
    """The sizes of the changes of ``fit``, of which it has at least one."""
    sizes = _sizes(fit)
    before = _level_before(fit)
    shares = sizes / np.where(before > 0, before, np.nan)
    if min_change is None:
        matters = np.ones(sizes.shape, dtype=bool)
    elif min_change.relative:
        # A level of zero or less has no percentages, and its changes must not vanish.
        matters = np.abs(shares) >= min_change.amount
        matters |= np.isnan(shares) & (sizes != 0)
    else:
        matters = np.abs(sizes) >= min_change.amount
    standardized = np.abs(sizes) / noise_of(fit.remainder, fit.values)
    column = np.where(matters, standardized, -1).argmax(axis=1)
    leading = np.arange(len(column)), column
    return Sizes(
        column, sizes[leading], shares[leading], matters[leading], _prominence(fit)
    )


def noise_of(remainder: FloatArray, values: FloatArray) -> FloatArray:
    """Measure the noise of each column.

    Parameters
    ----------
    remainder : ndarray of shape (n_rows, n_columns)
        The noise, with NaN at gaps.
    values : ndarray of shape (n_values, n_columns)
        The series, whose range sets a floor.

    Returns
    -------
    ndarray of shape (n_columns,)
        The root mean square, which is above 0.
    """
    ranges = np.fmax.reduce(values) - np.fmin.reduce(values)
    # In these units no square overflows or vanishes.
    units = np.where(ranges > 0, ranges, 1.0)
    counts = np.maximum(np.isfinite(remainder).sum(axis=0), 1)
    shares = np.sqrt(np.nansum((remainder / units) ** 2, axis=0) / counts)
    return units * np.fmax(shares, _MIN_NOISE)


def _sizes(fit: Fitted) -> FloatArray:
    """The jumps; for a bend, the gap between the old and new lines at the segment's end."""
    jumps = np.nan_to_num(fit.jumps)
    if not {"slope_before", "slope_after"} <= fit.evidence.keys():
        return jumps
    bends = fit.evidence["slope_after"] - fit.evidence["slope_before"]
    rows_after = np.diff(fit.points, append=len(fit.values)) - 1
    gaps = jumps + bends.reshape(jumps.shape) * rows_after[:, None]
    if "kind" in fit.evidence:
        return np.where((fit.evidence["kind"] == "trend")[:, None], gaps, jumps)
    return np.where(np.abs(gaps) > np.abs(jumps), gaps, jumps)


def _level_before(fit: Fitted) -> FloatArray:
    """The signal at each change without its jump, of shape ``(n_changes, n_columns)``."""
    done = np.ones(len(fit.points))
    if {"center", "width"} <= fit.evidence.keys():
        # At its position, a smooth transition has made only a part of its jump.
        distances = (fit.points - fit.evidence["center"]) / fit.evidence["width"]
        done = special.expit(WIDTH_PER_SCALE * distances)
    return fit.signal[fit.points] - done[:, None] * fit.jumps


def _prominence(fit: Fitted) -> FloatArray:
    """How far the data move at each change, times the share of the rows that it divides.

    The move is that between the medians of the nearby rows, without any season, in
    units of the noise's movement from row to row.
    """
    n = len(fit.values)
    adjusted, remainder = _on_model_scale(fit)
    width = max(int(_NEARBY_SHARE * n), _MIN_NEARBY_ROWS)
    moves = np.empty(fit.jumps.shape)
    for j, column in enumerate(adjusted.T):
        seen = np.flatnonzero(~np.isnan(column))
        padded = np.pad(column[seen], width, mode="symmetric")
        rows = seen.searchsorted(fit.points)[:, None] + np.arange(2 * width)
        before, after = np.median(padded[rows].reshape(-1, 2, width), axis=2).T
        movement = np.diff(remainder[seen, j])[:, None]
        moves[:, j] = (after - before) / noise_of(movement, column[:, None])
    moves = np.fmax((moves * np.sign(fit.jumps)).max(axis=1), _MIN_MOVE)
    return moves * _divided_rows(fit) / n


def _divided_rows(fit: Fitted) -> FloatArray:
    """``a * b / (a + b)`` for the rows before and after each change, up to another step."""
    steps = fit.points[fit.jumps.any(axis=1)]
    bounds = bounds_of(steps, len(fit.values))
    before = fit.points - bounds[bounds.searchsorted(fit.points) - 1]
    after = bounds[bounds.searchsorted(fit.points, "right")] - fit.points
    return before * after / (before + after)


def _on_model_scale(fit: Fitted) -> tuple[FloatArray, FloatArray]:
    """The values without any season, and the remainder; as logarithms where those fit."""
    signal, remainder = fit.signal.copy(), fit.remainder.copy()
    for j in np.flatnonzero(fit.is_log):
        values = fit.values[:, j]
        expected = values - remainder[:, j]
        if np.fmin.reduce([values, expected, signal[:, j]], axis=None) > 0:
            signal[:, j] = np.log(signal[:, j])
            remainder[:, j] = np.log(values / expected)
    return signal + remainder, remainder
