"""Plain shifts are never missed, at a false-alarm rate that means what it says."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sklearn.pipeline import make_pipeline

from skcpd import MOSUMTAVC, WBS2TAVC, AutoSegmenter, KalmanImputer
from skcpd._algorithms._core._sums import prefix_sums
from skcpd._algorithms._noise._outliers import without_spikes
from skcpd._algorithms._selection._find_shifts import find_shifts
from skcpd._algorithms._selection._ramps import subtract_levels
from skcpd.datasets import load_tcpd, make_level_signal, make_mean_shifts
from skcpd.metrics import to_change_points

ALL = [MOSUMTAVC, WBS2TAVC, AutoSegmenter]


def noise(seed, n, phi=0.0, columns=()):
    shocks = np.random.default_rng(seed).normal(size=(n + 100, *columns))
    return lfilter([math.sqrt(1 - phi**2)], [1, -phi], shocks, axis=0)[100:]


def points(x, cls=MOSUMTAVC, **options):
    return cls(**options).fit(x).change_points_.tolist()


@pytest.mark.parametrize("cls", ALL)
@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("blocks", 0.94),
        ("mix", 0.78),
        ("teeth10", 0.55),
        ("stairs10", 0.9),
        ("dense", 0.95),
        ("dense_ar", 0.92),
        ("dense_huge", 0.99),
    ],
)
def test_frequent_shifts_do_not_pass_for_noise(cls, name, least):
    cases = [make_level_signal(name, random_state=seed) for seed in range(20)]
    assert np.mean([cls().fit(x).score(x, y) for x, y in cases]) >= least


@pytest.mark.parametrize("cls", ALL)
@pytest.mark.parametrize("name", ["recent", "recent_after_old", "twelve_rows", "pulse"])
def test_short_segments_are_dated_exactly(cls, name):
    cases = [make_level_signal(name, random_state=seed) for seed in range(20)]
    assert sum(points(x, cls) == to_change_points(y).tolist() for x, y in cases) >= 18


@pytest.mark.parametrize("cls", ALL)
@pytest.mark.parametrize("before", [40, 500])
def test_a_new_level_is_a_shift_from_its_third_row_on(cls, before):
    x = noise(before, before + 12) + 10 * (np.arange(before + 12) >= before)
    for rows in range(1, 13):
        seen = x[: before + rows]
        assert points(seen, cls) == [before] * (rows > 2)
        assert points(seen[::-1], cls) == [rows] * (rows > 2)


@pytest.mark.parametrize("model", ["M1", "M4"])
def test_alpha_is_the_false_alarm_rate_and_p_values_agree(model):
    least = []
    for seed in range(400):
        x, _ = make_mean_shifts(model, shifts=False, random_state=seed)
        found = MOSUMTAVC(alpha=0.2).fit(x).changes_["p_value"]
        least.append(found.min() if len(found) else 1.0)
        assert (found <= 0.2).all()
    assert 0.11 <= np.mean(np.less(least, 1)) <= 0.24
    assert 0.015 <= np.mean(np.less(least, 0.05)) <= 0.1


@pytest.mark.filterwarnings("ignore:.*drifts")
@pytest.mark.parametrize(("n", "phi"), [(60, 0.5), (60, 0.9), (200, 0.9)])
def test_short_persistent_noise_is_no_staircase(n, phi):
    assert np.mean([bool(points(noise(s, n, phi))) for s in range(200)]) <= 0.09


@pytest.mark.parametrize("kind", ["clustered", "skewed", "louder"])
def test_bursts_of_noise_are_no_shifts(kind):
    def draw(seed):
        if kind == "clustered":
            return make_mean_shifts("M6", shifts=False, random_state=seed)[0]
        rng = np.random.default_rng(seed)
        if kind == "skewed":
            return rng.poisson(0.1, 1000)
        return rng.normal(size=900) * np.repeat([1, 3, 1], 300)

    assert np.mean([bool(points(draw(seed))) for seed in range(150)]) <= 0.08


@pytest.mark.parametrize(
    ("width", "height", "phi"), [(100, 10, 0), (100, 50, 0), (20, 10, 0.7)]
)
def test_a_gradual_shift_is_one_change_at_its_middle(width, height, phi):
    ramp = height * np.clip((np.arange(1000) - 500) / width + 0.5, 0, 1)
    assert_allclose(points(ramp + noise(0, 1000, phi)), [500], atol=width / 5)


def test_a_moderate_gradual_shift_is_no_random_walk():
    ramp = 3 * np.clip((np.arange(400) - 170) / 60, 0, 1)
    quiet = np.abs(np.arange(400) - 200) > 30  # as in a gap that was filled
    assert sum(len(points(ramp + quiet * noise(s, 400))) == 1 for s in range(40)) >= 36


def test_levels_joined_by_ramps_leave_no_residual():
    rows = np.arange(100)
    x = 3 * np.mean([rows >= k for k in range(10, 41)], axis=0) - 5.0 * (rows >= 70)
    bounds, ends = (
        np.array([0, 25, 70, 100]),
        np.array([[0, 0], [10, 40], [70, 70], [100, 100]]),
    )
    assert_allclose(
        subtract_levels(x[None], prefix_sums(x[None]), bounds, ends), 0, atol=1e-9
    )


def test_a_row_between_two_far_levels_costs_no_other_shift():
    levels = np.repeat([0, 2, 200, 400, 402], [150, 150, 1, 149, 150])
    for seed in range(8):
        assert_allclose(points(noise(seed, 600) + levels), [150, 300, 450], atol=6)


def test_a_long_autocorrelated_series_keeps_its_short_and_its_faint_shifts():
    x = noise(0, 100_000, 0.9)
    x[30_000:30_010] += 6
    x[60_000:] += 0.4
    found = points(x)
    assert found[:2] == [30_000, 30_010]
    assert_allclose(found[2:], [60_000], atol=1000)


def test_one_shifted_column_among_many():
    X = noise(0, 500, columns=[100])
    assert points(X) == points(noise(1, 500, 0.7, [100])) == []
    X[250:, 7] += 1.5
    assert_allclose(points(X), [250], atol=10)


@pytest.mark.parametrize("seed", range(20))
def test_a_drifting_series_gets_changes_or_a_warning_but_never_silence(seed, recwarn):
    found = points((noise(seed, 300, 0.5) + 0.1).cumsum())
    assert bool(found) != any("drifts" in str(each.message) for each in recwarn)


def test_spikes_are_those_of_a_plain_running_median():
    x = noise(0, 2000)
    spikes = [0, 1, 300, 700, 701, 1200, 1201, 1202, 1999]
    x[spikes] += 12
    x[1500:1504] += 12
    cleaned = without_spikes(x[:, None])[:, 0]
    assert np.flatnonzero(cleaned != x).tolist() == spikes
    assert_allclose(
        cleaned[spikes[2:-1]], [np.median(x[k - 3 : k + 4]) for k in spikes[2:-1]]
    )


def test_a_loud_stretch_is_not_made_of_spikes():
    x = noise(0, 1000) * np.repeat([1, 20, 1], [400, 200, 400])
    assert (without_spikes(x[:, None])[420:580, 0] != x[420:580]).sum() <= 1


@pytest.mark.parametrize("cls", ALL)
def test_well_log(cls, data_dir):
    X, y = load_tcpd(data_dir / "tcpd")["well_log"]
    assert cls().fit(X).score(X, y) >= 0.75


@pytest.mark.parametrize("is_filled", [False, True])
def test_an_interval_spans_the_gap_that_hides_its_change(is_filled):
    covered = 0
    for seed in range(20):
        truth = 205 + 9 * seed // 2
        x = noise(seed, 500) + 3 * (np.arange(500) >= truth)
        x[200:300] = np.nan
        if is_filled:
            x = make_pipeline(KalmanImputer()).fit_transform(x)
        detector = MOSUMTAVC() if is_filled else AutoSegmenter()
        table = detector.fit(x).confidence_intervals(x, n_resamples=50)
        covered += ((table["lower"] <= truth) & (truth <= table["upper"])).any()
        assert table["upper"].max() - table["lower"].min() < 250
    assert covered >= 18


def test_a_stuck_sensor_is_no_filled_gap():
    x = 20 + noise(0, 400)
    x[150:250] = 0
    table = MOSUMTAVC().fit(x).confidence_intervals(x, n_resamples=50)
    assert table[["lower", "upper"]].to_numpy().tolist() == [[150, 150], [250, 250]]


def test_a_faint_shift_in_a_long_series_gets_an_interval_to_scale():
    x = noise(0, 200_000) + 0.05 * (np.arange(200_000) >= 120_000)
    (row,) = MOSUMTAVC().fit(x).confidence_intervals(x, n_resamples=200).itertuples()
    # 90% of the errors lie within 7.7 / shift**2 rows (Yao, 1987).
    assert (row.upper - row.lower) / 2 == pytest.approx(7.7 / 0.05**2, rel=0.5)
    assert row.lower <= 120_000 <= row.upper


def test_find_shifts_keeps_a_shift_only_below_alpha():
    x = np.random.default_rng(0).normal(size=500) + 0.35 * (np.arange(500) >= 250)
    (p_value,) = MOSUMTAVC().fit(x).changes_["p_value"]
    rows = ((x - x.mean()) / x.std())[None]
    assert len(find_shifts(rows, 3 * p_value).positions) == 1
    assert len(find_shifts(rows, p_value / 3).positions) == 0
