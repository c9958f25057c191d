"""Files as offices save them are read rightly or refused, and never misread in silence."""

import csv
import io
import warnings
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import random_tables
from numpy.testing import assert_allclose

from skcpd import read_table

pytestmark = pytest.mark.filterwarnings("error")
Y = np.random.default_rng(0).normal(100, 3, 120).round(2)
DAYS = pd.date_range("2023-01-01", periods=120)
MONTHS = pd.date_range("2010-04-01", periods=120, freq="MS")
MINUTES = pd.date_range("2023-03-10 23:00", periods=120, freq="min")
HOURS = pd.date_range("2023-01-01 01:00", periods=120, freq="h")
WEEKS = pd.date_range("2020-06-01", periods=120, freq="7D")
YEARS = pd.Index(range(1900, 2020))
CLOCK = MINUTES - MINUTES[0].normalize()
IN_1900 = pd.DateOffset(year=1900)
FISCAL = [f"{k % 100:02}/{(k + 1) % 100:02}" for k in YEARS]


def text(y=Y, sep=",", **columns):
    return pd.DataFrame(columns | {"y": y}).to_csv(index=False, sep=sep)


def read(content, warning=None, **options):
    with (
        pytest.warns(UserWarning, match=warning)
        if warning
        else warnings.catch_warnings()
    ):
        return read_table(io.StringIO(content), **options)


def named(language):
    names = random_tables.MONTHS[language].split()
    return [f"{names[t.month - 1]} {t.year}" for t in MONTHS]


TIMES = {
    "01.2010": ({"date": MONTHS.strftime("%m.%Y")}, MONTHS, None),
    "012010": ({"date": MONTHS.strftime("%m%Y")}, MONTHS, None),
    "31032023": ({"date": DAYS.strftime("%d%m%Y")}, DAYS, None),
    "230101": ({"date": DAYS.strftime("%y%m%d")}, DAYS, None),
    "2020-23": ({"week": WEEKS.strftime("%G-%V")}, WEEKS, None),
    "31.03": ({"date": DAYS.strftime("%d.%m")}, DAYS + IN_1900, "without a year"),
    "month and day": ({"month": DAYS.month, "day": DAYS.day}, DAYS + IN_1900, "a year"),
    "a log": (
        {"time": MINUTES.strftime("%b %d %T")},
        MINUTES + IN_1900,
        "without a year",
    ),
    "midnight": ({"time": MINUTES.strftime("%R")}, CLOCK, None),
    "weeks": ({"week": WEEKS.isocalendar().week.array}, range(23, 143), "starts again"),
    "2019*": ({"year": [f"{k}{'*' * (k > 2016)}" for k in YEARS]}, YEARS, None),
    "Spanish": ({"mes": named("es")}, MONTHS, None),
    "German": ({"Monat": named("de")}, MONTHS, None),
    "a year from April": (
        {"year": MONTHS.year - (MONTHS.month < 4), "month": MONTHS.month},
        MONTHS,
        "30 rows are dated one year later",
    ),
    "a day that ends at 00:00": (
        {"date": HOURS.shift(-1).strftime("%F"), "time": HOURS.strftime("%R")},
        HOURS,
        "5 rows are dated one day later",
    ),
    "a constant stamp": (
        {"LAST UPDATE": "15/03/24 11:00:00", "period": MONTHS.strftime("%Y-%m")},
        MONTHS,
        "'LAST UPDATE'",
    ),
    "a constant date": ({"saved": "2024-03-15", "year": YEARS}, YEARS, "'saved'"),
}


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("name", TIMES)
def test_times_in_either_order(name, step):
    columns, expected, warning = TIMES[name]
    table = read(pd.DataFrame(columns | {"y": Y})[::step].to_csv(index=False), warning)
    assert table.to_dict() == {"y": dict(zip(expected, Y, strict=True))}
    assert table.index.is_monotonic_increasing


@pytest.mark.parametrize("step", [1, -1])
def test_financial_years_pass_the_century(step):
    table = read(text(Y[70:][::step], year=FISCAL[70:][::step]))
    assert list(table["y"].items()) == list(zip(FISCAL[70:], Y[70:], strict=True))


