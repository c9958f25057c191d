"""What a plot of one series needs, thinned so that thousands fit in memory and in a page."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from skcpd._utils._typing import FloatArray, IntArray
from skcpd.benchmark._scan._shared_times import as_numbers, time_kind

GAP = 2**16 - 1
"""The code of a missing value. The others run from 0 to one less."""
_MAX_POINTS = 600  # in all the panels together: about one for each pixel of a plot
_MAX_PANELS = 3
MAX_MARKS = 40
"""The number of changes that a plot marks; more would hide the series."""


class Quantized(NamedTuple):
    """Numbers as 16-bit ``codes`` of where they lie between ``low`` and ``high``."""

    codes: np.ndarray
    low: float
    high: float


class Panel(NamedTuple):
    """The plot of one column.

    Attributes
    ----------
    name : str
        That of the column.
    x : Quantized
        The times, of shape ``(n_points,)``.
    y : Quantized
        The values and the fitted signal, of shape ``(2, n_points)``.
    """

    name: str
    x: Quantized
    y: Quantized


class Curves(NamedTuple):
    """The plot of one series.

    Attributes
    ----------
    kind : str
        That of the times; see `time_kind`.
    panels : list of Panel
        The columns that are drawn.
    n_columns : int
        The number of all the columns.
    marks : ndarray of shape (n_changes,)
        Where each change lies, as a share of the width.
    """

    kind: str
    panels: list[Panel]
    n_columns: int
    marks: FloatArray


def curves_of(
    values: FloatArray,
    signal: FloatArray,
    times: pd.Index,
    names: list[Hashable],
    points: IntArray,
    leading: IntArray,
) -> Curves:
    """Thin a series and its fitted signal for a plot.

    Parameters
    ----------
    values, signal : ndarray of shape (n_rows, n_columns)
        The series and the signal.
    times : Index of shape (n_rows,)
        Their times. Dates with a time zone are drawn as its clocks show them.
    names : list of length n_columns
        The names of the columns.
    points : ndarray of int, of shape (n_changes,)
        The change points.
    leading : ndarray of int, of shape (n_changes,)
        The column that moved most at each. Those columns are drawn first.

    Returns
    -------
    Curves
        Its size does not grow with the number of rows.
    """
    is_zoned = isinstance(times, pd.DatetimeIndex) and times.tz is not None
    x = as_numbers(times.tz_localize(None) if is_zoned else times)
    columns = list(dict.fromkeys([*leading.tolist(), *range(len(names))]))
    columns = columns[:_MAX_PANELS]
    # The rows on both sides of a change keep the signal's steps upright.
    edges = np.append(points, points - 1) if len(points) <= MAX_MARKS else points[:0]
    max_points = _MAX_POINTS // len(columns)
    panels = []
    for j in columns:
        rows = extreme_rows(values[:, j], max_points)
        if len(rows) < len(x):
            rows = np.union1d(rows, edges)
        y = np.array([values[rows, j], signal[rows, j]])
        panels.append(Panel(str(names[j]), _quantized(x[rows]), _quantized(y)))
    marks = (x[points] - x[0]) / (x[-1] - x[0] or 1.0)
    return Curves(time_kind(times), panels, len(names), marks)


def extreme_rows(values: FloatArray, max_rows: int) -> IntArray:
    """Choose the rows through which a line keeps every spike.

    Parameters
    ----------
    values : ndarray of shape (n_rows,)
        One column, with NaN at gaps.
    max_rows : int
        About how many rows to keep.

    Returns
    -------
    ndarray of int
        The first and the last row, and the lowest and the highest of each block. A block
        of gaps is represented by a gap.
    """
    n = len(values)
    if n <= max_rows:
        return np.arange(n)
    width = -(-2 * n // max_rows)  # rounded up
    blocks = np.append(values, np.full(-n % width, np.nan)).reshape(-1, width)
    gaps = np.isnan(blocks)
    lowest = np.where(gaps, np.inf, blocks).argmin(axis=1)
    highest = np.where(gaps, -np.inf, blocks).argmax(axis=1)
    starts = np.arange(0, n, width)
    return np.unique(np.concatenate([[0, n - 1], starts + lowest, starts + highest]))


def _quantized(numbers: FloatArray) -> Quantized:
    is_known = np.isfinite(numbers)
    known = numbers[is_known] if is_known.any() else np.zeros(1)
    low, high = float(known.min()), float(known.max())
    if low == high:
        margin = abs(low) / 2 or 1.0
        low, high = low - margin, high + margin
    codes = np.rint((numbers - low) / (high - low) * (GAP - 1))
    return Quantized(np.where(is_known, codes, GAP).astype("<u2"), low, high)
