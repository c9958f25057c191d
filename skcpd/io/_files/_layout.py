"""Find the body of a table among titles, metadata, units, totals and notes."""

import re
from collections import Counter
from itertools import chain, pairwise
from typing import NamedTuple

from skcpd.io._files._blocks import FIRST_ROWS, has_only_names, merit, new_tables
from skcpd.io._files._cells import (
    DIGIT,
    Row,
    Rows,
    cell_at,
    has_number,
    is_value,
    pattern,
)
from skcpd.io._parsing._names import calendar_field, names_time
from skcpd.io._parsing._number_text import is_missing_text

_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|mean|average|summe|gesamt|totaal)\s*:?", re.IGNORECASE
)
_SAMPLED_ROWS = 50


class Body(NamedTuple):
    """The rows of a file's table that hold its values.

    Attributes
    ----------
    lines : list of int
        Their numbers in the file.
    key : int
        The first column that has a number or a date in most rows; as a rule the time.
    width : int
        The commonest number of cells in a row.
    top : int
        The first line that may belong to its header.
    """

    lines: list[int]
    key: int
    width: int
    top: int


def find_body(rows: Rows, name: str, header_row: int | None) -> Body:
    """Find the main table of a file.

    Parameters
    ----------
    rows : dict of int to list of str
        The cells of each line that is not blank, by its number from 1.
    name : str
        The name by which messages call the file.
    header_row : int or None
        The line of the header, if the user named it; 0 if there is none.

    Returns
    -------
    Body
        That of the first table under the header. Without one, that of the longest
        table, with a preference for those that have times.
    """
    after = header_row or 0
    # The first test is only the quick part of the second.
    lines = [
        line
        for line, row in rows.items()
        if line > after and not (row[0][:1] in "#-" and _is_comment(row))
    ]
    cells = [rows[line] for line in lines]
    key = _key_column(cells)
    if key is None:
        problem = "no rows of numbers" if rows else "no header and no rows"
        raise ValueError(f"{name} has {problem}. It must hold a row for each time.")
    blocks = list(pairwise([0, *new_tables(cells, lines, key), len(cells)]))
    keyed = [
        b for b in blocks if any(is_value(cell_at(cells[i], key)) for i in range(*b))
    ]
    low, high = keyed[0] if header_row else max(keyed, key=lambda b: merit(cells, *b))
    top = lines[low - 1] + 1 if low else after + 1
    lines, cells = lines[low:high], cells[low:high]
    if len(blocks) > 1:
        key = _key_column(cells) or 0
    start = _body_start(cells, key)
    if header_row is None and _is_header(cells, start, key):
        start += 1
    stop = _body_stop(cells, lines, start, key)
    width = Counter(map(len, cells[start:stop])).most_common(1)[0][0]
    return Body(lines[start:stop], key, width, top)