def test_each_series_of_a_long_table_rolls_over_by_itself():
    sites = np.repeat(["a", "b"], 120)
    table = read(
        text(np.tile(Y, 2), site=sites, time=np.tile(MINUTES.strftime("%R"), 2))
    )
    assert table.index.tolist() == CLOCK.repeat(2).tolist()


def test_times_that_cannot_be_read_keep_the_files_order():
    cells = [f"{'abcdefghijkl'[t.month - 1] * 3} {t.year}" for t in MONTHS[::-1]]
    assert_allclose(read(text(m=cells), "keep the file's order")["y"], Y)


def test_a_falling_count_may_be_the_time():
    with pytest.warns(UserWarning, match="only counts|keep the file's order") as caught:
        table = read_table(io.StringIO(text(lap=range(120, 0, -1))))
    assert len(caught) == 2
    assert_allclose(table["y"], Y)


def test_rows_that_step_back_are_sorted_with_a_warning():
    order = np.r_[0:50, 60, 50:60, 61:120]
    assert_allclose(read(text(Y[order], date=DAYS[order]), "step back in 1")["y"], Y)


THOUSANDS = [f"{100 * v:,.0f}".replace(",", ".") for v in Y + 20]
MIXED = [f"{v / 2:.3f}%" if k < 30 else f"{v / 200:.5f}" for k, v in enumerate(Y)]
SWAPPED = [t.strftime("%m/%d/%Y" if t.day < 13 else "%d/%m/%Y") for t in DAYS]
AMBIGUOUS = {
    "8.771": (text(THOUSANDS, ";", date=DAYS), "decimal", ",", 100 * (Y + 20)),
    "dotted dates": (
        text(THOUSANDS, date=DAYS.strftime("%d.%m.%Y")),
        "decimal",
        ".",
        Y / 10 + 2,
    ),
    "50% among 0.5": (text(MIXED, date=DAYS), "percent", "fraction", Y / 200),
}


@pytest.mark.parametrize("name", AMBIGUOUS)
def test_two_readings_are_refused_with_the_option_that_settles_them(name):
    content, option, value, expected = AMBIGUOUS[name]
    with pytest.raises(ValueError, match=rf"read_table\({option}="):
        read(content)
    assert_allclose(read(content, **{option: value})["y"], expected)


def test_dates_that_a_spreadsheet_has_half_swapped_are_refused():
    with pytest.raises(ValueError, match=r"line 14.*swapped"):
        read(text(date=SWAPPED))


def test_prices_are_no_months():
    prices = 1500 + Y.round() + (np.arange(120) % 12 + 1) / 100
    assert_allclose(read(text([f"${v:.2f}" for v in prices], date=DAYS))["y"], prices)


@pytest.mark.parametrize(
    ("above", "below", "warning"),
    [
        (
            "latitude,longitude\n52.52,13.42\n\n",
            "",
            r"1 line .*line 2 \('52.52, 13.42'",
        ),
        ("id,lat\n" + "".join(f"{k},52.5\n" for k in range(200)), "", "200 lines"),
        ("", "\nRows,120\nVersion,2\n", "2 lines .*Rows"),
        ("", "\n" + text(Y[:30], month=MONTHS[:30]), "30 lines .*up to line 153"),
        ("Start,2023-01-01\nEnd,2023-04-30\nSaved,2024-01-01\n", "", None),
    ],
    ids=range(5),
)
def test_other_blocks_are_passed_over_and_counted(above, below, warning):
    table = read(above + text(date=DAYS) + below, warning)
    assert table["y"].to_dict() == dict(zip(DAYS, Y, strict=True))


def test_leading_rows_without_a_time_are_counted():
    content = text(year=["latest", "previous", *YEARS[:1:-1]])
    assert len(read(content, r"2 lines .*'latest")) == 118


def test_a_last_series_may_be_named_total():
    content = text(region=["North", "Total"] * 60, date=DAYS[:60].repeat(2))
    assert Counter(read(content)["region"]) == {"North": 60, "Total": 60}


def test_the_separator_and_the_header_can_be_given():
    content = "a~b\n1~2\n3~4\n" + text(sep="~", date=DAYS)
    assert_allclose(read(content, "2 lines", separator="~", header_row=4)["y"], Y)
    assert read("0;1\n5.5;7\n3;9\n", header_row=0).shape == (3, 2)
    with pytest.raises(ValueError, match="Line 999"):
        read(content, separator="~", header_row=999)


