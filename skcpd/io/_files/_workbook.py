"""The cells of one sheet of an Excel workbook, in the new format or the old."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple
from xml.etree import ElementTree

from skcpd._utils._warnings import warn
from skcpd.io._files._cells import Rows, Typed, Uncomputed
from skcpd.io._files._formats import missing_package

_ZIP_MARK = b"PK\x03\x04"
WORKBOOK_MARKS = (_ZIP_MARK, b"\xd0\xcf\x11\xe0")
_OTHER_FORMATS = {
    "content.xml": "OpenDocument (.ods)",
    "xl/workbook.bin": "binary (.xlsb)",
}
_FORMULA_OR_MERGE = re.compile(rb"[<:](?:f[ />]|mergeCell )")
# A stray cell in a sheet's far corner would otherwise fill the memory.
_MAX_CELLS = 10**8

Grid = list[list[str]]
Merge = tuple[int, int, int, int]
"""The first row, the row after the last, and the same for the columns; all from 0."""


class _Sheet(NamedTuple):
    name: str
    is_visible: bool
    read: Callable[[], tuple[Grid, list[Merge]]]


class Workbook(NamedTuple):
    rows: Rows
    sheet: str
    counts_from_1904: bool


def read_workbook(content: bytes, name: str, sheet: str | int | None) -> Workbook:
    """One sheet's cells; by default those of the first visible sheet that has numbers."""
    if content.startswith(_ZIP_MARK):
        _refuse_other_formats(content, name)
    with _as_damage(name):
        is_new = content.startswith(_ZIP_MARK)
        sheets, is_1904 = (_open_xlsx if is_new else _open_xls)(content)
    names = [each.name for each in sheets]
    if sheet is None:
        tried = [each for each in sheets if each.is_visible]
    elif sheet in names:
        tried = [sheets[names.index(str(sheet))]]
    elif sheet in range(len(sheets)):
        tried = [sheets[int(sheet)]]
    else:
        raise ValueError(f"{name} has no sheet {sheet!r}, only {names}.")
    if not tried:
        raise ValueError(
            f"{name} has no visible sheet. Name one of {names} with read_table(sheet=...)."
        )
    for each in tried:
        with _as_damage(name):
            rows = _as_rows(*each.read())
        numbered = sum(any(c[:1].isdigit() for c in row) for row in rows.values())
        if 2 * numbered >= len(rows) > 1:
            break
    if len(tried) > 1:
        warn(
            f"Of the sheets {[s.name for s in tried]} in {name}, {each.name!r} is read. "
            "Choose another with read_table(sheet=...)."
        )
    return Workbook(rows, each.name, is_1904)


def _refuse_other_formats(content: bytes, name: str) -> None:
    with _as_damage(name), zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.namelist()
    for part in _OTHER_FORMATS.keys() & parts:
        raise ValueError(
            f"{name} is a spreadsheet in the {_OTHER_FORMATS[part]} format, which skcpd "
            "does not read. Save it as .xlsx or .csv."
        )


@contextmanager
def _as_damage(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # openpyxl warns of the styles and extensions that it would not save again.
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except ImportError as error:
        raise missing_package(error.name or "openpyxl", "excel", name) from None
    except Exception:  # each reader has its own kinds
        raise ValueError(
            f"{name} is an archive or a damaged workbook. Unpack it, or save it again."
        ) from None


def _open_xlsx(content: bytes) -> tuple[list[_Sheet], bool]:
    import openpyxl

    file = io.BytesIO(content)
    book = openpyxl.load_workbook(
        file, read_only=True, data_only=True, keep_links=False
    )
    sheets = [
        _Sheet(each.title, each.sheet_state == "visible", partial(_read_xlsx, each))
        for each in book.worksheets
    ]
    return sheets, book.epoch.year == 1904


def _read_xlsx(sheet: Any) -> tuple[Grid, list[Merge]]:
    from openpyxl.utils import coordinate_to_tuple, range_boundaries

    # Some programs declare a wrong size.
    sheet.reset_dimensions()
    grid = [list(map(_as_cell, row)) for row in sheet.iter_rows(values_only=True)]
    # When it streams a sheet, openpyxl reports neither merges nor formulas with their values.
    with sheet._get_source() as source:
        xml = source.read()
    merges = []
    stored = {}
    elements = (
        ElementTree.iterparse(io.BytesIO(xml)) if _FORMULA_OR_MERGE.search(xml) else ()
    )
    for _, element in elements:
        tag = element.tag.rpartition("}")[2]
        if tag == "mergeCell":
            left, top, right, bottom = range_boundaries(element.get("ref"))
            merges.append((top - 1, bottom, left - 1, right))
        elif tag == "c" and element.find("{*}f") is not None and element.get("r"):
            # A formula may rightly give empty text, which is stored with that type.
            is_text = element.get("t") == "str"
            stored[element.get("r")] = "text" if is_text else element.findtext("{*}v")
        elif tag == "row":
            element.clear()
    # XlsxWriter stores 0 for every formula.
    are_stand_ins = len(stored) > 1 and set(stored.values()) == {"0"}
    for address, value in stored.items():
        if not value or are_stand_ins:
            row, column = coordinate_to_tuple(address)
            grid[row - 1][column - 1] = Uncomputed("0")
    return grid, merges


def _open_xls(content: bytes) -> tuple[list[_Sheet], bool]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, logfile=io.StringIO()
    )

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def read(sheet: Any) -> tuple[Grid, list[Merge]]:
        grid = [[_as_cell(value(cell)) for cell in row] for row in sheet.get_rows()]
        return grid, sheet.merged_cells

    sheets = [_Sheet(s.name, not s.visibility, partial(read, s)) for s in book.sheets()]
    return sheets, bool(book.datemode)


def _as_cell(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) in (int, float, datetime.datetime, datetime.date):
        return Typed(value)
    return "" if value is None else str(value).strip()


def _as_rows(grid: Grid, merges: list[Merge]) -> Rows:
    """Rows of one width, in which each cell of a merged range has its value."""
    for row in grid:
        while row and not row[-1]:
            row.pop()
    width = max(map(len, grid), default=0)
    if width * sum(map(bool, grid)) > _MAX_CELLS:
        raise MemoryError
    rows = {i: row + [""] * (width - len(row)) for i, row in enumerate(grid, 1) if row}
    for top, bottom, left, right in merges:
        first = rows.get(top + 1, [])
        if left >= len(first):
            continue
        # Alone in its row it is a title, which must not pass for a row of names.
        stop = min(right, width) if sum(map(bool, first)) > 1 else left + 1
        for line in rows.keys() & range(top + 1, bottom + 1):
            rows[line][left:stop] = [first[left]] * (stop - left)
    return rows
