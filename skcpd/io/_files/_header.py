"""Choose the names of the columns, and put the body under them."""

from itertools import zip_longest

import pandas as pd

from skcpd._utils._warnings import warn
from skcpd.io._files._cells import Row, Rows, cell_at, has_number, is_value
from skcpd.io._files._layout import Body
from skcpd.io._parsing._names import hints_at_time
from skcpd.io._parsing._number_text import looks_numeric

_HEADER_ROWS = 3  # names, units and perhaps a line under them


def find_header(rows: Rows, body: Body) -> tuple[list[int], Row | None]:
    """Choose, of the rows just above the body, the one with most names; a title has few.

    Parameters
    ----------
    rows : dict of int to list of str
        The cells of each line that is not blank, by its number from 1.
    body : Body
        The table.

    Returns
    -------
    lines : list of int
        Its line, and that of any row above or below it that completes the names.
    header : list of str or None
        The names; None if there is no header.
    """
    near = _near_rows(rows, body)
    nearest = next(iter(near), None)
    if nearest is None:
        return [], None
    if len(near[nearest]) < body.width and rows[nearest][0].startswith("#"):
        return [], None

    def merit(line: int) -> tuple[bool, int, bool]:
        row = near[line]
        is_timed = hints_at_time(cell_at(row, body.key))
        # Beside "date", a number is a name too, such as a station's.
        takes_numbers = is_timed and line == nearest
        names = sum(
            bool(cell)
            and (not is_value(cell) or (takes_numbers and looks_numeric(cell)))
            for cell in row
        )
        return len(row) >= body.width, names + (not row[0] and all(row[1:])), is_timed

    best = max(near, key=merit)
    if _repeats_a_name(near[best]):
        for other in {best - 1, best + 1} & near.keys():
            upper, lower = sorted((best, other))
            joined = joined_rows(near[upper], near[lower])
            if not _repeats_a_name(joined):
                return [upper, lower], joined
    return [best], near[best]


def _near_rows(rows: Rows, body: Body) -> Rows:
    """The rows above the body that are as wide as it is, nearest first."""
    near = {}
    n_wordy = 0
    above = [line for line in range(body.top, body.lines[0]) if line in rows]
    for line in reversed(above):
        row = rows[line]
        if not "".join(row).strip("-=:+ "):
            continue
        is_title = len(row) == 1 < body.width and line != above[-1]
        if len(row) < body.width - 1 or is_title or n_wordy == _HEADER_ROWS:
            break
        n_wordy += not has_number(row)
        near[line] = without_comment_sign(row, body.width)
    return near


def without_comment_sign(row: Row, width: int) -> Row:
    row = [row[0].lstrip("# "), *row[1:]]
    return row[1:] if len(row) > width and not row[0] and row[-1] else row


def _repeats_a_name(row: Row) -> bool:
    names = list(filter(None, row))
    return len(set(names)) < len(names)


def joined_rows(upper: Row, lower: Row) -> Row:
    """Names of two levels. One in the upper row also heads the blank cells after it."""
    joined = []
    group = ""
    for high, low in zip_longest(upper, lower, fillvalue=""):
        group = high or (group if low else "")
        joined.append(" ".join(dict.fromkeys(filter(None, [group, low]))))
    return joined


def to_frame(header: Row | None, rows: Rows, width: int, name: str) -> pd.DataFrame:
    """Put the body under the names of its columns.

    Parameters
    ----------
    header : list of str or None
        The names. Without them, the columns are numbered.
    rows : dict of int to list of str
        The lines of the body.
    width : int
        Their usual number of cells.
    name : str
        The name by which messages call the file.

    Returns
    -------
    DataFrame
        Text, indexed by line, without the columns that have neither a name nor a cell.
    """
    numbered = [f"column {j + 1}" for j in range(width)]
    if header is None:
        header = numbered
    elif len(header) == width - 1 and any(row[-1] for row in rows.values()):
        # R writes no name above its row names.
        header = ["", *header] if len(header) > 1 else numbered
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
