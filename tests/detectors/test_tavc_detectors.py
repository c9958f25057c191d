import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from skcpd import MOSUMTAVC, WBS2TAVC, KalmanImputer
from skcpd.datasets import make_mean_shifts


@pytest.fixture(params=[MOSUMTAVC, WBS2TAVC])
def cls(request):
    return request.param


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def counts(detector, series):
    return np.array([len(detector.fit(x).change_points_) for x in series])


def scenario(model, shifts, runs=60):
    return [
        make_mean_shifts(model, shifts=shifts, random_state=s)[0] for s in range(runs)
    ]


@pytest.mark.parametrize("estimator", ["trimmed_mean", "median"])
def test_published_procedures_match_r(reference_series, reference_results, estimator):
    shared = {"max_scale": 79, "scale_estimator": estimator, "refine": False}
    detectors = {
        "mosum": MOSUMTAVC([30, 60, 90, 150], **shared),
        "wbs2": WBS2TAVC(min_interval_length=60, **shared),
    }
    for name, expected in reference_results.items():
        for key, detector in detectors.items():
            found = detector.fit(reference_series[name]).change_points_
            assert found.tolist() == expected[key][estimator], (name, key)


def test_published_defaults_are_the_papers_at_1000_rows(rng):
    x = rng.normal(size=1000)
    assert MOSUMTAVC(refine=False).fit(x).bandwidths_.tolist() == [30, 60, 90, 150]
    wbs2 = WBS2TAVC(refine=False).fit(x)
    assert (wbs2.min_interval_length_, wbs2.max_scale_) == (60, 79)


@pytest.mark.parametrize("refine", [True, False])
def test_nile(cls, nile, refine):
    detector = cls(refine=refine).fit(nile)
    assert detector.change_points_.tolist() == [28]
    assert detector.change_times_.tolist() == [1899]
    assert (detector.changes_["statistic"] > np.max(detector.threshold_)).all()


@pytest.mark.parametrize("seed", range(5))
def test_nile_with_a_tenth_hidden(cls, nile, seed):
    nile.iloc[np.random.default_rng(seed).choice(100, 10, replace=False)] = np.nan
    (point,) = make_pipeline(KalmanImputer(), cls()).fit(nile)[-1].change_points_
    assert abs(point - 28) <= 2


@pytest.mark.parametrize("model", ["M1", "M2", "M3", "M4", "M5", "M6"])
def test_few_false_alarms_and_the_right_count(cls, model):
    assert np.mean(counts(cls(), scenario(model, False)) > 0) <= 0.1
    assert np.mean(counts(cls(), scenario(model, True)) == 4) >= 0.85


def test_changes_near_the_ends(cls, rng):
    x = rng.normal(size=1000) + np.repeat([0, 6, 0], [8, 982, 10])
    assert cls().fit(x).change_points_.tolist() == [8, 990]


