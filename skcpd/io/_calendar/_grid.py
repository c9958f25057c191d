"""The calendar of any pandas index, as a grid of slots."""

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcpd._utils._typing import IntArray
from skcpd.io._calendar._clocks import (
    elapsed_calendars,
    seasons,
    timestamp_calendars,
)
from skcpd.io._calendar._days import YEAR
from skcpd.io._calendar._limits import size_problem
from skcpd.io._calendar._numbering import Calendar, number_ticks, shortest
from skcpd.io._calendar._numeric import (
    float_calendars,
    integer_calendars,
    spelt_dates,
)
from skcpd.io._calendar._zones import ticks_per_day

_TICKS_PER_DAY = {unit: ticks_per_day(unit) for unit in ("s", "ms", "us", "ns")}
# By the first letter of a period's frequency: its seasons, in periods.
_PERIOD_SEASONS = {"Y": (), "Q": (4,), "M": (12,), "W": (YEAR / 7,)}
_PERIOD_SEASONS |= {"B": (5, YEAR * 5 / 7)}  # type: ignore[dict-item]
_PERIOD_UNITS = {"D": "D", "h": "h", "min": "m"} | {u: u for u in _TICKS_PER_DAY}
# Many short series often share their times, and learning is most of their cost.
_MAX_CACHED_ROWS = 2000


class Grid(NamedTuple):
    """Where the rows of a series lie among the slots of its calendar."""

    positions: IntArray
    """The slot of each row, from 0; a skipped number is an absent time."""
    periods: tuple[float, ...]
    """The slots in a day, a week and a year, shortest first, where 2 or more."""
    time_of: Callable[[IntArray], np.ndarray] | None = None
    """For `times_of_slots`."""

    @property
    def size(self) -> int:
        return int(self.positions[-1]) + 1


def is_timed(times: pd.Index) -> bool:
    """Whether ``times`` are dates, durations or numbers, rather than mere labels."""
    return times.dtype.kind in "Mmiuf" or isinstance(times, pd.PeriodIndex)


def is_dated(times: pd.Index) -> bool:
    """Whether ``times`` are surely times, as plain integers may be row numbers."""
    if times.dtype.kind in "iu":
        return not isinstance(times, pd.RangeIndex) and as_timestamps(times) is not None
    return is_timed(times)


def as_timestamps(times: pd.Index) -> pd.DatetimeIndex | pd.TimedeltaIndex | None:
    """Increasing ``times`` as timestamps or durations; None for numbers and labels."""
    if isinstance(times, pd.PeriodIndex):
        # to_timestamp cannot go before 1678 in pandas 2.
        unit = times.freq.rule_code if times.freq.rule_code in _TICKS_PER_DAY else "s"
        ticks = times.asfreq(unit, how="start").asi8
        return pd.DatetimeIndex(ticks.view(f"M8[{unit}]"), name=times.name)
    if times.dtype.kind in "Mm":
        kind = pd.DatetimeIndex if times.dtype.kind == "M" else pd.TimedeltaIndex
        return times if isinstance(times, kind) else kind(times)
    if times.dtype.kind in "iu" and len(times):
        spelt = spelt_dates(times.to_numpy(dtype=np.int64))
        return spelt and pd.DatetimeIndex(spelt[0], name=times.name)
    return None


def regular_grid(times: pd.Index) -> Grid | None:
    """The grid of increasing times.

    None for labels, for irregular times, and for a grid that `checked_grid` refuses,
    so an array of ``size`` values is always safe to make.
    """
    grid = learn_grid(times)
    return None if grid is None or size_problem(times, grid.positions) else grid


def checked_grid(times: pd.Index, n_columns: int = 1) -> Grid | None:
    """Like `regular_grid`, but a grid that is too large is an error that names the row."""
    grid = learn_grid(times)
    if grid is not None and (problem := size_problem(times, grid.positions, n_columns)):
        raise ValueError(problem)
    return grid


