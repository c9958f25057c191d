"""What a plot of one series needs, thinned so that thousands fit in memory and in a page."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from skcpd._utils._typing import FloatArray, IntArray
from skcpd.benchmark._scan._shared_times import as_numbers, time_kind

GAP = 2**16 - 1
"""The code of a missing value. The others run from 0 to one less."""
_MOST_POINTS = 600  # in all the panels together: about one for each pixel of a plot
_MOST_PANELS = 3
MOST_MARKS = 40
"""Changes that a plot marks; more would hide the series."""


class Coded(NamedTuple):
    """Numbers as 16-bit codes of their place between ``low`` and ``high``."""

    codes: np.ndarray
    low: float
    high: float


class Panel(NamedTuple):
    name: str
    x: Coded
    y: Coded
    """Two rows: the values and the fitted signal."""


class Curves(NamedTuple):
    kind: str
    """That of the times; see `time_kind`."""
    panels: list[Panel]
    n_columns: int
    marks: FloatArray
    """The place of each change, as a share of the width."""


def curves_of(
    values: FloatArray,
    signal: FloatArray,
    times: pd.Index,
    names: list[Hashable],
    points: IntArray,
    leading: IntArray,
) -> Curves:
    """Thin a series and its signal, which both have the shape ``(n_rows, n_columns)``.

    ``leading`` gives the column that moved most at each of the change ``points``. Those
    columns are drawn first.
    """
    is_zoned = isinstance(times, pd.DatetimeIndex) and times.tz is not None
    x = as_numbers(times.tz_localize(None) if is_zoned else times)
    columns = list(dict.fromkeys([*leading.tolist(), *range(len(names))]))
    columns = columns[:_MOST_PANELS]
    # The rows on both sides of a change keep the signal's steps upright.
    edges = np.append(points, points - 1) if len(points) <= MOST_MARKS else points[:0]
    room = _MOST_POINTS // len(columns)
    panels = []
    for j in columns:
        rows = extreme_rows(values[:, j], room)
        if len(rows) < len(x):
            rows = np.union1d(rows, edges)
        y = np.array([values[rows, j], signal[rows, j]])
        panels.append(Panel(str(names[j]), _coded(x[rows]), _coded(y)))
    marks = (x[points] - x[0]) / (x[-1] - x[0] or 1.0)
    return Curves(time_kind(times), panels, len(names), marks)


def extreme_rows(values: FloatArray, most: int) -> IntArray:
    """The first and last rows, and those of the extremes of blocks; about ``most`` in all.

    A line through them keeps every spike. A block of gaps is represented by a gap.
    """
    n = len(values)
    if n <= most:
        return np.arange(n)
    width = -(-2 * n // most)
    blocks = np.append(values, np.full(-n % width, np.nan)).reshape(-1, width)
    gaps = np.isnan(blocks)
    lowest = np.where(gaps, np.inf, blocks).argmin(axis=1)
    highest = np.where(gaps, -np.inf, blocks).argmax(axis=1)
    starts = np.arange(0, n, width)
    return np.unique(np.concatenate([[0, n - 1], starts + lowest, starts + highest]))


def _coded(numbers: FloatArray) -> Coded:
    is_known = np.isfinite(numbers)
    known = numbers[is_known] if is_known.any() else np.zeros(1)
    low, high = float(known.min()), float(known.max())
    if low == high:
        margin = abs(low) / 2 or 1.0
        low, high = low - margin, high + margin
    codes = np.rint((numbers - low) / (high - low) * (GAP - 1))
    return Coded(np.where(is_known, codes, GAP).astype("<u2"), low, high)