@pytest.mark.parametrize(
    ("periods", "expected"),
    [
        ([f"{k} [YR{k}]" for k in YEARS], YEARS),
        (YEARS, YEARS),
        (YEARS[:4], YEARS[:4]),
        (named("de"), MONTHS),
        (MONTHS.strftime("%m.%Y"), MONTHS),
    ],
    ids=range(5),
)
@pytest.mark.parametrize("step", [1, -1])
def test_periods_across_the_top(periods, expected, step):
    down = pd.DataFrame({"A": Y, "B": -Y, "Total": 2 * Y})[: len(periods)]
    content = "Updated,2024-01-01\n\n" + down.set_axis(periods)[::step].T.to_csv()
    with pytest.raises(ValueError, match=r"'across' with read_table\(orientation="):
        read(content)
    assert read(content, orientation="across").equals(down.set_axis(expected))


def test_a_grid_of_years_and_months_can_be_one_series():
    months = pd.date_range("2000", periods=120, freq="MS")
    grid = pd.DataFrame(
        Y.reshape(10, 12), range(2000, 2010), months[:12].strftime("%b")
    )
    content = grid.rename_axis("Year").to_csv()
    assert read(content, "join them").shape == (10, 12)
    table = read(content, orientation="across")
    assert table["value"].to_dict() == dict(zip(months, Y, strict=True))


@pytest.mark.parametrize(
    "note", ["a;b", "x|y", "1;2;3", 'a;b|c, "d"\ne;f', "z" * 140_000], ids=range(5)
)
def test_what_the_csv_module_writes_is_read(note):
    rows = [["PAR1", "date", note[:9]], *zip(Y[:20], DAYS, [note] * 20, strict=False)]
    csv.writer(file := io.StringIO()).writerows(rows)
    limit = csv.field_size_limit()
    table = read_table(io.BytesIO(file.getvalue().encode()))
    assert table.to_numpy().tolist() == [[y, note] for y in Y[:20]]
    assert csv.field_size_limit() == limit


@pytest.mark.parametrize(
    ("times", "layout"),
    [
        (pd.date_range("1950", periods=120, freq="QS"), "%d/%m/%y"),
        (DAYS.tz_localize("+02:00"), "%d/%m/%Y %H:%M %z"),
        (WEEKS, "%G-%V"),
        (pd.date_range("1900-11-01", periods=120), "%d.%m"),
        (pd.Timestamp("1900") + CLOCK, "%H:%M"),
    ],
)
def test_a_format_gives_back_what_strftime_wrote(times, layout):
    table = read(text(date=times.strftime(layout)), date_format=layout)
    assert list(map(str, table.index)) == list(map(str, times))


def test_random_conventions_give_the_same_answer_or_none():
    verdicts = {k: random_tables.verdict(random_tables.draw(k)) for k in range(100)}
    assert [seed for seed, each in verdicts.items() if each == "wrong"] == []
    assert Counter(verdicts.values())["right"] >= 75


def test_damaged_files_raise_only_value_errors():
    n_read = 0
    for content, options in map(random_tables.damaged, range(100)):
        try:
            with warnings.catch_warnings(action="ignore"):
                n_read += not read_table(io.BytesIO(content), **options).empty
        except ValueError as error:
            assert str(error)
    assert 10 < n_read < 90


@pytest.mark.parametrize("spelling", ["Q{} 2000", "2000M0{}", "0{}.2000"])
def test_dates_across_the_top_name_the_columns_when_told_down(tmp_path, spelling):
    names = [spelling.format(k) for k in range(1, 5)]
    values = np.random.default_rng(0).normal(50, 3, (6, 4)).round(1)
    table = pd.DataFrame(values, pd.Index(list("abcdef"), name="name"), names)
    table.to_csv(tmp_path / "in.csv")
    with pytest.raises(ValueError, match="give 'down'"):
        read_table(tmp_path / "in.csv")
    assert (read_table(tmp_path / "in.csv", orientation="down")[names] == values).all(
        axis=None
    )
