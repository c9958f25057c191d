"""What each release stored of the structural model, of searches and of the command's monitors.

`test_stored.py` has the estimators that share the detectors' contract. Run this file to store
the current release's.
"""

import gzip
import json
import pickle
import shutil
import tempfile
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from streams import noise
from test_stored import FOLDER, assert_same_leaves, leaves

import skcpd
from skcpd._cli._main import main
from skcpd.datasets import make_mean_shifts
from skcpd.model_selection import CollectionSearchCV

pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.InconsistentVersionWarning"
)
STOP = 800
SHIFT = 850


def stored(pattern):
    paths = sorted(FOLDER.glob(pattern))
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.name)


def shop():
    """Daily sales with a week, a year, Christmas, a covariate and two shifts; and counts."""
    t = np.arange(1000)
    days = pd.date_range("2020-01-01", periods=1000, name="date")
    price = noise(1, 1000, 0.5)
    logs = 5 + 0.05 * noise(0, 1000, 0.4) - 0.08 * price + 0.0005 * t
    logs += 0.3 * (days.day_of_week > 4) + 0.1 * np.sin(2 * np.pi * t / 365.25)
    logs += 0.5 * (t >= 600) - 0.5 * (t >= SHIFT) - (days.strftime("%m%d") == "1225")
    returns = np.random.default_rng(2).poisson(0.5 + 3 * (t >= SHIFT))
    table = pd.DataFrame(
        {"sales": np.exp(logs), "price": price, "returns": returns}, days
    )
    return table.round(2)


def answers(estimator):
    """Its public fitted values, by their path."""
    names = [name for name in dir(estimator) if name.endswith("_") and name[0] != "_"]
    values = {
        name: getattr(estimator, name) for name in names if hasattr(estimator, name)
    }
    # The text of a nested estimator lists its parameters, to which a release may add.
    plain = {k: v for k, v in values.items() if not hasattr(v, "get_params")}
    return leaves(plain, None)


def fitted_estimators():
    X = shop()[["sales", "price"]]
    known = {"holidays": "DE", "covariates": ["price"]}
    labelled = {k: make_mean_shifts("M1", random_state=k) for k in range(3)}
    pipeline = make_pipeline(skcpd.KalmanImputer(), skcpd.ARTSegmenter())
    cases = [
        (skcpd.AutoSegmenter(scale="log", **known), X[500:700]),
        (skcpd.InterruptedTimeSeries(X.index[600], **known), X[500:700]),
        (skcpd.InterruptedTimeSeries(X.index[600], shape="free"), X["sales"][500:620]),
        (skcpd.SegmentLabeler(), X[["sales"]][550:650]),
        (CollectionSearchCV(pipeline, {"artsegmenter__n_changes": [0, 4]}), labelled),
    ]
    return [(each.fit(data), data, answers(each)) for each, data in cases]


def stopped_monitors():
    """Between them they use each part of the stored stream."""
    X = shop()
    # By its name, pandas 2 would make a zone of pytz, which pandas 3 does not install.
    zone = ZoneInfo("Europe/Berlin")
    hours = pd.date_range("2021-03-01", periods=1000, freq="h", tz=zone)
    t = np.arange(1000)
    load = 3 * np.sin(np.pi * hours.hour / 12) + noise(3, 1000) * (1 + 4 * (t >= SHIFT))
    cases = [
        ({"holidays": "DE", "covariates": ["price"]}, X[["sales", "price"]]),
        ({"min_change": "50%"}, X["returns"]),
        ({"watch": "variance"}, pd.Series(load, hours)),
    ]
    return [
        (skcpd.ChangeMonitor(10**6, **options).fit(x[:550]).partial_fit(x[550:STOP]), x)
        for options, x in cases
    ]


def run_monitor(table, folder, *words):
    table.to_csv(folder / "in.csv")
    state = ["--state", str(folder / "watch.state")]
    return main(["monitor", str(folder / "in.csv"), *state, "--quiet", *words])


@stored("model-*.pkl.gz")
def test_stored_estimators_keep_their_answers_and_fit_again(path):
    for estimator, data, values in pickle.loads(gzip.decompress(path.read_bytes()))[0]:
        assert_same_leaves(answers(estimator), values, estimator)
        if hasattr(estimator, "summary"):
            assert "sales" in estimator.summary()
        assert answers(clone(estimator).fit(data)).keys()


@stored("model-*.pkl.gz")
def test_stored_monitors_go_on_watching(path):
    for monitor, x in pickle.loads(gzip.decompress(path.read_bytes()))[1]:
        before = monitor.alarms_
        after = monitor.partial_fit(x[STOP:]).alarms_
        assert after["position"][: len(before)].tolist() == before["position"].tolist()
        assert_allclose(after["change_position"][len(before) :], [SHIFT], atol=4)


@stored("monitor-*.state")
def test_a_stored_state_file_goes_on_with_its_options_and_alarms(
    path, tmp_path, capsys
):
    shutil.copy(path, tmp_path / "watch.state")
    assert run_monitor(shop(), tmp_path, "--all", "--format", "json") == 3
    alarms = pd.DataFrame(json.loads(capsys.readouterr().out))
    assert alarms["series"].unique().tolist() == ["sales"]
    assert_allclose(alarms["change_position"], [600, SHIFT], atol=4)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        options = ["--value", "sales", "--covariates", "price", "--holidays", "DE"]
        options += ["--history", "550", "--min-change", "20%"]
        run_monitor(shop()[:STOP], Path(name), *options)
        state = Path(name, "watch.state").read_bytes()
    model = gzip.compress(pickle.dumps((fitted_estimators(), stopped_monitors())))
    for name, data in {"model-{}.pkl.gz": model, "monitor-{}.state": state}.items():
        with (FOLDER / name.format(skcpd.__version__)).open("xb") as file:
            file.write(data)
