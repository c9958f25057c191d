import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.pipeline import make_pipeline

from skcpd import WBS2TAVC, KalmanImputer
from skcpd.preprocessing import _imputer_models


def hide(x, share, seed=0):
    return pd.Series(x).mask(np.random.default_rng(seed).random(len(x)) < share)


def rmse(filled, truth, gappy):
    return np.sqrt(
        np.mean((np.asarray(filled) - np.asarray(truth))[np.isnan(gappy)] ** 2)
    )


def seasonal(n, period, noise=0.3):
    wave = 5 * np.sin(2 * np.pi * np.arange(n) / period)
    return wave + noise * np.random.default_rng(1).normal(size=n)


def autoregressive(n=500, seed=0):
    return lfilter([1], [1, -0.8], np.random.default_rng(seed).normal(size=n))


@pytest.mark.parametrize(
    ("name", "period", "limit"),
    [("airline", 12, 5.8), ("nh4", 144, 2.4), ("nh4", None, 2.4)],
)
def test_public_series(data_dir, name, period, limit):
    table = pd.read_csv(data_dir / "imputation" / f"{name}.csv")
    filled = KalmanImputer(period=period).fit_transform(table["observed"])
    assert rmse(filled, table["complete"], table["observed"]) <= limit


def test_observed_values_are_kept_and_every_gap_is_filled():
    x = hide(autoregressive() / 3 + 0.1, 0.1)
    x[:20] = x[200:300] = x[-20:] = np.nan
    imputer = KalmanImputer().fit(x)
    filled, errors = imputer.transform(x), imputer.standard_errors(x)
    assert np.isfinite(filled).all()
    assert_array_equal(filled[x.notna()], x.dropna())
    assert_array_equal(errors > 0, x.isna())
    assert errors[250] > errors[200]


def test_standard_errors_are_calibrated():
    truth = autoregressive(4000)
    x = hide(truth, 0.3)
    imputer = KalmanImputer().fit(x)
    scores = ((imputer.transform(x) - truth) / imputer.standard_errors(x))[x.isna()]
    assert scores.std() == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize(
    ("freq", "n", "period"),
    [
        ("MS", 144, 12),
        ("QE", 80, 4),
        ("h", 720, 24),
        ("D", 1500, 365.25),
        ("B", 200, 5),
    ],
)
def test_period_comes_from_the_dates(freq, n, period):
    truth = seasonal(n, period)
    x = hide(truth, 0.1).set_axis(pd.date_range("2001-01-01", periods=n, freq=freq))
    x.iloc[n // 2 : n // 2 + int(period / 2)] = np.nan
    imputer = KalmanImputer()
    assert rmse(imputer.fit_transform(x), truth, x) < 0.5
    assert period in imputer.periods_


def test_absent_timestamps_keep_their_place():
    x = hide(seasonal(144, 12), 0.1).set_axis(
        pd.period_range("2001-01", periods=144, freq="M")
    )
    x.iloc[30:35] = np.nan
    expected = KalmanImputer().fit_transform(x).drop(x.index[30:35])
    assert_allclose(KalmanImputer().fit_transform(x.drop(x.index[30:35])), expected)


def test_irregular_times_warn():
    seconds = np.cumsum(np.random.default_rng(0).integers(500, 9000, 50))
    x = hide(autoregressive(50), 0.2).set_axis(pd.to_datetime(seconds, unit="s"))
    with pytest.warns(UserWarning, match="irregular.*Resampler"):
        KalmanImputer().fit_transform(x)


def test_no_model_is_fitted_until_a_gap_appears(monkeypatch):
    complete = autoregressive()
    with monkeypatch.context() as patch:
        patch.setattr(_imputer_models, "fit_column", None)
        imputer = KalmanImputer()
        assert_array_equal(imputer.fit_transform(complete), complete)
    assert imputer.order_ is None
    truth = autoregressive(seed=1)
    x = hide(truth, 0.1)
    assert rmse(imputer.transform(x), truth, x) < 0.95


def test_columns_are_modelled_on_their_own():
    X = pd.DataFrame(
        {"a": hide(autoregressive(), 0.1), "b": hide(seasonal(500, 50), 0.2, 1)}
    )
    imputer = KalmanImputer()
    filled = imputer.fit_transform(X)
    for j, name in enumerate(X):
        alone = KalmanImputer()
        assert_allclose(filled[name], alone.fit_transform(X[name]))
        assert imputer.order_[j] == alone.order_


@pytest.mark.parametrize(("scale", "offset"), [(1, 1e9), (1e-150, 0), (1e150, 0)])
def test_units_do_not_matter(scale, offset):
    x = hide(autoregressive(), 0.2)
    filled = KalmanImputer().fit_transform(scale * x + offset)
    assert_allclose(
        (filled - offset) / scale, KalmanImputer().fit_transform(x), atol=1e-3
    )


def test_a_failed_fit_falls_back_with_one_warning():
    X = np.array([[1.0, 2], [np.nan, 4], [3, np.nan], [5, 1], [4, 3]])
    with pytest.warns(ConvergenceWarning, match="too few.*ARIMA") as caught:
        filled = KalmanImputer((3, 1, 3)).fit_transform(X)
    assert len(caught) == 1
    assert_allclose([filled[1, 0], filled[2, 1]], [2, 2.5])


def test_a_seasonal_model_on_a_short_series_falls_back():
    imputer = KalmanImputer((0, 1, 1), seasonal_order=(0, 1, 1, 12))
    imputer.fit(hide(seasonal(144, 12), 0.1))
    with pytest.warns(ConvergenceWarning, match="interpolated"):
        assert_allclose(imputer.transform([1.0, np.nan, 3.0]), [1, 2, 3])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "truth", [np.full(60, 7.5), np.arange(60.0), np.tile([1.0, 5, 2, 0], 15)]
)
def test_noise_free_series_are_completed_exactly(truth):
    filled = KalmanImputer(period=4).fit_transform(hide(truth, 0.15))
    assert_allclose(filled, truth, atol=1e-3)


