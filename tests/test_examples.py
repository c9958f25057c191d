"""What the examples claim. The manual's build runs them all, and fails if one does."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def run_example(name, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        monkeypatch.setattr(plt, "show", lambda: None)
        runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        output = capsys.readouterr().out
        assert ("Saved" in output) == (tmp_path / f"{name}.png").exists()
        return output

    return run_example


def test_the_quickstart_finds_the_year_of_the_nile(run):
    assert "changed in [1899]" in run("quickstart")


def test_seasonal_breaks_finds_a_flagged_month_and_the_recession(run):
    output = run("seasonal_breaks")
    assert re.search(r"four strongest:\n.*\n(.*\n){0,3}(\S+) +\S+ +\2 +0 ", output)
    assert re.search(r"2009-01-01 +-2\d\.\d +2008-12-01", output)


def test_several_stations_finds_the_simulated_changes(run, monkeypatch):
    monkeypatch.delenv("SKCPD_DATA", raising=False)
    dates = re.search(r"Changes: (.*)", run("several_stations"))[1].split(", ")
    errors = pd.to_datetime(dates) - pd.to_datetime(["2023-05-01", "2023-10-15"])
    assert abs(errors.days).max() <= 3


@pytest.mark.parametrize("station", ["Gucheng", "Shunyi", "Dongsi"])
def test_beijing_finds_the_drop_of_january_2016(run, data_dir, station):
    (path,) = (data_dir / "beijing").glob(f"*{station}*")
    dates = re.search(r"MOSUMTAVC: (.*)", run("beijing_pm25", path))[1].split(", ")
    assert {"2016-01-03", "2016-01-04", "2016-01-05"} & set(dates)
    assert len(dates) <= 4


@pytest.mark.parametrize("name", ["beijing_pm25", "beijing_pm10_intervals"])
def test_beijing_without_its_file_says_where_to_get_it(run, name, monkeypatch, capsys):
    monkeypatch.delenv("SKCPD_DATA", raising=False)
    with pytest.raises(SystemExit):
        run(name)
    assert "doi:10.24432/C5RK5G" in capsys.readouterr().err


def test_the_monitor_sees_the_real_rate_fall_and_rise(run):
    assert re.search(
        r"197[34]Q.: a shift of -.*\n(.*\n)?198[01]Q.: a shift of \+",
        run("live_monitor"),
    )
