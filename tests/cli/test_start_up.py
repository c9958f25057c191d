"""What the command loads and compiles before it answers."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skcpd._cli import _first_run
from skcpd._cli._main import main

ORDERS = Path(__file__).parents[2] / "docs" / "data" / "orders.csv"
LOADED = """
import contextlib, sys
from skcpd._cli._main import main
with contextlib.suppress(SystemExit):
    main(sys.argv[1:])
print(*sys.modules)
"""
# As on a new machine, but the kernels that always compile come from the cache.
BOTH_WAYS = """
import warnings
import numpy as np, pandas as pd
from skcpd import AutoSegmenter, InterruptedTimeSeries
from skcpd._algorithms._core import _interpreter
from skcpd._algorithms._selection._significance import score_shifts
from skcpd._model import _fisher_scoring, _kalman, _precompile

_interpreter.is_cached = lambda dispatcher: False
warnings.simplefilter("error", RuntimeWarning)
t = np.arange(120)
z = np.random.default_rng(0).normal(size=120)
step = 4.0 * (t >= 70)
cases = [
    z + step,
    step,
    0.5 * t,
    z.cumsum(),
    np.where(t % 9 == 4, np.nan, z + step + 3 * np.sin(t * np.pi / 6)),
    (z + step).round().clip(0),
    z + 12 * (z[::-1] > 0.5) + step,
    np.column_stack([z + step, z[::-1] - step, np.ones(120)]),
    z[:7],
]
def answers():
    tables = [AutoSegmenter().fit(x).changes_ for x in cases]
    return [*tables, InterruptedTimeSeries(70).fit(z + step).effects_]

_precompile.compile_estimation(), _precompile.compile_smoothing()
with _interpreter.interpreted():
    plain = answers()
assert not score_shifts.signatures
for one, other in zip(plain, answers(), strict=True):
    pd.testing.assert_frame_equal(one, other, rtol=1e-5)
assert score_shifts.signatures and len(plain[0]) == 1
# A fit needs no other types than those that were compiled ahead.
ahead = _fisher_scoring.maximise_likelihood, _kalman.run_smoother, _kalman.smooth_states
assert [len(kernel.signatures) for kernel in ahead] == [1, 1, 1]
"""


def loaded_by(*words):
    command = [sys.executable, "-c", LOADED, *words]
    return set(subprocess.check_output(command, text=True).splitlines()[-1].split())


@pytest.mark.parametrize(
    "words", [["--help"], ["--version"], ["--no-such-option"], ["monitor", "--help"]]
)
def test_help_loads_no_numerical_library(words):
    loaded = loaded_by(*words)
    assert "argparse" in loaded
    assert not loaded & {"numpy", "pandas", "sklearn", "numba"}


def test_a_plain_run_loads_only_its_own_detector():
    loaded = loaded_by(str(ORDERS), "--quiet")
    assert "skcpd.detectors._auto" in loaded
    unused = {"skcpd.detectors._pelt", "skcpd.plotting", "skcpd.preprocessing"}
    assert not loaded & (unused | {"sklearn.model_selection", "statsmodels"})


def test_python_gives_the_answers_of_the_compiled_kernels():
    subprocess.run([sys.executable, "-c", BOTH_WAYS], check=True)


@pytest.mark.parametrize(
    ("n", "words", "expected"),
    [(60, [], 1), (1200, [], 0), (60, ["--detector", "PELT"], 0)],
)
def test_only_a_small_file_spares_the_compiler(
    tmp_path, monkeypatch, n, words, expected
):
    from skcpd._cli import _detection

    calls = []
    interpreted = _detection.interpreted
    monkeypatch.setattr(
        _detection, "interpreted", lambda: calls.append(1) or interpreted()
    )
    x = pd.Series(np.random.default_rng(0).normal(size=n), name="x")
    x.to_csv(tmp_path / "in.csv", index=False)
    assert main([str(tmp_path / "in.csv"), "--quiet", *words]) == 0
    assert len(calls) == expected


@pytest.fixture
def workers(monkeypatch):
    """The processes that the command starts, as if nothing had been compiled yet."""
    started = []
    start = _first_run._start_worker
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    monkeypatch.setattr(_first_run, "is_estimation_cached", lambda: False)
    monkeypatch.setattr(
        _first_run, "_start_worker", lambda: started.append(start()) or started[-1]
    )
    return started


def test_a_first_run_waits_for_its_worker(workers):
    assert main([str(ORDERS), "--quiet"]) == 0
    assert [worker.returncode for worker in workers] == [0]


def test_a_worker_that_fails_costs_only_time(workers, monkeypatch, capsys):
    monkeypatch.setattr(_first_run, "_TASK", "raise SystemExit(5)")
    assert main([str(ORDERS), "--quiet"]) == 0
    assert "2 changes" in capsys.readouterr().out
    assert [worker.returncode for worker in workers] == [5]


def test_no_worker_outlives_a_run_that_fails(workers, monkeypatch, tmp_path):
    monkeypatch.setattr(_first_run, "_TASK", "import time; time.sleep(60)")
    assert main([str(tmp_path / "absent.csv")]) == 1
    assert workers[0].returncode not in (None, 0)


def test_the_command_works_with_numba_switched_off(tmp_path):
    (tmp_path / "in.csv").write_text("x\n" + "1\n2\n" * 10 + "11\n12\n" * 10)
    command = [sys.executable, "-m", "skcpd", str(tmp_path / "in.csv"), "--quiet"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    assert b"x has 1 change" in subprocess.check_output(command, env=environment)
