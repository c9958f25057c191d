import csv
import io
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skcpd import AutoSegmenter, InterruptedTimeSeries, scan
from skcpd._cli import _compile, _console
from skcpd._cli._arguments import parse_arguments
from skcpd._cli._main import main

DAYS = pd.date_range("2023-01-01", periods=200, name="date")
STEPS = 5.0 * (np.arange(200)[:, None] >= [120, 60]) * [1, -1]
WIDE = pd.DataFrame(np.random.default_rng(0).normal(STEPS).round(3), DAYS, ["a", "b"])
LONG = WIDE.melt(var_name="kind", ignore_index=False)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(frame, *words):
        frame.to_csv("in.csv")
        status = main(["in.csv", *words])
        output = capsys.readouterr()
        lines = output.err.splitlines()
        run.accounts = [line for line in lines if line.startswith("skcpd: read: ")]
        return status, output.out, [line for line in lines if line not in run.accounts]

    return run


def changes(text):
    return [(row["series"], row["position"]) for row in json.loads(text)]


def test_each_column_gets_its_summary(run):
    expected = "\n\n".join(AutoSegmenter().fit(WIDE[c]).summary() for c in WIDE) + "\n"
    assert run(WIDE) == (0, expected, [])


def test_the_module_reads_standard_input():
    done = subprocess.run(
        [sys.executable, "-m", "skcpd", "-", "--value", "a", "-q"],
        input=WIDE.to_csv(sep=";", decimal=",").encode("utf-16"),
        capture_output=True,
        check=True,
    )
    assert done.stdout.decode().strip() == AutoSegmenter().fit(WIDE["a"]).summary()


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ([], [("a", 120), ("b", 60)]),
        (["--jobs", "2"], [("a", 120), ("b", 60)]),
        (["--joint"], [("a, b", 60), ("a, b", 120)]),
        (["--value", "B", "--time", "date", "--sensitivity", "0.5"], [("b", 60)]),
        (["--value", "a", "--resample", "4D"], [("a", 30)]),
        (["--detector", "pelt", "--set", "n_changes=0"], []),
        (["--detector", "PELT", "--set", "cost=median"], [("a", 120), ("b", 60)]),
    ],
)
def test_options(run, words, expected):
    status, out, _ = run(WIDE, "--format", "json", *words)
    assert (status, changes(out)) == (0, expected)


@pytest.mark.parametrize("words", [[], ["--id", "kind"]])
def test_a_long_table(run, words):
    _, out, errors = run(LONG, "-o", "out.csv", *words)
    assert "kind b:\nvalue has 1 change" in out
    assert len(errors) == (not words)
    found = pd.read_csv("out.csv")[["series_kind", "time", "kind"]]
    assert found.to_numpy().tolist() == [
        ["a", "2023-05-01", "level"],
        ["b", "2023-03-02", "level"],
    ]


def test_gaps_are_filled_for_a_detector_that_takes_none(run):
    status, out, errors = run(
        WIDE[["a"]].mask(WIDE.abs() < 0.1), "--detector", "MOSUMTAVC"
    )
    assert status == 0
    assert out.startswith("a has 1 change.")
    assert "filled by KalmanImputer" in errors[0]


@pytest.mark.parametrize("name", ["=1+1", "+1+A1", "-2+A1", "@SUM(A1)"])
def test_names_stay_text_in_the_csv(run, name):
    frame = (
        WIDE[["b"]]
        .set_axis([name], axis=1)
        .assign(**{f"{name} ": name})
        .rename(columns={f"{name} ": f"{name}x"})
    )
    _, out, _ = run(frame, "--format", "csv", f"--id={name}x", "--detector", "PELT")
    header, row = csv.reader(io.StringIO(out))
    assert [header[0], *row[:2], row[-1]] == [f"'{name}x", *[f"'{name}"] * 3]
    assert float(row[header.index("jump")]) < -4


def test_names_stay_text_in_the_plot_and_on_the_terminal(run, tmp_path):
    status, out, _ = run(
        WIDE.set_axis([r"$\x$", "\x1b[2J"], axis=1), "--plot", "out.svg", "-q"
    )
    assert status == 0
    assert "\x1b" not in out
    assert r"$\x$" in (tmp_path / "out.svg").read_text()


