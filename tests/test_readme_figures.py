"""The README's headline figures are those of the manual's tables."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text("utf-8")
ENTRANTS = ["AutoSegmenter", "X-13", "ruptures", "skchange", "fastcpd", "no change"]
TIMED = ["AutoSegmenter", None, "ruptures-rs Binseg", "skchange FPOP", "fastcpd", None]


def rows_of(text):
    lines = [line for line in text.splitlines() if line.startswith("|")]
    return [[cell.strip(" `") for cell in line[1:-1].split("|")] for line in lines]


def table(name):
    """The rows of a table of the manual, each by its columns' names."""
    header, _, *rows = rows_of((ROOT / f"docs/tables/{name}.md").read_text("utf-8"))
    return [dict(zip(header, row, strict=True)) for row in rows]


def section(title):
    return README.split(f"## {title}")[1].split("\n## ")[0]


def numbers(name, columns):
    """For each cell of those columns, the numbers in it."""
    cells = [row[k] for row in table(name) for k in row if k.startswith(columns)]
    return [[float(x) for x in re.findall(r"\d\.\d+", each)] for each in cells if each]


HEADER, _, *ACCURACY, SPEED = rows_of(section("Headline"))


def test_the_headline_accuracy_is_the_whole_table_of_planted_steps():
    assert HEADER[1:] == ENTRANTS
    for (label, *cells), source in zip(ACCURACY, table("planted"), strict=True):
        assert label.split()[0] == source["series"]
        assert source["collection"] in label
        assert cells == [source[name] for name in ENTRANTS]


def test_the_headline_speed_is_in_its_table():
    times = {r["method"]: r["ms"] for r in table("speed") if r["work"] == "n = 1e6"}
    assert SPEED[1:] == [f"{float(times[k]):.0f} ms" if k else "" for k in TIMED]


def test_the_limits_name_the_worst_measured_cases():
    mosum, _, tested = map(max, zip(*numbers("false_alarms", "n ="), strict=True))
    discoveries = max(numbers("scan_discoveries", "n ="))[0]
    bees = [each[0] for each in numbers("leaderboard", "bees")]
    seen = min(numbers("monitor_real", "planted steps"))[0]
    for phrase in (
        f"{tested:.0%} for `AutoSegmenter` and {mosum:.0%} for `MOSUMTAVC`",
        f"up to {discoveries:.0%} of the series",
        f"{bees[0]:.2f} against {max(bees):.2f}",
        f"only {seen:.0%} of steps",
    ):
        assert phrase in section("Limits")
