"""Times that several columns make up: a date and a clock, or a year and finer fields."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from skcpd.io._parsing import _names, _number_times
from skcpd.io._parsing._column_kinds import ColumnKinds, is_hinted
from skcpd.io._parsing._field_times import times_of_fields
from skcpd.io._parsing._plausibility import is_ordered
from skcpd.io._parsing._rollover import past_the_turn
from skcpd.io._parsing._time_parts import named_fields, refine


class Found(NamedTuple):
    """Times, and the positions of the columns that make them up."""

    times: pd.Index
    columns: list[int]
    is_guessed: bool = False
    """Whether they were taken for the times without a name that says so."""
    note: str | None = None
    """What had to be assumed, for a warning."""


def with_time_of_day(table: ColumnKinds, dates: pd.Index, j: int) -> Found:
    """Whole days from column ``j``, with the hours that other columns give."""
    if not isinstance(dates, pd.DatetimeIndex) or dates.tz or dates.hasnans:
        return Found(dates, [j])
    needs_hours = not dates.is_unique or any(
        _names.names_time(table.names[k]) for k in table.clocks
    )
    if not (needs_hours or table.are_all_parts) or not dates.is_normalized:
        return Found(dates, [j])
    days = dates.to_numpy().astype("M8[D]")
    for k, clock in table.clocks.items():
        if clock.max() <= pd.Timedelta(1, "D"):
            found = Found((dates + clock).rename(dates.name), [j, k])
            return _rolled(table, found, days, clock.total_seconds().to_numpy(), "day")
    times, used = refine(days, "day", table.fields, table.names, table.are_all_parts)
    if not used:
        return Found(dates, [j])
    found = Found(pd.DatetimeIndex(times.astype("M8[us]"), name=dates.name), [j, *used])
    return _rolled(table, found, days, table.fields[used[0]], "day")


def from_fields(table: ColumnKinds) -> Found | None:
    """Dates from a column of years and columns of finer fields."""
    for j, x in table.fields.items():
        is_named = _names.calendar_field(table.names[j]) == "year"
        is_year = _number_times.are_years(x[:1]) and _number_times.is_whole(x[:1])
        if not is_year or not (is_named or _number_times.is_sorted(x)):
            continue
        is_valid = np.isfinite(x) & (x == np.round(x))
        years = (np.where(is_valid, x, x[0]).astype(np.int64) - 1970).view("M8[Y]")
        named = {k: named_fields(table.frame.iloc[:, k]) for k in table.labels}
        others = {k: each for k, each in table.fields.items() if k != j}
        others |= {k: each for k, each in named.items() if each is not None}
        times, used = refine(years, "year", others, table.names, table.are_all_parts)
        if used:
            times = np.where(
                is_valid, times.astype("M8[us]"), np.datetime64("NaT", "us")
            )
            found = Found(pd.DatetimeIndex(times, name="date"), [j, *used])
            found = _rolled(table, found, years, others[used[0]], "year")
            if table.clocks:
                timed = with_time_of_day(table, found.times, j)
                columns = found.columns + timed.columns[1:]
                found = Found(timed.times, columns, note=found.note or timed.note)
            is_named = all(is_hinted(table.names[k]) for k in found.columns)
            return found._replace(is_guessed=not is_named)
    return None


def from_month_and_day(table: ColumnKinds) -> Found | None:
    """Dates in stand-in years, from columns that are named as the month and the day."""
    places = {_names.calendar_field(name): j for j, name in enumerate(table.names)}
    j, k = places.get("month", -1), places.get("day", -1)
    if (
        "year" in places
        or k not in table.numbers
        or j not in [*table.numbers, *table.labels]
    ):
        return None
    months = (
        table.numbers[j] if j in table.numbers else named_fields(table.frame.iloc[:, j])
    )
    if months is None or not _number_times.is_whole(
        np.append(months, table.numbers[k])
    ):
        return None
    fields = {"m": months.astype(np.int64), "d": table.numbers[k].astype(np.int64)}
    times = times_of_fields(fields, np.arange(len(months)), table.others(j))
    if times is None or not is_ordered(times.view(np.int64)):
        return None
    found = with_time_of_day(table, pd.DatetimeIndex(times, name="date"), j)
    note = stand_in_note(f"Column {table.names[k]!r} of {table.source}", found.times)
    return Found(found.times, [j, k, *found.columns[1:]], note=note)


def stand_in_note(label: str, times: pd.Index) -> str:
    return (
        f"{label} has days without a year. They are dated from {times.min().year}, which "
        "only stands in for the true year."
    )


def _rolled(
    table: ColumnKinds, found: Found, coarse: np.ndarray, fine: np.ndarray, unit: str
) -> Found:
    """``found`` with the rows that `past_the_turn` flags moved on by a day or a year."""
    if found.times.hasnans:
        return found
    is_past = past_the_turn(coarse.view(np.int64), fine)
    if not is_past.any():
        return found
    first, second = table.names[found.columns[:2]]
    later = found.times + pd.DateOffset(**{f"{unit}s": 1})
    if _names.calendar_field(second) == "week":
        # A year has 52 weeks or 53.
        later = found.times + pd.Timedelta(weeks=52)
        later += pd.to_timedelta(
            7 * (later.isocalendar().week.to_numpy(int) != fine), "D"
        )
    note = (
        f"In {table.source}, {second!r} starts again before {first!r} moves on, so "
        f"{is_past.sum()} rows are dated one {unit} later than they say."
    )
    return found._replace(times=found.times.where(~is_past, later), note=note)
