"""Combine the rows of each step of a given length."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from skcpd._utils._typing import FloatArray
from skcpd.io._calendar._grid import as_timestamps
from skcpd.io._calendar._zones import localize, ticks_per_day

Aggregate = Callable[[Any], pd.DataFrame]
# So that 0.3 / 0.1, which is 2.9999999999999996, falls in step 3.
_DIVISION_DECIMALS = 9


def positions_in_steps(times: pd.Index, step: Any) -> FloatArray:
    """About how many steps each of the increasing ``times`` lies after the first."""
    if isinstance(step, Real):
        return (times.to_numpy(dtype=np.float64) - float(times[0])) / float(step)
    stamps = as_timestamps(times)
    assert stamps is not None
    days = (stamps.asi8 - float(stamps.asi8[0])) / ticks_per_day(stamps.unit)
    # Measured on a naive clock, where no step can land on a skipped hour.
    start = pd.Timestamp("2001-01-01").as_unit("ns" if _is_fixed(step) else "s") + step
    return days / ((start + step - start) / pd.Timedelta(days=1))


def aggregate_steps(
    table: pd.DataFrame, step: Any, aggregate: Aggregate
) -> pd.DataFrame:
    """A row for each step of ``table``, whose times are sorted."""
    if isinstance(step, Real):
        return _aggregate_numbers(table, step, aggregate)
    stamps = as_timestamps(table.index)
    assert stamps is not None
    if _is_fixed(step):
        finest = max(stamps.unit, pd.Timedelta(step).resolution_string, key=_fineness)
        stamps = stamps.as_unit(finest)
    elif stamps.dtype.kind == "m" and not isinstance(step, pd.offsets.Day):
        raise ValueError(
            f"Elapsed times have no weekdays or months, so freq={step.freqstr!r} does "
            "not apply. Pass a fixed step, such as '7D'."
        )
    zone = getattr(stamps, "tz", None)
    if zone is None:
        return aggregate(table.set_axis(stamps).resample(step))
    # pandas fails where a clock change skips or repeats the midnight of a boundary.
    wall = stamps.tz_localize(None)
    if _is_fixed(step):
        midnight = localize(wall[:1].normalize(), zone).tz_convert("UTC")[0]
        steps = table.set_axis(stamps.tz_convert("UTC")).resample(step, origin=midnight)
        return aggregate(steps).tz_convert(zone)
    result = aggregate(table.set_axis(wall).resample(step))
    result.index = localize(result.index, zone)
    # A zone that crosses the date line skips a whole day.
    return result[~result.index.duplicated(keep="last")]


def _is_fixed(step: Any) -> bool:
    """Whether the step is a length of absolute time; a day follows the wall clock."""
    return isinstance(step, pd.offsets.Tick) and not isinstance(step, pd.offsets.Day)


def _fineness(unit: str) -> int:
    return {"s": 1, "ms": 2, "us": 3, "ns": 4}.get(unit, 0)


def _aggregate_numbers(
    table: pd.DataFrame, step: Any, aggregate: Aggregate
) -> pd.DataFrame:
    times = table.index.to_numpy()
    if times.dtype.kind in "iu" and step % 1 == 0:
        step = int(step)
        counts = times.astype(np.int64) // step
    else:
        counts = np.floor(np.round(times / step, _DIVISION_DECIMALS)).astype(np.int64)
    every = np.arange(counts[0], counts[-1] + 1)
    result = aggregate(table.groupby(counts)).reindex(every)
    return result.set_axis(pd.Index(every * step, name=table.index.name))
