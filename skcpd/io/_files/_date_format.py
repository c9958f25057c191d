"""Read the times in a format that the user has given."""

import datetime
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from skcpd._utils._warnings import warn
from skcpd.io._errors import RowError
from skcpd.io._files._cells import Typed
from skcpd.io._parsing._date_text import with_century
from skcpd.io._parsing._field_times import without_year
from skcpd.io._parsing._month_names import in_english
from skcpd.io._parsing._names import hints_at_time
from skcpd.io._parsing._rollover import count_turns, rolled_clock

_SAMPLED_CELLS = 200
_LEAP_YEAR = 1904  # in which any day of the year can be parsed
_EXAMPLE = datetime.datetime(2000, 11, 22, tzinfo=datetime.UTC)


def check_format(date_format: str) -> None:
    """Refuse a format in which no date could be written."""
    try:
        _parse(["0"], date_format)
    except (ValueError, re.error):
        raise ValueError(
            f"{date_format!r} is no format of dates. Give one such as '%d/%m/%Y'."
        ) from None


def are_typed_dates(cells: pd.Series) -> bool:
    """Whether the file itself stores them as dates, so that no format applies."""
    return cells.dtype.kind == "M" or all(map(_is_date, filter(None, cells.dropna())))


def _is_date(cell: Any) -> bool:
    value = cell.value if isinstance(cell, Typed) else cell
    return isinstance(value, datetime.date | pd.Period)


