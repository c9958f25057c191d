"""What the monitor takes for ordinary, and what for a change."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from streams import DAYS, QUIET, T, alarms, changes, noise

from skcpd import ChangeMonitor
from skcpd.io._calendar._holidays import holiday_dates

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "drift",
    [
        T / 50,
        0.3 * noise(1).cumsum(),
        0.002 * noise(2).cumsum().cumsum(),
        (3 + T / 150) * np.sin(2 * np.pi * T / 12 + T / 400),
    ],
    ids=["trend", "wandering level", "wandering slope", "drifting season"],
)
def test_drift_is_followed_and_a_step_in_it_is_seen(drift):
    x = noise(5) + drift + 7 * (T >= 1300)
    found = alarms(x, 500, 50_000)
    assert found["change_position"].tolist() == [1300]
    assert found["jump"][0] == pytest.approx(7, abs=2)


def test_a_short_straight_history_leaves_room_for_a_turn():
    rows = np.arange(130)
    trend = 0.2 * rows - 0.004 * np.maximum(rows - 70, 0) ** 2
    assert sum(len(alarms(noise(s, 130) + trend, 80, 5000)) for s in range(8)) <= 2


def test_a_model_that_keeps_being_surprised_is_fitted_again():
    x = noise(0, 14_000)
    x[9000:] += 0.3 * noise(1, 5000).cumsum()
    assert len(alarms(x, 8000, 5000)) < 25


def test_a_large_step_in_a_random_walk_is_not_absorbed():
    assert changes(noise(0).cumsum() + 15 * (T >= 900)) == [900]


@pytest.mark.parametrize("scale", ["auto", "log"])
def test_growth_is_watched_in_shares(scale):
    x = np.exp(T / 200 + 0.03 * noise(0) + 0.2 * np.sin(T)) * np.where(T < 1200, 1, 0.8)
    [alarm] = alarms(x, 800, scale=scale).to_dict("records")
    assert alarm["change_position"] == 1200
    assert alarm["relative_jump"] == pytest.approx(-0.2, abs=0.04)
    assert alarm["jump"] == pytest.approx(-0.2 * np.exp(6), rel=0.25)


def test_logarithms_give_way_to_an_outage_and_to_negative_values():
    x = np.exp(T / 300 + 0.03 * noise(0) + 0.2 * np.sin(T))
    x[900:915] = 0
    x[1100:] = noise(1)[1100:] - 20 + 8 * (T[1100:] >= 1400)
    assert changes(x, 800) == [900, 915, 1100, 1400]
    with pytest.raises(ValueError, match="values of 0 or more"):
        ChangeMonitor(scale="log").fit(x[:800]).partial_fit(-1.0)


def test_holidays_raise_no_alarm():
    days = np.concatenate([*holiday_dates("CN", range(2020, 2025)).values()])
    x = pd.Series(100 + noise(0) - 30 * DAYS.isin(days) + 6 * (T >= 1300), DAYS)
    assert changes(x, 760, holidays="CN") == [1300]
    assert changes(x, 760) != [1300]
    with pytest.raises(ValueError, match="holidays needs dates"):
        ChangeMonitor(holidays="DE").fit(x.to_numpy())


def test_one_unsteady_new_year_is_enough_to_doubt_the_next():
    is_off = (DAYS + pd.Timedelta(9, "D")).day_of_year <= 11
    x = pd.Series(100 + noise(0) - is_off * (12 + 4 * noise(1)), DAYS)[20:770]
    assert changes(x, 360) == []


def test_covariates_explain_a_shift_and_are_not_watched():
    heat = 10 * noise(1, phi=0.9) + 30 * (T >= 800)
    X = pd.DataFrame(
        {"heat": heat, "load": 2 * heat + noise(0) + 6 * (T >= 1200)}, DAYS
    )
    found = alarms(X, covariates="heat")
    assert found["change_position"].tolist() == [1200]
    assert "jump" in found
    monitor = ChangeMonitor(QUIET, covariates=["heat"]).fit(X[:1195])
    for row in range(1195, 1210):
        monitor.partial_fit(X.iloc[row] if row % 2 else X.iloc[row].tolist())
    with pytest.warns(UserWarning, match="'heat' is missing in 1"):
        monitor.partial_fit(X[1210:1211].assign(heat=np.nan))
    assert monitor.alarms_["change_time"].tolist() == [DAYS[1200]]


@pytest.mark.parametrize(
    ("least", "factor"), [("10%", 1), ("10%", -1), (10, 1), ("10%", 1e-6)]
)
def test_only_changes_of_min_change_raise_an_alarm(least, factor):
    levels = np.repeat([100, 105, 110, 130, 124, 100], [600, 150, 150, 200, 200, 200])
    found = alarms(factor * (levels + noise(0)), min_change=least)
    assert found["change_position"].tolist() == [900, 1300]
    assert_allclose(
        found["relative_jump"], np.sign(factor) * np.array([0.18, -0.19]), atol=0.02
    )
    assert (found["position"] - found["change_position"]).max() < 9


def test_a_departure_near_min_change_has_to_last():
    x = 100 + 3 * noise(0) + 15 * ((T >= 700) & (T < 707)) + 15 * (T >= 1000)
    assert changes(x, 500, 5000, min_change="10%") == [1000]
    assert alarms(x, 500, 5000)["change_position"][0] == 700


def test_a_step_that_lasts_is_seen_though_persistent_noise_takes_it_up():
    series = (100 + 7 * noise(s, 520, 0.9) + 15 * (T[:520] >= 506) for s in range(20))
    seen = np.array(
        [
            [len(alarms(x, 500, 5000, min_change=c)) for c in ("6%", None)]
            for x in series
        ]
    )
    assert seen[:, 0].sum() >= max(seen[:, 1].sum() + 3, 10)


def test_a_tiny_min_change_adds_no_false_alarms():
    x = noise(0, 60_000, 0.5)
    assert len(alarms(x, 10_000, 500, min_change=1e-3)) <= 1.1 * len(
        alarms(x, 10_000, 500)
    )


@pytest.mark.parametrize("size", [3, 100, 0.2])
def test_a_change_of_the_variance(size):
    x = 5 * noise(0) * np.where(T < 700, 1, size)
    [alarm] = alarms(x, 500, 50_000, watch="variance").to_dict("records")
    assert alarm["kind"] == "variance"
    assert alarm["change_position"] == pytest.approx(700, abs=8)
    assert 0.5 < min(1 + alarm["relative_jump"], 20) / min(size, 20) < 2
    assert alarm["jump"] / alarm["relative_jump"] == pytest.approx(5, rel=0.15)


def test_a_variance_that_is_not_watched_is_followed():
    found = [
        changes(noise(s) * np.where(T < 700, 1, 3) + 12 * (T >= 1000), 500, 50_000)
        for s in range(10)
    ]
    assert sum(each == [1000] for each in found) >= 8
    assert changes(noise(5) * np.where(T < 700, 1, 0.1) + 0.4 * (T >= 1000)) == [1000]


@pytest.mark.parametrize("watch", ["both", ("level", "variance")])
def test_both_kinds_are_told_apart(watch):
    x = noise(0) * np.where(T < 1100, 1, 4) + 6 * (T >= 700)
    assert alarms(x, watch=watch)["kind"].tolist() == ["level", "variance"]
    assert alarms(x, watch="variance")["kind"].tolist() == ["variance"]
    assert alarms(x, watch=watch, direction="down").empty


def test_false_alarms_of_the_variance_come_as_often_as_asked():
    assert (
        0.5 < len(alarms(noise(0, 110_000), 10_000, 1000, watch="variance")) / 100 < 1.5
    )


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, moves: rng.random(len(moves)) < np.where(moves, 0.5, 0.1),
        lambda rng, moves: rng.poisson(np.where(moves, 6, 0.3)),
    ],
    ids=["0 and 1", "counts"],
)
def test_each_move_of_a_rate_raises_one_alarm(draw):
    x = draw(np.random.default_rng(0), np.arange(10_000) // 1000 % 2).astype(float)
    found = alarms(x, 500, 200_000)
    assert found["change_position"].tolist() == pytest.approx(
        range(1000, 10_000, 1000), abs=30
    )
    assert (np.sign(found["jump"]) == np.resize([1, -1], 9)).all()


def test_after_a_history_without_events_one_event_is_no_alarm():
    x = np.where(T < 1000, T == 700, np.random.default_rng(0).poisson(3, 1500)).astype(
        float
    )
    assert changes(x, 500, 5000) == [1000]


def test_a_sensor_that_sticks_and_recovers_still_sees_a_shift():
    x = noise(0) + 5 * (T >= 1300)
    x[600:900] = 0.0
    assert alarms(x)["change_position"].iloc[-1] == 1300
    assert len(alarms(x)) <= 2


@pytest.mark.parametrize("start", [600, 612], ids=["between fits", "just before a fit"])
def test_a_constant_history_learns_the_noise_that_follows(start):
    x = np.where(start > T, 3.5, 10 + noise(5)) + 5 * (T >= 750)
    found = alarms(x)["change_position"].tolist()
    assert [found[0], found[-1]] == pytest.approx([start, 750], abs=1)
    assert len(found) == 2


def test_the_local_clock_keeps_the_daily_season():
    hours = pd.date_range("2024-03-01", periods=1500, freq="h", tz="Europe/Berlin")
    x = pd.Series(noise(0) + 10 * ((hours.hour >= 8) & (hours.hour < 18)), hours)
    monitor = ChangeMonitor(50_000, watch="both").fit(x[:500]).partial_fit(x[500:800])
    assert monitor.alarms_.empty


def test_closed_days_do_not_count_in_a_period():
    days = pd.bdate_range("2020-01-01", periods=1500)
    x = pd.Series(noise(0) + 5 * (days.day_of_week == 4) + 3 * (T >= 900), days)
    assert ChangeMonitor().fit(x[:500]).periods_ == (5,)
    assert alarms(x, period=5)["position"].tolist() == pytest.approx([904], abs=4)


@pytest.mark.parametrize(
    "options", [{"watch": "mean"}, {"watch": []}, {"min_change": "ten"}]
)
def test_wrong_parameters_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        ChangeMonitor(**options).fit(noise(0))


def test_a_rounded_reading_may_flicker():
    series = (
        np.round(20 + 0.3 * noise(seed, 600)) + (T[:600] >= 500) for seed in range(12)
    )
    found = [alarms(x, 80, 50_000)["change_position"].tolist() for x in series]
    assert sum(each == pytest.approx([500], abs=3) for each in found) >= 10


def test_a_season_that_sets_in_raises_no_flood_of_alarms():
    seasons = [(25, 100), (25, 50), (12, 40), (8, 30)]
    waves = (size * np.sin(T * 2 * np.pi / period) for size, period in seasons)
    series = ((noise(0) + wave * (T >= 650))[:900] for wave in waves)
    assert sum(len(alarms(x, 600, 5000)) for x in series) <= 30


def test_a_shift_that_is_still_unseen_at_a_fit_does_not_become_a_slope():
    x = [noise(seed, 1600, 0.9) + (np.arange(1600) >= 1000) for seed in range(16)]
    monitors = [ChangeMonitor().fit(each[:1000]).partial_fit(each[1000:]) for each in x]
    assert sum(each._stream.columns[0].model.has_slope for each in monitors) <= 2
