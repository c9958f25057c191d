"""Cut text into the fields of a date, whatever their order, and a time of day."""

import re

import numpy as np

from skcpd._utils._typing import BoolArray, IntArray

_MONTHS = (
    "january february march april may june july august september october november "
    "december"
)
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
MONTHS = _MONTHS.split()
MONTH_NUMBERS = {
    name[:length]: number
    for number, name in enumerate(MONTHS, start=1)
    for length in range(3, len(name) + 1)
}
FILLERS = {name[:length] for name in _WEEKDAYS.split() for length in range(3, 10)}
FILLERS |= {"st", "nd", "rd", "th", "of", "at", "t", "m", "年", "月", "日"}
_TOKEN = re.compile(r"\d+|[^\W\d_]+")
_CLOCK = re.compile(
    r"(?<!\d)(\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?!\d)|(?=\s*[ap]\.?m\b))"
    r"\s*(?:([ap])\.?\s?m\b\.?)?\s*(z\b|utc|gmt)?(?:([+-])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
NO_ZONE = np.iinfo(np.int64).min
MONTH_NAME = -1  # in place of a field's number of digits
_MICROSECONDS = 10**6


def split_cells(cells: list[str]) -> tuple[IntArray, IntArray, IntArray, BoolArray]:
    """Each cell's date fields, time of day, UTC offset, and whether that clock exists."""
    known_dates: dict[str, int] = {}
    known_clocks: dict[tuple, int] = {(): 0}
    codes = []
    for cell in cells:
        clock: tuple = ()
        if found := _CLOCK.search(cell):
            cell, clock = (
                f"{cell[: found.start()]} {cell[found.end() :]}",
                found.groups(),
            )
        date_code = known_dates.setdefault(cell, len(known_dates))
        codes.append((date_code, known_clocks.setdefault(clock, len(known_clocks))))
    date_codes, clock_codes = np.array(codes).T
    fields = np.array([_date_fields(text) for text in known_dates])[date_codes]
    parsed = [
        _clock(*groups) if groups else (0, NO_ZONE, True) for groups in known_clocks
    ]
    clocks, offsets, is_valid = np.array(parsed, dtype=np.int64)[clock_codes].T.copy()
    return fields, clocks, offsets, is_valid.astype(bool)


def _date_fields(text: str) -> list[tuple[int, int]]:
    """Three fields, each as its value and its number of digits; (0, 0) where none."""
    tokens = [token for token in _TOKEN.findall(text.lower()) if token not in FILLERS]
    if len(tokens) == 1 and len(tokens[0]) == 8:
        tokens = [tokens[0][:4], tokens[0][4:6], tokens[0][6:]]
    fields = []
    for token in tokens:
        if token in MONTH_NUMBERS:
            fields.append((MONTH_NUMBERS[token], MONTH_NAME))
        elif token.isdecimal() and len(token) <= 4:
            fields.append((int(token), len(token)))
    if not len(fields) == len(tokens) <= 3:
        fields = []
    return fields + [(0, 0)] * (3 - len(fields))


def _clock(*groups: str | None) -> tuple[int, int, bool]:
    """Microseconds since midnight, the UTC offset in minutes, and whether they exist."""
    *clock, fraction, half, utc, sign, offset_hours, offset_minutes = groups
    hour, minute, second = (int(part or 0) for part in clock)
    is_valid = minute < 60 and second < 60 and (hour, minute, second) <= (24, 0, 0)
    if half:
        is_valid &= hour <= 12
        hour = hour % 12 + 12 * (half in "pP")
    microseconds = int((fraction or "").ljust(6, "0")[:6])
    offset = 0 if utc else NO_ZONE
    if sign:
        offset = int(f"{sign}1") * (
            60 * int(offset_hours or 0) + int(offset_minutes or 0)
        )
        is_valid &= abs(offset) < 24 * 60
    seconds = 3600 * hour + 60 * minute + second
    return seconds * _MICROSECONDS + microseconds, offset, is_valid
