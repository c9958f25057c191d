"""Rows of unequal precision: weights, exposures and trials."""

import pickle
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from skcpd import PELT, AutoSegmenter, KalmanImputer, SeededBinarySegmentation
from skcpd.benchmark import detect_many
from skcpd.costs import BinomialCost, LinearCost, MeanCost, PoissonCost
from skcpd.metrics import neg_bic_scorer
from skcpd.plotting import SegmentationDisplay

pytestmark = pytest.mark.filterwarnings("error")
T = np.arange(150)
DETECTORS = {
    "binomial": PELT(BinomialCost("n")),
    "binomial, seeded": SeededBinarySegmentation(BinomialCost("n")),
    "poisson": PELT(PoissonCost("n")),
    "mean": PELT(MeanCost(weight="n")),
    "linear": PELT(LinearCost(weight="n")),
    "auto": AutoSegmenter(weight="n"),
}
each_detector = pytest.mark.parametrize("name", DETECTORS)


def sample(name, seed, move=0.0, spread=0.0, trials=None):
    rng = np.random.default_rng(seed)
    if trials is None:
        trials = np.exp(rng.uniform(np.log(2), np.log(2000), 150)).astype(int)
    counts = rng.binomial(trials, rng.normal(0.3 + move * (T >= 80), spread))
    takes_counts = name.startswith(("binomial", "poisson"))
    return pd.DataFrame({"n": trials, "x": counts if takes_counts else counts / trials})


def found(name, X):
    return clone(DETECTORS[name]).fit(X).change_points_


def squares(degree):
    def cost(x, w):
        t = np.arange(len(x))
        fitted = np.polyval(np.polyfit(t, x, degree, w=np.sqrt(w)), t)
        return w @ (x - fitted) ** 2

    return cost


OBVIOUS = [
    (MeanCost(1, weight=1), squares(0)),
    (LinearCost(1, weight=1), squares(1)),
    (
        PoissonCost(1),
        lambda x, w: -2 * stats.poisson.logpmf(x, w * x.sum() / w.sum()).sum(),
    ),
    (
        BinomialCost(1),
        lambda x, w: -2 * stats.binom.logpmf(x, w, x.sum() / w.sum()).sum(),
    ),
]


@pytest.mark.parametrize(("cost", "obvious"), OBVIOUS)
def test_costs_and_the_exact_search_match_brute_force(cost, obvious):
    rng = np.random.default_rng(0)
    w = rng.integers(1, 60, 24) * (np.arange(24) != 7)
    x = rng.binomial(w, np.repeat([0.2, 0.5, 0.3], 8))
    partitions = [
        np.array([0, *points, 24])
        for k in range(4)
        for points in combinations(range(4, 21), k)
        if 7 not in points and np.diff([0, *points, 24]).min() >= 4
    ]
    totals = np.array(
        [sum(obvious(x[a:b], w[a:b]) for a, b in pairwise(p)) for p in partitions]
    )
    fitted = clone(cost).fit(np.column_stack([x, w]))
    ours = np.array([fitted.evaluate(p[:-1], p[1:]).sum() for p in partitions])
    assert_allclose(ours - ours[0], totals - totals[0], atol=1e-7)
    penalty = np.ptp(totals) / 8
    best = partitions[
        np.argmin(totals + penalty * np.array(list(map(len, partitions))))
    ]
    search = PELT(cost, penalty=penalty, min_size=4).fit(np.column_stack([x, w]))
    assert_array_equal(search.change_points_, best[1:-1])


@pytest.mark.parametrize("name", [name for name in DETECTORS if name != "linear"])
def test_a_small_move_is_found(name):
    points = [found(name, sample(name, seed, move=0.04)) for seed in range(60)]
    assert np.mean([len(p) == 1 and abs(p[0] - 80) <= 10 for p in points]) >= 0.88


@each_detector
@pytest.mark.parametrize(
    ("spread", "trials"),
    [
        (0.0, None),
        (0.04, None),
        (0.04, np.where(T % 15 == 7, 2000, 2)),
        (0.0, np.geomspace(2, 2000, 150).astype(int)),
    ],
    ids=["binomial", "overdispersed", "a few heavy rows", "growing"],
)
def test_false_alarms_are_rare(name, spread, trials):
    series = (sample(name, seed, 0.0, spread, trials) for seed in range(60))
    assert np.mean([len(found(name, X)) > 0 for X in series]) <= 0.09


def test_a_move_among_light_rows_is_no_harder_for_counts():
    trials = np.geomspace(2, 2000, 150).astype(int)
    counts, shares = (
        sum(
            len(found(name, sample(name, seed, 0.05, trials=trials)))
            for seed in range(40)
        )
        for name in ("binomial", "mean")
    )
    assert counts >= shares - 3


@pytest.mark.parametrize(
    ("name", "plain"),
    [
        ("poisson", PELT("poisson")),
        ("mean", PELT()),
        ("linear", PELT("linear")),
        ("auto", AutoSegmenter()),
    ],
)
@pytest.mark.parametrize("seed", range(8))
def test_equal_weights_give_the_answer_without_them(name, plain, seed):
    X = sample(name, seed, move=0.035, trials=np.full(150, 100))
    weighted = clone(DETECTORS[name]).fit(X)
    assert_array_equal(weighted.change_points_, clone(plain).fit(X["x"]).change_points_)
    assert_allclose(weighted.transform(X)["x"], clone(plain).fit_transform(X["x"]))


