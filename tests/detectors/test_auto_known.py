"""AutoSegmenter with what is known beforehand: the calendar, holidays and covariates."""

import datetime

import holidays
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skcpd import AutoSegmenter
from skcpd.io._calendar._holidays import holiday_dates

pytestmark = pytest.mark.filterwarnings("error")
DAYS = pd.date_range("2021", periods=1096)
T = np.arange(1096)
US = pd.to_datetime(list(holidays.US(years=range(2021, 2025))))
IS_OFF = DAYS.isin(US) & (DAYS.day_of_week < 5) & (DAYS.month != 10)


def noise(seed, n=1096):
    return np.random.default_rng(seed).normal(size=n)


def visits(seed=0):
    return pd.Series(
        100 - 30 * (DAYS.day_of_week > 4) - 25 * IS_OFF + noise(seed), DAYS
    )


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_holidays_are_a_component_and_no_outliers(scale):
    x = visits() + 2 * (T >= 500)
    auto = AutoSegmenter(holidays="US", scale=scale).fit(x)
    assert abs(auto.change_points_ - 500).tolist() <= [3]
    assert len(auto.outliers_) <= 2
    assert auto.periods_ == (7,)
    parts = auto.components(x)
    assert_allclose(parts.sum(axis=1), x)
    # Columbus Day is a holiday too, on which nothing happens here.
    assert_allclose(parts["calendar"], -25 * IS_OFF, atol=3)
    assert "It allows for holidays" in auto.summary()


def test_the_eve_of_a_users_own_dates_has_its_effect():
    fairs = DAYS[[40, 170, 333, 500, 640, 801, 950]]
    effect = 12.0 * DAYS.isin(fairs) + 7 * (DAYS + pd.Timedelta("1D")).isin(fairs)
    x = pd.Series(noise(0) + effect, DAYS)
    auto = AutoSegmenter(holidays=fairs.strftime("%d %B %Y").tolist()).fit(x)
    assert (auto.change_points_.tolist(), auto.outliers_.tolist()) == ([], [])
    assert_allclose(auto.components(x)["calendar"], effect, atol=2)


def test_a_holiday_among_hours_has_a_course_of_its_own():
    hours = pd.date_range("2023-03-20", periods=24 * 84, freq="h", tz="Europe/Berlin")
    is_open = (hours.hour >= 8) & (hours.hour < 18)
    is_off = np.isin(hours.date, list(holidays.DE(years=2023)))
    x = pd.Series(20 + 10 * (is_open & ~is_off) + noise(0, len(hours)), hours)
    auto = AutoSegmenter(holidays="DE").fit(x)
    assert (auto.change_points_.tolist(), auto.outliers_.tolist()) == ([], [])


def test_holidays_count_in_weeks_and_in_the_working_days_of_months():
    days = pd.date_range("2005", "2020-12-31")
    is_open = np.is_busday(
        days.to_numpy("M8[D]"), holidays=list(holidays.DE(years=range(2005, 2021)))
    )
    for rule in ("MS", "W"):
        x = pd.Series(10.0 * is_open, days).resample(rule).sum().iloc[1:-1]
        x += noise(0, len(x))
        left = [
            AutoSegmenter(holidays=each).fit(x).components(x)["remainder"].std()
            for each in (None, "DE")
        ]
        assert left[1] < 0.7 * left[0]


def test_the_days_around_easter_are_allowed_for():
    easters = pd.to_datetime(["2021-04-04", "2022-04-17", "2023-04-09"])
    days = np.concatenate([pd.date_range(end=e, periods=3) for e in easters])
    auto = AutoSegmenter().fit(pd.Series(noise(0) - 12 * DAYS.isin(days), DAYS))
    assert (auto.change_points_.tolist(), auto.outliers_.tolist()) == ([], [])
    assert "It allows for Easter." in auto.summary()


def test_one_dip_at_new_year_is_no_effect_of_the_calendar():
    x = pd.Series(noise(0, 500) - 12 * np.isin(T[:500], range(358, 364)), DAYS[:500])
    assert AutoSegmenter().fit(x).change_points_.tolist() == [358, 364]


