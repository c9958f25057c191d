import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcpd import WBS2TAVC, ARTSegmenter
from skcpd.benchmark import compare, summarize
from skcpd.datasets import make_mean_shifts
from skcpd.metrics import covering_score, hausdorff_distance
from skcpd.plotting import ComparisonDisplay
from skcpd.plotting._critical_difference import critical_difference, tied_groups

INTERVAL = ["vs_best_lower", "vs_best_upper"]
DATASETS = {seed: make_mean_shifts(random_state=seed) for seed in range(4)}


def as_results(scores):
    """What compare gives, for one column of scores for each estimator."""
    table = pd.DataFrame(scores).rename_axis("dataset").reset_index()
    table = table.melt("dataset", var_name="estimator", value_name="covering")
    error = np.where(table["covering"].isna(), "failed", None)
    return table.assign(change_points=None, error=error)


def random_scores(means, n_series, seed=0):
    """Series differ far more than estimators do, so only pairing shows a lead."""
    rng = np.random.default_rng(seed)
    return rng.normal(means, 1, (n_series, len(means))) + rng.normal(
        0, 30, (n_series, 1)
    )


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("means", [[0, 3], [0, 3, 1, 2]])
def test_the_interval_is_that_of_a_paired_t_test(means, sign):
    scores = sign * random_scores(means, 20)
    scores[3, 0] = np.nan
    table = summarize(as_results(scores), greater_is_better=sign > 0, level=0.9)
    assert table.index[0] == 1
    assert table.iloc[0][["vs_best", *INTERVAL]].tolist() == [0, 0, 0]
    test = stats.ttest_rel(scores[:, 0], scores[:, 1], nan_policy="omit")
    assert_allclose(
        table.loc[0, INTERVAL], test.confidence_interval(1 - 0.1 / (len(means) - 1))
    )
    assert sign * table.loc[0, "vs_best"] == pytest.approx(-3, abs=1)


def test_one_of_many_equal_estimators_is_seldom_said_to_trail():
    trails = [
        summarize(as_results(random_scores([0] * 10, 15, seed)))["vs_best_upper"] < 0
        for seed in range(60)
    ]
    assert np.mean(trails) < 0.025


@pytest.mark.filterwarnings("error")
def test_one_series_and_infinite_distances_give_no_interval():
    assert summarize(as_results([[0.9, 0.5]]))[INTERVAL].isna().all(axis=None)
    scores = [[1.0, np.inf], [2.0, 3.0], [np.inf, np.inf]]
    table = summarize(as_results(scores), greater_is_better=False)
    assert table.loc[1, INTERVAL].isna().all()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_baseline_is_what_an_estimator_without_changes_scores():
    estimators = {"found": WBS2TAVC(), "none": ARTSegmenter(n_changes=0)}
    metrics = {"covering": covering_score, "distance": hausdorff_distance}
    results = compare(estimators, DATASETS | {"bare": np.arange(50.0)}, metrics=metrics)
    for metric, is_gain in (("covering", True), ("distance", False)):
        plain = summarize(results, metric, greater_is_better=is_gain)
        assert_allclose(plain["no_change"], plain.loc["none", metric])
        table = summarize(results, metric, greater_is_better=is_gain, baseline=True)
        same = table.drop(columns="fit_time")
        assert_allclose(same.loc["no change"], same.loc["none"])
    assert summarize(results, baseline=True).loc["no change", "vs_best_upper"] < -0.7
    with pytest.raises(ValueError, match="no baseline for 'fit_time'"):
        summarize(results, "fit_time", baseline=True)


def test_a_metric_that_is_undefined_for_no_change_has_no_baseline():
    metrics = {"each": lambda truth, found: 1 / int(found[-1])}
    results = compare([WBS2TAVC()], DATASETS, metrics=metrics)
    assert summarize(results, "each")[["each", "n_failed"]].values.tolist() == [
        [0.25, 0]
    ]
    assert results["no_change_each"].isna().all()


def test_bad_options_are_refused():
    results = as_results(random_scores([0, 1], 5))
    with pytest.raises(ValueError, match="level must lie between 0 and 1"):
        summarize(results, level=95)
    with pytest.raises(ValueError, match="kind must be one of"):
        ComparisonDisplay.from_results(results, kind="ranks")
    with pytest.raises(ValueError, match="two estimators"):
        ComparisonDisplay.from_results(results[:5], kind="critical_difference")


def test_the_critical_difference_has_its_level():
    assert critical_difference(2, 25, 0.95) == pytest.approx(stats.norm.ppf(0.975) / 5)
    ranks = np.random.default_rng(0).random((4000, 30, 6)).argsort().mean(axis=1)
    exceeds = np.ptp(ranks, axis=1) >= critical_difference(6, 30, 0.9)
    assert exceeds.mean() == pytest.approx(0.1, abs=0.02)


def test_groups_are_the_longest_runs_within_the_difference():
    ranks = np.array([1.0, 1.5, 1.9, 2.6, 4.0, 6.0, 6.0])
    assert tied_groups(ranks, 1.2) == [(0, 2), (1, 3), (5, 6)]
    assert tied_groups(ranks, 9) == [(0, 6)]


@pytest.mark.parametrize("sign", [1, -1])
def test_the_diagram_joins_only_estimators_that_cannot_be_told_apart(sign):
    results = as_results(sign * random_scores([0, 9, 9, 0], 40))
    options = {"greater_is_better": sign > 0}
    ranks = summarize(results, **options)["mean_rank"]
    display = ComparisonDisplay.from_results(
        results, kind="critical_difference", **options
    )
    assert_allclose(display.means_.get_xdata(), ranks)
    assert_allclose(
        [bar.get_xdata() for bar in display.bars_], ranks.values.reshape(2, 2)
    )
    assert set(ranks.index[:2]) == {1, 2}
    labels = [text.get_text() for text in display.ax_.texts]
    assert labels == [f"{name}: {rank:.2f}" for name, rank in ranks.items()]
