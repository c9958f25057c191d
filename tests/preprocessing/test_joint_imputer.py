import pickle
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn.exceptions import ConvergenceWarning

from skcpd import MOSUMTAVC, KalmanImputer
from skcpd.datasets import load_beijing
from skcpd.preprocessing import _imputer_models, _joint_model

pytestmark = pytest.mark.filterwarnings("error")


def network(n=1000, k=3, correlation=0.8, seed=0):
    """AR(1) columns of variance 1."""
    common, *own = np.random.default_rng(seed).normal(size=(k + 1, n))
    shocks = np.sqrt(correlation) * common + np.sqrt(1 - correlation) * np.array(own)
    return lfilter([np.sqrt(0.75)], [1, -0.5], shocks).T


def hide(X, share=0.2, block=20, seed=0):
    draws = np.random.default_rng([seed, 1]).random((len(X) // block, X.shape[1]))
    return np.where(np.repeat(draws < share, block, axis=0), np.nan, X)


def fill(X, **options):
    return KalmanImputer(joint=True, **options).fit_transform(X)


def rmse(filled, truth, gappy):
    errors = np.asarray(filled - truth)[np.isnan(np.asarray(gappy))]
    return np.sqrt(np.nanmean(errors**2))


def test_beijing_stations(data_dir):
    names = ["Dongsi", "Gucheng", "Shunyi", "Changping"]
    paths = [next((data_dir / "beijing").glob(f"*{name}*")) for name in names]
    truth = pd.concat([load_beijing(p)["PM2.5"] for p in paths], axis=1, keys=names)
    rng = np.random.default_rng(0)
    for block, limit in [(1, 14.4), (12, 30.5), (72, 34.5)]:
        hidden = np.repeat(rng.random((len(truth) // block, 4)) < 0.1, block, axis=0)
        X = truth.mask(hidden)
        imputer = KalmanImputer(joint=True)
        filled = imputer.fit_transform(X)
        assert rmse(filled, truth, X) <= limit
        scores = ((filled - truth) / imputer.standard_errors(X)).to_numpy()[hidden]
        assert (np.abs(scores[~np.isnan(scores)]) < 2).mean() >= 0.9


def test_long_gaps_are_filled_from_the_other_columns():
    truth = network(4000)
    X = hide(truth)
    imputer = KalmanImputer(joint=True)
    filled, errors = imputer.fit_transform(X), imputer.standard_errors(X)
    gaps = np.isnan(X)
    assert rmse(filled, truth, X) < 0.65 * rmse(0 * truth, truth, X)
    assert_array_equal(filled[~gaps], X[~gaps])
    assert_array_equal(errors > 0, gaps)
    assert ((filled - truth)[gaps] / errors[gaps]).std() == pytest.approx(1, abs=0.07)
    assert_array_equal(imputer.transform(X), filled)


def test_the_model_is_reported_in_the_units_of_the_columns():
    x = np.random.default_rng(0).normal(size=(3001, 2))
    X = hide(np.column_stack([x[1:, 0], 100 * (x[:-1, 0] + x[1:, 1])]), block=1)
    imputer = KalmanImputer(joint=True).fit(X)
    assert imputer.groups_ == [[0, 1]]
    assert imputer.order_ == [(1, 0, 0)] * 2
    assert imputer.coefficients_[1][0, 0] == pytest.approx(100, rel=0.06)
    assert_allclose(imputer.shock_std_, [1, 100], rtol=0.06)
    assert KalmanImputer((2, 1, 0), joint=True).fit(X).order_ == [(3, 0, 0)] * 2


def test_unrelated_and_constant_columns_keep_their_own_models():
    walk = np.random.default_rng(5).normal(size=1000).cumsum()
    pairs = network(k=2), network(k=2, seed=1)
    truth = np.column_stack([walk, *pairs, np.full(1000, 7.5)])[:, [1, 0, 3, 2, 5, 4]]
    X = hide(truth)
    imputer = KalmanImputer(joint=True)
    filled = imputer.fit_transform(X)
    assert imputer.groups_ == [[0, 3], [2, 5]]
    assert_array_equal(filled[:, 1], KalmanImputer().fit_transform(X[:, 1]))
    assert_array_equal(filled[:, 4], truth[:, 4])
    assert_array_equal(fill(X, n_jobs=2), filled)


def test_a_switch_without_noise_does_not_break_up_a_group():
    switch = np.arange(1000) // 200 % 2
    X = np.column_stack([hide(network() + 8 * switch[:, None]), switch])
    assert KalmanImputer(joint=True).fit(X).groups_ == [[0, 1, 2]]


def test_one_column_is_filled_as_by_default():
    x = hide(network(200, k=1), block=2)[:, 0]
    assert_array_equal(fill(x), KalmanImputer().fit_transform(x))


def test_rows_missing_in_every_column():
    X = hide(network())
    X[:10] = X[300:400] = X[-30:] = np.nan
    imputer = KalmanImputer(joint=True)
    assert_allclose(imputer.fit_transform(X)[[0, 350, -1]], 0, atol=0.2)
    assert_allclose(imputer.standard_errors(X)[[0, 350, -1]], 1, atol=0.15)


@pytest.mark.parametrize("amplitude", [0, 3])
def test_a_duplicated_column_is_copied(amplitude):
    truth = network() + amplitude * np.sin(np.arange(1000) * np.pi / 6)[:, None]
    truth = truth[:, [0, 0, 1]]
    X = hide(truth)
    twin_seen = ~np.isnan(X[:, :2]).all(axis=1)
    assert_allclose(fill(X, period=12)[twin_seen, :2], truth[twin_seen, :2], atol=0.01)


def test_units_do_not_matter():
    X = hide(network())
    scales, offsets = np.array([1e-120, 1, 1e120]), np.array([0, 1e8, 0])
    assert_allclose((fill(X * scales + offsets) - offsets) / scales, fill(X), atol=1e-5)


def test_more_columns_than_rows():
    truth = network(60, 80)
    X = hide(truth, 0.1, block=5)
    assert rmse(fill(X), truth, X) < 0.6


def test_each_column_keeps_its_own_season():
    hours = np.arange(1200)[:, None]
    truth = network(1200) + [4, 0, 2] * np.sin(hours * np.pi / 12 + [0, 0, 2])
    X = pd.DataFrame(
        hide(truth, block=48), pd.date_range("2024", periods=1200, freq="h")
    )
    assert rmse(fill(X), truth, X) < 0.7


@pytest.mark.parametrize("n", [40, 600])
def test_new_data_has_its_own_level_and_phase(n):
    def series(n, seed):
        return (
            network(n, seed=seed) + 2 * np.sin(np.arange(n) * np.pi / 6 + seed)[:, None]
        )

    imputer = KalmanImputer(joint=True, period=12).fit(series(1000, 0))
    imputer = pickle.loads(pickle.dumps(imputer))
    truth = series(n, 1) + np.array([50, 0, -20])
    X = truth.copy()
    X[n // 2 : 3 * n // 4, 0] = np.nan
    assert rmse(imputer.transform(X), truth, X) < 0.75


def test_new_data_shorter_than_the_order():
    imputer = KalmanImputer((4, 0, 0), joint=True).fit(network())
    assert_allclose(imputer.transform([[1.0, 2, 3], [np.nan, 2, 3]])[1], [1, 2, 3])


def test_non_negative():
    X = hide(np.maximum(network(), 0) ** 2)
    assert fill(X).min() < 0
    assert fill(X, non_negative=True).min() == 0


def false_alarms(k, n_shifting):
    count = 0
    for seed in range(20):
        truth = network(600, k, seed=seed)
        truth[250 + 5 * seed :, k - n_shifting :] += 6
        filled = fill(hide(truth, block=40, seed=seed))
        count += len(MOSUMTAVC().fit(filled[:, 0]).change_points_) > 0
    return count


@pytest.mark.parametrize(("k", "n_shifting"), [(2, 1), (4, 3)])
def test_a_shift_does_not_leak_into_another_column(k, n_shifting):
    assert false_alarms(k, n_shifting) <= 2


def error_ratio(jumps):
    """The error in a gap of column 0 during which the columns shift, over that without."""
    errors = []
    for sizes in (jumps, np.zeros(3)):
        truth = network() + np.outer(np.arange(1000) >= 470, sizes)
        X = truth.copy()
        X[450:550, 0] = np.nan
        errors.append(rmse(fill(X), truth, X))
    return errors[0] / errors[1]


@pytest.mark.parametrize("jumps", [[0, 6, 0], [0, 6, 6], [6, 6, 6], [-6, 6, 3]])
def test_a_shift_during_a_gap_reaches_only_the_columns_that_made_it(jumps):
    assert error_ratio(jumps) < 1.05


def test_a_shift_in_new_data_is_found_afresh():
    imputer = KalmanImputer(joint=True).fit(network(seed=1))
    truth = network() + np.outer(np.arange(1000) >= 470, [0, 6, 6])
    X = truth.copy()
    X[450:550, 0] = np.nan
    assert rmse(imputer.transform(X), truth, X) < 0.55


def test_it_is_the_levels_that_keep_a_shift_out(monkeypatch):
    monkeypatch.setattr(_joint_model, "_own_shifts", lambda Z: [np.empty(0, int)] * 3)
    assert error_ratio([0, 6, 6]) > 1.2


def test_a_shift_that_no_column_saw_widens_the_standard_errors():
    X = network()
    X[500:, 0] += 10
    X[450:550, 0] = X[100:200, 0] = np.nan
    errors = KalmanImputer(joint=True).fit(X).standard_errors(X)[:, 0]
    assert errors[500] == pytest.approx(5, rel=0.1)
    assert errors[150] < 0.7


def test_a_spike_is_not_copied():
    truth = network()
    truth[500, 1] = 1e4
    X = truth.copy()
    X[490:510, 0] = np.nan
    with pytest.warns(UserWarning, match="spike") as caught:
        filled = fill(X)
    assert len(caught) == 1
    assert filled[500, 1] == 1e4
    assert rmse(filled, truth, X) < 0.8


def test_too_few_rows_fall_back_with_one_warning():
    X = np.array([[1.0, 2], [np.nan, 4], [3, np.nan], [5, 1], [4, 3]])
    with pytest.warns(ConvergenceWarning, match="observed together.*ARIMA") as caught:
        filled = fill(X, order=(3, 1, 3))
    assert len(caught) == 1
    assert_allclose([filled[1, 0], filled[2, 1]], [2, 2.5])


@pytest.mark.parametrize(
    ("step", "word"), [("fit_group", "fitted"), ("fill_group", "applied")]
)
def test_a_failed_joint_model_falls_back_with_one_warning(monkeypatch, step, word):
    def fail(*arguments):
        raise np.linalg.LinAlgError("singular")

    X = hide(network(200), block=5)
    monkeypatch.setattr(_imputer_models, step, fail)
    with pytest.warns(ConvergenceWarning, match=f"'x2' the joint.*{word}") as caught:
        filled = fill(X)
    assert len(caught) == 1
    assert_array_equal(filled, KalmanImputer().fit_transform(X))


def test_the_example_finds_its_two_changes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SKCPD_DATA", raising=False)
    example = Path(__file__).parents[2] / "examples" / "several_stations.py"
    found = runpy.run_path(str(example))["detector"].change_times_
    errors = found - pd.to_datetime(["2023-05-01", "2023-10-15"])
    assert abs(errors).max() <= pd.Timedelta(days=3)
