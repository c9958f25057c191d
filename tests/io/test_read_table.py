"""However a table was saved, `read_table` gives the same frame or names the cause."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skcpd import read_table

pytestmark = pytest.mark.filterwarnings("error")
RNG = np.random.default_rng(0)
DAYS = pd.date_range("2024-01-01", periods=30, name="date")
FRAME = pd.DataFrame(
    RNG.normal([1500, 0], [400, 3], (30, 2)).round(2), DAYS, ["é", "b"]
)
FRAME.iloc[4, 1] = np.nan
TEXT = FRAME.to_csv()
HEADER, *LINES = TEXT.splitlines(keepends=True)
BODY = "".join(LINES)


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_table(io.BytesIO(content), **options)


def workbook(**sheets):
    with pd.ExcelWriter(file := io.BytesIO()) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, startrow=2, startcol=1)
    return file.getvalue()


SAVED = {
    "plain": TEXT,
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16 with tabs": FRAME.to_csv(sep="\t").encode("utf-16"),
    "UTF-16 unmarked": TEXT.encode("utf-16-le"),
    "gzip": gzip.compress(TEXT.encode()),
    "old line ends": TEXT.replace("\n", "\r"),
    "European": FRAME.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y"),
    "decimal commas in quotes": FRAME.to_csv(decimal=","),
    "thousands": FRAME.to_csv(float_format="{:,.2f}".format),
    "declared separator": "sep=|\n" + FRAME.to_csv(sep="|"),
    "spaces": FRAME.to_csv(sep=" ", na_rep="NA").replace(" ", "   "),
    "padded cells": TEXT.replace(",", " , "),
    "all quoted": FRAME.to_csv(quoting=1),
    "trailing separators": TEXT.replace("\n", ",\n"),
    "titles": "Sales, by day\nExported,2024-05-01,\n\n" + TEXT,
    "padded title": "Report 2024,,\n,,\n" + TEXT,
    "comments": "# made in 2024, by hand\n" + TEXT + "# end\n",
    "commented header": "# " + TEXT,
    "units": HEADER + ",kg,°C\n" + BODY,
    "dashes for units": HEADER + "-,-,-\n" + BODY,
    "notes": TEXT + "\nSource: a survey\n1) provisional,,\n",
    "blank rows": TEXT.replace("\n", "\n\n,,\n"),
    "repeated header": HEADER + "".join(LINES[:9]) + HEADER + "".join(LINES[9:]),
    "newest first": FRAME[::-1].to_csv(),
    "shuffled": FRAME.sample(frac=1, random_state=0).to_csv(date_format="%m/%d/%Y"),
    "dates in digits": FRAME.to_csv(date_format="%Y%m%d"),
    "epoch": FRAME.set_axis(DAYS.as_unit("ms").asi8).rename_axis("date").to_csv(),
    "spreadsheet days": FRAME.set_axis(45292 + np.arange(30))
    .rename_axis("date")
    .to_csv(),
    "time last": FRAME.assign(date=DAYS).to_csv(index=False),
    "gap as a word": FRAME.to_csv(na_rep="#N/A"),
    "Parquet": FRAME.to_parquet(),
    "Excel": workbook(data=FRAME),
}


def assert_is_frame(table):
    assert list(table) == list(FRAME)
    assert table.index.tolist() == DAYS.tolist()
    assert_allclose(table, FRAME)


@pytest.mark.parametrize("name", SAVED)
def test_every_way_of_saving_gives_the_same_frame(name):
    assert_is_frame(read(SAVED[name]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.encode("cp1252"), "read as Windows-1252"),
        (TEXT + "Total,45000,12\n\nSource: a survey\n", "1 line .*line 32 .*Total"),
        (FRAME.reset_index().to_csv(), "'Unnamed: 0' only counts"),
        (FRAME.reset_index().to_csv(index_label=False), "only counts"),
        (TEXT.replace(",\n", "\n"), "Line 6 .* has 2 fields"),
        (
            workbook(notes=pd.DataFrame({"a": ["x"]}, ["y"]), data=FRAME),
            "'data' is read",
        ),
    ],
    ids=range(6),
)
def test_a_guess_comes_with_a_warning(content, message):
    with pytest.warns(UserWarning, match=message):
        assert_is_frame(read(content))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1.5\n2\n-3\n", [1.5, 2, -3]),
        ("x\n1,5\n2\n3,25\n", [1.5, 2, 3.25]),
        ('0\n1.5\n""\n3.0\n', [1.5, np.nan, 3]),
        ("0\n1\n0\n", [0, 1, 0]),
        (",0\n0,1.5\n1,2.5\n2,0.5\n", [1.5, 2.5, 0.5]),
        ("Flow\n\nflow in m3\nNA\n4\n5\n", [np.nan, 4, 5]),
        ("2020-01-02,4\n2020-01-01,3\n", [3, 4]),
        ("year,x\n2002,4\n2001,3\n", [3, 4]),
    ],
)
def test_small_and_headerless_files(content, expected):
    assert_allclose(read(content).to_numpy().T, [expected])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        (HEADER, "no rows"),
        (FRAME[[]].to_csv(), "no column of measurements"),
        (bytes(range(256))[::-5] + bytes(9) + b"x", "not a CSV"),
        ('[{"a": 1}]', "JSON"),
        (b"PK\x03\x04junk", "damaged workbook"),
        (b"PAR1junk", "damaged Parquet"),
        (gzip.compress(TEXT.encode())[:50], "damaged gzip"),
        (TEXT.replace("2024-01-02", "soon"), "'soon' in line 3"),
        (TEXT.replace("2024-01-30", "2024-01-32"), "'2024-01-32' in line 31"),
        (TEXT.replace("2024-01-01", ""), "no time in line 2"),
        (TEXT + ",4,5\n", "no time in line 32"),
        (TEXT.replace(",\n", ",high\n"), "'b'.*'high' in line 6"),
        (TEXT.replace(",\n", ",1,5\n"), "Line 6 .* has 4 fields"),
        (TEXT.replace(",\n", ',"1\n'), "Line 6 .* never closes"),
        (TEXT.replace("é", "b"), "two columns named 'b'"),
        (FRAME[:12].to_csv(date_format="%d/%m/%Y"), "day first or month first"),
        ("date;x\n2024-01-01;1,234\n2024-01-02;2,345\n", "may be 1234 or 1.234"),
        ("3,5\n2,7\n4,1\n", "decimal comma or two numbers"),
        (FRAME.T.to_csv(), "Transpose"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_the_cause_and_its_line_are_named(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_options_settle_what_is_ambiguous():
    text = "день;x\n01/02/2024;1,234\n02/02/2024;2,345\n".encode("cp1251")
    table = read(text, encoding="cp1251", decimal=",", date_format="%d/%m/%Y")
    assert table.index.name == "день"
    assert table["x"].to_dict() == {
        pd.Timestamp("2024-02-01"): 1.234,
        pd.Timestamp("2024-02-02"): 2.345,
    }
    assert_is_frame(read(workbook(other=-FRAME, data=FRAME), sheet="data"))


def test_columns_can_be_chosen():
    frame = FRAME.assign(
        end=DAYS.shift(1), id=range(30), site="007", note=["1"] * 29 + ["?!"]
    )
    table = read(frame.to_csv(), time_column="END", value_column="id", id_column="site")
    assert table.to_dict("list") == {"site": ["007"] * 30, "id": list(range(30))}
    assert table.index.tolist() == DAYS.shift(1).tolist()
    assert list(read(frame.drop(columns="end").to_csv(), value_column="b")) == ["b"]
    with pytest.raises(ValueError, match=r"no column 'c'.*'site'"):
        read(frame.to_csv(), value_column="c")


def test_a_long_table_keeps_its_labels():
    long = pd.concat([FRAME.assign(site=site) for site in ("north", "south")])
    table = read(long.to_csv())
    assert table["site"].tolist() == ["north", "south"] * 30
    assert_is_frame(table[1::2].drop(columns="site"))


def test_paths(tmp_path):
    (tmp_path / "table").write_text(TEXT, "utf-8")
    assert_is_frame(read_table(tmp_path / "table"))
    with pytest.raises(FileNotFoundError):
        read_table("https://example.invalid/table.csv")


def test_no_row_is_taken_for_a_comment_or_a_title():
    frame = FRAME.assign(site=["#north", "south"] * 15, date=DAYS)
    frame.iloc[:6, 0] = np.nan
    for columns in (["site", "date", "b"], ["é", "date", "site"]):
        table = read(frame[columns].to_csv(index=False))
        assert table.index.tolist() == DAYS.tolist()
        assert table["site"].tolist() == frame["site"].tolist()
