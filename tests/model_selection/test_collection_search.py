import pickle
from functools import partial

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score, make_scorer
from sklearn.model_selection import (
    GridSearchCV,
    KFold,
    LeaveOneGroupOut,
    LeaveOneOut,
    ParameterSampler,
)
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skcpd import ARTSegmenter, CUSUMBootstrap, KalmanImputer, metrics
from skcpd.benchmark import FunctionDetector, detect_many
from skcpd.datasets import make_mean_shifts
from skcpd.model_selection import CollectionSearchCV, WholeSeriesSplit
from skcpd.plotting import SearchDisplay

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
LABELLED = {
    f"s{k}": make_mean_shifts(n_samples=100 + 10 * k, random_state=k) for k in range(6)
}
GRID = {"n_changes": [1, 4, 12]}


def at(X, row=1):
    return [row]


class Counted(ARTSegmenter):
    calls, budget = 0, np.inf

    def _detect(self, X):
        if Counted.calls >= Counted.budget:
            raise KeyboardInterrupt
        Counted.calls += 1
        return super()._detect(X)


@pytest.fixture(autouse=True)
def reset_count():
    Counted.calls, Counted.budget = 0, np.inf


def random_labels(rng, n_series):
    """One change at a random row, which has nothing to do with the values."""
    return [
        (np.arange(50.0), metrics.to_labels([rng.integers(1, 50)], 50))
        for _ in range(n_series)
    ]


@pytest.mark.parametrize(
    ("scoring", "sign"),
    [
        (metrics.covering_scorer, 1),
        (metrics.neg_bic_scorer, 1),
        (make_scorer(adjusted_rand_score), 1),
        (adjusted_rand_score, 1),
        (partial(metrics.f1_score, margin=1), 1),
        (metrics.hausdorff_distance, -1),
        (metrics.n_changes_error, -1),
    ],
)
def test_the_table_is_that_of_grid_search(scoring, sign):
    ours = CollectionSearchCV(ARTSegmenter(), GRID, scoring=scoring).fit(LABELLED)
    is_metric = "_scorer" not in repr(scoring)
    scorer = make_scorer(scoring, greater_is_better=sign > 0) if is_metric else scoring
    X, y = map(np.concatenate, zip(*LABELLED.values(), strict=True))
    groups = np.repeat(list(LABELLED), [len(x) for x, _ in LABELLED.values()])
    options = {"scoring": scorer, "cv": WholeSeriesSplit(), "refit": False}
    theirs = GridSearchCV(ARTSegmenter(), GRID, **options).fit(X, y, groups=groups)
    here, there = ours.cv_results_, theirs.cv_results_
    assert ours.best_params_ == theirs.best_params_ == {"n_changes": 4}
    assert_allclose(sign * here["mean_test_score"], there["mean_test_score"])
    assert_allclose(
        here["sem_test_score"], there["std_test_score"] / 5**0.5, atol=1e-12
    )
    assert here["rank_test_score"].tolist() == there["rank_test_score"].tolist()
    assert list(here["param_n_changes"]) == GRID["n_changes"]
    assert sign * ours.no_change_score_ < sign * ours.best_score_