def column_in_format(table: pd.DataFrame, date_format: str) -> Hashable:
    """The column that the format fits; of several, one that varies and has a time's name."""

    def merit(column: Hashable) -> tuple[bool, bool]:
        cells = table[column].iloc[:: len(table) // _SAMPLED_CELLS + 1]
        dates = _parse(_as_text(cells, date_format), date_format)
        n_read = np.count_nonzero(dates.notna() | np.array(list(map(_is_date, cells))))
        return 2 * int(n_read) > len(cells) and cells.nunique() > 1, hints_at_time(
            column
        )

    return max(table, key=merit)


def formatted_dates(
    cells: pd.Series, date_format: str, others: pd.DataFrame, name: str
) -> pd.DatetimeIndex:
    """``cells`` as dates in a format of `datetime.datetime.strptime`.

    What the format leaves open is settled as it is without one: the century, the year
    and the day. ``others`` is for `count_turns`.
    """
    text = _as_text(cells, date_format)
    is_typed = np.array(
        [type(cell) is not str and _is_date(cell) for cell in cells.tolist()]
    )
    dates = _parse(text, date_format).where(~is_typed)
    if (is_unread := dates.isna() & ~is_typed & (np.array(text, object) != "")).any():
        row = int(is_unread.argmax())
        raise RowError(
            f"Column {cells.name!r} of {name} has {text[row]!r} in row {row}, which is "
            f"not in the format {date_format!r}. Correct one or the other.",
            row,
        )
    letters = _letters(date_format)
    if "y" in letters and dates.notna().any():
        dates = _in_century(dates, f"Column {cells.name!r} of {name}")
    if is_typed.any():
        typed = pd.DatetimeIndex(
            cells.where(is_typed).astype(object).to_numpy(), tz=dates.tz
        )
        return typed.where(is_typed, dates)
    if dates.hasnans:
        return dates
    if "z" in letters:
        dates = dates.tz_convert(_common_offset(text))
    return (
        _dated_from_1900(dates, letters, others) if _lacks_year(date_format) else dates
    )


def _letters(date_format: str) -> set[str]:
    return set(re.findall("%(.)", date_format))


def _lacks_year(date_format: str) -> bool:
    return "%" in date_format and not _letters(date_format) & set("yYGcx")


def _as_text(cells: pd.Series, date_format: str) -> list[str]:
    """A number in a workbook or in Parquet gets back the zeros that the format has."""
    is_numeric = re.fullmatch(r"(%[yYmdHMSj])+(\.(%[yYmd]))?", date_format)
    whole, _, decimals = (
        _EXAMPLE.strftime(date_format) if is_numeric else ""
    ).partition(".")

    def as_text(cell: Any) -> str:
        value = cell.value if isinstance(cell, Typed) else cell
        if isinstance(value, str):
            return value.strip()
        if pd.isna(value):
            return ""
        if not (is_numeric and isinstance(value, int | float)):
            return str(value)
        return f"{value:.{len(decimals)}f}" if decimals else f"{value:0{len(whole)}.0f}"

    text = [
        cell.strip() if type(cell) is str else as_text(cell) for cell in cells.tolist()
    ]
    return (
        in_english(text)
        if _letters(date_format) & set("bB") and not _letters(date_format) & set("aA")
        else text
    )


def _parse(text: list[str], date_format: str) -> pd.DatetimeIndex:
    letters = _letters(date_format)
    added = {}
    if _lacks_year(date_format):
        added["%G" if "V" in letters else "%Y"] = str(_LEAP_YEAR)
    # strptime ignores a week that comes without a day.
    if letters & set("UWV") and not letters & set("uwaA"):
        added["%w"] = "0" if "U" in letters else "1"
    suffix = "".join(f"|{value}" for value in added.values())
    cells = pd.Index([cell + suffix for cell in text] if suffix else text, dtype=object)
    full = date_format + "".join(f"|{directive}" for directive in added)
    # Either length of a month's name serves for the other.
    forms = dict.fromkeys([full, full.replace("%B", "%b")])
    dates, *more = (
        pd.to_datetime(
            cells, format=form, errors="coerce", utc=bool(letters & set("zZ"))
        )
        for form in forms
    )
    return dates.where(dates.notna(), more[0]) if more else dates


def _in_century(dates: pd.DatetimeIndex, label: str) -> pd.DatetimeIndex:
    """strptime would put 68 in 2068 and 69 in 1969."""
    years = dates.dropna().year.to_numpy(np.int64)
    settled, is_ambiguous = with_century(years % 100)
    # Dates that strptime keeps together in the near future were meant so.
    if is_ambiguous and np.ptp(settled - years) == 0:
        warn(
            f"{label} has two-digit years, read as {years.min()} to {years.max()}. For "
            "another century, write them in full."
        )
        return dates
    shifts = np.zeros(len(dates), np.int64)
    shifts[dates.notna()] = settled - years
    for shift in set(shifts.tolist()) - {0}:
        dates = dates.where(
            shifts != shift, dates.as_unit("us") + pd.DateOffset(years=shift)
        )
    return dates


def _common_offset(text: list[str]) -> datetime.tzinfo:
    """The offset that all rows have, so that their days stay theirs; otherwise UTC."""
    found = set(re.findall(r"(?m)([+-])(\d\d):?(\d\d)(?=\D*$)", "\n".join(text)))
    if len(found) != 1:
        return datetime.UTC
    sign, hours, minutes = found.pop()
    offset = datetime.timedelta(hours=int(hours), minutes=int(minutes))
    return datetime.timezone(int(f"{sign}1") * offset)


def _dated_from_1900(
    dates: pd.DatetimeIndex, letters: set[str], others: pd.DataFrame
) -> pd.DatetimeIndex:
    """Dates of `_LEAP_YEAR` in years that run on, or times of day on days that do."""
    wall = dates.tz_localize(None).as_unit("us")
    clock = wall - wall.normalize()
    if not letters & set("dmbBjUWV"):
        times = pd.Timestamp("1900") + rolled_clock(clock, others)
    elif letters & set("jUWV"):
        days = wall.day_of_year.to_numpy()
        years = count_turns(days, 366, others)
        times = wall + pd.to_timedelta(
            years * (364 if "j" not in letters else 365), "D"
        )
    else:
        months, days = (each.to_numpy(np.int64) for each in (wall.month, wall.day))
        placed = without_year(months, days, clock.asi8, others)
        times = wall if placed is None else pd.DatetimeIndex(placed)
    return times.tz_localize(dates.tz)
