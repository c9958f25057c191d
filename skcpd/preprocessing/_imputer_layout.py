"""Put a series on its calendar, where an absent timestamp is a gap like any other."""

from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcpd._utils._typing import BoolArray, FloatArray, IntArray
from skcpd._utils._warnings import warn
from skcpd.io._calendar import (
    Grid,
    checked_grid,
    describe_irregular,
    is_dated,
    regular_grid,
)
from skcpd.io._calendar._grid import as_timestamps
from skcpd.io._series import TimeSeries
from skcpd.preprocessing._stored_slots import stored_slots


class Layout(NamedTuple):
    """A series on its calendar."""

    columns: FloatArray
    """Of shape ``(n_columns, n_slots)``, with absent timestamps as gaps."""
    slots: IntArray
    """The slot of each row."""
    grid: Grid | None
    max_gap: float
    """In slots; infinite if every gap is to be filled."""

    def exceeds_max_gap(self, j: int, slots: IntArray) -> BoolArray:
        """Whether each of these missing slots of column ``j`` is in too long a gap."""
        y = self.columns[j]
        edges = np.concatenate([[-1], np.flatnonzero(~np.isnan(y)), [len(y)]])
        after = np.searchsorted(edges, slots)
        return edges[after] - edges[after - 1] - 1 > self.max_gap


def lay_out(series: TimeSeries, max_gap: Any, keep_stored_slots: bool) -> Layout:
    """Raises ValueError, naming the row, if a stray time would need too many slots."""
    (n, k), times = series.values.shape, series.times
    if keep_stored_slots:
        grid, slots = None, stored_slots(times)
    else:
        # A series with nothing to fill passes, whatever its times.
        has_gaps = np.isnan(series.values).any()
        grid = checked_grid(times, k) if has_gaps else regular_grid(times)
        slots = None if grid is None else grid.positions
        if grid is None and has_gaps and is_dated(times) and n > 2:
            warn(
                f"{describe_irregular(times)}, before KalmanImputer, which takes the "
                "rows as evenly spaced."
            )
    slots = np.arange(n) if slots is None else slots
    columns = np.full((k, slots[-1] + 1), np.nan)
    columns[:, slots] = series.values.T
    return Layout(columns, slots, grid, _resolve_max_gap(max_gap, times, slots))


def _resolve_max_gap(max_gap: Any, times: pd.Index, slots: IntArray) -> float:
    """``max_gap`` in slots of the calendar; a duration is divided by the usual step."""
    if max_gap is None:
        return np.inf
    if not isinstance(max_gap, str | timedelta | np.timedelta64):
        return float(max_gap)
    try:
        # pandas would read a bare number as nanoseconds.
        duration = pd.NaT if str(max_gap).isdigit() else pd.Timedelta(max_gap)
    except ValueError:
        duration = pd.NaT
    if not duration >= pd.Timedelta(0):
        raise ValueError(
            "The 'max_gap' parameter of KalmanImputer must be a number of rows or a "
            f"fixed duration such as '6h' or '3D'. Got {max_gap!r} instead."
        )
    if (stamps := as_timestamps(times)) is None:
        raise ValueError(
            f"max_gap={max_gap!r} is a duration, but X has no dates or elapsed times. "
            "Give max_gap as a number of rows."
        )
    if len(stamps) < 2:
        return np.inf
    steps = np.diff(stamps.values) / np.timedelta64(1, "s")
    step = np.median(steps / np.diff(slots))
    # Rounded, so that a gap of exactly this duration is filled.
    return float(np.round(duration / pd.Timedelta(seconds=1) / step, 6))
