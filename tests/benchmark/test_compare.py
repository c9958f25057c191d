import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skcpd import WBS2TAVC, ARTSegmenter, CUSUMBootstrap
from skcpd.benchmark import compare, published_estimators, summarize
from skcpd.datasets import make_mean_shifts
from skcpd.metrics import hausdorff_distance

DATASETS = {
    model: make_mean_shifts(model, random_state=0) for model in ("M1", "M3", "M4")
}


class Interrupted(ARTSegmenter):
    budget = 0

    def _detect(self, X):
        if Interrupted.budget == 0:
            raise KeyboardInterrupt
        Interrupted.budget -= 1
        return super()._detect(X)


def test_scores_counts_and_ranks(capsys):
    results = compare(
        [WBS2TAVC(), ARTSegmenter(n_changes=0), ARTSegmenter()], DATASETS, progress=True
    )
    assert "9/9" in capsys.readouterr().err
    x, y = DATASETS["M3"]
    row, direct = results.iloc[1], WBS2TAVC().fit(x)
    assert (row["estimator"], row["dataset"]) == ("WBS2TAVC", "M3")
    assert row["covering"] == direct.score(x, y)
    assert row["change_points"] == direct.change_points_.tolist()
    table = summarize(results)
    assert table.index[0] == "WBS2TAVC"
    assert table["mean_rank"].sum() == pytest.approx(6)
    assert table.loc["ARTSegmenter-1", "covering"] == pytest.approx(0.2)


def test_a_failing_fit_is_recorded_and_ranked_last():
    datasets = DATASETS | {
        "gaps": ([1, np.nan], [0, 1]),
        "bare": DATASETS["M1"][0],
        "short y": (np.ones(20), [0]),
    }
    estimators = {"good": WBS2TAVC(), "bad": WBS2TAVC(-1)}
    results = compare(estimators, datasets, metrics={"distance": hausdorff_distance})
    good = results.query("estimator == 'good'").set_index("dataset")
    assert "KalmanImputer" in good.loc["gaps", "error"]
    assert "to_labels" in good.loc["short y", "error"]
    assert good.loc["bare", "n_changes"] == 4
    table = summarize(results, "distance", greater_is_better=False)
    assert table[["mean_rank", "n_failed"]].values.tolist() == [[1, 2], [2, 6]]


def test_an_interrupted_run_resumes(tmp_path):
    Interrupted.budget = 2
    with pytest.raises(KeyboardInterrupt):
        compare([Interrupted()], DATASETS, cache_dir=tmp_path)
    Interrupted.budget = 1
    resumed = compare([Interrupted()], DATASETS, cache_dir=tmp_path)
    assert resumed["change_points"].equals(
        compare([ARTSegmenter()], DATASETS)["change_points"]
    )
    pd.testing.assert_frame_equal(
        resumed, compare([Interrupted()], DATASETS, cache_dir=tmp_path)
    )


def test_the_cache_never_serves_a_stale_or_damaged_fit(tmp_path):
    def count(estimator, x):
        return compare({"a": estimator}, {"x": x}, cache_dir=tmp_path)["n_changes"][0]

    x = np.repeat(np.arange(5), 200)
    assert count(ARTSegmenter(), x) == 4
    (entry,) = tmp_path.iterdir()
    entry.write_text("{")
    assert count(ARTSegmenter(), x) == 4
    assert count(ARTSegmenter(n_changes=1), x) == 1
    assert count(ARTSegmenter(), x[:500]) == 2
    with pytest.warns(UserWarning, match="not cached"):
        assert (
            count(make_pipeline(FunctionTransformer(lambda v: -v), ARTSegmenter()), x)
            == 4
        )


def test_unseeded_estimators_agree_across_workers():
    estimators = [CUSUMBootstrap(20, confidence=0.6)]
    one, two = (
        compare(estimators, DATASETS, n_jobs=n).drop(columns="fit_time") for n in (1, 2)
    )
    pd.testing.assert_frame_equal(one, two)


@pytest.mark.filterwarnings("ignore:.*assumes independent")
def test_the_published_estimators_give_rs_answers(reference_series, reference_results):
    name = next(name for name, r in reference_results.items() if r["wbs2"]["median"])
    results = compare(published_estimators(), [reference_series[name]])
    assert results["error"].isna().all()
    found = results.set_index("estimator")["change_points"]
    assert found["MOSUMTAVC"] == reference_results[name]["mosum"]["trimmed_mean"]
    assert found["WBS2TAVC"] == reference_results[name]["wbs2"]["trimmed_mean"]
    assert published_estimators()["DeCAFS"] is not published_estimators()["DeCAFS"]