def test_outliers_that_recur_prompt_a_hint_and_others_do_not():
    auto = AutoSegmenter().fit(visits())
    assert "holidays=" in auto.summary()
    assert "holidays=" in auto.reason_
    for seed in range(5):
        x = noise(seed) + 20 * (np.random.default_rng(seed + 9).random(1096) < 0.02)
        assert "holidays" not in AutoSegmenter().fit(pd.Series(x, DAYS)).summary()


def test_every_way_to_give_holidays():
    def days(given):
        found = holiday_dates(given, range(2024, 2025))
        return set(np.concatenate(list(found.values())).tolist())

    calendar = holidays.country_holidays("DE", "BY")
    epiphany = datetime.date(2024, 1, 6)
    assert days("de-by") == days(calendar) > days("DE")
    assert epiphany in days("DE-BY") - days("DE")
    assert not len(calendar)
    assert days(["DE", epiphany]) == days("DE") | {epiphany}
    stamp = pd.Timestamp("2024-01-06 23:30", tz="America/New_York")
    for given in ("2024-01-06", epiphany, [stamp], {"6 Jan 2024": "Epiphany"}):
        assert days(given) == {epiphany}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("Atlantis", "unknown country 'Atlantis'"),
        ("US-XY", "unknown region 'XY' of US. Its regions are: AK"),
        ([20240106], "20240106, which is no date"),
        (["2024-01-06", None], "None, which is no date"),
    ],
)
def test_wrong_holidays_are_named(given, message):
    with pytest.raises(ValueError, match=message):
        AutoSegmenter(holidays=given).fit(visits()[:50])


def test_holidays_need_dates_that_are_close_enough():
    with pytest.raises(ValueError, match="holidays needs dates"):
        AutoSegmenter(holidays="US").fit(noise(0, 50))
    years = pd.Series(noise(0, 50), pd.date_range("1970", periods=50, freq="YS"))
    with pytest.warns(UserWarning, match="holidays has no effect"):
        AutoSegmenter(holidays="US").fit(years)


def weather(seed=0, n=500):
    rng = np.random.default_rng(seed)
    heat = 15 + 8 * np.sin(np.arange(n) / 40) + 4 * rng.normal(size=n)
    response = 2 * np.sqrt(25 + (heat - 18) ** 2)
    return pd.DataFrame({"heat": heat, "load": response + rng.normal(size=n)}), response


def test_a_curved_response_uncovers_a_step_in_any_units():
    X, response = weather()
    X["load"] += 2 * (T[:500] >= 300)
    auto = AutoSegmenter(covariates=["heat"]).fit(X)
    (change,) = auto.changes_.itertuples()
    assert abs(change.position - 300) <= 3
    assert change.jump == pytest.approx(2, abs=0.4)
    parts = auto.components(X)
    assert_allclose(parts.sum(axis=1), X["load"])
    assert np.std(parts["covariates"] - response) < 0.3
    assert auto.transform(X)["heat"].equals(X["heat"])
    fahrenheit = np.column_stack([32 + 1.8 * X["heat"], X["load"]])
    other = AutoSegmenter(covariates=0).fit(fahrenheit)
    assert_allclose(other.transform(fahrenheit)[:, 1], parts["trend"], rtol=1e-5)


def test_a_step_that_a_covariate_explains_is_no_change():
    control = 3 * noise(0, 300) + 20 * (T[:300] >= 150)
    X = pd.DataFrame({"y": control + noise(1, 300), "control": control, "w": 1.0})
    assert not len(AutoSegmenter(covariates="control", weight="w").fit(X).changes_)


def test_a_constant_covariate_is_named():
    X = pd.DataFrame({"y": noise(0, 100) + 5 * (T[:100] >= 50), "flat": 2.0})
    with pytest.warns(UserWarning, match="'flat' is constant"):
        assert AutoSegmenter(covariates=["flat"]).fit(X).change_points_.tolist() == [50]


def test_what_a_noisy_control_leaves_of_a_shared_walk_is_no_change():
    walks = (noise(seed, 200).cumsum()[:, None] for seed in range(12))
    tables = (w + 0.5 * noise(99 + s, (200, 2)) for s, w in enumerate(walks))
    assert (
        sum(len(AutoSegmenter(covariates=1).fit(X).changes_) > 0 for X in tables) <= 3
    )
