"""What each release stored still opens whole, and keeps working.

Run this file to store the current release's estimators.
"""

import copy
import gzip
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from catalog import ESTIMATORS, build, sample
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.metrics import make_scorer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import skcpd
from skcpd.base import BaseDetector
from skcpd.benchmark import FunctionDetector, compare
from skcpd.benchmark._cache import FitCache
from skcpd.costs import BinomialCost, LinearCost, PoissonCost
from skcpd.families import Normal
from skcpd.metrics import (
    covering_score,
    covering_scorer,
    neg_bic_scorer,
    to_change_points,
    to_labels,
)
from skcpd.model_selection import WholeSeriesSplit

FOLDER = Path(__file__).parent / "data"
PICKLES = sorted(FOLDER.glob("fitted-*.pkl"))
LABELS = to_labels([24], 50)
STOP = 600
pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.InconsistentVersionWarning"
)


def leaves(value, path):
    """Each plain array within nested tables, lists and dicts, by its path."""
    if isinstance(value, pd.DataFrame | dict):
        parts = value.items()
    elif isinstance(value, list | tuple):
        parts = enumerate(value)
    else:
        array = np.asarray(value)
        if array.dtype.kind == "M":
            array = array.astype("M8[us]")
        if array.dtype.kind not in "biuf":
            array = np.reshape([str(cell) for cell in array.ravel()], array.shape)
        return {path: array}
    found = {}
    for key, part in parts:
        found |= leaves(part, key if path is None else (path, key))
    return found


def results(estimator, X):
    """Every public fitted value, keyed by its attribute and its place within that."""
    if isinstance(estimator, GridSearchCV):
        values = {"best_score_": estimator.best_score_}
        estimator = estimator.best_estimator_[-1]
    else:
        values = {}
    for name in dir(estimator):
        if name.endswith("_") and not name.startswith("_") and hasattr(estimator, name):
            values[name] = getattr(estimator, name)
    # A detector searches afresh, as the new release does. Other steps apply what they
    # stored, so their output shows whether their private state is whole.
    if not isinstance(estimator, BaseDetector):
        values["transform"] = estimator.transform(X)
    if hasattr(estimator, "standard_errors"):
        values["standard_errors"] = estimator.standard_errors(X)
    return {
        (name, path): array
        for name, value in values.items()
        for path, array in leaves(value, None).items()
    }


def assert_stored_values(estimator, X, stored):
    # The oldest file has only the names of what is not a table.
    named = [key[0] for key, values in stored.items() if values is None]
    assert [name for name in named if not hasattr(estimator, name)] == []
    arrays = {key: values for key, values in stored.items() if values is not None}
    assert_same_leaves(results(estimator, X), arrays, estimator)


def assert_same_leaves(now, stored, subject):
    for key, values in stored.items():
        message = f"{subject} {key}"
        if values.dtype.kind == "f":
            assert_allclose(now[key], values, rtol=1e-6, atol=1e-9, err_msg=message)
        else:
            assert_array_equal(now[key], values, err_msg=message)


@pytest.fixture(params=PICKLES, ids=lambda path: path.stem)
def cases(request):
    return pickle.loads(request.param.read_bytes())


def test_stored_values_are_unchanged(cases):
    for estimator, X, stored in cases:
        assert_stored_values(estimator, X, stored)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_stored_estimators_work_like_new_ones(cases):
    for estimator, X, _ in cases:
        new = clone(estimator)
        assert repr(estimator).startswith(type(new).__name__)
        assert repr(pickle.loads(pickle.dumps(estimator))) == repr(estimator)
        if "random_state" in new.get_params():
            new.set_params(random_state=estimator._seed)
        if isinstance(estimator, BaseDetector):
            pd.testing.assert_frame_equal(estimator.transform(X), new.fit_transform(X))
            assert_array_equal(estimator.predict(X), new.labels_)
        assert estimator.transform(X).index.equals(X.index)
        if "random_state" in new.get_params():
            estimator.set_params(random_state=estimator._seed)
        assert_stored_values(
            estimator.fit(X, LABELS), X, results(new.fit(X, LABELS), X)
        )


def load_0_1_0(kind):
    cases = pickle.loads((FOLDER / "fitted-0.1.0-values.pkl").read_bytes())
    return next(case for case in cases if isinstance(case[0], kind))


def test_a_corrupted_model_is_noticed():
    imputer, X, stored = load_0_1_0(skcpd.KalmanImputer)
    model = imputer._models[0]
    model["coefficients"] = 0.9 * model["coefficients"]
    with pytest.raises(AssertionError, match="transform"):
        assert_stored_values(imputer, X, stored)


def test_a_search_of_0_1_0_keeps_its_scorers():
    search, X, _ = load_0_1_0(GridSearchCV)
    assert search.scoring["covering"] is covering_scorer
    assert search.scoring["bic"] is neg_bic_scorer
    assert search.score(X, LABELS) == pytest.approx(search.best_score_)


@pytest.mark.parametrize(
    ("module", "now"),
    [
        ("skcpd._files._read_table", skcpd.read_table),
        ("skcpd._findings", skcpd.base.Findings),
        ("skcpd.families._base", skcpd.families.Family),
        ("skcpd.stats._noise._tavc", skcpd.stats.tavc),
        ("skcpd.stats._tavc", skcpd.stats.tavc),
    ],
)
def test_a_pickle_finds_a_public_name_under_its_old_module(module, now):
    assert pickle.loads(f"c{module}\n{now.__name__}\n.".encode()) is now


