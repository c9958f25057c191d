import re
import runpy
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def run_example(name, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        output = capsys.readouterr().out
        assert ("Saved" in output) == (tmp_path / f"{name}.png").exists()
        return output

    return run_example


@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        ("quickstart", r"changed in \[1899\]"),
        ("tune_with_labels", r"Best: (WBS2TAVC|MOSUMTAVC)\(\)"),
        ("tune_without_labels", r"autocorrelation: \[\d+ \d+ \d+ \d+\]"),
        ("compare_detectors", r"estimator *\n(Auto|MOSUM|WBS2)"),
        ("seasonal_breaks", r"four strongest:\n.*\n(.*\n){0,3}(\S+) +\S+ +\2 +0 "),
        ("seasonal_breaks", r"2009-01-01 +-2\d\.\d +2008-12-01"),
    ],
)
def test_examples_without_downloads(run, name, pattern):
    assert re.search(pattern, run(name))


@pytest.mark.parametrize("station", ["Gucheng", "Shunyi", "Dongsi"])
def test_beijing_finds_the_drop_of_january_2016(run, data_dir, station):
    (path,) = (data_dir / "beijing").glob(f"*{station}*")
    dates = re.search(r"MOSUMTAVC: (.*)", run("beijing_pm25", path))[1].split(", ")
    assert {"2016-01-03", "2016-01-04", "2016-01-05"} & set(dates)
    assert len(dates) <= 4


def test_beijing_intervals(run, data_dir):
    (path,) = (data_dir / "beijing").glob("*Dongsi*")
    assert "split at 2015-11" in run("beijing_pm10_intervals", path)
