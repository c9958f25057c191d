"""Workbooks, Parquet and Arrow, as their own libraries write them."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import xlwt
from openpyxl.utils.datetime import MAC_EPOCH, to_excel

from skcpd import read_table
from skcpd.preprocessing import Resampler

pytestmark = pytest.mark.filterwarnings("error")
DAYS = pd.date_range("2023-01-01", periods=20)
Y = np.random.default_rng(0).normal(8, 1, 20).round(3)
ROWS = [["date", "y"], *map(list, zip(DAYS, Y.tolist(), strict=True))]
EXPECTED = dict(ROWS[1:])


def book_of(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def read(book, **options):
    book.save(file := io.BytesIO())
    return read_table(io.BytesIO(file.getvalue()), **options)


def test_merged_cells_name_every_row_and_column():
    rows = [["Sales"], ["store", "date", "N", None, "S"], [None, None, "a", "b", "a"]]
    rows += [
        [s if d == DAYS[0] else None, d, y, y, y] for s in "AB" for d, y in ROWS[1:]
    ]
    book = book_of(rows)
    for cells in ("A1:D1", "A2:A3", "B2:B3", "C2:D2", "A4:A23", "A24:A43"):
        book.active.merge_cells(cells)
    table = read(book, id_column="store")
    assert table["store"].tolist() == ["A", "B"] * 20
    assert list(table) == ["store", "N a", "N b", "S a"]


def test_formulas_without_values_are_refused_where_they_matter():
    book = book_of([[*ROWS[0], "twice"], *([*row, "=B2*2"] for row in ROWS[1:])])
    with pytest.raises(ValueError, match=r"'twice'.* 20 formulas .* line 2"):
        read(book)
    assert read(book, value_column="y")["y"].to_dict() == EXPECTED


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_by_name(state):
    book = book_of(ROWS)
    hidden = book.create_sheet("old", 0)
    for row in ROWS[:9]:
        hidden.append(row)
    book.active = 1
    hidden.sheet_state = state
    assert (len(read(book)), len(read(book, sheet="old"))) == (20, 8)


def test_day_numbers_follow_the_workbooks_system():
    book = book_of([ROWS[0], *([to_excel(d, MAC_EPOCH), y] for d, y in ROWS[1:])])
    book.epoch = MAC_EPOCH
    assert read(book)["y"].to_dict() == EXPECTED


@pytest.mark.parametrize("header", [2019, 2.5])
def test_a_number_as_a_header(header):
    assert read(book_of([["date", header], *ROWS[1:]])).to_dict() == {
        str(header): EXPECTED
    }


def test_conventions_for_text_leave_typed_cells_alone():
    mixed = [[f"{d:%d/%m/%Y}", str(y).replace(".", ",")] for d, y in ROWS[1:8]]
    for rows in (ROWS, [ROWS[0], *mixed, *ROWS[8:]]):
        table = read(book_of(rows), decimal=",", date_format="%d/%m/%Y")
        assert table["y"].to_dict() == EXPECTED


def test_the_old_format():
    book = xlwt.Workbook()
    book.dates_1904 = True
    sheet = book.add_sheet("data")
    for i, (day, y) in enumerate(ROWS):
        sheet.write(i, 1, day, xlwt.easyxf(num_format_str="YYYY-MM-DD"))
        sheet.write(i, 2, y)
    sheet.write(0, 0, "store")
    sheet.write_merge(1, 20, 0, 0, "A")
    assert read(book).to_dict() == {"store": dict.fromkeys(DAYS, "A"), "y": EXPECTED}


def test_opendocument_is_named():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", "<document-content/>")
    with pytest.raises(ValueError, match=r"\.ods.*Save it as \.xlsx"):
        read_table(io.BytesIO(file.getvalue()))


@pytest.mark.parametrize("name", [None, "record"])
def test_a_stored_row_index_is_no_measurement(name):
    index = pd.Index(np.random.default_rng(0).choice(900, 20, replace=False), name=name)
    content = pd.DataFrame({"date": DAYS, "y": Y}, index).to_parquet()
    with pytest.warns(UserWarning, match="only counts the rows"):
        assert read_table(io.BytesIO(content)).to_dict() == {"y": EXPECTED}


def test_a_record_batch_comes_back_as_one():
    result = Resampler().fit_transform(pa.record_batch({"date": DAYS, "y": Y}))
    assert isinstance(result, pa.RecordBatch)
    assert dict(zip(*result.to_pydict().values(), strict=True)) == EXPECTED
