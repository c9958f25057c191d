"""The README's headline figures are those of the manual's tables."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
OURS = ["AutoSegmenter", "MOSUMTAVC"]
PEERS = ["ruptures", "skchange", "fastcpd"]
PEERS_IN_M3 = [
    "ruptures, long-run variance, BIC",
    "skchange, calibrated on the true noise",
    "fastcpd, AR(1) model, MBIC",
]


def rows_of(text):
    lines = [line for line in text.splitlines() if line.startswith("|")]
    return [[cell.strip(" `") for cell in line[1:-1].split("|")] for line in lines]


def cell(table, column, *key):
    """The cell in the one row that begins with ``key``."""
    header, _, *rows = rows_of((ROOT / f"docs/tables/{table}.md").read_text("utf-8"))
    (row,) = (row for row in rows if tuple(row[: len(key)]) == key)
    return row[header.index(column)]


def in_m3(part):
    cells = [cell("defaults", "M3", name) for name in OURS]
    cells += [cell("peers", "M3", name) for name in PEERS_IN_M3]
    return [each.split(" / ")[part] for each in cells] + ["0.00"]


def signal(name):
    columns = [*OURS, *PEERS, "no change"]
    return [f"{float(cell('signals', column, name)):.2f}" for column in columns]


def real(collection):
    cells = [cell("leaderboard_defaults", collection, name) for name in OURS]
    cells += [
        cell("leaderboard_tuned", collection, name) for name in [*PEERS, "no change"]
    ]
    return [each.partition(" (")[0].strip("*") for each in cells]


def speed(work):
    methods = [*OURS, "ruptures-rs Binseg", "skchange FPOP", "fastcpd"]
    return [f"{float(cell('speed', 'ms', work, name)):.0f} ms" for name in methods] + [
        ""
    ]


SOURCES = {
    "False alarms in strongly autocorrelated noise": (in_m3, 0),
    "Four shifts in that noise": (in_m3, 1),
    "Power: one weak shift": (signal, "weak_ar9"),
    "A shift every ten rows": (signal, "teeth10"),
    "14 labelled series of the Turing": (real, "Turing"),
    "24 labelled series of crime": (real, "crime"),
    "A million rows with nine shifts, in independent": (speed, "n = 1e6"),
    "A million rows with nine shifts, in autocorrelated": (speed, "n = 1e6, AR(1) 0.5"),
}
HEADER, _, *ROWS = rows_of(
    (ROOT / "README.md").read_text("utf-8").split("## Headline")[1].split("\n## ")[0]
)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row[0][:50])
def test_each_headline_figure_is_in_its_table(row):
    assert HEADER[1:] == [*OURS, *PEERS, "reporting no change"]
    ((source, argument),) = (SOURCES[k] for k in SOURCES if row[0].startswith(k))
    assert row[1:] == source(argument)