def learn_grid(times: pd.Index) -> Grid | None:
    """The grid of increasing times, however large."""
    if len(times) < 2 or not is_timed(times):
        return None
    if isinstance(times, pd.RangeIndex) and times.step == 1:
        return Grid(np.arange(len(times)), ())
    values, kind, zone = _clock_of(times)
    if kind[0] in "Mm" and kind[1] == "8":
        steps = values[1:] - values[:-1]
        if steps[0] > 0 and (steps == steps[0]).all():
            day, step = _TICKS_PER_DAY[kind[2:]], int(steps[0])
            periods = [length / step for length in seasons(day)]
            return Grid(np.arange(len(times)), _seasonal(periods))
    if not (values[1:] > values[:-1]).all():
        return None
    if len(values) <= _MAX_CACHED_ROWS and isinstance(zone, Hashable):
        calendar = _learn_cached(values.tobytes(), values.dtype, kind, zone)
    else:
        calendar = _learn(values, kind, zone)
    if (calendar is None or calendar.n_absent) and _has_frequency(times):
        # Too few rows to learn from, but pandas vouches that none is absent.
        return Grid(np.arange(len(times)), ())
    if calendar is None:
        return None
    return Grid(
        calendar.positions.copy(), _seasonal(calendar.periods), calendar.time_of
    )


def _seasonal(periods: Any) -> tuple[float, ...]:
    return tuple(sorted({length for length in periods if length >= 2}))


def _has_frequency(times: pd.Index) -> bool:
    """Whether pandas knows a rule for ``times`` that has no holidays to leave out."""
    freq = times.freq if isinstance(times, pd.DatetimeIndex) else None
    return freq is not None and not getattr(freq, "holidays", ())


def _clock_of(times: pd.Index) -> tuple[np.ndarray, str, Any]:
    """Times as numbers, their kind ("M8us", "m8s", "i", "f", "PM", ...) and zone."""
    if isinstance(times, pd.PeriodIndex) and times.freq.rule_code not in _PERIOD_UNITS:
        return times.asi8, "P" + times.freq.rule_code[0], None
    kind = times.dtype.kind
    if kind in "iuf":
        dtype = np.float64 if kind == "f" else np.int64
        return times.to_numpy(dtype=dtype), np.dtype(dtype).kind, None
    stamps = as_timestamps(times)
    assert stamps is not None
    ticks, unit = stamps.asi8, stamps.unit
    if unit == "ns" and int(ticks[-1]) - int(ticks[0]) >= 2**62:
        # Differences of nanoseconds overflow after 292 years.
        ticks, unit = ticks // 1000, "us"
    return ticks, f"{stamps.dtype.kind}8{unit}", getattr(stamps, "tz", None)


@lru_cache(maxsize=64)
def _learn_cached(
    data: bytes, dtype: np.dtype, kind: str, zone: Any
) -> Calendar | None:
    return _learn(np.frombuffer(data, dtype), kind, zone)


def _learn(values: np.ndarray, kind: str, zone: Any) -> Calendar | None:
    if kind == "i":
        return shortest(integer_calendars(values))
    if kind == "f":
        return shortest(float_calendars(values))
    if kind[0] == "P":
        lengths = _PERIOD_SEASONS.get(kind[1], ())
        return number_ticks(values, lengths, [n for n in lengths if isinstance(n, int)])
    if kind[0] == "m":
        return shortest(elapsed_calendars(values, kind[2:]))
    return shortest(timestamp_calendars(values, kind[2:], zone))


def times_of_slots(times: pd.Index, grid: Grid) -> pd.Index:
    """``times``, each as it is, and between them the times that their grid lacks."""
    if grid.time_of is None or grid.size == len(times):
        return times
    observed, kind, zone = _clock_of(times)
    values = np.array(grid.time_of(np.arange(grid.size)), dtype=observed.dtype)
    values[grid.positions] = observed
    if kind in ("i", "f"):
        return pd.Index(values, name=times.name).astype(times.dtype)
    if kind[0] != "P":
        values = values.view(f"{kind[:2]}[{kind[2:]}]")
    if isinstance(times, pd.PeriodIndex):
        if kind[0] != "P":
            values = values.astype(f"M8[{_PERIOD_UNITS[times.freq.rule_code]}]").view(
                "i8"
            )
        return pd.PeriodIndex.from_ordinals(values, freq=times.freq, name=times.name)
    slots = pd.Index(values, name=times.name)
    if zone is not None:
        slots = slots.tz_localize("UTC").tz_convert(zone)
    return slots.astype(times.dtype)