@pytest.mark.parametrize(
    ("frame", "words", "status", "message"),
    [
        (WIDE, ["--value", "c"], 1, "no column 'c'"),
        (WIDE, ["--detector", "best"], 2, "choose from ARTSegmenter"),
        (
            WIDE,
            ["--detector", "PELT", "--sensitivity", "2"],
            2,
            "PELT has no sensitivity",
        ),
        (WIDE, ["--sensitivity", "-1"], 2, "'sensitivity' parameter"),
        (WIDE, ["--set", "period"], 2, "NAME=VALUE"),
        (WIDE, ["--loud"], 2, "--help"),
        (WIDE, ["-o", "./in.csv"], 2, "is the input"),
        (WIDE, ["-o", "out.xlsx"], 2, ".csv or .json"),
        (WIDE, ["-o", "absent/out.csv"], 2, "folder that exists"),
        (WIDE, ["--plot", "out.doc"], 2, "no kind of image"),
        (WIDE, ["--encoding", "none"], 2, "--encoding"),
        (WIDE, ["--encoding", "utf-32"], 1, "--encoding"),
        (WIDE, ["--resample", "often"], 2, "--resample"),
        (WIDE, ["--jobs", "0"], 2, "--jobs"),
        (WIDE, ["--date-format", "%Q"], 2, "no format"),
        (WIDE, ["--separator", "ab"], 2, "one character"),
        (WIDE, ["--header-row", "-1"], 2, "counted from 1"),
        (WIDE, ["--time", "a", "--value", "a"], 2, "only once"),
        (WIDE.T, [], 1, "'across' with --orientation"),
        (LONG.drop(columns="kind"), ["-q"], 1, "--id"),
        (
            WIDE[:9].set_axis(DAYS[:9].strftime("%d/%m/%Y")),
            [],
            1,
            "with --date-format.",
        ),
    ],
)
def test_an_error_is_one_line(run, frame, words, status, message):
    found, out, [error] = run(frame, *words)
    assert (found, out) == (status, "")
    assert error.startswith("skcpd: error: ")
    assert message in error


def test_one_line_says_how_the_file_was_read(run):
    words = ["--orientation", "across", "--separator", ",", "--header-row", "1"]
    status, out, _ = run(WIDE.T, "--format", "json", *words)
    assert (status, changes(out)) == (0, [("a", 120), ("b", 60)])
    assert run.accounts == [
        "skcpd: read: in.csv: commas, header in line 1, turned, decimal point; 200 rows "
        "from 2023-01-01 to 2023-07-19, by 'time'."
    ]
    run(WIDE[["a"]], "--quiet")
    assert run.accounts == []


def test_a_failed_write_leaves_the_old_files_and_the_answer(run, tmp_path, monkeypatch):
    def fill_the_disk(descriptor):
        raise OSError(28, "No space left on device")

    old = [tmp_path / "out.csv", tmp_path / "out.svg"]
    for path in old:
        path.write_text("old")
    monkeypatch.setattr(os, "fsync", fill_the_disk)
    status, out, errors = run(WIDE[["a"]], "-q", "-o", "out.csv", "--plot", "out.svg")
    assert (status, out[:14]) == (1, "a has 1 change")
    assert errors == [f"skcpd: error: {p.name}: No space left on device." for p in old]
    assert [path.read_text() for path in old] == ["old", "old"]
    assert len(list(tmp_path.iterdir())) == 3


def test_abbreviations_outlive_new_options():
    arguments = parse_arguments(["in.csv", "--o", "a.csv", "--p=a.png", "--sh", "x"])
    assert (arguments.output, arguments.plot, arguments.sheet) == (
        "a.csv",
        "a.png",
        "x",
    )
    for short in ("--r", "--re"):
        arguments = parse_arguments(["in.csv", short, "D", "--f", "json"])
        assert (arguments.resample, arguments.format) == ("D", "json")
    with pytest.raises(SystemExit, match="0"):
        parse_arguments(["--he"])


def test_a_report_is_the_scan_of_the_file(run):
    status, out, errors = run(WIDE, "--report", "r.html", "--plot", "p.svg")
    expected = scan(WIDE)
    assert (status, out, errors) == (0, expected.summary() + "\n", [])
    page = Path("r.html").read_text(encoding="utf-8")
    assert (
        page.split("<script")[0]
        == (expected.to_html(title="Changes in in.csv").split("<script")[0])
    )
    assert Path("p.svg").read_text().count('id="axes_') == 2


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["--since", "2023-04-01"], [("a", 120)]),
        (["--since", "100 days", "--resample", "4D"], [("a", 30)]),
        (["--min-change", "6"], []),
        (["--fdr", "1e-200"], []),
    ],
)
def test_the_options_of_a_scan(run, words, expected):
    status, out, _ = run(LONG, "--id", "kind", "--format", "json", *words)
    rows = json.loads(out)
    assert status == 0
    assert [(row["series_kind"], row["position"]) for row in rows] == expected
    assert [row["event"] for row in rows] == [None] * len(expected)


def test_a_scan_tells_of_warnings_and_failures_and_still_reports(run):
    table = WIDE.assign(b=np.inf)
    table.iloc[5, 0] = np.nan
    status, out, errors = run(table, "--report", "r.html", "--detector", "PELT")
    assert (status, out.splitlines()[0]) == (1, "2 series: 1 changed and 1 failed.")
    assert "warning: PELT gives no p-values" in errors[0]
    assert "warning: a: 1 gaps are filled" in errors[1]
    assert errors[2].startswith("skcpd: error: b: X contains infinity")
    assert "X contains infinity" in Path("r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--report", "r.pdf"], "ends in .html"),
        (["--report", "absent/r.html"], "a folder that exists"),
        (["--since", "lately"], "--since takes a time"),
        (["--min-change=-5%"], "--min-change takes a percentage"),
        (["--fdr", "5"], "--fdr takes a share"),
        (["--report", "r.html", "--at", "2023-03-01"], "takes no --report"),
    ],
)
def test_a_scan_refuses_wrong_options_before_it_reads(capsys, words, message):
    assert main(["absent.csv", *words]) == 2
    assert message in capsys.readouterr().err


