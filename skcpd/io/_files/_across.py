"""Tables whose periods run across the top: notice them, and turn them."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from skcpd._utils._warnings import warn
from skcpd.io._dates import spells_date
from skcpd.io._files._cells import DIGIT, Row, Rows, cell_at, is_value
from skcpd.io._files._header import joined_rows
from skcpd.io._files._layout import Body, sample
from skcpd.io._parsing._date_fields import MONTH_NUMBERS
from skcpd.io._parsing._month_names import in_english
from skcpd.io._parsing._names import may_be_time
from skcpd.io._parsing._number_text import is_amount, is_missing_text, looks_numeric
from skcpd.io._parsing._plausibility import MIN_ROWS, disorder, has_like_steps
from skcpd.io._parsing._time_labels import FOOTNOTE, names_a_period

_MIN_PERIODS = 3
_YEAR = r"(?:1[6-9]|2[01])\d\d"
# 2019, 201903, 20190331, 2019.03 and 03.2019.
_NUMBERED = re.compile(rf"{_YEAR}(?:[01]\d(?:[0-3]\d)?|\.\d\d?)?|\d\d?\.{_YEAR}")
_WITHOUT_YEAR = re.compile(r"\d\d?/\d\d?|\d\d?\.\d\d?\.")
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?")
_OPTION = "read_table(orientation=...)"


def find_periods(rows: Rows, body: Body) -> tuple[int, Row, list[int]] | None:
    """Find a header that names periods.

    Parameters
    ----------
    rows : dict of int to list of str
        The cells of each line that is not blank, by its number from 1.
    body : Body
        The table under it.

    Returns
    -------
    tuple or None
        The last line of the header, its cells, and the positions of the periods among
        those.
    """
    # A line of metadata with a date may have passed for the first row.
    filled = {line: sum(map(bool, rows[line])) for line in body.lines[:MIN_ROWS]}
    first = next(line for line in filled if 2 * filled[line] >= max(filled.values()))
    for line in [n for n in range(first, body.top - 1, -1) if n in rows][:MIN_ROWS]:
        row, below = rows[line], rows.get(line + 1, [])
        places = _period_places(row)
        if len(row) < body.width - 1 or len(places) < _MIN_PERIODS:
            continue
        # Years may stand above their quarters or months.
        if (
            _are_parts(below)
            and len(parts := _period_places(below)) > len(set(row)) - 2
        ):
            return line + 1, joined_rows(row, below), parts
        if _are_parts(row) and len(set(row)) < len(places) and line - 1 in rows:
            return line, joined_rows(rows[line - 1], row), places
        if line < first or _is_header(row, below, places):
            return line, row, places
    return None


def _period_places(row: Row) -> list[int]:
    """The positions of the cells that name periods, or that count 1, 2, 3 and so on."""
    if len(row) < _MIN_PERIODS:
        return []
    cells = [FOOTNOTE.sub("", cell) for cell in row]
    n_numbered = sum(DIGIT.search(cell) is not None for cell in cells)
    may_name_months = n_numbered >= _MIN_PERIODS or len(cells) > MIN_ROWS
    # The names before the periods would hide their language.
    for start in range(min(len(cells), MIN_ROWS) * may_name_months):
        if (english := in_english(cells[start:])) != cells[start:]:
            cells[start:] = english
            break
    places = [j for j, cell in enumerate(cells) if _is_period(cell)]
    counted = [j for j, cell in enumerate(cells) if cell.isdecimal()]
    is_count = [cells[j] for j in counted] == [str(k + 1) for k in range(len(counted))]
    if is_count and len(counted) >= MIN_ROWS and not places:
        return counted
    return places


def _is_period(cell: str) -> bool:
    if _NUMBERED.fullmatch(cell) or _CLOCK.fullmatch(cell) or spells_date(cell):
        return True
    if (
        _WITHOUT_YEAR.fullmatch(cell)
        or cell.strip("0123456789 .-").lower() in MONTH_NUMBERS
    ):
        return True
    # A price such as $1995.50 holds a year only by chance.
    is_number = cell.isdigit() or is_amount(cell) or not cell[:1].isalnum()
    return names_a_period(cell) and not is_number


def _are_parts(row: Row) -> bool:
    """Whether it names months or quarters without their years."""
    places = _period_places(row)
    return bool(places) and not any(re.search(_YEAR, row[j]) for j in places)


def _is_header(row: Row, below: Row, places: list[int]) -> bool:
    """Whether what looks like the first row of values is none, as the next is unlike it."""
    if all(map(str.isdecimal, (row[j] for j in places))):
        numbers = np.array([int(row[j]) for j in places])
        if np.ptp(numbers) == 0 or disorder(numbers) > 0 or not has_like_steps(numbers):
            return False
        return (
            len(places) >= MIN_ROWS or not is_value(row[0]) or not _period_places(below)
        )
    return 2 * len(_period_places(below)) < len(places)


def check_down(rows: Rows, body: Body, name: str) -> None:
    """Refuse a table that has periods across its top and no times down its side."""
    if (found := find_periods(rows, body)) is None:
        return
    line, header, places = found
    some = sample([rows[n] for n in body.lines if n > line])
    span = f"from {header[places[0]]} to {header[places[-1]]}"
    n_dates = sum(spells_date(header[j]) for j in places)
    side = _time_column(header, some, places[0])
    if side is not None and _folds(some[0][side], header[places[0]]):
        warn(
            f"{name} has periods down its side and across its top, {span}. Each column is "
            f"read as a series; to join them into one, give 'across' with {_OPTION}."
        )
    elif side is None or n_dates >= MIN_ROWS:
        # Q1 and W1 may also be a question and a well, but then no row has a name.
        is_dated = n_dates or re.search(_YEAR, header[places[0]])
        if is_dated or (places[0] and not any(is_value(row[0]) for row in some)):
            raise ValueError(
                f"{name} has a column for each time, {span}. Transpose it by giving "
                f"'across' with {_OPTION}; if the columns are series, give 'down'."
            )


def _time_column(header: Row, rows: list[Row], stop: int) -> int | None:
    """A column before ``stop`` whose cells are times."""
    for j in range(stop):
        cells = in_english([cell_at(row, j) for row in rows])
        if len(set(cells)) > 1 and (
            all(map(_is_period, cells))
            or (may_be_time(header[j]) and all(map(DIGIT.search, cells)))
        ):
            return j
    return None


def _folds(side: str, top: str) -> bool:
    """Whether the two make one time, as a year and a month do."""
    if _CLOCK.fullmatch(top):
        return spells_date(side)
    is_year = [re.fullmatch(_YEAR, cell) is not None for cell in (side, top)]
    part = top if is_year[0] else side
    return sum(is_year) == 1 and not is_value(part) and not re.search(_YEAR, part)


def turn(header: Row, places: list[int], rows: Rows, name: str) -> pd.DataFrame:
    """Transpose a table whose periods run across its top.

    Parameters
    ----------
    header : list of str
        The cells of its header.
    places : list of int
        The positions of the periods among those.
    rows : dict of int to list of str
        The lines of its body.
    name : str
        The name by which messages call the file.

    Returns
    -------
    DataFrame
        Text, with the column "time" and one for each series. A grid such as years by
        months becomes one series. Each row is indexed by its column in the file, from
        1.
    """
    later = set(range(places[0], len(header))) - set(places)
    if left_out := [header[j] for j in sorted(later) if header[j]]:
        warn(
            f"Left out of {name} for naming no period: {len(left_out)} of its columns, "
            f"{left_out}."
        )
    side = _time_column(header, sample(list(rows.values())), places[0])
    if side is not None and _folds(
        cell_at(next(iter(rows.values())), side), header[places[0]]
    ):
        return _fold(header, places, rows, side)
    columns = [[header[j] for j in places]]
    columns += [[cell_at(row, j) for j in places] for row in rows.values()]
    names = ["time", *_series_names(rows, places[0])]
    index = pd.Index(places) + 1
    return pd.DataFrame(list(zip(*columns, strict=True)), index, names, dtype=object)


def places_after_names(header: Row, rows: Rows) -> list[int]:
    """For periods of any spelling: the named columns from the first that has numbers."""
    some = sample(list(rows.values()))

    def has_numbers(j: int) -> bool:
        cells = [cell_at(row, j) for row in some]
        return all(looks_numeric(cell) or is_missing_text(cell) for cell in cells)

    first = next(filter(has_numbers, range(1, len(header))), len(header))
    return [j for j in range(first, len(header)) if header[j]]


def _series_names(rows: Rows, n_labels: int) -> list[Hashable]:
    """The first column of labels that tells the rows apart, or else all that vary."""
    labels = [[cell_at(row, j) for row in rows.values()] for j in range(n_labels)]
    varying = [cells for cells in labels if len(set(cells)) > 1]
    joined = [", ".join(filter(None, cells)) for cells in zip(*varying, strict=True)]
    for names in [*labels, joined]:
        if all(names) and len(set(names) - {"time"}) == len(rows):
            return list(map(str, names))
    return [
        f"{name} (line {line})".lstrip()
        for name, line in zip(joined or [""] * len(rows), rows, strict=True)
    ]


def _fold(header: Row, places: list[int], rows: Rows, side: int) -> pd.DataFrame:
    """One series from a grid, such as years down the side and months across the top."""
    labels = [j for j in range(places[0]) if j != side]
    pairs = [(row, j) for row in rows.values() for j in places]
    if re.fullmatch(_YEAR, header[places[0]]):
        pairs.sort(key=lambda pair: pair[1])
    cells = [
        [f"{cell_at(row, side)} {header[j]}", *(cell_at(row, k) for k in [*labels, j])]
        for row, j in pairs
    ]
    names = ["time", *(header[k] or f"Unnamed: {k}" for k in labels), "value"]
    return pd.DataFrame(cells, [j + 1 for _, j in pairs], names, dtype=object)
