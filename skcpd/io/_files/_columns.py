"""From a table of text to one of times, numbers and labels."""

import re
from collections.abc import Hashable, Sequence

import pandas as pd

from skcpd.io._dates import spells_date
from skcpd.io._errors import RowError
from skcpd.io._files._cells import Typed, Uncomputed
from skcpd.io._files._conventions import Conventions, sure_mark, to_floats, untyped
from skcpd.io._parsing import _names
from skcpd.io._parsing._column_kinds import LEADING_COLUMNS, holds_labels
from skcpd.io._parsing._number_column import decimal_mark
from skcpd.io._parsing._number_text import is_missing_text
from skcpd.io._parsing._number_times import dotted_months
from skcpd.io._parsing._partial_times import is_dotted, partial_times
from skcpd.io._parsing._plausibility import MAX_DISORDER, disorder
from skcpd.io._parsing._time_labels import FOOTNOTE, FOOTNOTE_SIGNS
from skcpd.io._parsing._time_parts import times_of_day

_SAMPLED_CELLS = 2000
_DOTTED_YEAR = re.compile(r"[12]\d{3}\.\d\d?")
_DOTTED_DATE = re.compile(r"\d\d?\. ?\d\d?\.|\d\d?\.\d{4}$")


def find_columns(
    table: pd.DataFrame, wanted: Hashable | Sequence[Hashable] | None, name: str
) -> list[Hashable]:
    """Look up the columns that the user named.

    Parameters
    ----------
    table : DataFrame
        The file's table.
    wanted : name, list of names or None
        They may differ in case from those of the table.
    name : str
        The name by which messages call the file.

    Returns
    -------
    list
        The table's own names for them.
    """
    found = []
    several = wanted if isinstance(wanted, list | tuple | pd.Index) else [wanted]
    for each in [] if wanted is None else several:
        alike = [c for c in table if str(c).casefold() == str(each).strip().casefold()]
        if each not in table and len(alike) != 1:
            raise ValueError(
                f"{name} has no column {each!r}. Its columns are {list(table.columns)}."
            )
        found.append(each if each in table else alike[0])
    return found


def refuse_uncomputed(
    table: pd.DataFrame, columns: Sequence[Hashable], name: str
) -> None:
    """Refuse ``columns`` of a workbook that have formulas without a stored value."""
    for column in columns:
        rows = [
            i for i, cell in enumerate(table[column]) if isinstance(cell, Uncomputed)
        ]
        if rows:
            raise RowError(
                f"Column {column!r} of {name} has {len(rows)} formulas without a stored "
                f"value, first in row {rows[0]}. Open the workbook in a spreadsheet program "
                "and save it, or choose other columns with read_table(value_column=...).",
                rows[0],
            )


def without_footnotes(cells: pd.Series) -> pd.Series:
    """Times such as 2019* and 2019 (p) without their marks; other cells as they are."""
    # A regular expression is slow over a million cells, so the signs are sought first.
    text = "".join(cells.to_numpy())
    middle = cells.iloc[len(cells) // 2]
    may_be_years = re.match(r"[12]\d{3}(?![\d./-])", middle) is not None
    if not (may_be_years or any(sign in text for sign in FOOTNOTE_SIGNS)):
        return cells
    if not FOOTNOTE.search("\n".join(cells.unique())):
        return cells
    bare = cells.str.replace(FOOTNOTE, "", regex=True).astype(object)
    first = bare.iloc[int((bare != cells).argmax())]
    is_time = spells_date(first) or re.fullmatch(
        r"(\d\d?\.)?[12]\d{3}([./-]?\d+)?", first
    )
    # What tells two rows apart, as in 2019 (H1) and 2019 (H2), is no footnote.
    if is_time and bare.nunique() == cells.nunique():
        return cells.where(bare == cells, bare)
    return cells


def with_numbers(
    table: pd.DataFrame,
    times: Sequence[Hashable],
    texts: Sequence[Hashable],
    numbers: Sequence[Hashable],
    conventions: Conventions,
    name: str,
) -> tuple[pd.DataFrame, set[str]]:
    """Read each column of numbers as floats.

    One whose cells do not show their decimal mark takes that of the others.

    Parameters
    ----------
    table : DataFrame
        The cells as they were stored.
    times, texts, numbers : sequence
        The columns that are known to be such.
    conventions : Conventions
        Those of the file.
    name : str
        The name by which messages call the file.

    Returns
    -------
    table : DataFrame
        A missing label in it is None.
    marks : set of str
        The decimal marks in use.
    """
    columns = {}
    marks = {}
    implies_point = conventions.implies_point
    for j, (column, cells) in enumerate(table.items()):
        if pd.api.types.infer_dtype(cells, skipna=False) != "string":
            columns[column] = cells
            continue
        is_named = column in times or _names.may_be_time(column)
        may_be_time = column not in [*texts, *numbers] and (
            is_named or j < LEADING_COLUMNS
        )
        if may_be_time:
            cells = without_footnotes(cells)
        if column in texts:
            # Among the names of series, NA is Namibia or North America.
            columns[column] = cells.mask(cells == "", None)
        elif column not in numbers and (
            _is_text(cells)
            or (may_be_time and _are_dotted_times(table, cells, is_named))
        ):
            columns[column] = cells.mask(cells.isin(_gap_words(cells)), None)
            # Where dates have dots, so do thousands.
            implies_point &= not _DOTTED_DATE.match(cells.iloc[0])
        else:
            columns[column] = cells
            some = untyped(cells.iloc[:: len(cells) // _SAMPLED_CELLS + 1])
            marks[column] = conventions.decimal or decimal_mark(some)
    shown = {mark for mark in marks.values() if mark}
    usual = next(iter(shown)) if len(shown) == 1 else None
    for column, mark in marks.items():
        cells, label = columns.pop(column), f"Column {column!r} of {name}"
        try:
            mark = mark or usual
            if mark is None and not implies_point:
                mark = sure_mark(cells, label)
            columns[column] = to_floats(cells.to_numpy(), label, mark, conventions)
        except RowError:
            # A fault in a column that was not asked for does not matter.
            if not numbers or column in numbers or _names.may_be_time(column):
                raise
    kept = {column: columns[column] for column in table if column in columns}
    return pd.DataFrame(kept, table.index), shown


def _gap_words(cells: pd.Series) -> list[str]:
    words = {cell for cell in cells.to_numpy() if not cell[:1].isdigit()}
    return list(filter(is_missing_text, words))


def _is_text(cells: pd.Series) -> bool:
    first = next((cell for cell in cells if not is_missing_text(cell)), "")
    is_time = spells_date(first) or times_of_day(pd.Series([first])) is not None
    return is_time or holds_labels(cells)


def _are_dotted_times(table: pd.DataFrame, cells: pd.Series, is_named: bool) -> bool:
    """Whether text such as 01.2010 or 31.03 is times, whatever the decimal mark."""
    head = cells.iloc[:_SAMPLED_CELLS]
    if (
        table.shape[1] == 1
        or isinstance(head.iloc[0], Typed)
        or not all(map(is_dotted, head))
    ):
        return False
    # Most measurements show themselves in the first rows.
    if not is_named and disorder(head.to_numpy(float)) > MAX_DISORDER:
        return False
    # 2017.26 may be a week, so it says nothing of the other columns' decimal mark.
    if is_named and all(map(_DOTTED_YEAR.fullmatch, head)):
        return True
    if dotted_months(head.to_numpy(float)) is not None:
        return True
    others = table.drop(columns=[cells.name])
    return partial_times(cells, others, is_named) is not None
