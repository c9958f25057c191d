"""Least-squares lines in time, from prefix sums."""

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._jit import inlined, kernel, vector_kernel
from skcpd.stats._core._sums import bounds_of, column, row_sums


def moment_sums(rows: FloatArray) -> FloatArray:
    """Prefix sums of each row times time, which is 0 at the middle of the series."""
    n = rows.shape[1]
    return row_sums(rows * np.arange((1 - n) / 2, n / 2))


@inlined
def slope_gain(total: float, moment: float, start: float, stop: float, n: int) -> float:
    """The sum of squares that a slope explains in ``[start, stop)``.

    ``total`` and ``moment`` are differences of `row_sums` and `moment_sums`.
    """
    length = stop - start
    tilt = moment - total * (start + stop - n) / 2
    # A single row has no slope.
    return tilt * tilt * 12.0 / max(length * (length * length - 1.0), 6.0)


@vector_kernel
def _fit_lines(
    x: FloatArray, bounds: IntArray, slopes: FloatArray, line: FloatArray
) -> None:
    """Fill in each segment's slope and, unless ``line`` is empty, its fitted values."""
    for s in range(len(slopes)):
        rows = x[bounds[s] : bounds[s + 1]]
        length, middle = float(len(rows)), (len(rows) - 1) / 2
        total, tilt = 0.0, 0.0
        for i in range(len(rows)):
            total += rows[i] - rows[0]
            tilt += (rows[i] - rows[0]) * (i - middle)
        slopes[s] = tilt / max(length * (length**2 - 1) / 12, 0.5)
        fitted, mean = line[bounds[s] : bounds[s + 1]], rows[0] + total / length
        for i in range(len(fitted)):
            fitted[i] = mean + slopes[s] * (i - middle)


def _lines(
    X: FloatArray, change_points: IntArray, n_fitted: int
) -> tuple[FloatArray, FloatArray]:
    bounds = bounds_of(change_points, len(X))
    slopes, lines = (
        np.empty((X.shape[1], len(bounds) - 1)),
        np.empty((X.shape[1], n_fitted)),
    )
    for j in range(X.shape[1]):
        _fit_lines(column(X, j), bounds, slopes[j], lines[j])
    return slopes.T, lines.T


def segment_slopes(X: FloatArray, change_points: IntArray) -> FloatArray:
    """The slope per row in each segment, of shape ``(n_segments, n_columns)``."""
    return _lines(X, change_points, 0)[0]


def slope_evidence(X: FloatArray, change_points: IntArray) -> dict[str, FloatArray]:
    slopes = segment_slopes(X, change_points)
    return {"slope_before": slopes[:-1], "slope_after": slopes[1:]}


def line_signal(X: FloatArray, change_points: IntArray) -> FloatArray:
    """Each row of ``X`` replaced by the line through its segment."""
    return _lines(X, change_points, len(X))[1]


def best_line_break(rows: FloatArray, margin: int) -> tuple[int, float]:
    """Where two lines fit ``rows`` best, and the sum of squares they save over one."""
    rows = rows - rows.mean(axis=1, keepdims=True)
    gains = _break_gains(row_sums(rows), moment_sums(rows), margin)
    return margin + int(gains.argmax()), float(gains.max())


@kernel
def _break_gains(sums: FloatArray, moments: FloatArray, margin: int) -> FloatArray:
    n = sums.shape[1] - 1
    gains = np.zeros(n - 2 * margin + 1)
    for j in range(len(sums)):
        whole = slope_gain(0.0, moments[j, n], 0.0, float(n), n)
        for i in range(len(gains)):
            k = margin + i
            before, moment, split = sums[j, k], moments[j, k], float(k)
            gains[i] += before**2 * n / (split * (n - split)) - whole
            gains[i] += slope_gain(before, moment, 0.0, split, n)
            gains[i] += slope_gain(-before, moments[j, n] - moment, split, float(n), n)
    return gains
