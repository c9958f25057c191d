"""``skcpd monitor`` on a file that grows."""

import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from streams import DAYS, T, noise

from skcpd import ChangeMonitor
from skcpd._cli._main import main
from skcpd._cli._monitoring import _run
from skcpd._cli._monitoring._state import locked

WIDE = pd.DataFrame(
    {"a": 100 + noise(5) + 20 * (T >= 300), "=b": 50 + noise(6) - 10 * (T >= 340)},
    DAYS.rename("date"),
)[:400].round(3)
STATE = Path("watch.state")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(content, *words):
        text = content if isinstance(content, str) else content.to_csv()
        Path("in.csv").write_text(text)
        status = main(["monitor", "in.csv", "--state", str(STATE), *words])
        return status, *capsys.readouterr()

    return run


def found(run, content, *words):
    status, out, _ = run(content, "--format", "json", *words)
    return status, [(row["series"], row["change_position"]) for row in json.loads(out)]


def test_each_alarm_is_printed_once_and_equals_the_estimator_s(run):
    assert run(WIDE[:250], "--min-change", "10%")[:2] == (0, "")
    status, out, err = run(WIDE[:320])
    [alarm] = (
        ChangeMonitor(min_change="10%")
        .fit(WIDE["a"][:250])
        .partial_fit(WIDE["a"])
        .alarms_.to_dict("records")
    )
    assert status == 3
    assert out == (
        f"a: the level rose by {alarm['jump']:.1f} ({alarm['relative_jump']:+.0%}) at "
        f"2020-10-27, seen at {alarm['time'].date()}.\n"
    )
    assert "140 new rows of 2 series." in err
    assert run(WIDE[:320])[:2] == (0, "")
    assert found(run, WIDE) == (3, [("=b", 340)])
    assert found(run, WIDE, "--all") == (0, [("a", 300), ("=b", 340)])
    assert "\n'=b," in run(WIDE, "--all", "--format", "csv")[1]


def test_a_long_table_gains_a_series_and_is_then_replaced_by_its_new_rows(run):
    long = WIDE.melt(var_name="shop", ignore_index=False).sort_index()
    run(long.query("shop == 'a'")[:250], "--id", "shop", "--holidays", "DE")
    assert "1 of them new" in run(long[:560])[2]
    _, out, _ = run(long[560:], "--format", "json", "--jobs", "1")
    assert [(r["shop"], r["change_position"]) for r in json.loads(out)] == [
        ("a", 300),
        ("=b", 340),
    ]


@pytest.mark.parametrize(
    "index",
    [
        DAYS.tz_localize("Europe/Berlin").rename("time"),
        pd.period_range("1900Q1", periods=1500, freq="Q", name="quarter"),
        pd.Index(1600 + T, name="year"),
    ],
    ids=["offsets", "quarters", "years"],
)
def test_other_kinds_of_time(run, index):
    table = WIDE.set_axis(index[:400])
    run(table[:60], "--joint", "--run-length", "1e6")
    assert found(run, table) == (3, [("a, =b", 300), ("a, =b", 340)])
    assert "the level of =b fell by" in run(table, "--all")[1]


def test_a_file_without_times_may_only_grow(run):
    assert found(run, WIDE[:320].to_csv(index=False), "--history", "250") == (
        3,
        [("a", 300)],
    )
    status, _, err = run(WIDE[100:].to_csv(index=False))
    assert status == 1
    assert "not those that were seen" in err
    assert "at row 340" in run(WIDE.to_csv(index=False))[1]


def test_a_revised_row_is_passed_over_and_a_late_column_is_awaited(run):
    run(WIDE[:350].assign(a=WIDE["a"][:280]), "--history", "250")
    revised = WIDE.copy()
    revised.iloc[100:260] += 30
    assert "no alarm is revised" in run(revised[:290])[2]
    assert found(run, revised) == (3, [("a", 300)])


def test_a_short_series_is_watched_as_soon_as_it_can_be(run):
    run(WIDE[250:260])
    run(WIDE[250:295])
    assert found(run, WIDE[250:320]) == (3, [("a", 50)])


