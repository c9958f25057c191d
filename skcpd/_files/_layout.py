"""Find the header and the body of a table among titles, units, totals and notes."""

import re
from collections import Counter
from itertools import takewhile

import pandas as pd

from skcpd._files._formats import Rows
from skcpd._input._dates import spells_date
from skcpd._input._names import hints_at_time
from skcpd._input._number_text import is_missing_text, looks_numeric
from skcpd._input._number_times import MIN_ROWS
from skcpd._warnings import warn

_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|mean|average|summe|gesamt|totaal)\s*:?", re.IGNORECASE
)
_SAMPLED_ROWS = 50
_FIRST_ROWS = 3  # this many rows of values in a run are the body, and no title
_HEADER_ROWS = 3  # names, units and perhaps a line under them
_YEAR = re.compile(r"[12]\d{3}")
# Digits among signs, as in a time of day or a date that is mistyped.
_FIGURES = re.compile(r"\d[\d\s:./T+-]*")


def as_table(rows: Rows, name: str) -> pd.DataFrame:
    """The body as text under its column names, indexed by line number."""
    lines = [line for line, row in rows.items() if not _is_comment(row)]
    body = [rows[line] for line in lines]
    key = _key_column(body)
    if key is None:
        problem = "no rows of numbers" if rows else "no header and no rows"
        raise ValueError(f"{name} has {problem}. It must hold a row for each time.")
    start = _body_start(body, key)
    stop = len(body)
    while stop > start + 1 and _is_footer(body[stop - 1], key):
        stop -= 1
    width = Counter(map(len, body[start:stop])).most_common(1)[0][0]
    above = [row for line, row in rows.items() if line < lines[start]]
    header = _header(above, key, width)
    _refuse_times_across(header or body[start], name)
    kept = {
        line: row
        for line, row in zip(lines[start:stop], body[start:stop], strict=True)
        if row != header
    }
    return _to_frame(header, kept, width, name)


def _refuse_times_across(top: list[str], name: str) -> None:
    dates = [cell for cell in top if spells_date(cell)]
    years = [int(cell) for cell in top if _YEAR.fullmatch(cell)]
    is_yearly = len(years) >= MIN_ROWS and years == list(range(years[0], years[-1] + 1))
    if len(dates) >= MIN_ROWS or (is_yearly and not any(map(hints_at_time, top))):
        first, *_, last = years if is_yearly else dates
        raise ValueError(
            f"{name} has a column for each time, from {first} to {last}. Transpose it, so "
            "that it has a row for each."
        )


def _is_comment(row: list[str]) -> bool:
    first = row[0]
    if first[:1] != "#" or first[1:].isdigit():
        return first[:1] == "-" and not "".join(row).strip("-:+ ") and len(first) > 2
    # Beside values it is a label, such as #north.
    return not is_missing_text(first) and not any(map(_is_value, row[1:]))


def _is_value(cell: str) -> bool:
    return bool(looks_numeric(cell) or _FIGURES.fullmatch(cell) or spells_date(cell))


def _cell(row: list[str], j: int) -> str:
    return row[j] if j < len(row) else ""


