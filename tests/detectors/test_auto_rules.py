"""For each rule of AutoSegmenter that its other tests do not need, a series that does."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from skcpd import AutoSegmenter
from skcpd.datasets import make_shape

pytestmark = pytest.mark.filterwarnings("error")


def noise(rng, n, phi=0.0):
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], rng.normal(size=n + 100))[100:]


def step(n, row):
    return np.arange(n) >= row


def line(n):
    return np.arange(n) / n


def dated(x, freq):
    return pd.Series(x, pd.date_range("2000", periods=len(x), freq=freq))


def garch(rng, n):
    x = rng.normal(size=n)
    variance = 1.0
    for t in range(n):
        x[t] *= variance**0.5
        variance = 0.05 + 0.15 * x[t] ** 2 + 0.8 * variance
    return x


def filled(rng):
    return (
        pd.Series(noise(rng, 600)).mask(step(600, 200) ^ step(600, 300)).interpolate()
    )


def slump(rng):
    x = noise(rng, 200) * np.repeat([2.2, 1], 100)
    x[195:199] -= [3, 4, 4.5, 2]
    return x


def short_seasonal(rng):
    season = np.resize(rng.normal(0, 4, 12), 48)
    trend = 20 * step(48, rng.integers(10, 38)) + 40 * abs(line(48) - 0.5)
    return dated(season + trend + noise(rng, 48), "MS")


def pulse_beside_swings(rng):
    swing = np.interp(np.arange(800), [150, 200, 300], [0, -8, -4])
    pulse = 2 * (step(800, 450) ^ step(800, 650)) + noise(rng, 800)
    return np.column_stack([pulse, *(swing + noise(rng, 800, 0.99) for _ in range(2))])


def step_beside(other):
    return lambda rng: np.column_stack(
        [8 * step(600, 150) + noise(rng, 600), other(rng)]
    )


def fading(rng, n, period, row):
    wave = np.sin(2 * np.pi * np.arange(n) / period + rng.uniform(0, 6))
    return wave * np.where(step(n, row), 0.7, 3.5) + noise(rng, n)


def gappy_season(rng):
    x = 5 * np.sign(np.sin(np.pi * np.arange(520) / 26 + 0.1)) + noise(rng, 520)
    return dated(np.where(np.repeat(rng.random(52) < 0.2, 10), np.nan, x), "7D")


def working_week(rng):
    day = 10 * np.sin(np.arange(8000) * np.pi / 12)
    return day + np.resize(np.repeat([2, 0], [120, 48]), 8000) + noise(rng, 8000)


def none_of(kind):
    return lambda changes: kind not in changes["kind"].tolist()


def kinds(*expected):
    return lambda changes: changes["kind"].tolist() == list(expected)


def one_level(changes):
    return (changes["kind"] == "level").sum() == 1


def untested(changes):
    return changes["p_value"].isna().all()


# The series, what a right answer is, the runs, and the least share of right answers.
CASES = {
    "stairs pay more beside a curve": (
        lambda rng: 15 * np.sin(4 * line(400) + rng.random()) + noise(rng, 400, 0.5),
        none_of("level"),
        60,
        0.9,
    ),
    "a weak step in persistent noise is seldom a slope": (
        lambda rng: 1.2 * step(1000, 500) + noise(rng, 1000, 0.9),
        kinds("level"),
        60,
        0.75,
    ),
    "swings in other columns leave a step tested": (
        pulse_beside_swings,
        lambda changes: (changes["kind"] == "level").sum() == 2,
        30,
        0.75,
    ),
    "a large step does not hide another column's take-off": (
        step_beside(lambda rng: rng.normal(100 * np.tanh(20 * line(600) - 13))),
        lambda changes: (abs(changes["position"] - 390) < 50).any(),
        10,
        1.0,
    ),
    "a chain of ramps is a line": (
        lambda rng: make_shape("take_off", noise=1.25, random_state=rng)[0],
        lambda changes: len(changes) <= 3,
        50,
        0.96,
    ),
    "a walk wins a close call against bends": (
        lambda rng: noise(rng, 200).cumsum(),
        untested,
        100,
        0.92,
    ),
    "a step does not make up for a misplaced bend": (
        lambda rng: np.interp(np.arange(50), [19, 28], [0, 40]) + noise(rng, 50),
        none_of("level"),
        60,
        0.95,
    ),
    "a bend beside a step is one change": (
        lambda rng: (10 + 30 * (line(300) - 0.5)) * step(300, 150) + noise(rng, 300),
        kinds("level"),
        20,
        0.7,
    ),
    "many bends are a curve": (
        lambda rng: 300 * line(300) ** 3 + noise(rng, 300),
        lambda changes: len(changes) <= 3,
        10,
        0.8,
    ),
    "a gentle line is no walk": (
        lambda rng: 3 * line(200) + noise(rng, 200, 0.5),
        kinds(),
        100,
        0.8,
    ),
    "slow noise is noise in a long series": (
        lambda rng: noise(rng, 6000, 0.97),
        kinds(),
        10,
        0.7,
    ),
    "a filled gap is no quiet spell": (filled, none_of("variance"), 10, 0.9),
    "clusters of volatility are noise": (
        lambda rng: garch(rng, 1000),
        none_of("variance"),
        80,
        0.9,
    ),
    "one burst is no cluster": (slump, kinds("variance"), 40, 0.6),
    "noise that changes with a step is no further change": (
        lambda rng: rng.normal(np.repeat([0, 9, 18], 150), np.repeat([1, 3, 1], 150)),
        kinds("level", "level"),
        20,
        0.8,
    ),
    "noise that no plot shows has no changes": (
        lambda rng: 1000 * line(400) ** 3 + noise(rng, 400) * (1 + 2 * step(400, 200)),
        none_of("variance"),
        10,
        0.9,
    ),
    "a season that fades early is found, and its change": (
        lambda rng: fading(rng, 420, 7, 150),
        kinds("season"),
        20,
        0.85,
    ),
    "a season may change within twenty cycles": (
        lambda rng: fading(rng, 240, 12, 125),
        kinds("season"),
        30,
        0.7,
    ),
    "louder noise is no change of season": (
        lambda rng: rng.normal(
            2 * np.sin(np.pi * np.arange(240) / 6), 1 + 3 * step(240, 192)
        ),
        none_of("season"),
        40,
        0.92,
    ),
    "a season may drift a little": (
        lambda rng: rng.normal(np.resize([8, 9, -17], 420) * (1 + step(420, 210) / 5)),
        kinds(),
        5,
        0.8,
    ),
    "the trend is sought again under a better season": (
        short_seasonal,
        one_level,
        50,
        0.66,
    ),
    "gaps do not put the season into the trend": (gappy_season, kinds(), 30, 0.96),
    "a steep line is neither stairs nor turns": (
        lambda rng: 15 * line(200) + noise(rng, 200, 0.5),
        kinds(),
        60,
        0.96,
    ),
    "weekends are a season": (working_week, kinds(), 8, 0.7),
}


@pytest.mark.parametrize("name", CASES)
def test_the_answer_is_mostly_right(name):
    make, is_right, runs, least = CASES[name]
    series = (make(np.random.default_rng(seed)) for seed in range(runs))
    right = [is_right(AutoSegmenter().fit(x).changes_) for x in series]
    assert np.mean(right) >= least


@pytest.mark.parametrize(("n", "length"), [(2000, 25), (20_000, 12)])
def test_frequent_shifts_on_a_slope(n, length):
    rng = np.random.default_rng(0)
    labels = np.arange(n).repeat(rng.integers(length // 2, 3 * length // 2, n))[:n]
    x = 5 * (labels % 2) + 30 * line(n) + noise(rng, n)
    assert AutoSegmenter().fit(x).score(x, labels) > 0.98


@pytest.mark.parametrize(
    ("n", "period", "seed"),
    [(1500, 24, 0), (3000, 288, 2), (7000, 24, 0), (61_000, 24, 0)],
)
def test_a_season_that_doubles_is_one_change_at_any_length(n, period, seed):
    row = n * 3 // 5
    wave = 5 * np.sin(2 * np.pi * np.arange(n) / period) * (1 + step(n, row))
    found = AutoSegmenter().fit(wave + noise(np.random.default_rng(seed), n))
    assert found.changes_["kind"].tolist() == ["season"]
    assert abs(found.change_points_[0] - row) <= 6
    assert len(found.periods_) == 1


@pytest.mark.parametrize("n", [3000, 8000])
def test_a_weak_walk_under_quick_noise_has_no_steps(n):
    for rng in map(np.random.default_rng, range(3)):
        x = noise(rng, n, 0.6) + 5 * rng.normal(size=n).cumsum() / np.sqrt(n)
        assert untested(AutoSegmenter().fit(x).changes_)


def test_one_run_of_nines_is_a_code():
    x = noise(np.random.default_rng(0), 200)
    x[80:100] = -999
    with pytest.warns(UserWarning, match="the value -999 in 20 rows"):
        assert AutoSegmenter().fit(x).change_points_.tolist() == []


def test_a_step_in_two_years_is_no_season():
    series = np.random.default_rng(0).normal(4 * step(760, 380), size=(60, 760))
    assert sum(bool(AutoSegmenter().fit(dated(x, "D")).periods_) for x in series) <= 3


@pytest.mark.parametrize(("freq", "period", "cycles"), [("MS", 12, 2), ("D", 7, 3)])
def test_a_sharp_season_is_found_in_a_few_cycles(freq, period, cycles):
    found = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        x = rng.normal(np.tile(rng.normal(0, 3, period), cycles))
        found += AutoSegmenter().fit(dated(x, freq)).periods_ == (period,)
    assert found >= 17


def test_stairs_seldom_follow_a_wandering_trend():
    """A walk under quick noise, on a wave."""
    invented = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        x = rng.normal(0, 0.7, 200) + rng.normal(0, 0.3, 200).cumsum()
        x += 8 * np.sin(rng.uniform(2, 5) * line(200) + seed) + 8 * step(200, 120)
        invented += (AutoSegmenter().fit(x).changes_["kind"] == "level").sum() > 1
    assert invented <= 2
