import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from skcpd import WCMgSa
from skcpd._algorithms._selection._gappy_schwarz import GappySchwarz
from skcpd.datasets import make_mean_shifts

REFERENCE = json.loads(
    (Path(__file__).parents[1] / "data" / "comparators.json").read_text()
)


def schwarz_improvement(x, bounds, max_order):
    """SC0 less SC1, from the regressions written out."""
    penalty, k, fits = np.log(len(x)) ** 1.01, len(bounds) - 2, []
    for p in range(1, max_order + 1):
        t = np.arange(max(p, bounds[0]), bounds[-1])
        lags = x[t[:, None] - np.arange(1, p + 1)]
        design = np.c_[lags, np.eye(k + 1)[np.searchsorted(bounds, t, "right") - 1]]
        weights = np.linalg.lstsq(design, x[t])[0]
        variance = np.mean((x[t] - design @ weights) ** 2)
        with_points = len(t) / 2 * np.log(variance) + (p + k + 1) * penalty
        variance = np.var(x[t] - lags @ weights[:p])
        fits.append((with_points, len(t) / 2 * np.log(variance) + (p + 1) * penalty))
    with_points, without = min(fits)
    return without - with_points


@pytest.mark.parametrize(("key", "refine"), [("wcm", False), ("wcm_refined", True)])
@pytest.mark.parametrize("name", REFERENCE)
def test_matches_the_authors_r_code(reference_series, name, key, refine):
    detector = WCMgSa(refine=refine).fit(reference_series[name])
    assert detector.change_points_.tolist() == REFERENCE[name][key]


@pytest.mark.parametrize("bounds", [[0, 80, 300], [4, 9, 150], [60, 61, 120, 200, 290]])
@pytest.mark.parametrize("model", ["M1", "M4", "M5"])
def test_the_criterion_equals_plain_regressions(model, bounds):
    x, _ = make_mean_shifts(model, n_samples=300, random_state=0)
    found = GappySchwarz(x[None], 10).improvement(np.array(bounds))
    assert found == pytest.approx(schwarz_improvement(x, bounds, 10))


def test_the_order_of_the_noise_is_found():
    noise = lfilter([1], [1, -0.3, 0, 0.4], np.random.default_rng(0).normal(size=2000))
    x = noise + 4 * (np.arange(2000) >= 700)
    assert WCMgSa().fit(x).order_ == 3
    assert WCMgSa(max_order=1).fit(x).order_ == 1


@pytest.mark.parametrize("n", [42, 60, 83, 84, 100])
def test_a_short_series_is_searched_whole(n):
    x = np.random.default_rng(n).normal(size=n) + 5 * (np.arange(n) >= 21)
    assert WCMgSa().fit(x).change_points_.tolist() == [21]


def test_a_smaller_min_size_finds_short_segments():
    x = np.repeat([0, 3, 1, 4], 10) + np.random.default_rng(0).normal(0, 0.1, 40)
    with pytest.warns(UserWarning, match="at least 42 rows"):
        WCMgSa().fit(x)
    assert WCMgSa(max_order=1, min_size=3).fit(x).change_points_.tolist() == [
        10,
        20,
        30,
    ]


def test_a_noise_free_column_leaves_the_others_their_say():
    rows = np.arange(600)
    X = np.c_[
        rows >= 200, np.random.default_rng(0).normal(size=600) + 5 * (rows >= 400)
    ]
    assert_array_equal(WCMgSa().fit(X).change_points_, [200, 400])


def test_columns_pool_a_shift_that_none_shows_alone():
    pooled, alone, alarms = 0, 0, 0
    for seed in range(20):
        X = np.random.default_rng(seed).normal(size=(400, 6))
        alarms += WCMgSa().fit_predict(X).any()
        X[200:] += 0.3
        points = WCMgSa().fit(X * np.logspace(-3, 3, 6)).change_points_
        pooled += len(points) == 1 and abs(points[0] - 200) <= 20
        alone += WCMgSa().fit_predict(X[:, 0]).any()
    assert pooled >= 16
    assert alone <= 10
    assert alarms <= 1


def test_each_statistic_is_its_own_cusum_in_units_of_the_noise():
    levels = np.repeat([0, 2, 12], 1000)
    x = levels + np.random.default_rng(0).normal(size=3000)
    changes = WCMgSa().fit(x).changes_
    assert_allclose(changes["position"], [1000, 2000], atol=3)
    # The first split is sought within halves of the series: here rows 1500 to 3000.
    cusums = [2 * np.sqrt(1000 * 1000 / 2000), 10 * np.sqrt(500 * 1000 / 1500)]
    assert_allclose(changes["statistic"], cusums, rtol=0.15)


def test_the_order_is_the_largest_among_the_columns():
    X = np.random.default_rng(0).normal(size=(2000, 2))
    X[:, 1] = lfilter([1], [1, -0.3, 0, 0.4], X[:, 1])
    assert WCMgSa().fit(X).order_ == 3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("length", [40, 100])
def test_more_shifts_than_the_path_holds_draw_a_warning(length):
    noise = np.random.default_rng(0).normal(size=10_000)
    rows = np.arange(10_000)
    assert len(WCMgSa().fit(noise + 6 * (rows // 200 % 2)).change_points_) == 49
    with pytest.warns(UserWarning, match="weighs at most 67 changes"):
        WCMgSa().fit(noise + 6 * (rows // length % 2))
