"""Wall clocks: reading them, setting them, and finding the one behind UTC times."""

from typing import Any

import numpy as np
import pandas as pd

from skcpd._utils._typing import IntArray

# One zone for each widely used rule of summer time and each offset that follows it.
_ZONES = (
    *("Europe/London", "Europe/Berlin", "Europe/Athens", "Europe/Moscow"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
    *("America/Mexico_City", "America/Havana", "America/Santiago", "America/Sao_Paulo"),
    *("Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland"),
    *("Africa/Cairo", "Asia/Jerusalem", "Asia/Beirut", "Asia/Tehran"),
)
_MAX_SAMPLED_ROWS = 2000


def ticks_per_day(unit: str) -> int:
    return int(np.timedelta64(1, "D") // np.timedelta64(1, unit))  # type: ignore[call-overload]


def to_wall(ticks: IntArray, unit: str, zone: Any) -> IntArray:
    """What the clocks of ``zone`` show at the UTC times ``ticks``."""
    times = pd.DatetimeIndex(ticks.view(f"M8[{unit}]"), tz="UTC")
    return times.tz_convert(zone).tz_localize(None).asi8


def from_wall(wall: IntArray, unit: str, zone: Any, *, first: bool = True) -> IntArray:
    """The UTC times at which the clocks of ``zone`` show ``wall``.

    A time that is shown twice gives its ``first`` or its second showing, and one that
    is skipped gives the time that the clocks would have shown it.
    """
    day = ticks_per_day(unit)
    # pandas' own shift_forward assumes a change of one hour, on the hour.
    before, after = (
        wall - (to_wall(wall + shift, unit, zone) - (wall + shift))
        for shift in (-day, day)
    )
    use_after = to_wall(after, unit, zone) == wall
    if first:
        use_after &= to_wall(before, unit, zone) != wall
    return np.where(use_after, after, before)


def localize(wall: pd.DatetimeIndex, zone: Any) -> pd.DatetimeIndex:
    """``wall.tz_localize(zone)`` that takes skipped and repeated times."""
    ticks = from_wall(wall.asi8, wall.unit, zone).view(wall.dtype)
    return pd.DatetimeIndex(ticks, tz="UTC", name=wall.name).tz_convert(zone)


def hidden_zone(ticks: IntArray, unit: str, wall: IntArray) -> str | None:
    """A zone in which the rows keep to fewer times of day than on ``wall``, if any.

    Local days or opening hours that are stored in UTC move by an hour twice a year.
    """
    day = ticks_per_day(unit)
    openings = np.flatnonzero(np.diff(ticks, prepend=ticks[0] - day) > day // 24)
    openings = openings[:: len(openings) // _MAX_SAMPLED_ROWS + 1]

    def agreement(clock: IntArray) -> tuple[int, int]:
        hours, counts = np.unique(clock % day, return_counts=True)
        return int(counts @ counts), int(counts[0] * (hours[0] == 0))

    hours = np.unique(wall % day)
    has_an_hour_between = np.isin((hours + day // 24) % day, hours).any()
    fills_the_day = np.diff(hours, append=hours[0] + day).max() <= day // 24
    if fills_the_day or not has_an_hour_between or 2 * len(hours) > len(ticks):
        return None
    scores = {zone: agreement(to_wall(ticks[openings], unit, zone)) for zone in _ZONES}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best][0] > agreement(wall[openings])[0] else None
