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


def numbers(name, columns, label=""):
    """For each cell of those columns, in the rows with that label, the numbers in it."""
    rows = [row for row in table(name) if label in next(iter(row.values()))]
    cells = [row[k] for row in rows for k in row if k.startswith(columns)]
    return [[float(x) for x in re.findall(r"\d\.\d+", each)] for each in cells if each]


def worst_alarms(noise):
    """Those of MOSUMTAVC, of AutoSegmenter, and of AutoSegmenter with a p-value."""
    return [max(x) for x in zip(*numbers("false_alarms", "n =", noise), strict=True)]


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
    worst = worst_alarms("")[2]
    growth = worst_alarms("random walk with a drift")[2]
    mosum, _, slow_drift = worst_alarms("weak random walk")
    discoveries = max(numbers("scan_discoveries", "n ="))[0]
    bees = [each[0] for each in numbers("leaderboard", "bees")]
    seen = min(numbers("monitor_real", "planted steps"))[0]
    for phrase in (
        f"up to {growth:.0%} of short series of irregular growth, {slow_drift:.0%} where",
        f"at worst {worst:.0%} of",
        f"{mosum:.0%} of the slow drifts",
        f"up to {discoveries:.0%} of the series",
        f"{bees[0]:.2f} against {max(bees):.2f}",
        f"only {seen:.0%} of steps",
    ):
        assert phrase in section("Limits")
