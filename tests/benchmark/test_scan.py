import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from catalog import shifted
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from statsmodels.stats.multitest import multipletests

from skcpd import (
    CAPA,
    MOSUMTAVC,
    PELT,
    AutoSegmenter,
    ChangeMonitor,
    KalmanImputer,
    SmoothTransitionTree,
    scan,
)
from skcpd.base import BaseDetector, Findings
from skcpd.benchmark import detect_many
from skcpd.datasets import make_mean_shifts
from skcpd.metrics import neg_bic_scorer
from skcpd.model_selection import CollectionSearchCV, WholeSeriesSplit

DAYS = pd.date_range("2020-01-01", periods=120, name="date")
ROWS = np.arange(120)


def series(steps=(), level=100.0, seed=0):
    """Unit noise about a level, with a step for each pair of a row and a size."""
    values = level + np.random.default_rng(seed).normal(size=120)
    return pd.Series(values + sum(size * (row <= ROWS) for row, size in steps), DAYS)


WIDE = pd.DataFrame(
    {
        "flat": series(),
        "small": series([(30, 3)], seed=1),
        "large": series([(80, -20)], seed=2),
        "twice": series([(40, 12), (100, 4)], seed=3),
    }
)


class Claims(BaseDetector):
    """Finds a change in the middle, whose p-value is the series' first value."""

    def _detect(self, X):
        if X[0, 0] > 0.5:
            return []
        return Findings([len(X) // 2], {"p_value": X[0, :1]})


def claiming(p_values):
    return [np.array([p, 2.0, 5.0, 6.0]) for p in p_values]


def test_every_series_has_a_row_with_its_status_and_reason():
    others = {"constant": np.ones(50), "short": [1, 2, np.nan], "bad": [1, np.inf]}
    result = scan(others | dict(WIDE.items()))
    table = result.series_
    assert list(zip(table.index, table["status"], table["n_changes"], strict=True)) == [
        ("large", "changed", 1),
        ("twice", "changed", 2),
        ("small", "changed", 1),
        ("constant", "unchanged", 0),
        ("flat", "unchanged", 0),
        ("short", "too short", 0),
        ("bad", "failed", 0),
    ]
    reasons = table["reason"]
    assert reasons["large"] == "At 2020-03-21 the level fell by 20% (p < 0.001)."
    assert reasons["twice"].endswith("It has 1 other change.")
    assert reasons["constant"] == "It is constant."
    assert reasons["short"] == "It has 2 values, and the detector needs 10."
    assert reasons["bad"].startswith("X contains infinity")
    assert table["q_value"].isna().tolist() == [False] * 5 + [True] * 2
    assert table.loc["large", "time"] == DAYS[80]
    assert result.summary().splitlines()[0] == (
        "7 series: 3 changed, 2 unchanged, 1 too short and 1 failed."
    )


def test_the_changes_are_those_of_detect_many_in_ranked_order():
    result = scan(WIDE)
    plain = detect_many(AutoSegmenter(), WIDE[result.series_.index])
    pd.testing.assert_frame_equal(result.changes_[plain.columns], plain)
    np.testing.assert_allclose(result.changes_["relative_size"], plain["relative_jump"])


@pytest.mark.parametrize("seed", range(3))
def test_q_values_are_those_of_statsmodels(seed):
    rng = np.random.default_rng(seed)
    claims = np.append(10 ** rng.uniform(-12, -0.4, 20), np.ones(20))
    result = scan([*claiming(claims), [1.0]], Claims(), fdr=0.02)
    table = result.series_.drop(40).sort_index()
    # Far in the tail the evidence is tempered, and a series without any has 1.
    expected = np.maximum(claims, 0.05 * np.cbrt(claims / 0.05))
    np.testing.assert_allclose(table["p_value"], expected)
    rejected, q_values, *_ = multipletests(expected, 0.02, "fdr_bh")
    np.testing.assert_allclose(table["q_value"], q_values)
    assert (table["status"] == "changed").tolist() == rejected.tolist()
    assert set(result.changes_["series"]) == set(np.flatnonzero(rejected))
    weak = result.omitted_.query("reason == 'not significant'")["series"]
    assert set(weak) == set(np.flatnonzero(~rejected[:20])) != set()
    assert table.loc[weak, "reason"].str.contains("could be chance").all()


def test_a_p_value_allows_for_the_changes_and_columns_that_it_was_picked_from():
    both = WIDE[["twice", "flat"]]
    result = scan({"one": WIDE["twice"], "two": both})
    least = result.changes_.groupby("series")["p_value"].min()
    expected = 0.05 * np.cbrt(least * [2, 4] / 0.05)
    np.testing.assert_allclose(result.series_["p_value"].sort_index(), expected)


def test_few_of_those_called_changed_are_false_in_volatile_noise():
    collection = []
    for seed in range(300):
        x, _ = make_mean_shifts("M6", n_samples=200, shifts=False, random_state=seed)
        collection.append(x + (seed < 30) * 3 * x.std() * (np.arange(200) >= 90))
    result = scan(collection, MOSUMTAVC())
    called = result.series_.query("status == 'changed'").index
    assert (called < 30).sum() >= 28
    assert (called >= 30).mean() <= 0.07
    # Those p-values alone would have passed for any number of series.
    assert result.omitted_["p_value"].min() < 1e-8


@pytest.mark.parametrize(
    ("steps", "estimator", "status"),
    [
        ([(60, 6), (68, -6)], None, "unchanged"),
        ([(60, 6), (80, -6)], None, "changed"),
        ([(60, 20), (68, -20)], None, "changed"),
        ([(60, 6), (68, 6)], None, "changed"),
        ([(114, 6)], None, "changed"),
        ([(60, 6), (68, -6)], CAPA(), "changed"),
    ],
)
def test_only_a_brief_and_moderate_episode_may_be_a_burst(steps, estimator, status):
    result = scan([series(steps)], estimator)
    assert result.series_["status"].item() == status
    reasons = ["may be a burst of noise"] * 2 * (status == "unchanged")
    assert result.omitted_["reason"].tolist() == reasons


def test_only_a_large_change_of_variance_counts():
    noise = np.random.default_rng(0).normal(size=600)
    louder = {k: noise * np.repeat([1, k], 300) for k in (2.5, 8)}
    result = scan(louder)
    assert result.changes_[["series", "kind"]].to_numpy().tolist() == [[8, "variance"]]
    assert result.omitted_["reason"].tolist() == ["may be a burst of noise"]


def test_a_turn_that_is_only_described_is_no_discovery():
    result = scan([np.random.default_rng(1).normal(size=300).cumsum()])
    assert result.series_[["status", "p_value"]].to_numpy().tolist() == [
        ["unchanged", 1]
    ]
    assert set(result.omitted_["reason"]) == {"not tested"}
    assert result.series_["reason"].item().endswith("described but not tested.")


@pytest.mark.parametrize(
    ("times", "since"),
    [
        (DAYS, "2020-03-21"),
        (DAYS, "39 days"),
        (DAYS, pd.Timedelta(days=39)),
        (DAYS.tz_localize("Asia/Tokyo"), DAYS[80].date()),
        (pd.period_range("2010-01", periods=120, freq="M"), "39 months"),
        (pd.to_timedelta(ROWS, "h"), "39h"),
        (pd.Index(1900 + ROWS), "1980"),
        (pd.RangeIndex(120), 80),
    ],
)
def test_since_keeps_the_changes_from_that_time_on(times, since):
    table = WIDE.assign(near=series([(79, 20)])).set_axis(times)
    result = scan(table, MOSUMTAVC(), since=since)
    found = result.changes_[["series", "position"]].to_numpy().tolist()
    assert found == [["large", 80], ["twice", 100]]
    assert result.omitted_["reason"].tolist() == ["before since"] * 3
    assert result.series_.loc["small", "p_value"] == 1
    assert result.series_.loc["twice", "time"] == times[100]


def test_a_span_counts_back_from_the_end_of_the_collection():
    collection = {"live": WIDE["twice"], "ended": WIDE["small"][:50], "bare": ROWS % 7}
    table = scan(collection, MOSUMTAVC(), since="4 weeks").series_
    assert table["status"].tolist() == ["changed", "unchanged", "failed"]
    assert table.loc["ended", "reason"].startswith("It ends at 2020-02-19, before")
    assert "is not like the times" in table.loc["bare", "reason"]


@pytest.mark.parametrize(
    ("least", "kept"),
    [("10%", ["large", "negative", "twice"]), (10, ["large", "twice"]), (30, [])],
)
def test_min_change_keeps_the_changes_that_matter(least, kept):
    table = WIDE.assign(negative=series([(60, 4)], level=-500))
    result = scan(table, MOSUMTAVC(), min_change=least)
    assert sorted(result.changes_["series"]) == kept
    assert result.omitted_["reason"].tolist() == ["below min_change"] * (5 - len(kept))
    assert result.series_["time"].dtype == DAYS.dtype


def test_the_size_of_a_bend_is_the_gap_that_it_opens():
    bent = series() + 0.5 * np.maximum(ROWS - 59, 0)
    [change] = scan([bent], min_change="20%").changes_.itertuples()
    assert (change.kind, change.jump) == ("trend", 0)
    assert change.size == pytest.approx(30, abs=3)


@pytest.mark.parametrize("width", [0.01, 5])
def test_a_smooth_transition_is_a_share_of_the_level_before_it(width):
    x = series() + 25 * (1 + np.tanh((ROWS - 59.5) / width))
    share = scan([x], SmoothTransitionTree()).series_["relative_size"].item()
    assert share == pytest.approx(0.5, abs=0.02)


def test_of_several_columns_one_that_matters_gives_the_size():
    table = pd.DataFrame(
        {"sure": series([(60, 30)], 3000), "big": series([(60, 5)], 10, 1)}
    )
    for least, column in [(None, "sure"), ("5%", "big")]:
        changes = scan({"both": table}, min_change=least).changes_
        assert changes["size_column"].tolist() == [column]
        assert changes["size"].item() == changes[f"jump_{column}"].item()


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_ranking_does_not_depend_on_units(unit):
    scores = [scan(each, MOSUMTAVC()).series_["score"] for each in (WIDE, WIDE * unit)]
    pd.testing.assert_series_equal(*scores)


def test_a_lasting_and_abrupt_step_ranks_above_an_episode_and_a_ramp():
    collection = {
        "episode": series([(50, 8), (65, -8)]),
        "ramp": series() + np.interp(ROWS, [45, 75], [0, 8]),
        "step": series([(60, 8)]),
    }
    table = scan(collection).series_
    assert table.index[0] == "step"
    assert (table["score"].iloc[1:] < table["score"].iloc[0] / 2).all()


@pytest.mark.filterwarnings("ignore:.*gives no p-values", "ignore:The stretch")
def test_any_detector_gives_its_own_changes(detector):
    x = shifted(n=100)
    result = scan({"x": x}, detector, fdr=1)
    every = pd.concat([result.changes_, result.omitted_])
    assert sorted(every["position"]) == detector.fit(x).change_points_.tolist()
    has_p_values = "p_value" in detector.changes_
    assert result.series_["q_value"].notna().item() == has_p_values


def test_without_p_values_there_are_no_q_values_and_that_is_said():
    with pytest.warns(UserWarning, match="PELT gives no p-values"):
        result = scan(WIDE, PELT())
    assert result.series_["q_value"].isna().all()
    assert result.series_.index.tolist() == ["large", "twice", "small", "flat"]
    assert result.series_["n_changes"].tolist() == [1, 2, 1, 0]
    assert "no allowance for the number of series" in result.summary()
    assert "no allowance for the number of series" in result.to_html()


def test_pipelines_and_searches():
    grid = {"alpha": [0.01, 0.05]}
    inner = GridSearchCV(
        MOSUMTAVC(), grid, scoring=neg_bic_scorer, cv=WholeSeriesSplit()
    )
    labelled = dict.fromkeys("ab", (WIDE["large"], ROWS >= 80))
    outer = CollectionSearchCV(MOSUMTAVC(), grid).fit(labelled)
    filling = make_pipeline(KalmanImputer(order=(1, 0, 0), period=None), MOSUMTAVC())
    gappy = WIDE["large"].mask(ROWS == 5)
    for estimator, x in [
        (inner, WIDE["large"]),
        (outer, WIDE["large"]),
        (filling, gappy),
    ]:
        assert scan([x], estimator).changes_["time"].tolist() == [DAYS[80]]
    assert not hasattr(filling[-1], "change_points_")


def test_a_long_table_with_several_ids_is_left_unchanged():
    long = WIDE.melt(var_name="kind", ignore_index=False).assign(shop=1).reset_index()
    before = long.copy()
    result = scan(long, MOSUMTAVC(), id_column=["shop", "kind"])
    assert result.series_.index.names == ["shop", "kind"]
    assert result.series_.loc[(1, "twice"), "n_changes"] == 2
    assert result.changes_.iloc[0, :3].tolist() == [1, "large", 80]
    pd.testing.assert_frame_equal(long, before)


def test_workers_and_pickles_give_the_same_report():
    shared = {name: series([(60, 9)], seed=name) for name in range(6)}
    expected = scan(shared, MOSUMTAVC())
    with joblib.parallel_config("threading"):
        result = scan(shared, MOSUMTAVC(), n_jobs=2)
    result.events_.loc[0, "n_series"] = 0
    assert pickle.loads(pickle.dumps(result)).to_html() == expected.to_html()


def test_a_warning_of_one_series_is_kept_in_its_row(recwarn):
    coded = WIDE["flat"].mask(ROWS % 20 == 7, -999)
    warnings = scan({"coded": coded, "flat": WIDE["flat"]}).series_["warnings"]
    assert "takes it for a code" in warnings["coded"]
    assert warnings["flat"] == ""
    assert not recwarn


def test_when_every_series_fails_the_tables_are_empty_and_it_warns():
    with pytest.warns(UserWarning, match="Every series failed.*'a'.*infinity"):
        result = scan({"a": [np.inf, 1.0]}, since="3 days")
    assert result.changes_.empty and result.omitted_.empty and result.events_.empty
    assert "X contains infinity" in result.to_html()


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"fdr": 5}, ValueError, "fdr must be a share"),
        ({"fdr": "5%"}, ValueError, "fdr must be a share"),
        ({"fdr": np.nan}, ValueError, "fdr must be a share"),
        ({"min_change": "big"}, ValueError, "neither a percentage nor a number"),
        ({"since": "lately"}, ValueError, "neither a time nor a span"),
        ({"since": pd.NaT}, ValueError, "neither a time nor a span"),
        ({"since": 2020}, ValueError, "give a date for dates"),
        ({"series": [ROWS], "since": "3 days"}, ValueError, "have no dates"),
        ({"estimator": ChangeMonitor()}, TypeError, "scan needs a detector"),
        ({"estimator": PELT(alpha=7)}, ValueError, "'alpha' parameter"),
        ({"series": PELT(), "estimator": WIDE}, TypeError, "the series first"),
    ],
)
def test_bad_arguments_are_refused_before_any_fit(options, error, message, monkeypatch):
    monkeypatch.setattr("skcpd.benchmark._scan._scan.fit_each", None)
    with pytest.raises(error, match=message):
        scan(**{"series": WIDE} | options)


def test_worker_processes_give_the_same_tables():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(80, 6))).add_prefix("s")
    table.iloc[40:, :2] += 6
    alone, shared = scan(table), scan(table, n_jobs=2)
    pd.testing.assert_frame_equal(shared.series_, alone.series_)
    pd.testing.assert_frame_equal(shared.changes_, alone.changes_)
    assert (shared.series_["status"] == "changed").sum() == 2
