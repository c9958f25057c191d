"""From the rows of a file to a table of text, with an account of what was left out."""

from itertools import count, takewhile
from typing import NamedTuple

import pandas as pd

from skcpd._utils._warnings import warn
from skcpd.io._files import _across
from skcpd.io._files._cells import Row, Rows, has_number, is_value
from skcpd.io._files._header import find_header, to_frame, without_comment_sign
from skcpd.io._files._layout import Body, find_body

_NAMED_LINES = 3  # in a warning
_SHOWN_CHARACTERS = 40


class TextTable(NamedTuple):
    cells: pd.DataFrame
    place: str
    """What its index numbers in the file: "line", "column" or "row"."""
    how: list[str]
    """Phrases that say how it was read."""


def as_table(
    rows: Rows, name: str, header_row: int | None, orientation: str | None
) -> TextTable:
    """The body under its column names. The last two are arguments of `read_table`."""
    if header_row and header_row not in rows:
        raise ValueError(
            f"Line {header_row} of {name} is blank or absent, so it is no header. Count "
            "from 1 in read_table(header_row=...)."
        )
    body = find_body(rows, name, header_row)
    if header_row is None:
        header_lines, header = find_header(rows, body)
    elif header_row:
        header_lines = [header_row]
        header = without_comment_sign(rows[header_row], body.width)
        body = body._replace(top=header_row)
    else:
        header_lines, header = [], None
    if orientation == "across":
        return _turned(rows, body, header_lines, name)
    if orientation is None and header_row != 0:
        _across.check_down(rows, body, name)
    # Joined files repeat their header, but a header of numbers may equal a row.
    repeated = header if header and not all(map(is_value, header)) else None
    kept = {line: row for line in body.lines if (row := rows[line]) != repeated}
    table = to_frame(header, kept, body.width, name)
    if body.width == 1:
        _warn_of_blank_lines(rows, body, name)
    return TextTable(table, "line", _account(rows, kept, header_lines, header, name))


def _turned(rows: Rows, body: Body, header_lines: list[int], name: str) -> TextTable:
    found = _across.find_periods(rows, body)
    line = found[0] if found else (header_lines or body.lines)[0]
    kept = {n: rows[n] for n in body.lines if n > line}
    # A series named Total is one like any other here, since it has a value for each time.
    following = takewhile(rows.__contains__, count(body.lines[-1] + 1))
    kept |= {n: rows[n] for n in following if has_number(rows[n][1:])}
    header = found[1] if found else rows[line]
    places = found[2] if found else _across.places_after_names(header, kept)
    if not (kept and places):
        raise ValueError(
            f"{name} has no periods across line {line} with numbers under them. Name their "
            "line with read_table(header_row=...)."
        )
    lines = [line] if header == rows[line] else [line - 1, line]
    how = _account(rows, kept, lines, header, name)
    return TextTable(
        _across.turn(header, places, kept, name), "column", [*how, "turned"]
    )


def _account(
    rows: Rows, kept: Rows, header_lines: list[int], header: Row | None, name: str
) -> list[str]:
    """Warn of the lines that are left out although they may be rows; phrases for all."""
    passed = sorted(rows.keys() - kept.keys() - set(header_lines))
    # In a single column, a word after the last number cannot be told from a faulty one.
    last = max(kept, default=0) if len(header or "") == 1 else max(rows)
    doubtful = [
        line
        for line in passed
        if rows[line] != header
        and (has_number(rows[line]) or (line > last and rows[line][0][:1] != "#"))
    ]
    if doubtful:
        shown = [
            f"line {line} ({', '.join(filter(None, rows[line]))[:_SHOWN_CHARACTERS]!r})"
            for line in doubtful[:_NAMED_LINES]
        ]
        more = f", and others up to line {doubtful[-1]}" * (
            len(doubtful) > _NAMED_LINES
        )
        warn(
            f"Passed over as no part of the table in {name}: {_lines(len(doubtful))} that "
            f"may hold values, {', '.join(shown)}{more}. If the table begins elsewhere, "
            "name its header's line with read_table(header_row=...)."
        )
    how = [f"header in line {header_lines[0]}" if header_lines else "no header"]
    return how + [f"{_lines(len(passed))} passed over"] * bool(passed)


def _lines(number: int) -> str:
    return f"{number} line{'s' * (number != 1)}"


def _warn_of_blank_lines(rows: Rows, body: Body, name: str) -> None:
    """In a single column they may be gaps, unless the whole file is double spaced."""
    blank = [n for n in range(body.lines[0], body.lines[-1]) if n not in rows]
    if 0 < len(blank) < len(body.lines) - 1:
        warn(
            f"Passed over in the one column of {name}: {_lines(len(blank))} without any "
            f"text, first line {blank[0]}. To keep a gap there, write NA."
        )