def test_an_unfinished_line_waits(run):
    run(WIDE[:250])
    assert "unfinished" in run(WIDE[:260].to_csv()[:-6])[2]
    err = run(WIDE[:270])[2]
    assert "22 new rows" in err
    assert "revised" not in err
    text = WIDE[:271].to_csv().rstrip()
    assert ["2 new rows" in run(text)[2] for _ in range(2)] == [False, True]


def test_a_lone_row_is_read_with_the_decimal_mark_of_the_first_file(run):
    run((10 * WIDE[["a"]][:250]).round(1).to_csv(sep=";", decimal=","))
    rows = "".join(f"{day.date()};1.00{i % 9}\n" for i, day in enumerate(DAYS[250:270]))
    assert run(f"date;a\n{rows}")[:2] == (0, "")


def test_one_bad_series_does_not_stop_the_others(run):
    run(WIDE[:250])
    stray = pd.DataFrame({"=b": [1.0]}, pd.DatetimeIndex(["2099-01-01"], name="date"))
    status, out, err = run(pd.concat([WIDE, stray]))
    assert (status, out[:17]) == (4, "a: the level rose")
    assert "=b: The time 2099-01-01" in err
    assert found(run, WIDE) == (3, [("=b", 340)])


@pytest.mark.parametrize(
    "moment", ["before the first write", "before printing", "after printing"]
)
def test_a_run_that_dies_loses_nothing(run, monkeypatch, moment):
    run(WIDE[:250])
    calls = []
    replace = os.replace

    def die(*_):
        raise KeyboardInterrupt

    def replace_or_die(*paths):
        calls.append(paths)
        (die if len(calls) == 1 + (moment == "after printing") else replace)(*paths)

    with monkeypatch.context() as patch:
        if moment == "before printing":
            patch.setattr(_run, "write_out", die)
        else:
            patch.setattr(os, "replace", replace_or_die)
        assert run(WIDE)[0] == 130
    assert found(run, WIDE) == (3, [("a", 300), ("=b", 340)])
    assert sorted(path.name for path in Path().iterdir()) == [
        "in.csv",
        "watch.state",
        "watch.state.lock",
    ]


def test_a_second_run_is_turned_away(run):
    with locked(str(STATE)):
        status, _, err = run(WIDE)
    assert (status, STATE.exists()) == (1, False)
    assert "another run" in err


def test_a_state_that_cannot_be_read_is_left_alone(run):
    run(WIDE[:250])
    whole = STATE.read_bytes()
    with zipfile.ZipFile(STATE) as archive:
        header = json.loads(archive.read("state.json"))
    with zipfile.ZipFile("newer", "w") as archive:
        archive.writestr("state.json", json.dumps(header | {"format": 2}))
    flipped = whole[:4000] + bytes([whole[4000] ^ 1]) + whole[4001:]
    for content in (
        whole[:-200],
        flipped,
        b"",
        b"date,a\n",
        Path("newer").read_bytes(),
    ):
        STATE.write_bytes(content)
        status, _, err = run(WIDE)
        assert (status, STATE.read_bytes()) == (1, content)
        assert "is damaged" in err or "Upgrade" in err
    assert "has format 2" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--min-change", "5"], "was started with min_change='10%'"),
        (["--joint"], "was started with joint"),
        (["--min-change", "lots"], "neither a percentage"),
        (["--set", "alpha=1"], "--set takes"),
        (["--state", "in.csv"], "is the input"),
        (["--state", "no/where"], "cannot be written"),
    ],
)
def test_wrong_options(run, words, message):
    run(WIDE[:30], "--min-change", "10%")
    status, _, err = run(WIDE, *words)
    assert status == 2
    assert message in err


def test_covariates(run):
    table = WIDE.assign(a=WIDE["a"] + 3 * WIDE["=b"] + 9 * np.sin(T[:400]))
    table["=b"] += 3 * np.sin(T[:400])
    run(table[:250], "--covariates", "=b", "--run-length", "1e5")
    assert found(run, table) == (3, [("a", 300)])


def test_a_file_named_monitor_is_still_segmented(run, capsys):
    WIDE.to_csv("monitor")
    assert main(["monitor", "-q"]) == 0
    assert "2020-10-27" in capsys.readouterr().out
