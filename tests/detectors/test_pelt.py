"""The two searches against brute force and ruptures, and the penalty path."""

from functools import cache, partial
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from catalog import SEARCHES
from numpy.testing import assert_allclose
from obvious_costs import OBVIOUS, random_series

from skcpd import PELT, SeededBinarySegmentation, costs
from skcpd._algorithms._search import _optimal
from skcpd.plotting import PenaltyPathDisplay


def total(cost, points, n):
    return sum(cost(a, b) for a, b in pairwise([0, *points, n]))


def least_by_count(cost, n, min_size):
    """Unpruned dynamic programming: the least cost for 0, 1, 2, ... changes."""
    table = np.full((n + 1, n + 1), np.inf)
    for a, b in combinations(range(n + 1), 2):
        if b - a >= min_size and (a == 0 or a >= min_size):
            table[a, b] = cost(a, b)
    best, least = table[0], []
    for _ in range(n // min_size):
        least.append(best[n])
        best = (best[:, None] + table).min(axis=0)
    return np.array(least)


@pytest.mark.parametrize("columns", [1, 2])
@pytest.mark.parametrize("name", OBVIOUS)
def test_pelt_equals_brute_force(name, columns):
    n, min_size = 18, 4
    X = random_series(columns, n, columns)
    cost, obvious = OBVIOUS[name][0], cache(partial(OBVIOUS[name][1], X))
    allowed = [
        points
        for count in range(4)
        for points in combinations(range(1, n), count)
        if np.diff([0, *points, n]).min() >= min_size
    ]
    for penalty in (0.1, 1, 4, 15):
        best = min(allowed, key=lambda p: total(obvious, p, n) + penalty * len(p))
        found = PELT(cost, penalty=penalty, min_size=min_size).fit(X).change_points_
        assert total(obvious, found, n) + penalty * len(found) == pytest.approx(
            total(obvious, best, n) + penalty * len(best)
        )


@pytest.mark.parametrize("name", OBVIOUS)
def test_pruning_loses_nothing(name):
    n, min_size = 75, 5
    X = random_series(7, n, 2)
    cost, obvious = OBVIOUS[name][0], cache(partial(OBVIOUS[name][1], X))
    least = least_by_count(obvious, n, min_size)
    for count in (0, 1, 2, 3, 6, 13):
        found = PELT(cost, n_changes=count, min_size=min_size).fit(X).change_points_
        assert len(found) == count
        assert total(obvious, found, n) == pytest.approx(least[count])
    path = PELT(cost, min_size=min_size).penalty_path(X, 0.3)
    assert_allclose(np.diff(path["cost"]), np.diff(least[path["n_changes"]]), rtol=1e-5)
    for penalty in np.geomspace(0.31, 300, 40):
        (count,) = path.query("min_penalty <= @penalty < max_penalty")["n_changes"]
        penalised = least + penalty * np.arange(len(least))
        assert penalised[count] == pytest.approx(penalised.min())


@pytest.mark.parametrize(
    ("cost", "model", "penalty"),
    [
        (costs.MeanCost(1), "l2", 15),
        (costs.MedianCost(1), "l1", 5),
        (costs.CovarianceCost(), "normal", 12),
        (costs.RankCost(), "rank", 4),
        (costs.RegressionCost(0, scale=1), "linear", 15),
        (costs.KernelCost(0.2), "rbf", 1.5),
    ],
)
@pytest.mark.filterwarnings("ignore:New behaviour")
def test_pelt_equals_ruptures(cost, model, penalty):
    ruptures = pytest.importorskip("ruptures")
    X = random_series(3, 60, 2)
    peer = ruptures.Pelt(
        model, min_size=6, jump=1, params={"gamma": 0.2} if model == "rbf" else None
    )
    given = np.c_[X, np.ones(60)] if model == "linear" else X
    expected = peer.fit(given).predict(pen=penalty)[:-1]
    assert len(expected) > 0
    found = PELT(cost, penalty=penalty, min_size=6).fit(X).change_points_
    assert found.tolist() == expected


def test_the_fast_path_for_the_mean_equals_the_general_search():
    class Squares(costs.MeanCost):
        _searchable = costs.BaseCost._searchable

    x = random_series(0, 700, 1)
    for penalty in (2, 10):
        fast, general = (
            PELT(c, penalty=penalty).fit_predict(x) for c in ("mean", Squares())
        )
        assert (fast == general).all()


@pytest.mark.parametrize("name", OBVIOUS)
def test_the_seeded_search_comes_close_to_the_optimum(name):
    X, cost = random_series(1, 400, 2), OBVIOUS[name][0]
    obvious = partial(OBVIOUS[name][1], X)
    exact, seeded = (
        total(obvious, cls(cost, n_changes=3).fit(X).change_points_, 400)
        for cls in SEARCHES
    )
    assert exact - 1e-6 <= seeded <= exact + 0.1 * (obvious(0, 400) - exact)


@pytest.mark.parametrize("cls", SEARCHES)
@pytest.mark.parametrize("count", [1, 4, 9])
def test_a_count_is_met_even_without_that_many_changes(cls, count):
    x = np.repeat([0.0, 1.0], 50)
    found = cls(n_changes=count).fit(x)
    assert len(found.change_points_) == count
    assert 50 in found.change_points_
    assert np.isnan(found.penalty_)


@pytest.mark.parametrize("cls", SEARCHES)
def test_the_chosen_penalty_can_be_reused(cls):
    X = random_series(2, 500, 2)
    auto = cls("meanvar").fit(X)
    assert (cls("meanvar", penalty=auto.penalty_).fit_predict(X) == auto.labels_).all()


def test_pelt_says_at_once_where_it_is_quadratic():
    x = np.random.default_rng(0).normal(size=60_000)
    assert PELT().fit(x).change_points_.tolist() == []
    for detector in (PELT("meanvar"), PELT("linear", penalty=50)):
        with pytest.raises(ValueError, match=r"quadratic.*SeededBinarySegmentation"):
            detector.fit(x)


@pytest.mark.filterwarnings("error")
def test_pelt_warns_before_a_slow_search():
    with pytest.raises(UserWarning, match=r"slow.*SeededBinarySegmentation"):
        PELT("median").fit(np.random.default_rng(0).normal(size=24_000))


def test_the_seeded_search_evaluates_a_linear_number_of_segments():
    class Counting(costs.MeanVarCost):
        def evaluate(self, starts, stops):
            counts[-1] += len(starts)
            return super().evaluate(starts, stops)

    counts = []
    for n in (10_000, 100_000):
        counts.append(0)
        SeededBinarySegmentation(Counting()).fit(
            np.random.default_rng(0).normal(size=n)
        )
    assert counts[1] < 12 * counts[0] < 12 * 3 * 10_000


@pytest.mark.parametrize("cls", SEARCHES)
def test_the_path_of_the_nile(cls, nile):
    detector = cls()
    path = detector.penalty_path(nile)
    assert not hasattr(detector, "n_features_in_")
    assert path["change_times"][:2].tolist() == [(), (1899,)]
    assert path["auto"].tolist() == [False, True] + [False] * (len(path) - 2)
    assert path["n_changes"].iloc[-1] >= 8
    assert (path["min_penalty"] < path["max_penalty"]).all()
    assert (path["min_penalty"][:-1].to_numpy() == path["max_penalty"][1:]).all()
    assert cls().penalty_path(nile, 20, 30)["change_points"].tolist() == [(28,)]
    assert cls().penalty_path(np.ones(40))["n_changes"].tolist() == [0]


@pytest.mark.parametrize("ends", [(0, 1), (5, 2), ("low", None), (np.nan, None)])
def test_the_path_refuses_a_bad_range(ends, nile):
    with pytest.raises(ValueError, match="min_penalty and max_penalty"):
        PELT().penalty_path(nile, *ends)


def test_the_elbow_plot_shows_the_table(nile):
    display = PenaltyPathDisplay.from_estimator(PELT(), nile)
    path = PELT().penalty_path(nile)
    pd.testing.assert_frame_equal(display.path, path)
    assert_allclose(display.line_.get_xydata(), path[["n_changes", "cost"]])
    assert display.auto_marker_.get_xdata().tolist() == [1]
    assert [text.xy[0] for text in display.annotations_] == [0, 1]


def test_the_path_ignores_n_changes(nile):
    pd.testing.assert_frame_equal(
        PELT(n_changes=30).penalty_path(nile), PELT().penalty_path(nile)
    )


def test_the_elbow_plot_labels_each_range_of_penalties():
    path = pd.DataFrame(
        {
            "n_changes": [0, 1, 2],
            "cost": [100.0, 60.0, 55.0],
            "min_penalty": [40.0, 5.0, 4.0],
            "max_penalty": [np.inf, 40.0, 5.0],
            "auto": False,
        }
    )
    labels = PenaltyPathDisplay(path).plot().annotations_
    assert [label.get_text() for label in labels] == ["penalty over 40", "5 to 40"]


def test_a_beaten_start_serves_until_its_rival_has_room_for_a_segment():
    # The search prunes after row 39, too near the end for a segment to start there.
    n, min_size, penalty = 44, 8, 1.0
    for seed in range(20):
        x = np.random.default_rng(seed).normal(size=(n, 1))
        obvious = partial(OBVIOUS["meanvar"][1], x)
        least = least_by_count(obvious, n, min_size)
        detector = PELT("meanvar", penalty=penalty, min_size=min_size)
        found = detector.fit(x).change_points_
        assert total(obvious, found, n) + penalty * len(found) == pytest.approx(
            (least + penalty * np.arange(len(least))).min()
        )


def test_moved_holds_the_labels_of_columns_with_several_levels():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(100, 2)))
    X.iloc[50:, 0] += 5
    X.columns = pd.MultiIndex.from_product([["close"], ["a", "b"]])
    assert PELT().fit(X).changes_["moved"].tolist() == [(("close", "a"),)]


def test_too_many_columns_for_a_covariance_are_refused():
    with pytest.raises(ValueError, match=r"at most 50 columns.*PCA"):
        PELT("covariance").fit(np.random.default_rng(0).normal(size=(600, 51)))


@pytest.mark.filterwarnings("ignore:.*it will be slow")
def test_a_long_search_returns_often_so_that_ctrl_c_is_heard(monkeypatch):
    X = np.random.default_rng(0).normal(size=(6000, 20))
    X[4000:] += 1
    advance = _optimal._advance
    rows = []
    monkeypatch.setattr(
        _optimal, "_advance", lambda *a: rows.append(a[-2]) or advance(*a)
    )
    assert PELT("linear", penalty=300).fit(X).change_points_.tolist() == [4000]
    assert len(rows) > 3
