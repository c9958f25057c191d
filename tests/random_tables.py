"""Write one known series in conventions that are drawn at random, with the csv module."""

import csv
import io
import re
import warnings
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import pandas as pd

from skcpd import read_table

MONTHS = {
    "de": "Januar Februar März April Mai Juni Juli August September Oktober November "
    "Dezember",
    "de short": "Jan Feb Mrz Apr Mai Jun Jul Aug Sep Okt Nov Dez",
    "fr": "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
    "es": "ene feb mar abr may jun jul ago sep oct nov dic",
    "it": "GEN FEB MAR APR MAG GIU LUG AGO SET OTT NOV DIC",
    "nl": "jan feb mrt apr mei jun jul aug sep okt nov dec",
    "pl": "stycznia lutego marca kwietnia maja czerwca lipca sierpnia września "
    "października listopada grudnia",
}
DAYS = (
    "%Y-%m-%d|%d.%m.%Y|%d/%m/%Y|%m/%d/%Y|%d/%m/%y|%y-%m-%d|%d%m%Y|%m%d%Y|%y%m%d|%d%m%y"
)
DAYS += (
    "|%Y%m%d|{d}. {name} %Y|{d}.{m}.%Y|%d.%m|%d.%m.|%m/%d|{d}.{m}|{d}-%b|%b {d}|%m-%d"
)
SPELLINGS = {
    "D": DAYS,
    "B": DAYS,
    "W-MON": "%Y-%m-%d|%G-W%V|%G-%V|%V/%G|%G.%V|%G%V|{w}|Week {w}|KW %V %G|%d.%m|%d%m%Y",
    "MS": "%m.%Y|{m}.%Y|%Y.%m|%Y.{m}|%m/%Y|%Y-%m|%Y%m|%m%Y|%m/%y|%y-%m|{name} %Y|{name}-%y"
    "|%Y {name}|%b-%y|%YM%m|%d/%m/%Y|%m/%d/%y|%y%m%d|%d%m%Y|%b",
    "QS": "%YQ{q}|Q{q} %Y|{q}Q%y|Q{q}-%y|T{q} %Y|{q}. Quartal %Y|%Y.{q}|%m.%Y|{roman}/%Y",
    "YS": "%Y|%Y{star}|%Y{flag}|FY%Y|%y/{next}|%Y/{next}|%Y-{next}|FY%y|%Y [YR%Y]",
    "17min": "%H:%M|%H:%M:%S|%I:%M %p|%H.%M|%Hh%M|%b %d %H:%M:%S|%d.%m. %H:%M|%d/%m/%Y %H:%M"
    "|%y%m%d%H%M",
}
NUMBERS = {
    "plain": lambda x: f"{x / 100:.2f}",
    "comma": lambda x: f"{x / 100:.2f}".replace(".", ","),
    "grouped": lambda x: f"{x:,.0f}",
    "dots": lambda x: f"{x:,.0f}".replace(",", "."),
    "spaced": lambda x: f"{x:,.1f}".replace(",", " ").replace(".", ","),
    "dollars": lambda x: f"${x / 10:.2f}",
    "percent": lambda x: f"{x / 100:.2f}%",
}
MARKS = {"grouped": ".", "dots": ","}
DIVISORS = {"plain": 100, "comma": 100, "dollars": 10, "percent": 100}
ABOVE = [[], [["Report 2024"], []], [["latitude", "longitude"], ["52.52", "13.42"], []]]
ABOVE += [[["Station", "Berlin"], ["Height", "34"], ["Latitude", "52.5"]]]
BELOW = [[], [["Total", "9999"]], [[], ["Source: a survey"]]]


class Case(NamedTuple):
    text: str
    options: dict
    times: pd.DatetimeIndex
    values: np.ndarray
    """A row for each series."""
    recipe: dict


