"""Tell apart the tables that follow one another in a file, such as metadata and data."""

from skcpd.io._dates import spells_date
from skcpd.io._files._cells import DIGIT, Row, is_value, pattern
from skcpd.io._parsing._names import may_be_time
from skcpd.io._parsing._number_text import is_missing_text
from skcpd.io._parsing._plausibility import MIN_ROWS

FIRST_ROWS = 3  # this many rows of values in a run are the body, and no title


def new_tables(rows: list[Row], lines: list[int], key: int) -> list[int]:
    """Find where another header follows rows of values.

    Parameters
    ----------
    rows : list of list of str
        The cells of the lines that are neither blank nor comments.
    lines : list of int
        Their numbers in the file.
    key : int
        The column that has a number or a date in most rows.

    Returns
    -------
    list of int
        The index in ``rows`` at which each further table begins.
    """
    search = DIGIT.search
    wordy = [i for i, row in enumerate(rows) if len(row) <= key or not search(row[key])]
    runs: list[list[int]] = []
    for i in wordy:
        if runs and runs[-1][-1] == i - 1:
            runs[-1].append(i)
        else:
            runs.append([i])
    starts: list[int] = []
    seen: set[tuple[str, ...]] = set()
    for run in runs:
        headers = [tuple(rows[i]) for i in run if has_only_names(rows[i], key)]
        before, after = run[0] - 1, run[-1] + 1
        if headers and before >= 0 and after < len(rows) and seen.isdisjoint(headers):
            # Otherwise the words are a fault among the rows, which gets its own message.
            is_apart = lines[after] - lines[before] > after - before
            is_unlike = list(map(pattern, rows[before])) != list(
                map(pattern, rows[after])
            )
            is_short = before - (starts or [0])[-1] < FIRST_ROWS
            if (
                is_apart
                or (is_unlike and is_short)
                or any(map(_names_time, headers[-1]))
            ):
                starts.append(run[0])
        seen.update(headers)
    return starts


def has_only_names(row: Row, key: int) -> bool:
    # Labels and then gaps are a row without values.
    if 0 < key < len(row) and is_missing_text(row[key]):
        return False
    names = [cell for cell in row if not is_missing_text(cell)]
    return len(names) > 1 and not any(map(is_value, names))


def _names_time(cell: str) -> bool:
    return may_be_time(cell) and not DIGIT.search(cell)


def merit(rows: list[Row], start: int, stop: int) -> tuple[bool, int]:
    """A key that is greatest for the main table, of those at ``rows[start:stop]``.

    Times count before length, as a list of stations may be longer than their series.
    """
    top = [cell for row in rows[start : min(start + FIRST_ROWS, stop)] for cell in row]
    has_times = any(_names_time(cell) or spells_date(cell) for cell in top)
    return has_times and stop - start > MIN_ROWS, stop - start
