import json
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from skcpd.datasets import load_beijing, load_tcpd

# Made-up rows in the publisher's layout.
TEXT = """\
"No","year","month","day","hour","PM2.5","TEMP","wd","station"
1,2020,2,29,22,12,-0.5,"N","Test"
2,2020,2,29,23,NA,1.25,"NW","Test"
3,2020,3,1,0,7.5,3,NA,"Test"
"""
HEADER, *ROWS = TEXT.splitlines(keepends=True)
EUROPEAN = HEADER.replace(",", ";") + "".join(ROWS).replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.replace(",", "\t").encode("utf-16"),
        TEXT.replace("Test", "Tést").encode("cp1252"),
        EUROPEAN.encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace("\n", "\r\n,,,,,,,,\r\n\r\n").encode(),
        ("Air quality\n\n" + TEXT.replace("NA", "")).encode(),
        TEXT.replace("23,NA", "23,#DIV/0!").encode(),
        EUROPEAN.replace("23;NA", "23;#NV").encode(),
        (HEADER + ",,,,h,ug/m3,deg C,,\n" + "".join(ROWS)).encode(),
        (TEXT + "Total,,,,,19.5,3.75,,\nSource: UCI\n").encode(),
        (TEXT + "Sum,6060,7,59,45,19.5,3.75,,\n").encode(),
        TEXT.replace("-0.5", "(0.5)").encode(),
        (HEADER.upper() + "".join(ROWS[::-1])).encode(),
    ],
)
def test_beijing_as_spreadsheets_save_it(tmp_path, content):
    (tmp_path / "station.csv").write_bytes(content)
    table = load_beijing(tmp_path / "station.csv")
    assert (
        table.index.tolist()
        == pd.date_range("2020-02-29 22:00", periods=3, freq="h").tolist()
    )
    np.testing.assert_array_equal(table, [[12, -0.5], [np.nan, 1.25], [7.5, 3]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header"),
        ("PK\x03\x04", "workbook"),
        (HEADER, "no rows"),
        (TEXT.replace("7.5", "high"), "'PM2.5'.*'high' in line 4"),
        (EUROPEAN.replace(";3;NA", ";3.5;NA"), "'3.5' in line 4"),
        (TEXT.replace("7.5", "7,5"), "Line 4.*10 fields"),
        (TEXT.replace("2,29,23", "2,30,23"), "line 3.*no valid day"),
        (TEXT + "4,,,,,8,3,NA,Test\n", "line 5.*no valid month"),
        ('year,month,day,hour,CO\n2020,1,1,0,"1,200"', "line 2.*1200 or 1.200"),
        (TEXT + ROWS[0], "repeats the hour 2020-02-29 22"),
    ],
)
def test_beijing_says_what_is_wrong(tmp_path, text, message):
    (tmp_path / "station.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        load_beijing(tmp_path / "station.csv")


@pytest.mark.parametrize(
    "row",
    [
        "2020;1;1;0;1,200;1,024.5",
        "2.020;1;1;0;1.200;1.024,5",
        "2020;1;1;0;1 200;1\N{NARROW NO-BREAK SPACE}024,5",
        "2020;1;1;0;1'200;1'024.5",
    ],
)
def test_beijing_with_thousands_separators(tmp_path, row):
    (tmp_path / "station.csv").write_text(
        f"year;month;day;hour;CO;PRES\n{row}", "utf-8"
    )
    assert load_beijing(tmp_path / "station.csv").values.tolist() == [[1200, 1024.5]]


def test_beijing_matches_pandas(data_dir):
    path = next((data_dir / "beijing").glob("*.csv"))
    table = load_beijing(path)
    np.testing.assert_array_equal(table, pd.read_csv(path)[table.columns])
    assert (np.diff(table.index) == np.timedelta64(1, "h")).all()


def test_tcpd(tmp_path):
    with pytest.raises(FileNotFoundError, match="top folder"):
        load_tcpd(tmp_path)
    (tmp_path / "datasets" / "toy").mkdir(parents=True)
    path = tmp_path / "datasets" / "toy" / "toy.json"
    time = {"format": "%Y", "raw": ["2001", "2002", "2003"]}
    path.write_text(
        json.dumps({"time": time, "series": [{"raw": [1, None, 3]}]}), "utf-8-sig"
    )
    (tmp_path / "annotations.json").write_text('{"toy": {"6": [2], "7": []}}')
    X, y = load_tcpd(tmp_path)["toy"]
    np.testing.assert_array_equal(X, [1, np.nan, 3])
    assert X.index.year.tolist() == [2001, 2002, 2003]
    assert y.to_dict("list") == {"6": [0, 0, 1], "7": [0, 0, 0]}
    path.write_text("{}")
    with pytest.raises(ValueError, match="schema"):
        load_tcpd(tmp_path)


@pytest.mark.parametrize(
    ("layout", "raw", "times"),
    [
        ("%Y-%F", ["1948.02", "1948.04"], [0, 1]),
        ("%Y-%Y", ["1948-1949", "1949-1950"], [0, 1]),
        ("%Y-%m", ["1948-02", None], [0, 1]),
        ("%Y", ["1600", "1601"], [datetime(1600, 1, 1), datetime(1601, 1, 1)]),
    ],
)
def test_tcpd_with_unusual_times(tmp_path, layout, raw, times):
    (tmp_path / "datasets" / "toy").mkdir(parents=True)
    content = {"time": {"format": layout, "raw": raw}, "series": [{"raw": [1, 2]}]}
    (tmp_path / "datasets" / "toy" / "toy.json").write_text(json.dumps(content))
    (tmp_path / "annotations.json").write_text('{"toy": {"1": [1]}}')
    assert load_tcpd(tmp_path)["toy"][0].index.tolist() == times