@each_detector
def test_a_weight_of_zero_is_a_gap(name):
    X = sample(name, 0, move=0.2).astype(float)
    is_gap = (abs(T - 80) <= 3) | (T % 11 == 0)
    answers = []
    for value in (np.nan, 1e9):
        X.loc[is_gap] = [0, value]
        detector = clone(DETECTORS[name])
        assert np.isfinite(detector.fit_transform(X).to_numpy()).all()
        assert detector.change_points_.tolist() == [84]
        answers.append(detector.segments_)
    pd.testing.assert_frame_equal(*answers)


@each_detector
def test_the_tables_and_the_signal_leave_the_weights_out(name):
    X = sample(name, 0, move=0.2)
    before = X.copy()
    detector = pickle.loads(pickle.dumps(clone(DETECTORS[name]).fit(X)))
    assert detector.changes_["jump"].tolist() == pytest.approx([0.2], abs=0.02)
    signal = detector.transform(X)
    assert list(signal) == list(detector.get_feature_names_out()) == ["n", "x"]
    assert_array_equal(signal["n"], X["n"])
    assert X.equals(before)
    assert len(SegmentationDisplay.from_estimator(detector, X).series_lines_) == 1
    if name in ("mean", "auto"):
        first = X[:80]
        assert detector.segments_["mean"][0] == pytest.approx(
            np.average(first["x"], weights=first["n"])
        )
    elif name != "linear":
        assert_allclose(signal["x"][:80].sum(), X["x"][:80].sum())


def test_successes_and_their_shares_are_alike():
    counts, shares = (
        PELT(BinomialCost("n")).fit(sample(name, 0, 0.1))
        for name in ("binomial", "mean")
    )
    columns = ["start", "proportion", "dispersion"]
    assert_allclose(counts.segments_[columns], shares.segments_[columns])
    assert_allclose(counts.segments_["dispersion"], 1, atol=0.4)


def test_a_constant_count_with_a_changing_exposure_is_a_change():
    X = pd.DataFrame({"x": 50, "n": np.repeat([100, 300], 75)})
    assert found("poisson", X).tolist() == [75]


@each_detector
def test_a_straight_column_of_weights_passes_through_pipelines_and_many_series(name):
    X = sample(name, 0, move=0.2, trials=100 + T)
    long = pd.concat([X.assign(site="a"), X.assign(site="b")], ignore_index=True)
    assert detect_many(DETECTORS[name], long, id_column="site")[
        "position"
    ].tolist() == [80, 80]
    with pytest.warns(UserWarning, match="Set aside"):
        pipe = make_pipeline(KalmanImputer(), clone(DETECTORS[name])).fit(X)
    assert pipe[-1].change_points_.tolist() == [80]


def test_auto_weighs_a_slope_a_season_and_an_outlier():
    rng = np.random.default_rng(1)
    t = np.arange(600)
    weights = np.exp(rng.uniform(0, 6, 600))
    x = rng.normal(
        t / 100 + np.sin(t * 2 * np.pi / 7) + (t >= 200), 4 / np.sqrt(weights)
    )
    x[weights.argmax()] += 50
    auto = AutoSegmenter(weight=0).fit(np.column_stack([weights, x]))
    assert auto.change_points_.tolist() == pytest.approx([200], abs=4)
    assert auto.periods_ == (7,)
    assert auto.outliers_.tolist() == [weights.argmax()]
    assert_allclose(auto.segments_["slope"], 0.01, rtol=0.1)


@each_detector
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda X: X.assign(n=X["n"].where(T != 5, -1)),
            "-1 in row 5.*not be negative",
        ),
        (lambda X: X.assign(n=X["n"].where(T != 5)), "nan in row 5"),
        (lambda X: X.assign(n=0), "all 0"),
        (lambda X: X.rename(columns={"n": "m"}), "neither the name nor the position"),
        (lambda X: X["x"], "beside the measurements"),
    ],
)
def test_mistakes_are_named(name, change, message):
    with pytest.raises(ValueError, match=message):
        found(name, change(sample(name, 0)))


def test_more_successes_than_trials_are_refused():
    with pytest.raises(ValueError, match="got 7 in row 0, which has 5 trials"):
        found("binomial", pd.DataFrame({"x": 7 - T % 2, "n": 5}))


def test_a_straight_column_can_be_the_weight_by_its_position():
    X = sample("mean", 0, move=0.2, trials=100 + T)
    assert PELT(MeanCost(weight=0)).fit(X).change_points_.tolist() == [80]


@pytest.mark.parametrize("name", ["binomial", "poisson", "mean", "linear"])
def test_several_columns_with_a_gap_and_the_penalty_path(name):
    X = sample(name, 0, move=0.2)
    X["y"] = sample(name, 1, trials=X["n"].to_numpy())["x"]
    X.loc[10, "n"] = 0
    X.loc[10, ["x", "y"]] = np.nan
    detector = clone(DETECTORS[name]).fit(X)
    assert detector.changes_["moved"].tolist() == [("x",)]
    path = detector.penalty_path(X)
    assert path.loc[path["auto"], "change_points"].tolist() == [(80,)]
    assert np.isfinite(neg_bic_scorer(detector, X))