def test_a_missing_file(capsys):
    assert main(["absent.csv"]) == 1
    assert (
        capsys.readouterr().err
        == "skcpd: error: absent.csv: No such file or directory.\n"
    )


def test_a_series_that_fails_leaves_the_others(run):
    status, out, [error] = run(WIDE.assign(b=np.inf), "--format", "json")
    assert (status, changes(out)) == (1, [("a", 120)])
    assert error.startswith("skcpd: error: b: X contains infinity")


def test_a_long_run_shows_progress(run, monkeypatch):
    fit = AutoSegmenter.fit
    monkeypatch.setattr(_console, "_FIRST_SECONDS", 0.3)
    monkeypatch.setattr(AutoSegmenter, "fit", lambda *a: time.sleep(0.3) or fit(*a))
    assert run(WIDE)[2][0].startswith("skcpd: ")
    assert run(WIDE, "--quiet")[2] == []


UNCOMPILED = """
import sys
from numba.core.dispatcher import Dispatcher
from skcpd._cli._main import main

assert main(["--compile"]) == 0
modules = [each for name, each in sys.modules.items() if name.startswith("skcpd.")]
kernels = {k for each in modules for k in vars(each).values() if isinstance(k, Dispatcher)}
# A kernel that is loaded from the cache holds those that it calls.
called = {k.py_func.__globals__.get(name) for k in kernels for name in k.__code__.co_names
          if isinstance(k.py_func.__globals__.get(name), Dispatcher)}
print(len(kernels) > 50, [k.py_func for k in kernels - called
                          if not k.signatures and "inline" not in k.targetoptions])
"""


def test_compile_reaches_every_kernel():
    output = subprocess.check_output([sys.executable, "-c", UNCOMPILED], text=True)
    place, left = output.splitlines()
    assert left == "True []"
    assert list(Path(place.partition(" under ")[2][:-1]).rglob("*.nbi"))


def test_compile_needs_a_folder_and_no_file(monkeypatch, capsys):
    assert main(["in.csv", "--compile"]) == main([]) == 2
    monkeypatch.setattr(_compile, "cache_folder", lambda: None)
    assert main(["--compile"]) == 1
    assert "NUMBA_CACHE_DIR" in capsys.readouterr().err


def test_an_event_with_an_end_holidays_and_covariates(run):
    frame = WIDE.assign(c=WIDE["a"] ** 2)
    words = [
        "--at",
        "2023-05-01",
        "--until",
        "2023-06-30",
        "--holidays",
        "DE,2023-02-02",
    ]
    words += ["--covariates", "b,c", "--set", "shape=free", "-q"]
    study = InterruptedTimeSeries(
        "2023-05-01",
        end="2023-06-30",
        shape="free",
        holidays=["DE", "2023-02-02"],
        covariates=["b", "c"],
    )
    with pytest.warns(UserWarning, match="'c' jumps"):
        study.fit(frame)
    assert run(frame, *words) == (0, study.summary() + "\n", [])
    assert (
        run(frame, *words, "--value", "a", "-o", "out.csv", "--plot", "out.png")[0] == 0
    )
    assert pd.read_csv("out.csv")["total"][0] == pytest.approx(
        study.effects_["total"][0]
    )
    assert Path("out.png").stat().st_size > 10_000


def test_events_in_numbered_times(run):
    years = WIDE.set_axis(pd.RangeIndex(1800, 2000, name="year"))
    _, text, _ = run(years, "--at", "1860", "--at", "1920", "--format", "json")
    jumps = [round(row["jump"] / 5) for row in json.loads(text)]
    assert jumps == [0, 1, -1, 0]


def test_a_covariate_is_not_searched(run):
    frame = WIDE.assign(a=WIDE["b"] + WIDE["a"] / 10)
    _, text, _ = run(
        frame, "--covariates", "b", "--format", "json", "--plot", "out.png"
    )
    assert changes(text) == [("a", 120)]


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["--until", "2023-06-01"], 2, "--at must give"),
        (["--at", "2023-06-01", "--detector", "PELT"], 2, "takes no --detector"),
        (["--holidays", "XX"], 2, "unknown country 'XX'"),
        (["--holidays", "DE", "--detector", "PELT"], 2, "PELT has no holidays"),
        (["--at", "2031-06-01"], 1, "does not lie within"),
        (["--covariates", "a,b"], 1, "leaves no series"),
    ],
)
def test_mistakes_about_known_times_are_named(run, words, status, message):
    found, _, errors = run(WIDE, *words)
    assert found == status
    assert message in errors[-1]
