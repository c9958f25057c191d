"""Least-squares lines in time, from prefix sums."""

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._jit import inlined, kernel
from skcpd.stats._sums import bounds_of, row_sums, segment_moments


def moment_sums(rows: FloatArray) -> FloatArray:
    """Prefix sums of each row times time, which is 0 at the middle of the series."""
    time = np.arange(rows.shape[1]) - (rows.shape[1] - 1) / 2
    return row_sums(rows * time)


@inlined
def slope_gain(total: float, moment: float, start: float, stop: float, n: int) -> float:
    """The sum of squares that a slope explains in ``[start, stop)``.

    ``total`` and ``moment`` are differences of `row_sums` and `moment_sums`.
    """
    length = stop - start
    tilt = moment - total * (start + stop - n) / 2
    # A single row has no slope.
    return tilt * tilt * 12.0 / max(length * (length * length - 1.0), 6.0)


def segment_slopes(X: FloatArray, change_points: IntArray) -> FloatArray:
    """The slope per row in each segment, of shape ``(n_segments, n_columns)``."""
    bounds = bounds_of(change_points, len(X))
    lengths = np.diff(bounds)
    centered = X - np.repeat(segment_moments(X, bounds)[0], lengths, axis=0)
    tilts = np.add.reduceat(centered * _offsets(bounds)[:, None], bounds[:-1], axis=0)
    return tilts / np.maximum(lengths * (lengths**2 - 1.0) / 12, 0.5)[:, None]


def slope_evidence(X: FloatArray, change_points: IntArray) -> dict[str, FloatArray]:
    slopes = segment_slopes(X, change_points)
    return {"slope_before": slopes[:-1], "slope_after": slopes[1:]}


def line_signal(X: FloatArray, change_points: IntArray) -> FloatArray:
    """Each row of ``X`` replaced by the line through its segment."""
    bounds = bounds_of(change_points, len(X))
    means, slopes = (
        np.repeat(part, np.diff(bounds), axis=0)
        for part in (segment_moments(X, bounds)[0], segment_slopes(X, change_points))
    )
    return means + slopes * _offsets(bounds)[:, None]


def _offsets(bounds: IntArray) -> FloatArray:
    """Each row's distance from the middle of its segment."""
    middles = (bounds[:-1] + bounds[1:] - 1) / 2
    return np.arange(bounds[-1]) - np.repeat(middles, np.diff(bounds))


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