@pytest.mark.parametrize(("n", "length", "jump"), [(100_000, 1000, 2), (500, 20, 5)])
def test_many_shifts(cls, rng, n, length, jump):
    x = rng.normal(size=n) + jump * (np.arange(n) // length % 2)
    assert_allclose(cls().fit(x).change_points_, np.arange(length, n, length), atol=12)


def test_a_short_regime_in_a_long_series(cls, rng):
    x = rng.normal(size=200_000)
    x[123_400:123_460] += 3
    assert_allclose(cls().fit(x).change_points_, [123_400, 123_460], atol=3)


@pytest.mark.filterwarnings("error")
def test_a_huge_spike_is_ignored(cls, rng):
    x = rng.normal(size=600) + np.repeat([0, 8], 300)
    x[100], x[400:403] = 1e12, -1e6
    detector = cls().fit(x)
    assert detector.change_points_.tolist() == [300]
    means = [np.delete(x[:300], 100).mean(), np.delete(x[300:], [100, 101, 102]).mean()]
    assert_allclose(detector.segments_["mean"], means)
    assert_allclose(detector.changes_["jump"], np.diff(means))
    assert_allclose(detector.transform(x), np.repeat(means, 300))


def test_local_noise_gains_power_where_it_is_quiet(cls):
    noises = [x * np.linspace(1, 3, 1000) for x in scenario("M1", False, 40)]
    assert np.mean(counts(cls(local=True), noises) > 0) <= 0.1
    shifted = [x + 0.5 * (np.arange(1000) >= 150) for x in noises]
    assert counts(cls(local=True), shifted).sum() > counts(cls(), shifted).sum() + 5


def test_published_local_tavc_follows_the_noise(cls, rng):
    x = rng.normal(size=4000) * np.repeat([0.1, 3], 2000) + 0.3 * (
        np.arange(4000) >= 900
    )
    found = cls(refine=False, local=True).fit(x).change_points_
    assert np.abs(found - 900).min() <= 3


@pytest.mark.parametrize("refine", [True, False])
def test_columns_pool_their_evidence(cls, rng, refine):
    X = rng.normal(size=(1000, 10)) + 0.25 * (np.arange(1000) >= 500)[:, None]
    assert np.abs(cls(refine=refine).fit(X).change_points_ - 500).min() <= 30


def test_correlated_columns_raise_no_alarm(cls, rng):
    series = rng.normal(size=(30, 500, 1)) + 0.1 * rng.normal(size=(30, 500, 5))
    assert np.mean(counts(cls(), series) > 0) <= 0.1
    x = rng.normal(size=500) + np.repeat([0, 3], 250)
    twice = cls().fit(np.column_stack([x, 2 * x])).changes_["statistic"]
    assert_allclose(twice, cls().fit(x).changes_["statistic"], rtol=1e-6)


def test_thresholds_take_effect():
    x = make_mean_shifts("M4", random_state=0)[0]
    assert counts(WBS2TAVC(threshold_scale=9), [x]) < counts(WBS2TAVC(), [x])
    assert counts(MOSUMTAVC(alpha=1e-60), [x]) < counts(MOSUMTAVC(), [x])


def test_bandwidths_that_do_not_fit(rng):
    x = rng.normal(size=100)
    assert MOSUMTAVC([60, 20]).fit(x).bandwidths_.tolist() == [20]
    with pytest.warns(UserWarning, match="at least 121 rows"):
        MOSUMTAVC(60).fit(x)
    with pytest.raises(ValueError, match="'bandwidths'"):
        MOSUMTAVC([0.5]).fit(x)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "detector",
    [
        MOSUMTAVC(eta=0.8),
        MOSUMTAVC(max_scale=20),
        WBS2TAVC(scale_estimator="median"),
        WBS2TAVC(n_intervals=500),
    ],
    ids=repr,
)
def test_a_parameter_that_only_steers_the_scan_warns(detector, nile):
    setting = repr(detector).partition("(")[2][:-1]
    with pytest.warns(UserWarning, match=f"{setting} can only steer.*refine=False"):
        detector.fit(nile)
    assert detector.predict(nile).max() == 1
    assert clone(detector).set_params(refine=False).fit(nile).labels_.max() == 1


@pytest.mark.filterwarnings("error")
def test_a_parameter_that_moves_the_refined_answer_does_not_warn(rng):
    x = rng.normal(size=600) + np.repeat([0, 5, 0], [300, 10, 290])
    assert MOSUMTAVC(local=True, max_scale=100).fit(x).change_points_.tolist() == [
        300,
        310,
    ]
    assert 310 not in MOSUMTAVC(eta=5).fit(x).change_points_


def test_the_statistic_is_the_shift_over_its_standard_error(cls, rng):
    x = 7 * (rng.normal(size=500) + 2 * (np.arange(500) >= 200))
    (row,) = cls().fit(x).changes_.itertuples()
    before, after = np.split(x, [row.position])
    error = np.sqrt(before.var() / len(before) + after.var() / len(after))
    expected = (after.mean() - before.mean()) / error
    assert row.statistic == pytest.approx(expected, rel=0.1)


def test_a_spike_is_left_out_of_the_segment_means(cls, rng):
    x = rng.normal(size=500) + 4 * (np.arange(500) >= 200)
    x[50] = 1000
    expected = [np.delete(x[:200], 50).mean(), x[200:].mean()]
    assert_allclose(cls().fit(x).segments_["mean"], expected)


def test_the_threshold_is_the_statistic_whose_p_value_is_alpha(rng):
    x = rng.normal(size=500) + 0.5 * (np.arange(500) >= 250)
    (row,) = MOSUMTAVC().fit(x).changes_.itertuples()
    least = MOSUMTAVC(alpha=row.p_value).fit(x).threshold_
    assert_allclose(least, row.statistic, rtol=0.04)
