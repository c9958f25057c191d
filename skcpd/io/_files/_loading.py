"""Whatever the file's format, get its table with the cells as they were stored."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from pandas.api.types import infer_dtype

from skcpd.io._files import _formats
from skcpd.io._files._conventions import Conventions
from skcpd.io._files._options import Options
from skcpd.io._files._separators import split_rows
from skcpd.io._files._table import TextTable, as_table
from skcpd.io._files._workbook import WORKBOOK_MARKS, read_workbook

_SEPARATOR_NAMES = {None: "one column", "\t": "tabs", " ": "spaces", ",": "commas"}
_SEPARATOR_NAMES |= {";": "semicolons", "|": "bars"}


class Loaded(NamedTuple):
    """A table as it was stored, and what its format shows.

    Attributes
    ----------
    table : TextTable
        The cells.
    conventions : Conventions
        How its numbers are written.
    counts_from_1904 : bool
        Whether it is from a workbook that counts its days from 1904.
    stored_index : sequence
        The columns that were the index of the frame that was saved.
    is_text : bool
        Whether its numbers are still to be read from text.
    """

    table: TextTable
    conventions: Conventions
    counts_from_1904: bool = False
    stored_index: Sequence[Hashable] = ()
    is_text: bool = True


def load(content: bytes, name: str, options: Options) -> Loaded:
    """Find the table in the ``content`` of a Parquet file, a workbook or a text file."""
    conventions = Conventions(options.decimal, options.percent, False, False)
    layout = (name, options.header_row, options.orientation)
    if _formats.is_parquet(content):
        if options.orientation == "across":
            raise ValueError(
                f"{name} is Parquet, which skcpd does not turn. Transpose it in pandas."
            )
        cells, index = _formats.read_parquet(content, name)
        # Without these options, its text is read later as that of any other frame.
        is_text = bool(options.decimal or options.percent)
        for column in cells.columns.drop_duplicates(keep=False) if is_text else []:
            if infer_dtype(cells[column]) == "string":
                cells[column] = cells[column].astype(object).fillna("")
        table = TextTable(cells, "row", ["Parquet"])
        return Loaded(
            table, conventions._replace(implies_point=True), False, index, is_text
        )
    if content.startswith(WORKBOOK_MARKS):
        book = read_workbook(content, name, options.sheet)
        table = as_table(book.rows, *layout)
        table.how.insert(0, f"sheet {book.sheet!r}")
        return Loaded(
            table, conventions._replace(has_types=True), book.counts_from_1904
        )
    text = _formats.decode(content, name, options.encoding)
    rows, separator = split_rows(text, name, options.decimal, options.separator)
    table = as_table(rows, *layout)
    table.how.insert(0, _SEPARATOR_NAMES.get(separator, f"separator {separator!r}"))
    # Spreadsheets that write a decimal comma separate cells in other ways.
    return Loaded(table, conventions._replace(implies_point=separator in (",", " ")))
