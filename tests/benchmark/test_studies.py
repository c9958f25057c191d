"""Searches and functions as entrants, simulations, and summaries of added-to tables."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skcpd import ARTSegmenter
from skcpd.benchmark import FunctionDetector, compare, simulate, summarize
from skcpd.datasets import make_mean_shifts
from skcpd.metrics import hausdorff_distance, neg_bic_scorer, relative_mse, to_labels
from skcpd.model_selection import CollectionSearchCV, WholeSeriesSplit
from skcpd.plotting import ComparisonDisplay, PowerCurveDisplay

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SERIES = {f"s{k}": make_mean_shifts(n_samples=200, random_state=k) for k in range(5)}
TWO = {"wrong": ARTSegmenter(n_changes=1), "right": ARTSegmenter(n_changes=4)}


def at(X, row=20):
    return [row]


def step(size, n=60, random_state=None):
    labels = to_labels([n // 2] if size else [], n)
    signal = size * labels
    return signal + np.random.default_rng(random_state).normal(size=n), labels, signal


ROWS = {"row": [10, 40]}


@pytest.mark.parametrize(
    "search",
    [
        CollectionSearchCV(at, ROWS),
        GridSearchCV(FunctionDetector(at), ROWS, cv=WholeSeriesSplit()),
        make_pipeline(FunctionTransformer(), GridSearchCV(FunctionDetector(at), ROWS)),
    ],
)
def test_a_search_is_tuned_without_the_series_that_it_is_scored_on(search):
    x = np.arange(50.0)
    series = {"a": (x, to_labels([10], 50)), "b": (x, to_labels([40], 50)), "bare": x}
    results = compare([search], series)
    assert results["change_points"].tolist() == [[40], [10], [10]]
    assert results["params"][0] == {"row": 40}
    assert "at least two" in compare([search], {"a": series["a"]})["error"][0]


def test_a_search_without_labels_chooses_on_each_series():
    grid, options = {"n_changes": range(6)}, {"cv": WholeSeriesSplit()}
    search = GridSearchCV(ARTSegmenter(), grid, scoring=neg_bic_scorer, **options)
    series = [SERIES["s0"][0], step(5, random_state=0)[0]]
    results = compare([search], series)
    assert results["params"].tolist() == [search.fit(x).best_params_ for x in series]
    assert results["n_changes"].tolist() == [4, 1]
    assert results["estimator"][0] == "ARTSegmenter, tuned"


def test_bare_functions_enter_and_warnings_stay_with_their_series(tmp_path):
    def fussy(x):
        if x[0] == SERIES["s3"][0][0]:
            warnings.warn("an odd start", RuntimeWarning, stacklevel=1)
        return [40]

    for _ in ("fitted", "from the cache"):
        with pytest.warns(UserWarning, match="1 of 10 fits warned.*s3.*odd start"):
            results = compare([at, fussy], SERIES, cache_dir=tmp_path)
        warned = results.dropna(subset="warnings")[["estimator", "dataset", "warnings"]]
        assert warned.to_numpy().tolist() == [["fussy", "s3", "an odd start"]]
    assert results["covering"].notna().all()


def test_relative_mse_is_exact_with_the_signal_and_estimated_without():
    series = [step(3, 200, seed) for seed in range(150)]
    entrants, metrics = {"off": lambda x: [104]}, {"mse": relative_mse}
    exact = compare(entrants, series, metrics=metrics)["mse"]
    x, labels, signal = series[0]
    fitted, oracle = (
        pd.Series(x).groupby(g).transform("mean")
        for g in (to_labels([104], 200), labels)
    )
    assert exact[0] == pytest.approx(relative_mse(signal, fitted, oracle))
    estimated = compare(entrants, [each[:2] for each in series], metrics=metrics)["mse"]
    # Four rows off by 3, against two means that are each off by one variance in all.
    assert estimated.mean() == pytest.approx(1 + 4 * 9 * (100 / 104) / 2, rel=0.1)


def test_a_distance_ranks_from_the_lowest_also_after_saving():
    results = compare(TWO, SERIES, metrics={"h": hausdorff_distance})
    saved = pd.read_csv(io.StringIO(results.to_csv(index=False)))
    for table in results, saved:
        assert summarize(table, "h").index.tolist() == ["right", "wrong"]
    ranks = ComparisonDisplay.from_results(results, "h", kind="critical_difference")
    assert ranks.ax_.texts[0].get_text() == "right: 1.00"


def test_summaries_take_added_columns_replicates_and_groups():
    results = compare(TWO | {"two": ARTSegmenter(n_changes=2)}, SERIES)
    plain = summarize(results, baseline=True)
    added = results.assign(noise="M1", when=pd.Timestamp("2020"), weight=2)
    again = summarize(pd.concat([added, added]), baseline=True)
    pd.testing.assert_frame_equal(again.drop(columns="weight"), plain)
    halved = added.assign(noise="M2", covering=results["covering"] / 2)
    grouped = summarize(pd.concat([added, halved]), by="noise")
    assert grouped.index.names == ["noise", "estimator"]
    assert_allclose(grouped.loc["M2", "covering"], plain["covering"][:3] / 2)
    unset = summarize(pd.concat([added, halved.assign(noise=None)]), by="noise")
    assert_allclose(unset["covering"], grouped["covering"])
    with pytest.raises(ValueError, match="by must name"):
        summarize(results, by="noise")


def test_standard_errors_and_tests_are_scipys():
    entrants = {k: FunctionDetector(at, row=k) for k in (24, 25, 33)}
    rng, x = np.random.default_rng(1), np.arange(50.0)
    series = [(x, to_labels([row], 50)) for row in rng.integers(18, 32, 12)]
    results = compare(entrants, series)
    table = summarize(results)
    scores = results.pivot(index="dataset", columns="estimator", values="covering")
    best, *others = table.index
    assert_allclose(table["standard_error"], stats.sem(scores[table.index]))
    tests = [stats.ttest_rel(scores[k], scores[best]).pvalue for k in others]
    assert_allclose(table["p_value"], np.minimum([1, *2 * np.array(tests)], 1))
    assert table["p_value"].min() < 1


def test_a_simulation_is_the_loop_that_one_would_write(capsys):
    entrants = {"a": ARTSegmenter(), "b": ARTSegmenter(n_changes=1)}
    factors = {"size": [3, 0], "n": [40, 60]}
    results = simulate(entrants, step, factors, 3, progress=True)
    assert "24/24" in capsys.readouterr().err
    assert list(results)[:5] == ["estimator", "size", "n", "replicate", "seed"]
    assert len(results.drop_duplicates(["estimator", "size", "n", "replicate"])) == 24
    assert results["seed"].nunique() == 3
    for row in results.itertuples():
        x, labels, _ = step(row.size, row.n, row.seed)
        detector = entrants[row.estimator].fit(x)
        assert row.covering == detector.score(x, labels)
        assert row.detected == (len(detector.change_points_) > 0)
    table = summarize(results, by=["size", "n"], baseline=True)
    assert table.loc[(0, 40, "no change"), ["covering", "n_series"]].tolist() == [1, 3]
    curves = PowerCurveDisplay.from_results(results, "size").curves_
    power = results.groupby(["estimator", "size"])["detected"].mean()
    assert_allclose([curve[0].get_xydata()[:, 1] for curve in curves], power.unstack())


def test_more_replicates_extend_a_cached_simulation(tmp_path):
    options = {"cache_dir": tmp_path}
    short, long = (simulate(TWO, step, {"size": [1]}, n, **options) for n in (2, 3))
    assert long.query("replicate < 2").reset_index(drop=True).equals(short)
    assert len(list(tmp_path.iterdir())) == 6


@pytest.mark.parametrize(
    ("factors", "n_replicates", "message"),
    [
        ({"size": 1}, 2, "list of one level"),
        ({"size": "big"}, 2, "list of one level"),
        ({"seed": [1]}, 2, "rename"),
        ([1], 2, "must be a dict"),
        ({"size": [1]}, 0, "1 or more"),
        ({"height": [1]}, 2, "called the generator"),
    ],
)
def test_mistakes_in_a_simulation_are_named(factors, n_replicates, message):
    with pytest.raises((TypeError, ValueError), match=message):
        simulate(TWO, step, factors, n_replicates)
