"""Least-squares lines in time, from prefix sums."""

from typing import NamedTuple

import numpy as np

from skcpd._algorithms._core._gain import split_gain
from skcpd._algorithms._core._gaps import interpolate_gaps
from skcpd._algorithms._core._jit import inlined, kernel, vector_kernel
from skcpd._algorithms._core._sums import bounds_of, column, prefix_sums
from skcpd._utils._typing import FloatArray, IntArray


def moment_sums(columns: FloatArray) -> FloatArray:
    """Prefix sums of each column times time, which is 0 at the middle of the series."""
    n = columns.shape[1]
    return prefix_sums(columns * np.arange((1 - n) / 2, n / 2))


@inlined
def slope_gain(total: float, moment: float, start: float, stop: float, n: int) -> float:
    """The sum of squares that a slope explains in ``[start, stop)``.

    ``total`` and ``moment`` are differences of `prefix_sums` and `moment_sums`.
    """
    length = stop - start
    tilt = moment - total * (start + stop - n) / 2
    # A single row has no slope.
    return tilt * tilt * 12.0 / max(length * (length * length - 1.0), 6.0)


class Lines(NamedTuple):
    """A line for each segment and column; arrays are ``(n_segments, n_columns)``."""

    bounds: IntArray
    levels: FloatArray
    """The value of the line at the segment's first row."""
    slopes: FloatArray
    """Its rise per row."""

    @property
    def jumps(self) -> FloatArray:
        """At each change, the new line less the old line extended to that row."""
        rises = self.slopes * np.diff(self.bounds)[:, None]
        return np.diff(self.levels, axis=0) - rises[:-1]

    def signal(self) -> FloatArray:
        lengths = np.diff(self.bounds)
        offsets = np.arange(self.bounds[-1]) - np.repeat(self.bounds[:-1], lengths)
        signal = np.repeat(self.slopes, lengths, axis=0)
        signal *= offsets[:, None]
        signal += np.repeat(self.levels, lengths, axis=0)
        return signal


def fit_lines(X: FloatArray, change_points: IntArray) -> Lines:
    """The least-squares line through each segment of each column, leaving NaN out."""
    bounds = bounds_of(change_points, len(X))
    levels, slopes = np.empty((2, X.shape[1], len(bounds) - 1))
    for j in range(X.shape[1]):
        _fit_lines(column(X, j), bounds, levels[j], slopes[j])
    # A column with no observation in a segment takes its level from the neighbours.
    return Lines(bounds, interpolate_gaps(levels.T), slopes.T)


@vector_kernel
def _fit_lines(
    x: FloatArray, bounds: IntArray, levels: FloatArray, slopes: FloatArray
) -> None:
    for s in range(len(slopes)):
        rows = x[bounds[s] : bounds[s + 1]]
        first = 0
        while first < len(rows) - 1 and np.isnan(rows[first]):
            first += 1
        count, times, total = 0.0, 0.0, 0.0
        for i in range(len(rows)):
            seen = rows[i] == rows[i]
            count += 1.0 if seen else 0.0
            times += float(i) if seen else 0.0
            total += rows[i] - rows[first] if seen else 0.0
        middle, mean = times / count, rows[first] + total / count
        tilt, time_squares = 0.0, 0.0
        for i in range(len(rows)):
            seen = rows[i] == rows[i]
            tilt += (rows[i] - mean) * (i - middle) if seen else 0.0
            time_squares += (i - middle) ** 2 if seen else 0.0
        slopes[s] = tilt / time_squares if count > 1 else 0.0
        levels[s] = mean - slopes[s] * middle


def line_signal(X: FloatArray, change_points: IntArray) -> FloatArray:
    """Each row of ``X`` replaced by the line through its segment."""
    return fit_lines(X, change_points).signal()


def best_line_break(columns: FloatArray, margin: int) -> int:
    """The first row of the second line, where two lines fit best.

    Parameters
    ----------
    columns : ndarray of shape (n_columns, n_samples)
    margin : int
        The fewest rows of each line.
    """
    columns = columns - columns.mean(axis=1, keepdims=True)
    gains = _break_gains(prefix_sums(columns), moment_sums(columns), margin)
    return margin + int(gains.argmax())


@kernel
def _break_gains(sums: FloatArray, moments: FloatArray, margin: int) -> FloatArray:
    n = sums.shape[1] - 1
    gains = np.zeros(n - 2 * margin + 1)
    for j in range(len(sums)):
        whole = slope_gain(0.0, moments[j, n], 0.0, float(n), n)
        for i in range(len(gains)):
            k = margin + i
            before, moment, split = sums[j, k], moments[j, k], float(k)
            gains[i] += split_gain(before, split, float(n)) - whole
            gains[i] += slope_gain(before, moment, 0.0, split, n)
            gains[i] += slope_gain(-before, moments[j, n] - moment, split, float(n), n)
    return gains