def test_an_old_pickle_gets_the_default_of_a_new_parameter():
    detector, _, _ = load_0_1_0(skcpd.BayesianLRT)
    assert detector.get_params()["family_after"] is None


def test_a_cache_of_0_1_0_is_readable_and_left_intact(tmp_path, monkeypatch):
    monkeypatch.setattr("skcpd._utils._version.__version__", "0.2.0")
    folder = shutil.copytree(FOLDER / "cache-0.1.0", tmp_path / "cache")
    (entry,) = folder.iterdir()
    text = entry.read_text()
    x = np.repeat([0.0, 1.0], 20)
    found = compare([skcpd.ARTSegmenter()], [x], cache_dir=folder)
    assert found[["change_points", "error"]].values.tolist() == [[[20], None]]
    # The new release has fitted anew, as it may correct a result.
    assert len(list(folder.iterdir())) == 2
    assert entry.read_text() == text
    assert FitCache(folder).load(entry.stem) | {"format": 1} == json.loads(text)


def stream():
    """Two columns with a week, gaps and three shifts, the second at the stop."""
    rows = np.arange(900)
    values = np.random.default_rng(0).normal(size=(900, 2))
    values += 3 * np.sin(2 * np.pi * rows / 7)[:, None]
    values[:, 0] += 6 * (rows >= 400) + 1.5 * (rows >= STOP - 4) - 6 * (rows >= 800)
    values[rows % 37 == 5, 1] = np.nan
    return pd.DataFrame(values, pd.date_range("2020-01-01", periods=900), ["a", "b"])


def stopped_monitors():
    """Each with its alarms so far, the rows still to come and the alarms after those."""
    X = stream()
    monitors = {
        STOP: skcpd.ChangeMonitor().fit(X[:300]).partial_fit(X[300:STOP]),
        # This one is still gathering its history.
        50: skcpd.ChangeMonitor().partial_fit(X[:50]),
    }
    return [
        (
            monitor,
            leaves(monitor.alarms_, None),
            X[stop:],
            leaves(copy.deepcopy(monitor).partial_fit(X[stop:]).alarms_, None),
        )
        for stop, monitor in monitors.items()
    ]


@pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("monitors-*.pkl.gz")), ids=lambda path: path.stem
)
def test_a_stored_monitor_carries_on_in_mid_stream(path):
    cases = pickle.loads(gzip.decompress(path.read_bytes()))
    for monitor, so_far, rest, in_the_end in cases:
        assert_same_leaves(leaves(monitor.alarms_, None), so_far, "so far")
        assert len(monitor.partial_fit(rest).alarms_) >= len(so_far["position"]) + 2
        now = leaves(monitor.alarms_, None)
        # A later release has a model of its own, which may see a shift a little sooner or
        # later. The alarms so far stay as they are.
        count = len(so_far["position"])
        if count:
            assert_same_leaves(
                {key: now[key][:count] for key in so_far}, so_far, "kept"
            )
        for name in ("position", "change_position"):
            assert_allclose(now[name], in_the_end[name], atol=4)


def fit_cases():
    X = sample()[80:130]
    gappy = X.assign(low=X["low"].mask(X.index.day == 1))
    week = 10 * np.sin(2 * np.pi * np.arange(50) / 7)[:, None]
    counts = pd.DataFrame({"hits": X["low"].abs().round(), "n": 60 + X.index.day % 7})
    waves = pd.DataFrame({"wave": np.sin(np.arange(400) * np.repeat([0.3, 0.8], 200))})
    waves += np.random.default_rng(0).normal(0, 0.1, (400, 1))
    pulse = sample()[:80]
    pulse.iloc[30:40] += 8
    search = GridSearchCV(
        make_pipeline(skcpd.KalmanImputer(), skcpd.ARTSegmenter()),
        {"artsegmenter__n_changes": [0, 1]},
        scoring={
            "covering": covering_scorer,
            "bic": neg_bic_scorer,
            "wrapped": make_scorer(covering_score),
        },
        refit="covering",
        cv=WholeSeriesSplit(),
    )
    cases = [(build(cls), gappy if cls._allows_gaps else X) for cls in ESTIMATORS]
    cases += [
        (skcpd.BayesianLRT(Normal(), inference="gibbs", n_chains=2, n_draws=30), X),
        (skcpd.FisherSegmenter(model="linear"), X),
        (skcpd.KalmanImputer((1, 1, 0), seasonal_order=(0, 1, 1, 7)), gappy + week),
        (search, gappy),
        (skcpd.WaveformSegmenter(), waves),
        (skcpd.CAPA(), pulse),
        (skcpd.AutoSegmenter(weight="n"), counts),
        (skcpd.PELT(BinomialCost("n")), counts),
        (skcpd.PELT(PoissonCost(exposure="n")), counts),
        (skcpd.PELT(LinearCost(weight="n")), counts),
        (skcpd.KalmanImputer(max_value=float(X["high"].max())), gappy),
        (FunctionDetector(to_change_points), (X[["low"]] > 20) * 1.0),
    ]
    return [(e.fit(data, LABELS), data, results(e, data)) for e, data in cases]


if __name__ == "__main__":
    contents = {
        f"fitted-{skcpd.__version__}.pkl": pickle.dumps(fit_cases()),
        # A monitor has room for many rows, and is mostly zeros.
        f"monitors-{skcpd.__version__}.pkl.gz": gzip.compress(
            pickle.dumps(stopped_monitors())
        ),
    }
    for name, data in contents.items():
        with (FOLDER / name).open("xb") as file:
            file.write(data)