def _key_column(rows: list[list[str]]) -> int | None:
    """The first column that has a number or a date in most rows; as a rule the time."""
    wide = max(map(len, rows), default=0) > 1
    candidates = [row for row in rows if len(row) > wide]
    sample = candidates[len(candidates) // 4 :]
    sample = sample[:: len(sample) // _SAMPLED_ROWS + 1]
    best = None
    most = 0
    for j in range(max(map(len, sample), default=0)):
        count = sum(_is_value(_cell(row, j)) for row in sample)
        if 2 * count > len(sample):
            return j
        if count > most:
            best = j
            most = count
    return best


def _body_start(rows: list[list[str]], key: int) -> int:
    def has_key(row: list[str]) -> bool:
        return _is_value(_cell(row, key))

    def has_lost_key(row: list[str]) -> bool:
        is_bare = all(_is_value(cell) or is_missing_text(cell) for cell in row)
        # A row of dashes above the body gives the units, or underlines the header.
        is_rule = len(row) > 1 and not any(map(_is_value, row))
        is_bare |= len(row) > key and is_missing_text(row[key])
        return is_bare and not is_rule and not (len(row) > 1 and _counts(row[1:]))

    keyed = (i for i, row in enumerate(rows) if has_key(row))
    runs = (i for i in keyed if all(map(has_key, rows[i : i + _FIRST_ROWS])))
    start = next(runs, None)
    if start is None:
        start = next(i for i, row in enumerate(rows) if has_key(row))
    # Back over rows without a time, and over a mistyped one that has a sound row before it.
    while start:
        if has_key(rows[start - 1]) or has_lost_key(rows[start - 1]):
            start -= 1
        elif (
            start > 1
            and has_key(rows[start - 2])
            and _is_like(rows[start - 2], rows[start])
        ):
            start -= 2
        else:
            break
    is_header = start == 0 and len(rows) > 1 and _counts(rows[0])
    return start + (is_header and not all(cell.isdigit() for cell in rows[1]))


def _is_like(row: list[str], other: list[str]) -> bool:
    return len(row) > 1 and list(map(_is_value, row)) == list(map(_is_value, other))


def _counts(cells: list[str]) -> bool:
    """Whether they are 0, 1, 2 and so on, as pandas names columns that have no names."""
    return cells == [str(j) for j in range(len(cells))]


def _is_footer(row: list[str], key: int) -> bool:
    filled = [cell for cell in row if not is_missing_text(cell)]
    if filled and _SUMMARY.fullmatch(filled[0]):
        return True
    return (
        bool(filled)
        and not _is_value(_cell(row, key))
        and not any(map(looks_numeric, row))
    )


def _header(above: list[list[str]], key: int, width: int) -> list[str] | None:
    """Of the rows just above the body, the one with most names; a title has few."""

    def fits(row: list[str]) -> bool:
        return len(row) >= width - 1 and (
            len(row) > 1 or width == 1 or above[-1:] == [row]
        )

    def merit(row: list[str]) -> tuple[int, bool]:
        names = sum(bool(cell) and not _is_value(cell) for cell in row)
        return names + (not row[0] and all(row[1:])), hints_at_time(_cell(row, key))

    near = [row for row in above[::-1] if "".join(row).strip("-=:+ ")][:_HEADER_ROWS]
    rows = [[row[0].lstrip("# "), *row[1:]] for row in takewhile(fits, near)]
    rows = [
        row[1:] if len(row) > width and not row[0] and row[-1] else row for row in rows
    ]
    if not rows or (len(rows[0]) < width and near[0][0].startswith("#")):
        return None
    return max(rows, key=lambda row: (len(row) >= width, *merit(row)))


def _to_frame(
    header: list[str] | None, rows: Rows, width: int, name: str
) -> pd.DataFrame:
    if header is None:
        header = [f"column {j + 1}" for j in range(width)]
    elif len(header) == width - 1 and any(row[-1] for row in rows.values()):
        # R writes no name above its row names.
        header = (
            ["", *header]
            if len(header) > 1
            else [f"column {j + 1}" for j in range(width)]
        )
    named = len(header)
    while named > 1 and not header[named - 1]:
        named -= 1
    short = [line for line, row in rows.items() if len(row) < named]
    for line, row in rows.items():
        if len(row) > len(header) and any(row[len(header) :]):
            raise ValueError(
                f"Line {line} of {name} has {len(row)} fields, and the header {len(header)}. "
                "Correct it, or put quotes around a cell that holds the separator."
            )
    if short:
        warn(
            f"Line {short[0]} of {name} has {len(rows[short[0]])} fields, and the header "
            f"{named}. In {len(short)} such lines the last fields are taken for gaps."
        )
    size = len(header)
    cells = [
        row if len(row) == size else (row + [""] * size)[:size] for row in rows.values()
    ]
    names = [" ".join(cell.split()) or f"Unnamed: {j}" for j, cell in enumerate(header)]
    table = pd.DataFrame(cells, pd.Index(list(rows)), names, dtype=object)
    is_blank = [
        not cell and not table.iloc[:, j].any() for j, cell in enumerate(header)
    ]
    return table.loc[:, [not each for each in is_blank]]
