"""What each release stored still opens whole, and keeps working.

Run this file to store the current release's estimators.
"""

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
from skcpd.benchmark import compare
from skcpd.benchmark._cache import FitCache
from skcpd.families import Normal
from skcpd.metrics import covering_score, covering_scorer, neg_bic_scorer, to_labels
from skcpd.model_selection import WholeSeriesSplit

FOLDER = Path(__file__).parent / "data"
PICKLES = sorted(FOLDER.glob("fitted-*.pkl"))
LABELS = to_labels([24], 50)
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
    now = results(estimator, X)
    for key, values in stored.items():
        message = f"{estimator} {key}"
        if values is None:
            # The oldest file has only the names of what is not a table.
            assert hasattr(estimator, key[0]), message
        elif values.dtype.kind == "f":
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


def test_an_old_pickle_gets_the_default_of_a_new_parameter():
    detector, _, _ = load_0_1_0(skcpd.BayesianLRT)
    assert detector.get_params()["family_after"] is None


def test_a_cache_of_0_1_0_is_readable_and_left_intact(tmp_path, monkeypatch):
    monkeypatch.setattr(skcpd, "__version__", "0.2.0")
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


def fit_cases():
    X = sample()[80:130]
    gappy = X.assign(low=X["low"].mask(X.index.day == 1))
    week = 10 * np.sin(2 * np.pi * np.arange(50) / 7)[:, None]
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
    ]
    return [(e.fit(data, LABELS), data, results(e, data)) for e, data in cases]


if __name__ == "__main__":
    fitted = fit_cases()
    with (FOLDER / f"fitted-{skcpd.__version__}.pkl").open("xb") as file:
        pickle.dump(fitted, file)