def spell(time, spelling, names, is_late):
    words = {"d": time.day, "m": time.month, "q": time.quarter, "w": time.week}
    words |= {"name": names[time.month - 1], "next": f"{(time.year + 1) % 100:02}"}
    words |= {"star": "*" * is_late, "flag": " (p)" * is_late}
    words["roman"] = ["I", "II", "III", "IV"][time.quarter - 1]
    return time.strftime(spelling.format(**words))


def draw(seed):
    rng = np.random.default_rng(seed)

    def pick(options, chances=None):
        return list(options)[rng.choice(len(options), p=chances)]

    step = pick(SPELLINGS)
    recipe = {
        "step": step,
        "spelling": pick(SPELLINGS[step].split("|")),
        "name": pick(["date", "time", "period", "when"]),
        "numbers": pick(NUMBERS),
        "separator": pick(",;\t|"),
        "order": pick(["rising", "falling", "shuffled"], [0.45, 0.45, 0.1]),
        "n": pick([30, 45, 60] if step == "YS" else [30, 70, 130]),
        "n_series": pick([1, 2], [0.7, 0.3]),
        "is_by_series": pick([True, False]),
        "has_stamp": pick([True, False], [0.2, 0.8]),
    }
    if recipe["numbers"] == "dots":
        # Between commas, 12.345 is what every program writes for a decimal fraction.
        recipe["separator"] = pick(";\t|")
    if recipe["order"] == "shuffled" and recipe["name"] == "when":
        # Without an order or a name, nothing tells years from a measurement.
        recipe["name"] = "period"
    n, n_series = recipe["n"], recipe["n_series"]
    end = pd.Timestamp("2005") + pd.Timedelta(minutes=int(rng.integers(9 * 10**6)))
    times = pd.date_range(end=end, periods=n, freq=step, normalize=step != "17min")
    values = rng.integers(10_000, 20_000, (n_series, n))
    names = MONTHS[pick(MONTHS)].split()
    order = {"rising": np.arange(n), "falling": np.arange(n)[::-1]}
    rows = order.get(recipe["order"], rng.permutation(n))
    pairs = [(k, i) for i in rows for k in range(n_series)]
    if recipe["is_by_series"]:
        pairs.sort(key=lambda pair: pair[0])
    table = [["updated", recipe["name"], "site", "y"]]
    for k, i in pairs:
        time = spell(times[i], recipe["spelling"], names, bool(i >= n - 3))
        number = NUMBERS[recipe["numbers"]](values[k, i])
        table.append(["15/03/24 11:00", time, ["North", "Total"][k], number])
    kept = [0] * recipe["has_stamp"] + [1] + [2] * (n_series > 1) + [3]
    table = pick(ABOVE) + [[row[j] for j in kept] for row in table] + pick(BELOW)
    csv.writer(file := io.StringIO(), delimiter=recipe["separator"]).writerows(table)
    options = {"id_column": "site"} if n_series > 1 and pick([True, False]) else {}
    options |= {"time_column": recipe["name"]} if rng.random() < 0.2 else {}
    if recipe["numbers"] in MARKS and rng.random() < 0.7:
        options["decimal"] = MARKS[recipe["numbers"]]
    values = values / DIVISORS.get(recipe["numbers"], 1)
    return Case(file.getvalue(), options, times, values, recipe)


