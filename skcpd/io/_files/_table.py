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
    """A file's table, before its cells are read.

    Attributes
    ----------
    cells : DataFrame
        The body under its column names, indexed by where each row stands in the file.
    place : {"line", "column", "row"}
        What that index numbers.
    how : list of str
        Phrases that say how it was read.
    """

    cells: pd.DataFrame
    place: str
    how: list[str]


def as_table(
    rows: Rows, name: str, header_row: int | None, orientation: str | None
) -> TextTable:
    """Find the body and the header among the lines of a file.

    Parameters
    ----------
    rows : dict of int to list of str
        The cells of each line that is not blank, by its number from 1.
    name : str
        The name by which messages call the file.
    header_row, orientation
        The arguments of `read_table`.

    Returns
    -------
    TextTable
        It has a row for each time, also if the times ran across the file.
    """
    if header_row and header_row not in rows:
        raise ValueError(
            f"Line {header_row} of {name} is blank or absent, so it is no header. Count "
            "from 1 in read_table(header_row=...)."
        )
    body = find_body(rows, name, header_row)
    if header_row is None:
        header_lines, header = find_header(rows, body)
        is_unnamed = header is None and orientation == "down"
        if is_unnamed and (line := _line_of_dates(rows, body)):
            return as_table(rows, name, line, orientation)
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


def _line_of_dates(rows: Rows, body: Body) -> int | None:
    """The first line of the body, if it has dates where the others have numbers."""
    if (found := _across.find_periods(rows, body)) is None:
        return None
    line, cells, places = found
    # Whole numbers may be measurements that only look like years.
    are_whole = all(cells[j].isdecimal() for j in places)
    return line if line == body.lines[0] and not are_whole else None


def _turned(rows: Rows, body: Body, header_lines: list[int], name: str) -> TextTable:
    """`as_table` for a file whose times run across its top."""
    found = _across.find_periods(rows, body)
    line = found[0] if found else (header_lines or body.lines)[0]
    kept = {n: rows[n] for n in body.lines if n > line}
    # A series named Total is one like any other here, since it has a value for each time.
    following = takewhile(rows.__contains__, count(body.lines[-1] + 1))
    kept |= {n: rows[n] for n in following if has_number(rows[n][1:])}
    if found:
        _, header, places = found
    else:
        header = rows[line]
        places = _across.places_after_names(header, kept)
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
    """Warn of the lines that are left out although they may hold values.

    Parameters
    ----------
    rows, kept : dict of int to list of str
        All the lines of the file, and those that the table keeps.
    header_lines : list of int
        The lines that gave the names of the columns.
    header : list of str or None
        Those names.
    name : str
        The name by which messages call the file.

    Returns
    -------
    list of str
        Phrases on the header, and on all the lines that were passed over.
    """
    passed = sorted(rows.keys() - kept.keys() - set(header_lines))
    # In a single column, a word after the last number cannot be told from a faulty one.
    last = max(kept, default=0) if len(header or "") == 1 else max(rows)
    suspect = [
        line
        for line in passed
        if rows[line] != header
        and (has_number(rows[line]) or (line > last and rows[line][0][:1] != "#"))
    ]
    if suspect:
        shown = [
            f"line {line} ({', '.join(filter(None, rows[line]))[:_SHOWN_CHARACTERS]!r})"
            for line in suspect[:_NAMED_LINES]
        ]
        if len(suspect) > _NAMED_LINES:
            shown.append(f"and others up to line {suspect[-1]}")
        warn(
            f"Passed over as no part of the table in {name}: {_lines(len(suspect))} that "
            f"may hold values, {', '.join(shown)}. If the table begins elsewhere, "
            "name its header's line with read_table(header_row=...)."
        )
    how = [f"header in line {header_lines[0]}" if header_lines else "no header"]
    if passed:
        how.append(f"{_lines(len(passed))} passed over")
    return how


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
