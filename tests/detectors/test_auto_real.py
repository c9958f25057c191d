"""AutoSegmenter on what real series have: growth, spells, stuck sensors and calendars."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skcpd import AutoSegmenter

pytestmark = pytest.mark.filterwarnings("error")
ROWS = np.arange(300)


def noise(seed, n=300, phi=0.0):
    shocks = np.random.default_rng(seed).normal(size=n + 100)
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], shocks)[100:]


def dated(x, freq, start="2001", **options):
    return pd.Series(x, pd.date_range(start, periods=len(x), freq=freq, **options))


def with_p_values(auto):
    return auto.changes_.dropna(subset="p_value")


def test_steady_growth_is_one_trend_on_the_log_scale():
    x = dated(50 * 1.12 ** (ROWS / 12) * np.exp(0.03 * noise(0)), "MS")
    auto = AutoSegmenter().fit(x)
    assert (auto.scale_, auto.change_points_.tolist()) == ("log", [])
    assert "The trend is +12% per year throughout." in auto.summary()
    assert_allclose(auto.transform(x), 50 * 1.12 ** (ROWS / 12), rtol=0.01)
    assert AutoSegmenter(scale="linear").fit(x).scale_ == "linear"


def test_a_step_in_growth_has_its_share_of_the_level():
    x = np.exp(0.01 * ROWS + 0.03 * noise(0)) * np.where(ROWS < 90, 1, 0.8)
    (change,) = AutoSegmenter().fit(x).changes_.itertuples()
    assert change.position == 90
    assert change.relative_jump == pytest.approx(-0.2, abs=0.015)
    assert change.jump == pytest.approx(-0.2 * np.exp(0.9), rel=0.08)


def test_there_is_no_share_of_a_level_under_zero():
    auto = AutoSegmenter().fit(noise(0) - 5 + 10 * (ROWS >= 100))
    assert auto.changes_["relative_jump"].isna().tolist() == [True]


def test_each_column_has_its_own_scale():
    X = np.column_stack([np.exp(0.02 * ROWS + 0.1 * noise(0)), 5 + ROWS + noise(1)])
    assert AutoSegmenter().fit(X).scale_ == ("log", "linear")


def test_logarithms_take_zeros_and_refuse_negative_values():
    counts = np.random.default_rng(0).poisson(np.exp(0.02 * ROWS - 1))
    assert AutoSegmenter(scale="log").fit(counts).scale_ == "log"
    with pytest.raises(ValueError, match=r'goes down to -1\. Use scale="linear"'):
        AutoSegmenter(scale="log").fit(counts - 1)


@pytest.mark.parametrize("seed", range(5))
def test_the_trend_of_a_price_stays_positive_and_jumps_only_at_a_tested_step(seed):
    x = np.exp(0.15 * noise(seed).cumsum())
    auto = AutoSegmenter().fit(x)
    trend = auto.transform(x)
    assert trend.min() > 0
    turns = auto.changes_.query("p_value.isna()")
    assert not turns["jump"].any()
    moves = np.abs(np.diff(np.log(trend)))
    for row in turns["position"]:
        assert moves[row - 1] <= 1.001 * max(moves[row - 2], moves[row])


def test_a_jump_that_decays_is_one_change():
    signal = 15 * 0.9 ** np.maximum(ROWS - 120, 0) * (ROWS >= 120)
    auto = AutoSegmenter().fit(signal + noise(0))
    assert (
        with_p_values(auto)["position"].tolist()
        == auto.change_points_.tolist()
        == [120]
    )
    assert_allclose(auto.transform(signal + noise(0)), signal, atol=1.2)
    (rows,) = re.findall(r"halved every ([\d.]+) rows", auto.summary())
    assert float(rows) == pytest.approx(np.log(0.5) / np.log(0.9), rel=0.2)


@pytest.mark.parametrize("length", [3, 6, 14])
def test_a_dip_in_a_seasonal_series_is_two_tested_changes(length):
    x = 100 + 8 * np.sin(np.pi * ROWS / 6) + 0.2 * noise(1).cumsum() + noise(0)
    x[200 : 200 + length] -= 30
    auto = AutoSegmenter().fit(dated(x, "MS"))
    assert with_p_values(auto)["position"].tolist() == [200, 200 + length]
    assert_allclose(with_p_values(auto)["jump"], [-30, 30], atol=3)
    assert not len(auto.outliers_)


@pytest.mark.parametrize(("value", "kind"), [(20, "variance"), (0, "level")])
@pytest.mark.parametrize("scale", ["auto", "log"])
def test_a_sensor_that_sticks_is_reported(value, kind, scale):
    x = 20 + noise(0, phi=0.5)
    x[100:140] = value
    auto = AutoSegmenter(scale=scale).fit(x)
    assert auto.changes_[["position", "kind"]].to_numpy().tolist() == [
        [100, kind],
        [140, kind],
    ]
    assert f"the series stuck at {value} " in auto.summary()
    assert_allclose(auto.transform(x)[100:140], value, atol=0.3)


@pytest.mark.parametrize("start", [0, 100])
def test_a_filled_gap_that_settles_is_no_stuck_sensor(start):
    x = 20 + noise(0)
    rows = np.arange(60)
    x[start : start + 60] = 20 + 0.1 ** np.minimum(rows + 60 * (not start), 59 - rows)
    assert np.count_nonzero(x == 20) > 20
    assert AutoSegmenter().fit(x).change_points_.tolist() == []


def test_ties_in_a_rounded_series_are_no_stuck_sensor():
    summaries = [
        AutoSegmenter().fit(noise(s, phi=0.9).round()).summary() for s in range(10)
    ]
    assert not any("stuck" in each for each in summaries)


def test_a_day_follows_the_local_clock():
    x = dated(noise(0, 24 * 40), "h", "2021-03-08", tz="Europe/Berlin")
    season = 12.0 * np.isin(x.index.hour, range(8, 18))
    auto = AutoSegmenter().fit(x + season)
    assert (auto.change_points_.tolist(), auto.outliers_.tolist()) == ([], [])
    assert_allclose(auto.components(x + season)["season"], season - 5, atol=0.7)


def test_a_step_is_found_under_a_season_that_drifts():
    found = 0
    for seed in range(10):
        season = noise(seed, 240).reshape(20, 12).cumsum(axis=0).ravel()
        x = season + 10 * np.sin(np.pi * ROWS[:240] / 6) + 8 * (ROWS[:240] >= 130)
        auto = AutoSegmenter().fit(dated(x + 0.5 * noise(seed + 10, 240), "MS"))
        found += with_p_values(auto)["position"].tolist() == [130]
    assert found >= 8


def test_loud_summers_are_no_changes_of_variance():
    sizes = 2 - np.cos(2 * np.pi * np.arange(1461) / 365.25)
    series = [dated(sizes * noise(seed, 1461), "D") for seed in range(4)]
    assert not any(len(AutoSegmenter().fit(x).changes_) for x in series)


def test_a_year_is_found_in_three_years_of_days():
    season = 2 * np.sin(2 * np.pi * np.arange(1096) / 365.25)
    for seed in range(3):
        auto = AutoSegmenter().fit(dated(season + noise(seed, 1096, 0.7), "D"))
        assert (auto.periods_, auto.change_points_.tolist()) == ((365.25,), [])


def test_working_days_leave_no_odd_period():
    months = pd.date_range("2001", periods=241, freq="MS").to_numpy("datetime64[D]")
    x = dated(
        np.busday_count(months[:-1], months[1:]) * (5 + 0.03 * noise(0, 240)), "MS"
    )
    auto = AutoSegmenter().fit(x)
    assert set(auto.periods_) <= {12}
    assert not len(auto.changes_)


def test_an_oscillation_that_dies_away_is_not_told_turn_by_turn():
    wave = 5 * np.exp(-ROWS / 75) * np.sin(np.pi * ROWS / 25)
    assert all(
        len(AutoSegmenter().fit(wave + 0.15 * noise(s)).changes_) <= 2 for s in range(4)
    )


def test_the_reason_says_what_a_series_is_too_short_for():
    reason = AutoSegmenter().fit(dated(noise(0, 11), "MS")).reason_
    assert "too short to show a season of 12 months" in reason
    assert "too short to show how its noise is autocorrelated" in reason


def test_numbers_are_written_out():
    minutes = np.arange(12_000)
    x = dated(5 * np.sin(np.pi * minutes / 720) + noise(0, 12_000), "min")
    assert "A season repeats every 24 hours." in AutoSegmenter().fit(x).summary()
    steps = AutoSegmenter().fit(np.repeat([0.1 + 0.2 - 0.3, 2e6], 50))
    assert "rose by 2,000,000, from 0 to" in steps.summary()
    assert not re.search(r"\de[+-]\d", steps.summary())


def event(data_dir, name):
    table = pd.read_csv(
        data_dir / "events" / f"{name}.csv.gz", index_col=0, parse_dates=True
    )
    return AutoSegmenter().fit(table.iloc[:, 0])


def test_unemployment_turns_and_never_jumps(data_dir):
    changes = event(data_dir, "us_unemployed").changes_
    assert set(changes["kind"]) == {"trend"}
    assert changes["time"].between("2006", "2008-12").any()


def test_bicycle_hires_do_not_change_at_the_turn_of_2012(data_dir):
    times = event(data_dir, "washington_bikes").changes_["time"]
    assert not times.between("2011-11", "2012-02-15").any()


@pytest.mark.parametrize(
    ("name", "freq", "period", "margin"),
    [("yearly", "YS", 1, 0), ("quarterly", "QS", 4, 1), ("monthly", "MS", 12, 1)],
)
def test_a_step_planted_in_a_real_series_is_found(data_dir, name, freq, period, margin):
    table = pd.read_csv(data_dir / "backgrounds" / f"{name}.csv.gz")
    found = others = 0
    for text in table.iloc[1::2, 2].sample(40, random_state=0):
        logs = np.log(np.array(text.split(), dtype=float))
        row, moves = len(logs) // 2, np.diff(logs)
        size = 5 * min(moves.std(), (moves[period:] - moves[:-period]).std())
        x = dated(np.exp(logs + size * (np.arange(len(logs)) >= row)), freq, "1900")
        steps = AutoSegmenter().fit(x).changes_.query("kind == 'level'")["position"]
        found += (abs(steps - row) <= margin).any()
        others += (abs(steps - row) > margin).any()
    assert found >= 32
    assert others <= 10
