"""Each cost's parameters, its columns that moved, and a user's own cost."""

import pickle

import numpy as np
import pandas as pd
import pytest
from catalog import COSTS, SEARCHES
from numpy.testing import assert_allclose
from obvious_costs import OBVIOUS, random_series
from scipy.signal import lfilter
from scipy.stats import rankdata
from sklearn.base import clone
from statsmodels.api import OLS, add_constant
from statsmodels.tsa.ar_model import AutoReg

from skcpd import PELT, SeededBinarySegmentation, costs
from skcpd._algorithms._search._ranks import average_ranks
from skcpd.costs._scored import SumsCost
from skcpd.datasets import load_tcpd
from skcpd.metrics import covering_score, to_change_points, to_labels

AFTER = np.arange(400) >= 200


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


@pytest.mark.parametrize("name", OBVIOUS)
def test_gains_equal_the_definition(name):
    X, (cost, obvious) = random_series(5, 90, 3), OBVIOUS[name]
    X = X.round() if name in ("median", "rank", "poisson") else X
    bounds = [0, 17, 40, 71, 90]
    expected = [
        obvious(X, a, c) - obvious(X, a, b) - obvious(X, b, c)
        for a, b, c in zip(bounds, bounds[1:], bounds[2:], strict=False)
    ]
    assert_allclose(
        clone(cost).fit(X)._searchable().gains(np.array(bounds[1:-1])), expected, 1e-6
    )


def test_the_fast_path_of_meanvar_equals_the_likelihood_of_its_family():
    cost, starts = (
        costs.MeanVarCost().fit(random_series(0, 60, 2).round()),
        np.arange(50),
    )
    general = SumsCost.evaluate(cost, starts, starts + 7)
    assert_allclose(cost.evaluate(starts, starts + 7), general)


def test_ranks_equal_scipys():
    for x in (noise(999), noise(999).round(), 1e12 + noise(999), [0.0, -0.0, -1, 0]):
        assert (average_ranks(np.array(x)) + 1 == rankdata(x)).all()


def test_regression_reports_ordinary_least_squares():
    X = pd.DataFrame(noise(400, 3) + 50, columns=["a", "y", "b"])
    X["y"] += np.where(AFTER, 3, 1) * (X["a"] - 50) + X["b"]
    detector = PELT(costs.RegressionCost("y"))
    signal = detector.fit_transform(X)
    (point,) = detector.change_points_
    fits = [
        OLS(p["y"], add_constant(p[["a", "b"]])).fit() for p in (X[:point], X[point:])
    ]
    table = detector.segments_[["intercept", "coef_a", "coef_b"]]
    assert_allclose(table, [fit.params for fit in fits])
    assert_allclose(signal["y"], pd.concat([fit.fittedvalues for fit in fits]))
    step = (fits[1].params - fits[0].params) @ np.r_[1, X.loc[point, ["a", "b"]]]
    assert detector.changes_["jump_y"][0] == pytest.approx(step)
    assert detector.changes_["moved"][0] == ("a", "y")


def test_ar_reports_each_autoregression():
    x = np.r_[
        lfilter([1], [1, -0.8], noise(200)), lfilter([1], [1, 0.5], noise(200, seed=1))
    ]
    detector = PELT("ar").fit(x + 7)
    (point,) = detector.change_points_
    expected = [
        AutoReg(part + 7, 2).fit().params for part in (x[:point], x[point - 2 :])
    ]
    assert_allclose(detector.segments_[["intercept", "ar1", "ar2"]], expected)


def test_covariance_reports_correlations_and_the_columns_in_them():
    X = pd.DataFrame(noise(400, 3), columns=["a", "b", "c"])
    X.loc[AFTER, "b"] = 0.8 * X["a"] + 0.6 * X["b"]
    detector = PELT("covariance").fit(X)
    groups = X.groupby(detector.labels_)
    assert_allclose(detector.segments_["correlation_a_b"], groups.corr()["a"][:, "b"])
    assert_allclose(detector.segments_["variance_c"], groups["c"].var(ddof=0))
    assert detector.changes_["moved"].tolist() == [("a", "b")]