@pytest.mark.parametrize(
    ("cv", "splitter"),
    [(None, LeaveOneOut()), (3, KFold(3)), (LeaveOneGroupOut(), KFold(2))],
)
def test_held_out_scores_are_those_of_searching_without_the_series(cv, splitter):
    series, grid = random_labels(np.random.default_rng(0), 6), {"row": range(2, 50, 4)}
    groups = {j: j // 3 for j in range(6)} if isinstance(cv, LeaveOneGroupOut) else None
    search = CollectionSearchCV(at, grid, cv=cv).fit(series, groups=groups)
    for train, test in splitter.split(series):
        row = CollectionSearchCV(at, grid).fit([series[j] for j in train]).best_params_
        for j in test:
            found = metrics.to_labels([row["row"]], 50)
            assert search.held_out_scores_[j] == metrics.covering_score(
                series[j][1], found
            )
    assert search.held_out_score_ < search.best_score_


@pytest.mark.filterwarnings("ignore:Even the best")
def test_only_the_best_score_is_optimistic():
    rng, rows = np.random.default_rng(0), list(range(3, 48, 4))

    # Under this score every candidate has the same expectation, 5 rows in 49.
    def near(y_true, y_pred):
        return float(abs(y_true.sum() - y_pred.sum()) <= 2)

    searches = [
        CollectionSearchCV(at, {"row": rows}, scoring=near).fit(random_labels(rng, 5))
        for _ in range(30)
    ]
    best, held_out = np.array([[s.best_score_, s.held_out_score_] for s in searches]).T
    assert abs(held_out.mean() - 5 / 49) < 2 * stats.sem(held_out)
    assert best.mean() - 5 / 49 > 4 * stats.sem(best)


def test_the_summary_has_the_default_and_the_baseline():
    search = CollectionSearchCV(ARTSegmenter(n_changes=2), GRID).fit(LABELLED)
    own = [search.estimator.fit(x).score(x, y) for x, y in LABELLED.values()]
    assert_allclose(search.summary_.loc["default"][:2], [np.mean(own), stats.sem(own)])
    assert search.default_score_ == pytest.approx(np.mean(own))
    assert search.no_change_score_ == pytest.approx(0.2)
    gains = search.held_out_scores_ - own
    assert_allclose(search.summary_.loc["held out"][2:], [gains.mean(), gains.sem()])


@pytest.mark.parametrize("scoring", [None, "neg_bic"])
def test_each_fit_and_each_first_step_runs_once(scoring):
    seen = []

    def scale(x, by):
        seen.append(by)
        return x * by

    def spoil(x):
        x[:] = x[::-1].copy()
        return x

    steps = [("scale", FunctionTransformer(scale, kw_args={"by": 1}))]
    steps += [("flip", FunctionTransformer(spoil)), ("detect", Counted(n_changes=4))]
    grid = {"scale__kw_args": [{"by": 1}, {"by": 2}], "detect__n_changes": [1, 4, 12]}
    grid["flip"] = [steps[1][1], "passthrough"]
    search = CollectionSearchCV(Pipeline(steps), grid, scoring=scoring).fit(LABELLED)
    assert Counted.calls == 12 * 6
    assert sorted(seen) == [1] * 6 + [2] * 6
    scorer = metrics.neg_bic_scorer if scoring else metrics.covering_scorer
    x, y = LABELLED["s3"]
    alone = [
        scorer(clone(search.estimator).set_params(**each).fit(x), x, y)
        for each in search.cv_results_["params"]
    ]
    assert_allclose(search.fits_.query("series == 's3'")["score"], alone)


def test_distributions_are_drawn_as_by_scikit_learn():
    grid = {"n_changes": stats.randint(1, 9)}
    search = CollectionSearchCV(ARTSegmenter(), grid, n_iter=4, random_state=3)
    drawn = list(ParameterSampler(grid, 4, random_state=3))
    assert search.fit(LABELLED).cv_results_["params"] == drawn


@pytest.mark.parametrize("scoring", ["covering", "hausdorff"])
def test_a_failure_counts_against_its_candidate(scoring):
    def picky(x, works):
        if len(x) == 100 and not works:
            raise RuntimeError("too short")
        return np.arange(1, 5) * len(x) // 5 + works

    search = CollectionSearchCV(picky, {"works": [0, 1]}, scoring=scoring)
    with pytest.warns(UserWarning, match=r"1 of 12 fits failed.*series s0.*too short"):
        search.fit(LABELLED)
    assert search.best_params_ == {"works": 1}
    assert search.cv_results_["n_failed"].tolist() == [1, 0]
    assert search.fits_["score"][0] == {"covering": 0, "hausdorff": 100}[scoring]
    assert np.isnan(search.default_score_)


def test_a_long_table_is_the_same_collection_and_the_winner_detects():
    long = pd.concat(
        pd.DataFrame(
            {"id": k, "day": pd.date_range("2020", periods=len(x)), "x": x, "y": y}
        )
        for k, (x, y) in LABELLED.items()
    ).sort_values("day", kind="stable")
    pipe = make_pipeline(KalmanImputer(), ARTSegmenter())
    search = CollectionSearchCV(pipe, {"artsegmenter__n_changes": [1, 4]})
    with pytest.raises(ValueError, match="no winner yet"):
        detect_many(search, LABELLED)
    expected = clone(search).fit(LABELLED).held_out_scores_
    columns = {"id_column": "id", "label_column": "y"}
    assert search.fit(long, **columns).held_out_scores_.equals(expected)
    assert not hasattr(search.best_estimator_[-1], "change_points_")
    found = detect_many(search.best_estimator_, LABELLED)
    assert len(found) == 24
    restored = pickle.loads(pickle.dumps(search))
    assert detect_many(restored, long, **columns)["position"].equals(found["position"])


@pytest.mark.filterwarnings("ignore:.*of the winner warned")
@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_the_answer_does_not_depend_on_the_workers(backend):
    grid = {"confidence": [0.6, 0.9], "min_size": [2, 70]}
    search = CollectionSearchCV(CUSUMBootstrap(20), grid)
    one = search.fit(LABELLED).fits_.drop(columns="fit_time")
    with joblib.parallel_config(backend):
        two = search.set_params(n_jobs=2).fit(LABELLED).fits_.drop(columns="fit_time")
    pd.testing.assert_frame_equal(one, two)
    assert 0 < one["warnings"].count() < len(one)


def test_only_the_fit_that_ends_a_worker_fails(monkeypatch):
    def map_surviving(work, calls, n_jobs):
        """A real worker takes seconds to restart; test_workers.py ends some."""
        for number, call in calls.items():
            rows = [recipe.steps[-1][1].get_params()["row"] for recipe in call[2][0]]
            yield number, None if 2 in rows else work(call)

    monkeypatch.setattr("skcpd.benchmark._running.map_surviving", map_surviving)
    pipe = make_pipeline(FunctionTransformer(), FunctionDetector(at, row=40))
    search = CollectionSearchCV(pipe, {"functiondetector__row": [2, 40]})
    with pytest.warns(UserWarning, match="ended its worker"):
        search.fit(LABELLED)
    assert search.cv_results_["n_failed"].tolist() == [6, 0]


@pytest.mark.parametrize("scoring", [None, "neg_bic"])
def test_an_interrupted_search_resumes(tmp_path, scoring):
    search = CollectionSearchCV(Counted(n_changes=4), GRID, scoring=scoring)
    expected = search.fit(LABELLED).summary_
    Counted.calls, Counted.budget = 0, 7
    with pytest.raises(KeyboardInterrupt):
        search.set_params(cache_dir=tmp_path).fit(LABELLED)
    Counted.budget = 3 * 6
    assert search.fit(LABELLED).summary_.equals(expected)


def test_the_cache_does_not_keep_a_score_of_other_labels(tmp_path):
    scoring = make_scorer(metrics.covering_score)
    search = CollectionSearchCV(ARTSegmenter(), {"n_changes": [0, 4]}, scoring=scoring)
    search.set_params(cache_dir=tmp_path).fit(LABELLED)
    flat = {name: (x, 0 * y) for name, (x, y) in LABELLED.items()}
    assert search.fit(flat).best_params_ == {"n_changes": 0}


def test_a_winner_that_trails_the_baseline_warns():
    with pytest.warns(UserWarning, match="Even the best"):
        CollectionSearchCV(ARTSegmenter(), GRID).fit(
            [(x, 0 * y) for x, y in LABELLED.values()]
        )


x0, y0 = LABELLED["s0"]


@pytest.mark.parametrize(
    ("options", "arguments", "message"),
    [
        ({}, [x0, y0], "each series with its labels"),
        ({}, [x0], "Give one series as"),
        ({}, [{}], "empty"),
        ({}, [{"a": x0}], "'a' has no labels"),
        ({}, [{"a": (x0, [20, 40])}], "'a'.*positions"),
        ({}, [{"a": (x0, y0[:50])}], "Every fit failed.*50 true labels"),
        ({"cv": WholeSeriesSplit()}, [LABELLED], "test on others"),
        ({"cv": 7}, [LABELLED], "the 6 series"),
        ({"scoring": "accuracy"}, [LABELLED], "covering"),
        ({"param_grid": {"min_size": stats.randint(2, 9)}}, [LABELLED], "n_iter"),
        ({"param_grid": {"n_change": [1]}}, [LABELLED], "n_change"),
        ({"estimator": ARTSegmenter}, [LABELLED], "instance"),
    ],
)
def test_mistakes_are_named(options, arguments, message):
    search = CollectionSearchCV(
        **{"estimator": ARTSegmenter(), "param_grid": GRID} | options
    )
    with pytest.raises((TypeError, ValueError), match=message):
        search.fit(*arguments)


def test_the_plot_follows_the_best_candidate_at_each_value():
    grid = {"n_changes": [4, 1, 2], "min_size": [2, 20]}
    search = CollectionSearchCV(ARTSegmenter(), grid, scoring="hausdorff").fit(LABELLED)
    display = SearchDisplay.from_search(search)
    table = pd.DataFrame(search.cv_results_)
    lowest = table.groupby("param_n_changes")["mean_test_score"].min()
    assert_allclose(display.curve_[0].get_xydata(), lowest.reset_index().astype(float))
    assert len(display.points_.get_xdata()) == 3
    assert display.lines_["no change"].get_ydata()[0] == search.no_change_score_
    with pytest.raises(ValueError, match="one of"):
        SearchDisplay.from_search(search, "alpha")