def verdict(case):
    """One of "right", "refused", "warned" (of keeping the file's order) and "wrong"."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            table = read_table(io.StringIO(case.text), **case.options)
        except ValueError:
            return "refused"
    if _is_right(table, case):
        return "right"
    is_warned = any("keep the file's order" in str(each.message) for each in caught)
    return "warned" if is_warned else "wrong"


def _is_right(table, case):
    if "y" not in table or table.select_dtypes(float).shape[1] > 1:
        return False
    series = (
        [rows["y"] for _, rows in table.groupby("site")]
        if "site" in table
        else [table["y"]]
    )
    if [len(y) for y in series] != [len(case.times)] * len(case.values):
        return False
    if not np.allclose(series, case.values) or not series[0].index.is_unique:
        return False
    times = series[-1].index
    if not isinstance(times, pd.DatetimeIndex):
        return True
    has_year = any(code in case.recipe["spelling"] for code in ("%Y", "%y", "%G"))
    fields = "%Y-%m-%d %R" if has_year else "%m-%d %R"
    return times.strftime(fields).equals(case.times.strftime(fields).rename(times.name))


PIECES = [
    *',;|\t "\n\r#-.:/%*()0',
    "",
    "NA",
    "1e999",
    "-inf",
    "nan",
    "9" * 25,
    "²",
    "٣",
    "\0",
]
PIECES += [
    "Total",
    "date",
    "year",
    "month",
    "day",
    "week",
    "Jan",
    "mai",
    "Q1",
    "2019",
    "0000",
]
PIECES += [
    "24:00",
    "+99:99",
    " Europe/Nowhere",
    "9999-12-31",
    "0001-01-01",
    "sep=;\n",
    "\n\n",
]
OPTIONS = {
    "decimal": ".,",
    "separator": ",;\t x",
    "header_row": [0, 1, 2, 4, 999],
    "orientation": ["down", "across"],
    "percent": ["number", "fraction"],
    "date_format": [
        "%d.%m",
        "%y%m%d",
        "%H:%M",
        "%Y-%m-%d",
        "%b %y",
        "%G-%V",
        "%j",
        "%F %z",
    ],
    "time_column": ["date", "time", "y", ["updated", "time"], ["period", "y"]],
    "value_column": ["y", "site", "date"],
    "id_column": ["site", "y", "when"],
    "sheet": [0, 5, "Sheet1"],
    "encoding": ["utf-16", "cp1251"],
}


def damaged(seed):
    """The bytes of a table with faults in its cells, shape or format; and any options."""
    rng = np.random.default_rng(seed)

    def pick(options):
        return options[rng.integers(len(options))]

    case = draw(seed)
    separator = case.recipe["separator"]
    rows = list(csv.reader(io.StringIO(case.text), delimiter=separator))
    rows = rows[: pick([2, 3, 6, 15, 40, 40, 40])]
    if rng.random() < 0.2:
        rows = list(map(list, zip_longest(*rows, fillvalue="")))
    for _ in range(pick([0, 1, 1, 3, 20])):
        if row := pick(rows):
            j = rng.integers(len(row))
            cut = rng.integers(len(row[j]) + 1)
            row[j] = pick([row[j][:cut], ""]) + pick(PIECES) + pick([row[j][cut:], ""])
    kind = pick(["text"] * 8 + ["Excel", "Parquet"])
    if kind == "text":
        content = "\n".join(map(separator.join, rows)).encode()
    else:
        content = _stored(rows, kind)
    for _ in range(pick([0, 0, 0, 1, 5])):
        at = rng.integers(len(content) + 1)
        content = content[:at] + rng.bytes(1) + content[at + pick([0, 1, 1, 9]) :]
    options = {
        name: pick(each) for name, each in OPTIONS.items() if rng.random() < 0.07
    }
    return content, options


def _stored(rows, kind):
    def typed(cell):
        is_number = re.fullmatch(r"-?[0-9]{1,15}(\.[0-9]+)?", cell)
        return float(cell) if is_number else re.sub(r"[\0\r]", "", cell)

    file = io.BytesIO()
    rows = [row + [""] * (max(map(len, rows)) - len(row)) for row in rows]
    if kind == "Excel":
        cells = pd.DataFrame([list(map(typed, row)) for row in rows])
        cells.to_excel(file, header=False, index=False)
    else:
        frame = pd.DataFrame(rows[1:])
        names = dict(enumerate(dict.fromkeys(f"{cell} ".strip() for cell in rows[0])))
        frame = frame.rename(columns=lambda j: names.get(j, f"column {j}"))
        for name, cells in frame.items():
            numbers = pd.to_numeric(cells, errors="coerce").astype(float)
            frame[name] = numbers if numbers.notna().mean() > 0.5 else cells
        frame.to_parquet(file)
    return file.getvalue()