def test_a_repeated_column_adds_nothing_to_a_covariance():
    X = noise(400, 2) * np.where(AFTER, 3, 1)[:, None]
    repeated = np.c_[X, X @ [1, 2]]
    detector = PELT("covariance", min_size=15)
    assert (detector.fit_predict(repeated) == detector.fit_predict(X)).all()


def test_a_line_reports_its_step_and_slopes():
    detector = PELT("linear").fit(0.1 * np.arange(400) - 5 * AFTER)
    table = detector.changes_[["position", "jump", "slope_before", "slope_after"]]
    assert_allclose(table, [[200, -5, 0.1, 0.1]])


def test_counts_report_their_rate_and_overdispersion():
    rng = np.random.default_rng(0)
    detector = PELT("poisson").fit(rng.negative_binomial(np.where(AFTER, 6, 2), 0.2))
    assert_allclose(detector.segments_[["rate", "dispersion"]], [[8, 5], [24, 5]], 0.25)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["median", "rank", "kernel"])
@pytest.mark.parametrize("spike", [1e6, -1e30])
def test_a_spike_moves_nothing_under_a_robust_cost(name, spike):
    x = noise(400) + 3 * AFTER
    x[50] = spike
    detector = PELT(name)
    signal = detector.fit_transform(x)
    assert_allclose(detector.change_points_, [200], atol=2)
    assert_allclose(detector.segments_[["mean", "std"]], [[0, 1], [3, 1]], atol=0.25)
    assert detector.changes_["jump"][0] == pytest.approx(signal[-1] - signal[0])
    assert signal[-1] - signal[0] == pytest.approx(3, abs=0.3)


@pytest.mark.parametrize("name", [name for name in COSTS if name != "regression"])
def test_moved_names_the_column_that_changed(name):
    X = pd.DataFrame(noise(400, 4) + 30, columns=["a", "b", "c", "flat"]).assign(
        flat=1.0
    )
    X["b"] = (
        30 + noise(400, seed=1) * (1 + 3 * AFTER)
        if name == "variance"
        else X["b"] + 3 * AFTER
    )
    changes = SeededBinarySegmentation(name).fit(X).changes_
    assert changes["moved"].tolist() == [("b",)]


@pytest.mark.parametrize("cls", SEARCHES)
@pytest.mark.parametrize("shift", [np.eye(100)[7] * 1.5, np.full(100, 0.3)])
def test_a_shift_in_one_of_many_columns_or_in_all(cls, shift):
    X = noise(500, 100)
    X[300:] += shift
    detector = cls().fit(X)
    assert_allclose(detector.change_points_, [300], atol=5)
    assert shift[0] or detector.changes_["moved"][0] == ("x7",)


def test_kernel_covers_the_bee_dances_as_well_as_ruptures(data_dir):
    ruptures = pytest.importorskip("ruptures")
    for X, y in load_tcpd(data_dir / "bees").values():
        count = len(to_change_points(y.iloc[:, 0]))
        peer = ruptures.KernelCPD("rbf").fit(X.to_numpy()).predict(n_bkps=count)[:-1]
        ours = PELT("kernel", n_changes=count).fit_predict(X)
        assert covering_score(y, ours) >= covering_score(y, to_labels(peer, len(X)))


@pytest.mark.parametrize(
    ("detector", "message"),
    [
        (PELT("poisson"), r"Negative.*row 0.*cost='mean'"),
        (PELT(costs.RegressionCost("y")), r"target is 'y'.*\['x0', 'x1'\]"),
        (PELT(costs.RegressionCost(2)), "target is 2"),
        (PELT(costs.ARCost(order=0)), "'order' parameter of ARCost"),
        (PELT("covariance", min_size=2), "CovarianceCost needs 3 rows"),
        (PELT(costs.MeanCost), "'cost' parameter"),
    ],
)
def test_bad_settings_are_named(detector, message):
    with pytest.raises(ValueError, match=message):
        detector.fit(noise(50, 2) - 5)


class Waiting(costs.BaseCost):
    def segment_cost(self, segment):
        return 2 * len(segment) * np.log(segment.mean(axis=0)).sum()

    def describe(self, segment):
        return {"rate": 1 / segment.mean(axis=0)}


