"""Recognise dates, also when they are held as text or Python objects."""

import datetime
import re
import warnings

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

_QUARTER = re.compile(r"\d{4}[- ]?Q[1-4]")
_UTC_OFFSET = re.compile(r":\d\d(\.\d+)? ?(Z|[+-]\d\d(:?\d\d)?)$")
# pandas guesses none of these: two-digit years, months without a day.
_OTHER_FORMATS = (
    *(
        date + clock
        for date in ("%d/%m/%y", "%m/%d/%y", "%d.%m.%y", "%d-%m-%y", "%m-%d-%y")
        for clock in ("", " %H:%M", " %H:%M:%S")
    ),
    *("%d-%b-%y", "%b-%y", "%b %Y", "%b-%Y", "%B %Y", "%Y %b", "%m/%Y", "%YM%m"),
)


def as_dates(labels: pd.Index | pd.Series, name: str) -> pd.Index | None:
    """``labels`` as a DatetimeIndex or PeriodIndex, or None if they are not dates."""
    if labels.dtype.kind in "biufcm":
        return None
    if isinstance(labels.dtype, pd.PeriodDtype):
        return pd.PeriodIndex(labels)
    if isinstance(labels, pd.DatetimeIndex):
        return labels
    if labels.dtype.kind == "M":
        return pd.DatetimeIndex(labels)
    cells = pd.Index(labels.to_numpy(dtype=object), dtype=object, name=labels.name)
    present = cells.dropna()
    first = present[0] if len(present) else None
    if isinstance(first, pd.Period):
        return pd.PeriodIndex(cells)
    if isinstance(first, datetime.date):
        zones = {getattr(cell, "tzinfo", None) for cell in present}
        return pd.to_datetime(cells, utc=len(zones) > 1)
    if isinstance(first, str):
        return _parse_text(cells.str.strip(), first.strip(), name)
    return None


def _parse_text(text: pd.Index, first: str, name: str) -> pd.Index | None:
    if _is_number(first) or not any(character.isdigit() for character in first):
        return None
    if _QUARTER.fullmatch(first):
        return pd.PeriodIndex(text.str.replace(" ", ""), freq="Q")
    # Offsets differ across a clock change, and only UTC holds them all.
    utc = _UTC_OFFSET.search(first) is not None and (
        text.str.extract(_UTC_OFFSET)[1].nunique() > 1
    )
    readings = [
        pd.to_datetime(text, format=layout, errors="coerce", utc=utc)
        for layout in _formats_of(first)
    ]
    if not readings:
        return None
    best = min(readings, key=lambda dates: dates.isna().sum())
    if (unread := best.isna() & text.notna()).any():
        row = int(unread.argmax())
        raise ValueError(
            f"{name} holds dates as text, but {text[row]!r} in row {row} is not "
            f"written like {first!r}. Correct or drop that row."
        )
    for other in readings:
        if other.isna().sum() == best.isna().sum() and not other.equals(best):
            raise ValueError(
                f"{name} holds dates such as {first!r} that can be read day first or "
                "month first. Convert them with pd.to_datetime(..., format=...)."
            )
    return best


def _formats_of(example: str) -> list[str]:
    """Every layout that reads ``example``."""
    if re.match(r"\d{4}[-/]\d", example) and _reads(example, "ISO8601"):
        return ["ISO8601"]
    year_first = re.match(r"\d{4}", example) is not None
    dotted = re.match(r"\d+\.\d+\.", example) is not None
    day_first = [False] if year_first else [True] if dotted else [False, True]
    with warnings.catch_warnings():
        # pandas warns when the example contradicts dayfirst, which is being probed.
        warnings.simplefilter("ignore", UserWarning)
        guesses = [guess_datetime_format(example, dayfirst=flag) for flag in day_first]
    return [layout for layout in guesses if layout and "%Y" in layout] or [
        layout for layout in _OTHER_FORMATS if _reads(example, layout)
    ]


def _reads(example: str, layout: str) -> bool:
    return not pd.isna(pd.to_datetime(example, format=layout, errors="coerce"))


def _is_number(text: str) -> bool:
    return re.fullmatch(r"[+-]?\d*[.,]?\d*([eE][+-]?\d+)?", text) is not None


def utc_clock(dates: pd.DatetimeIndex) -> np.ndarray:
    """``dates`` for libraries that hold the zone apart: UTC if they have one."""
    return (dates.tz_convert(None) if dates.tz else dates).as_unit("us").to_numpy()