def test_a_single_observation_fills_everything():
    x = [np.nan, 4.0, np.nan]
    imputer = KalmanImputer().fit(x)
    assert_array_equal(imputer.transform(x), [4, 4, 4])
    assert_array_equal(imputer.standard_errors(x), [np.nan, 0, np.nan])


def test_nine_tenths_missing():
    truth = seasonal(2000, 500, noise=0.1)
    x = hide(truth, 0.9)
    assert rmse(KalmanImputer().fit_transform(x), truth, x) < 0.3


def test_a_gap_across_a_shift_keeps_one_change():
    x = np.random.default_rng(0).normal(size=400) + np.repeat([0, 5], 200)
    x[195:205] = np.nan
    pipe = make_pipeline(KalmanImputer(), WBS2TAVC()).fit(x)
    (point,) = pipe[-1].change_points_
    assert 195 <= point <= 205


def test_non_negative():
    x = np.maximum(seasonal(300, 50, noise=0.01), 0)
    x[24:40] = np.nan
    assert KalmanImputer((0, 2, 0)).fit_transform(x).min() < 0
    assert KalmanImputer((0, 2, 0), non_negative=True).fit_transform(x).min() == 0
    with pytest.raises(ValueError, match="negative in row 0"):
        KalmanImputer(non_negative=True).fit(x - 1)


def test_an_empty_column_is_named():
    imputer = KalmanImputer().fit([1.0, 2.0])
    with pytest.raises(ValueError, match="no observations in column 'b'"):
        imputer.fit(pd.DataFrame({"a": [1.0, 2.0], "b": np.nan}))
    with pytest.raises(NotFittedError):
        imputer.transform([1.0, 2.0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": (1, 1)}, "'order'"),
        ({"order": (1, -1, 0)}, "'order'"),
        ({"period": [12, 1]}, "'period'"),
        ({"seasonal_order": (0, 1, 1)}, "needs a whole period"),
        ({"seasonal_order": (0, 1, 1), "period": 365}, "harmonic"),
    ],
)
def test_bad_parameters_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        KalmanImputer(**options).fit([1.0, np.nan, 2.0])


def test_a_jagged_weekly_pattern_is_followed():
    rng = np.random.default_rng(0)
    truth = np.resize(rng.normal(scale=5, size=52), 520) + rng.normal(size=520)
    x = hide(truth, 0.2)
    assert rmse(KalmanImputer(period=52).fit_transform(x), truth, x) < 1.5