@pytest.mark.parametrize("cls", SEARCHES)
def test_a_cost_in_plain_python(cls):
    waits = np.random.default_rng(1).exponential(np.repeat([1, 8], 80))
    cost = Waiting()
    detector = pickle.loads(pickle.dumps(cls(cost).fit(waits)))
    assert_allclose(detector.change_points_, [80], atol=3)
    means = pd.Series(waits).groupby(detector.labels_).mean()
    assert_allclose(detector.segments_["rate"], 1 / means)
    assert_allclose(
        detector.changes_[["jump", "rate_after"]], [[means.diff()[1], 1 / means[1]]]
    )
    assert vars(cost) == {}


def test_a_plain_python_cost_gets_the_penalty_of_its_built_in_twin():
    class Squares(costs.BaseCost):
        def segment_cost(self, segment):
            return 1000 * ((segment - segment.mean()) ** 2).sum()

    x = lfilter([1], [1, -0.5], noise(300))
    own, twin = (
        SeededBinarySegmentation(c).fit(x) for c in (Squares(), costs.MeanCost(1))
    )
    assert own.penalty_ == pytest.approx(1000 * twin.penalty_, rel=0.15)


def test_a_faulty_cost_is_told_why():
    with pytest.raises(NotImplementedError, match="must implement segment_cost"):
        PELT(type("Empty", (costs.BaseCost,), {})()).fit(noise(30))
    with (
        pytest.raises(ValueError, match=r"gave -inf for rows"),
        np.errstate(all="ignore"),
    ):
        PELT(Waiting()).fit(np.repeat([0.0, 1.0], 20))


@pytest.mark.parametrize(
    ("cls", "degree"), [(costs.MeanCost, 0), (costs.LinearCost, 1)]
)
def test_the_gain_is_the_squares_saved_in_units_of_a_given_scale(cls, degree):
    def squares(y):
        return np.polyfit(np.arange(len(y)), y, degree, full=True)[1][0] / 2.5**2

    x = noise(400) + 6 * AFTER
    changes = PELT(cls(scale=2.5), n_changes=1).fit(x).changes_
    saved = squares(x) - squares(x[:200]) - squares(x[200:])
    assert_allclose(changes[["position", "gain"]], [[200, saved]])


def test_variance_is_reported_around_the_mean_of_the_whole_series():
    x = noise(400) * (1 + 4 * AFTER) + AFTER
    detector = PELT("variance").fit(x)
    expected = pd.Series((x - x.mean()) ** 2).groupby(detector.labels_).mean()
    assert len(expected) == 2
    assert_allclose(detector.segments_["variance"], expected)


def test_the_jump_of_a_plain_python_cost_leaves_out_its_slope():
    class Line(costs.BaseCost):
        def fitted(self, segment):
            rows = np.arange(len(segment))[:, None]
            slope, level = np.polyfit(rows[:, 0], segment, 1)
            return level + slope * rows

        def segment_cost(self, segment):
            return ((segment - self.fitted(segment)) ** 2).sum()

    x = 2.0 * np.arange(20) - 7 * (np.arange(20) >= 10)
    changes = PELT(Line(), n_changes=1, min_size=5).fit(x).changes_
    assert_allclose(changes[["position", "jump"]], [[10, -7]])


def test_the_median_cost_reports_medians_and_a_gain_in_units_of_its_scale():
    def deviations(y):
        return np.abs(y - np.median(y)).sum() / 2.5

    x = noise(400) + 9 * AFTER
    detector = PELT(costs.MedianCost(scale=2.5), n_changes=1).fit(x)
    assert_allclose(detector.segments_["median"], np.median(x.reshape(2, -1), axis=1))
    saved = deviations(x) - deviations(x[:200]) - deviations(x[200:])
    assert_allclose(detector.changes_["gain"], [saved])


def test_a_negative_target_counts_from_the_last_column():
    X = noise(400, 3)
    X[:, 2] += np.where(AFTER, 3, 1) * X[:, 0]
    table = PELT(costs.RegressionCost(-1)).fit(X).segments_
    assert_allclose(table[["coef_x0", "coef_x1"]], [[1, 0], [3, 0]], atol=0.25)