def sample(rows: list[Row]) -> list[Row]:
    """Some rows from all along, but for the first quarter, which may be titles."""
    later = rows[len(rows) // 4 :]
    return later[:: len(later) // _SAMPLED_ROWS + 1]


def _is_comment(row: Row) -> bool:
    first = row[0]
    if first[:1] != "#" or first[1:].isdigit():
        return first[:1] == "-" and not "".join(row).strip("-:+ ") and len(first) > 2
    # Beside values it is a label, such as #north.
    return not is_missing_text(first) and not any(map(is_value, row[1:]))


def _key_column(rows: list[Row]) -> int | None:
    """The `Body.key` of some rows, or else the column with most values, if any has one."""
    some = sample([row for row in rows if len(row) > 1] or rows)
    best = None
    most = 0
    for j in range(max(map(len, some), default=0)):
        count = sum(is_value(cell_at(row, j)) for row in some)
        if 2 * count > len(some):
            return j
        if count > most:
            best = j
            most = count
    return best


def _body_start(rows: list[Row], key: int) -> int:
    """The index in ``rows`` of the first row of values; ``key`` is the `Body.key`."""

    def has_key(row: Row) -> bool:
        return is_value(cell_at(row, key))

    def has_odd_key(row: Row) -> bool:
        """A time that is missing, or written in another way than the others."""
        if DIGIT.search(cell_at(row, key)) and has_number(row[key + 1 :]):
            return len(row) == len(rows[start])
        is_bare = all(is_value(cell) or is_missing_text(cell) for cell in row)
        # A row of dashes above the body gives the units, or underlines the header.
        is_rule = len(row) > 1 and not any(map(is_value, row))
        is_bare |= len(row) > key and is_missing_text(row[key])
        is_numbering = len(row) > 1 and _counts(row[1:])
        return _is_gap(row, rows[start], key) or (
            is_bare and not (is_rule or is_numbering)
        )

    keyed = (i for i, row in enumerate(rows) if has_key(row))
    first = next(keyed, 0)
    runs = (
        i for i in chain([first], keyed) if all(map(has_key, rows[i : i + FIRST_ROWS]))
    )
    start = next(runs, first)
    # Back over rows without a time, and over a mistyped one that has a sound row before it.
    while start:
        if has_key(rows[start - 1]) or has_odd_key(rows[start - 1]):
            start -= 1
        elif (
            start > 1
            and has_key(rows[start - 2])
            and _is_like(rows[start - 2], rows[start])
        ):
            start -= 2
        else:
            break
    return start


def _is_header(rows: list[Row], start: int, key: int) -> bool:
    """Whether the first row with numbers names the columns, as 0,1,2 and date,2019 do."""
    first, later = rows[start], rows[start + 1 : start + _SAMPLED_ROWS]
    if not later or (start and has_only_names(rows[start - 1], key)):
        return False
    if _counts(first):
        return start == 0 and not all(cell.isdigit() for cell in later[0])
    if key == 0 and not first[0]:
        return len(first) > 1 and all(cell.isdigit() for cell in first[1:])
    return any(
        (names_time(cell) or calendar_field(cell))
        and not DIGIT.search(cell)
        and all(cell_at(row, j) != cell for row in later)
        for j, cell in enumerate(first)
    )


def _is_gap(row: Row, other: Row, key: int) -> bool:
    """Whether it has no value, but a time such as "dic 2019" like that of ``other``."""
    return (
        0 < key < len(row)
        and is_missing_text(row[key])
        and any(
            DIGIT.search(cell) and pattern(cell) == pattern(cell_at(other, j))
            for j, cell in enumerate(row[:key])
        )
    )


def _is_like(row: Row, other: Row) -> bool:
    return len(row) > 1 and list(map(is_value, row)) == list(map(is_value, other))


def _counts(cells: Row) -> bool:
    """Whether they are 0, 1, 2 and so on, as pandas names columns that have no names."""
    return cells == [str(j) for j in range(len(cells))]


def _body_stop(rows: list[Row], lines: list[int], start: int, key: int) -> int:
    """The index in ``rows`` after the last row of values, and before totals and notes."""

    def is_summary(i: int) -> bool:
        word = next((cell for cell in rows[i] if not is_missing_text(cell)), "")
        if not _SUMMARY.fullmatch(word):
            return False
        # A name that many rows with a time bear is that of a series.
        is_named_before = any(word in row for row in rows[start:i])
        return not (is_named_before and is_value(cell_at(rows[i], key)))

    def continues(i: int) -> bool:
        row = rows[i]
        is_empty = all(map(is_missing_text, row))
        is_next = lines[i] - lines[i - 1] == 1 and has_number(row)
        return (
            is_empty
            or _is_gap(row, rows[start], key)
            or (is_next and not is_summary(i))
        )

    stop = len(rows)
    while stop > start + 1 and (
        is_summary(stop - 1) or not is_value(cell_at(rows[stop - 1], key))
    ):
        stop -= 1
    # A row that follows directly and has lost its time is a fault, and no note.
    while stop < len(rows) and continues(stop):
        stop += 1
    return stop
