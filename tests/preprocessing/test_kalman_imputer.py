import pickle
from datetime import timedelta

import joblib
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
    with pytest.warns(UserWarning, match="irregular.*Resampler") as caught:
        KalmanImputer().fit_transform(x)
    assert len(caught) == 1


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
        ({"max_gap": -1}, "'max_gap'"),
        ({"max_gap": "-1h"}, "'max_gap'"),
        ({"max_gap": "6"}, "'max_gap'"),
        ({"max_gap": "a week"}, "'max_gap'"),
        ({"max_gap": "6h"}, "no dates.*number of rows"),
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


@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize("max_gap", [3, "3h", "200min", timedelta(hours=3)])
def test_max_gap_leaves_longer_gaps_whole(joint, max_gap):
    x = autoregressive(200)
    X = pd.DataFrame({"a": x, "b": x + 0.3 * autoregressive(200, seed=1)})
    X = X.set_axis(pd.date_range("2024", periods=200, freq="h"))
    short, long = [20, 50, 51, 52, 199], [0, 1, 2, 3, 80, 81, 82, 83, 120]
    X.iloc[short + long, 0] = np.nan
    # The gap at row 120 is four hours long, with the absent ones.
    X, unfilled = X.drop(X.index[121:124]), X.index[long]
    imputer = KalmanImputer(joint=joint, max_gap=max_gap)
    expected = KalmanImputer(joint=joint).fit_transform(X)
    expected.loc[unfilled, "a"] = np.nan
    assert_array_equal(imputer.fit_transform(X), expected)
    assert_array_equal(imputer.standard_errors(X).isna(), expected.isna())


def opening_hours(days):
    times = pd.date_range("2021-01-04", periods=48 * days, freq="30min")
    return times[(times.hour >= 9) & (times.hour < 16) & (times.day_of_week < 6)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("times", "period"),
    [
        (opening_hours(21), 14),
        (
            pd.DatetimeIndex(
                [
                    pd.Timestamp(year, 1, 1) + pd.Timedelta(days=16 * k)
                    for year in range(2010, 2020)
                    for k in range(23)
                ]
            ),
            23,
        ),
        (pd.period_range("1659-01", periods=120, freq="M"), 12),
    ],
    ids=["opening hours", "16-day composites", "before 1678"],
)
def test_other_calendars_give_their_periods(times, period):
    truth = pd.Series(seasonal(len(times), period), times).drop(times[[30, 31, 77]])
    x = truth.copy()
    x.iloc[50 : 50 + period // 2] = np.nan
    imputer = KalmanImputer()
    assert rmse(imputer.fit_transform(x), truth, x) < 0.6
    assert imputer.periods_[0] == period


@pytest.mark.parametrize(
    "times", [pd.to_timedelta([0, 1, 10, 11], unit="s"), [0.0, 0.5, 5.0, 5.5]]
)
def test_elapsed_and_float_times_set_the_spacing(times):
    x = pd.Series([0, np.nan, 10, 11], times)
    assert KalmanImputer((0, 1, 0)).fit_transform(x).iloc[1] == pytest.approx(1)


def test_a_stray_time_is_refused_by_its_row():
    times = pd.date_range("2024-03-01", periods=5000, freq="s")
    x = pd.Series(autoregressive(5001), times.append(pd.DatetimeIndex(["2024-06-01"])))
    assert_array_equal(KalmanImputer().fit_transform(x), x)
    x.iloc[50:55] = np.nan
    with pytest.raises(ValueError, match=r"[Rr]ow 5,?000.*2024-06-01"):
        KalmanImputer().fit(x)


@pytest.mark.parametrize(
    "settings", [{"prefer": "processes"}, {"backend": "multiprocessing"}]
)
def test_any_joblib_configuration_works(settings):
    X = np.column_stack([hide(autoregressive(60, seed), 0.1) for seed in range(2)])
    expected = KalmanImputer().fit_transform(X)
    with joblib.parallel_config(**settings):
        assert_array_equal(KalmanImputer(n_jobs=2).fit_transform(X), expected)


def test_an_imputer_from_the_first_release_keeps_its_calendar():
    x = pd.Series(np.arange(140.0), opening_hours(14)[:140])
    # The last reading of a day. Release 0.1.0 counted the night's 34 half-hours.
    x.iloc[13] = np.nan
    state = KalmanImputer((0, 1, 0)).fit(x).__getstate__().copy()
    for name in ("joint", "max_gap", "groups_", "_groups", "_keeps_stored_slots"):
        del state[name]
    old = KalmanImputer.__new__(KalmanImputer)
    old.__setstate__(state)
    old = pickle.loads(pickle.dumps(old))
    assert (old.joint, old.max_gap, old.groups_) == (False, None, [])
    assert old.transform(x).iloc[13] == pytest.approx(12 + 2 / 36)
    assert old.fit_transform(x).iloc[13] == pytest.approx(13)


def test_a_duration_counts_steps_of_the_calendar_when_most_rows_are_absent():
    hours = np.cumsum(np.random.default_rng(0).choice([1, 2, 2, 2], 200))
    times = pd.Timestamp("2024") + pd.to_timedelta(np.r_[-5:0, hours - hours[0]], "h")
    x = pd.Series(np.random.default_rng(1).normal(size=len(times)), times)
    x.iloc[1:4] = np.nan
    assert KalmanImputer(max_gap="3h").fit_transform(x).notna().all()
    assert KalmanImputer(max_gap="2h").fit_transform(x).isna().sum() == 3


def test_a_column_without_gaps_in_training_is_still_modelled_from_its_training():
    rng = np.random.default_rng(0)
    imputer = KalmanImputer((0, 1, 0)).fit(rng.normal(size=400).cumsum())
    x = 50 * rng.normal(size=100).cumsum()
    x[50] = np.nan
    # Between two known rows, a walk with unit steps has variance one half.
    assert imputer.standard_errors(x)[50] == pytest.approx(np.sqrt(0.5), rel=0.1)
