import datetime

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skcpd import change_at

T = np.arange(200)
DAYS = pd.date_range("2024-01-01", periods=200)


def noise(seed, phi=0.0, n=200):
    shocks = np.random.default_rng(seed).normal(size=n + 50)
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], shocks)[50:]


def test_it_is_close_to_least_squares_that_knows_the_noise():
    t = np.arange(2000) - 800
    design = np.column_stack([np.ones(2000), t, t >= 0, np.maximum(t, 0)])
    x = design @ [3, 0.01, 0.5, -0.002] + noise(0, 0.5, 2000)
    told = sm.GLSAR(x, design, rho=np.array([0.5])).fit()
    found = change_at(x, 800, 0.9)
    for names, term in ((found.index[:3], 2), (found.index[4:7], 3)):
        expected = [told.params[term], *told.conf_int(0.1)[term]]
        assert found[names[0]] == pytest.approx(expected[0], abs=1.5 * told.bse[term])
        # It is not told that the trend is a line, which matters most for the slope.
        ratio = np.diff(found[names[1:]]) / np.diff(expected[1:])
        assert 1 < ratio < (1.6 if term == 2 else 5)


def with_gaps(x):
    return np.where((abs(T - 95) < 12) | (T % 7 == 3), np.nan, x)


NUISANCES = {
    "persistent noise": lambda seed: noise(seed, 0.8),
    "a slope and a season": lambda seed: (
        noise(seed, 0.5) + T / 20 + 3 * np.sin(T * np.pi / 6)
    ),
    "other steps": lambda seed: noise(seed, 0.3) + 4 * (T > 40) - 5 * (T > 112),
    "another bend": lambda seed: noise(seed) + 0.2 * np.maximum(T - 150, 0),
    "a gap at the time": lambda seed: with_gaps(noise(seed, 0.8)),
    "a spike at the time": lambda seed: noise(seed) + 40 * (T == 101),
    "a random walk": lambda seed: 0.5 * noise(seed).cumsum(),
    "a curve": lambda seed: noise(seed) + 6 * np.sin(T / 40 + seed),
    "louder noise nearby": lambda seed: noise(seed) * (1 + 4 * (abs(T - 100) < 25)),
}


@pytest.mark.parametrize("name", NUISANCES)
def test_intervals_cover_and_stay_useful(name):
    found = pd.DataFrame(
        [change_at(NUISANCES[name](seed) + 2 * (T >= 100), 100) for seed in range(25)]
    )
    assert ((found["lower"] < 2) & (found["upper"] > 2)).mean() >= (
        0.8 if "louder" in name else 0.88
    )
    assert (found["slope_p_value"] < 0.05).mean() <= 0.16
    assert (found["upper"] - found["lower"]).median() < (
        10 if name.startswith(("louder", "a gap")) else 4.5
    )
    assert ((found["p_value"] < 0.05) == (found["lower"] * found["upper"] > 0)).all()


@pytest.mark.parametrize(
    ("index", "time"),
    [
        (DAYS, "2024-04-10"),
        (DAYS, "10 April 2024"),
        (DAYS, datetime.date(2024, 4, 10)),
        (DAYS, "2024-04-09 12:00"),
        (DAYS.tz_localize("Asia/Tokyo"), "2024-04-10"),
        (DAYS.to_period(), "2024-04-10"),
        (DAYS - DAYS[0], "100 days"),
        (1800 + T, 1900),
        ([f"lot {i:03}" for i in T], "lot 100"),
    ],
)
def test_the_time_is_given_in_the_terms_of_the_index(index, time):
    x = noise(0) + 3 * (T >= 100)
    assert_allclose(change_at(pd.Series(x, index), time), change_at(x, 100), rtol=1e-5)


def test_a_season_takes_up_none_of_the_step():
    t = np.arange(72)
    moves = []
    for seed in range(7):
        x = noise(seed, 0.8, 72) + 3 * np.sin(np.pi * t / 6)
        with_step = change_at(x + 0.3 * (t >= 40), 40)
        moves.append(with_step["jump"] - change_at(x, 40)["jump"])
    assert np.median(moves) == pytest.approx(0.3, rel=0.04)


def test_units_scale_the_sizes_alone():
    x = noise(0, 0.5) + (T >= 100)
    scales = [1e6, 1e6, 1e6, 1] * 2
    assert_allclose(change_at(1e6 * x - 7, 100), change_at(x, 100) * scales, rtol=1e-4)


def test_a_table_has_a_row_for_each_column():
    X = pd.DataFrame({"date": DAYS, "a": noise(0), "flat": 1.0, "b": noise(1)})
    X.loc[99:, "b"] = np.nan
    before = X.copy()
    with pytest.warns(UserWarning, match="column 'b' has 99 before it and 0 after"):
        found = change_at(X, DAYS[100])
    assert_allclose(found.loc["a"], change_at(noise(0), 100))
    assert found.loc["flat", ["jump", "p_value"]].tolist() == [0, 1]
    assert found.loc["b"].isna().all()
    assert X.equals(before)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": 100}, "a date for dates"),
        ({"time": "someday"}, "not like the times"),
        ({"time": "2030-01-01"}, "does not lie within"),
        ({"time": "01/02/2024"}, "day first or month first"),
        ({"time": DAYS[-2]}, "3 values on each side"),
        ({"time": DAYS[9], "level": 95}, "between 0 and 1"),
        ({"time": DAYS[9], "period": "week"}, "period must be"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        change_at(pd.Series(noise(0), DAYS), **arguments)


@pytest.mark.parametrize("size", [8, 30])
def test_several_other_steps_do_not_widen_the_interval(size):
    others = size * np.repeat([0, 1, 2, 2, 0.7, 1.7], 50)
    for seed in range(4):
        x = noise(seed, n=300)
        alone, among = (change_at(each, 150) for each in (x, x + others))
        assert among["upper"] - among["lower"] < 2.5 * (alone["upper"] - alone["lower"])
