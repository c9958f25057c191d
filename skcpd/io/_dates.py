"""Recognise dates, also when they are held as text or Python objects."""

import datetime
import re

import numpy as np
import pandas as pd

from skcpd._utils._typing import IntArray
from skcpd.io._parsing._date_text import is_date_text, misspelt, read_dates
from skcpd.io._parsing._month_names import in_english
from skcpd.io._parsing._number_text import is_amount
from skcpd.io._parsing._time_labels import spans_two_years
from skcpd.io._parsing._zone_names import split_zone_names

# T is for trimestre, and K for kwartaal or kvartal.
_QUARTER = re.compile(
    r"(\d{4})[-/ ]?[QTK]([1-4])|[QTK]([1-4])[-/ ]?(\d{4})", re.IGNORECASE
)
_WEEK = re.compile(r"(\d{4})[-/ ]?W(\d\d?)(?:-?([1-7]))?", re.IGNORECASE)
_SAMPLED_CELLS = 500
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ][\d:.]+)?|\d{8}T\d+Z?")
# No date has other signs, such as $ or %; and the longest, with its zone, is far shorter.
_DATE_SIGNS = re.compile(r"[\w\s.,:/'+*()\[\]\N{EN DASH}\N{HYPHEN}-]{1,100}")


def as_dates(labels: pd.Index | pd.Series, name: str) -> pd.Index | None:
    """``labels`` as a DatetimeIndex or PeriodIndex, or None if they are not dates."""
    if labels.dtype.kind in "biufcm":
        return None
    if isinstance(labels.dtype, pd.PeriodDtype):
        return pd.PeriodIndex(labels)
    if isinstance(labels, pd.DatetimeIndex):
        return labels
    # Arrow's dates go the way of date objects, which may be older than 1678.
    if labels.dtype.kind == "M" and labels.dtype.type is not datetime.date:
        return pd.DatetimeIndex(labels)
    cells = pd.Index(labels.to_numpy(dtype=object), dtype=object, name=labels.name)
    present = cells.dropna()
    first = present[0] if len(present) else None
    if isinstance(first, pd.Period):
        return pd.PeriodIndex(cells)
    if isinstance(first, datetime.date):
        return _from_objects(cells)
    if isinstance(first, str):
        return _parse_text(cells, first.strip(), name)
    return None


def _from_objects(cells: pd.Index) -> pd.DatetimeIndex:
    zones = {getattr(cell, "tzinfo", None) for cell in cells.dropna()}
    try:
        return pd.to_datetime(cells, utc=len(zones) > 1)
    except pd.errors.OutOfBoundsDatetime:
        # pandas 2 makes nanoseconds of them, which span only the years 1678 to 2261.
        return pd.DatetimeIndex(cells, dtype="M8[us]")


def _parse_text(text: pd.Index, first: str, name: str) -> pd.Index | None:
    if _ISO.fullmatch(first) and (dates := _read_iso(text)) is not None:
        return dates
    if not any(map(str.isdigit, first)) or not _DATE_SIGNS.fullmatch(first):
        return None
    # A sample shows the language of the months, which spares labels the full reading.
    some = text[:_SAMPLED_CELLS].append(text[:: len(text) // _SAMPLED_CELLS + 1])
    sample = [first, *(str(cell).strip() for cell in some.dropna())]
    if not spells_date(in_english(sample)[0]):
        return None
    rows = np.flatnonzero(text.notna())
    cells = in_english([str(cell).strip() for cell in text.to_numpy()[rows]])
    if not spells_date(first := cells[0]):
        return None
    if len(cells) > 2 and all(map(spans_two_years, cells)):
        return None
    if _QUARTER.fullmatch(first):
        dates = _read_quarters(cells, rows, name)
    elif _WEEK.fullmatch(first):
        dates = _read_weeks(cells, rows, name)
    else:
        cells, zone = split_zone_names(cells)
        dates = read_dates(cells, rows, name)
        if zone is not None:
            dates = _in_zone(dates, zone, name)
    places = np.full(len(text), -1)
    places[rows] = np.arange(len(rows))
    return dates.take(places, fill_value=pd.NaT).rename(text.name)


def spells_date(cell: str) -> bool:
    """Whether ``cell`` is a date, a week or a quarter, and no plain number."""
    if not _DATE_SIGNS.fullmatch(cell) or not any(map(str.isdigit, cell)):
        return False
    if _is_number(cell) or is_amount(cell):
        return False
    is_period = _QUARTER.fullmatch(cell) or _WEEK.fullmatch(cell)
    return bool(is_period or is_date_text(split_zone_names([cell])[0][0]))


def _in_zone(dates: pd.DatetimeIndex, zone: str, name: str) -> pd.DatetimeIndex:
    if dates.tz:
        return dates.tz_convert(zone)
    try:
        return dates.tz_localize(zone, ambiguous="infer")
    except Exception as error:  # its kind depends on the version of pandas
        raise ValueError(
            f"{name} has times that cannot be placed in {zone} ({error}). Write them "
            "with their UTC offsets."
        ) from None


def _read_weeks(cells: list[str], rows: IntArray, name: str) -> pd.DatetimeIndex:
    """ISO weeks, each as its Monday unless the day is given."""
    days = []
    for cell, row in zip(cells, rows, strict=True):
        found = _WEEK.fullmatch(cell)
        try:
            fields = (
                [int(field or 1) for field in found.groups()] if found else [0, 0, 0]
            )
            days.append(datetime.date.fromisocalendar(*fields))
        except ValueError:
            raise misspelt(name, cell, row, cells[0]) from None
    return pd.DatetimeIndex(np.array(days, "M8[us]"))


def _read_iso(text: pd.Index) -> pd.DatetimeIndex | None:
    """A shortcut through pandas for the commonest spelling; None if a row resists it."""
    try:
        dates = pd.to_datetime(text, format="ISO8601")
    except ValueError:
        return None
    return dates if isinstance(dates, pd.DatetimeIndex) else None


def _read_quarters(cells: list[str], rows: IntArray, name: str) -> pd.PeriodIndex:
    ordinals = []
    for cell, row in zip(cells, rows, strict=True):
        if (found := _QUARTER.fullmatch(cell)) is None:
            raise misspelt(name, cell, row, cells[0])
        year = int(found[1] or found[4])
        quarter = int(found[2] or found[3])
        ordinals.append(4 * (year - 1970) + quarter - 1)
    return pd.PeriodIndex.from_ordinals(ordinals, freq="Q")


def _is_number(text: str) -> bool:
    return re.fullmatch(r"[+-]?\d*[.,]?\d*([eE][+-]?\d+)?", text) is not None


def utc_clock(dates: pd.DatetimeIndex) -> np.ndarray:
    """``dates`` for libraries that hold the zone apart: UTC if they have one."""
    return (dates.tz_convert(None) if dates.tz else dates).as_unit("us").to_numpy()
