"""The regular grid behind a series' times, and the seasons that it implies."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from skcpd._typing import IntArray

_DAY = 86_400 * 10**6  # microseconds
# Times this much sparser than their common step are irregular, not gappy.
_MAX_SLOTS_PER_ROW = 50
# The lengths of a day, a week and a year in each unit, where they are seasons.
_SEASONS = {
    "us": (_DAY, 7 * _DAY, 365.25 * _DAY),
    "D": (7, 365.25),
    "B": (5, 365.25 * 5 / 7),
    "MS": (12,),
    "count": (),
}


class Grid(NamedTuple):
    """Where rows lie on a regular grid whose slots are ``step`` units apart."""

    positions: IntArray
    """The slot of each row, from 0; a skipped number is an absent timestamp."""
    step: int
    unit: str

    @property
    def size(self) -> int:
        return int(self.positions[-1]) + 1

    @property
    def periods(self) -> tuple[float, ...]:
        """Slots in a day, week and year, shortest first, where those are 2 or more."""
        lengths = (season / self.step for season in _SEASONS[self.unit])
        return tuple(length for length in lengths if length >= 2)


def is_dated(times: pd.Index) -> bool:
    return isinstance(times, pd.DatetimeIndex | pd.PeriodIndex)


def regular_grid(times: pd.Index) -> Grid | None:
    """The grid of increasing dates or integers; None for irregular or other times."""
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    if len(times) < 2 or not (times.is_monotonic_increasing and times.is_unique):
        return None
    if times.dtype.kind in "iu":
        return _grid(times.to_numpy(dtype=np.int64), "count")
    if not isinstance(times, pd.DatetimeIndex):
        return None
    micros = times.as_unit("us").asi8
    shortest = np.diff(micros).min() / _DAY
    if shortest < 0.9:
        return _grid(micros, "us")
    # From a day up the wall clock is regular, while elapsed time is not.
    wall = times.tz_localize(None).to_numpy()
    days = wall.astype("datetime64[D]")
    if shortest >= 27 and np.ptp(times.day) <= 5:
        return _grid(wall.astype("datetime64[M]").astype(np.int64), "MS")
    if shortest < 2 and len(days) > 10 and np.is_busday(days).all():
        return _grid(np.busday_count("1970-01-01", days), "B")
    return _grid(days.astype(np.int64), "D")


def _grid(ticks: IntArray, unit: str) -> Grid | None:
    steps = np.diff(ticks)
    if steps.min() <= 0:
        return None
    step = int(np.gcd.reduce(steps))
    positions = (ticks - ticks[0]) // step
    if positions[-1] > _MAX_SLOTS_PER_ROW * len(ticks):
        return None
    return Grid(positions, step, unit)


def times_of_slots(times: pd.Index, grid: Grid) -> pd.Index:
    """The time of every slot of the grid of ``times``, the absent ones too."""
    if grid.size == len(times):
        return times
    if isinstance(times, pd.PeriodIndex):
        return times_of_slots(times.to_timestamp(), grid).to_period(times.freq)
    if grid.unit == "count":
        return pd.Index(times[0] + grid.step * np.arange(grid.size), name=times.name)
    freq = f"{grid.step}{grid.unit}"
    if grid.unit == "MS" and times.is_month_end.all():
        freq = f"{grid.step}ME"
    elif grid.unit == "MS" and times[0].day != 1:
        freq = pd.DateOffset(months=grid.step)
    return pd.date_range(times[0], periods=grid.size, freq=freq, name=times.name)
