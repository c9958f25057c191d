"""Each term of AutoSegmenter's model is found among the others, and only where it is."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skcpd import AutoSegmenter
from skcpd.metrics import covering_score

pytestmark = pytest.mark.filterwarnings("error")
DAYS = pd.date_range("2023-01-02", periods=420)
WEEK = np.tile([0.4] * 5 + [-1] * 2, 60)


def noise(seed, n, phi=0.0):
    shocks = np.random.default_rng(seed).normal(size=n + 100)
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], shocks)[100:]


def rows_of(kind, x):
    changes = AutoSegmenter().fit(x).changes_
    return changes["position"][changes["kind"] == kind].to_numpy()


BACKGROUNDS = {
    "a gentle line": lambda seed, u: 4 * u + noise(seed, len(u), 0.5),
    "a wave": lambda seed, u: 10 * np.sin(4 * u + seed) + noise(seed, len(u)),
    "growth": lambda seed, u: 30 * np.exp(3 * (u - 1)) + noise(seed, len(u)),
    "a walk": lambda seed, u: (
        0.3 * noise(seed, len(u)).cumsum() + 0.7 * noise(seed + 99, len(u))
    ),
}


@pytest.mark.parametrize("name", BACKGROUNDS)
def test_steps_on_a_moving_background_are_tested_and_none_is_invented(name):
    u, right = np.arange(800) / 800, 0
    for seed in range(15):
        x = BACKGROUNDS[name](seed, u) + 7 * (u >= 0.25) - 7 * (u >= 0.625)
        levels = AutoSegmenter().fit(x).changes_.query("kind == 'level'")
        assert levels["p_value"].notna().all()
        if levels["position"].tolist() == [200, 500]:
            right += 1
            assert_allclose(levels["jump"], [7, -7], atol=3.5)
    assert right >= 13


def test_dozens_of_shifts_in_random_directions_are_no_walk():
    for seed in range(5):
        rng = np.random.default_rng(seed)
        labels = np.arange(40).repeat(rng.integers(8, 71, 40))
        levels = (rng.choice([-1, 1], 40) * rng.uniform(2.5, 6, 40)).cumsum()
        found = AutoSegmenter().fit_predict(levels[labels] + noise(seed, len(labels)))
        assert covering_score(labels, found) > 0.92


@pytest.mark.parametrize("n", [10_000, 1_000_000])
def test_even_steps_on_a_slope_and_a_season(n):
    t = np.arange(n)
    x = 3 * (t * 10 // n % 2) + 5 * t / n + np.sin(t * np.pi / 12) + noise(0, n, 0.5)
    auto = AutoSegmenter().fit(x)
    assert auto.periods_ == (24,)
    assert_allclose(auto.change_points_, np.arange(1, 10) * n // 10, atol=10)
    assert_allclose(auto.segments_["slope"], 5 / n, rtol=0.1)


def test_a_step_in_a_long_walk_is_placed_on_its_row():
    x = (
        0.3 * noise(0, 20_000).cumsum()
        + noise(1, 20_000)
        + 15 * (np.arange(20_000) >= 12_345)
    )
    assert rows_of("level", x).tolist() == [12_345]


@pytest.mark.parametrize(
    ("sizes", "length", "margin"),
    [([1, 0.1], 400, 10), ([1, 0.45, 1.2, 2.6] * 3, 250, 60)],
)
def test_changes_of_spread(sizes, length, margin):
    x = noise(0, length * len(sizes)) * np.repeat(sizes, length)
    assert_allclose(
        rows_of("variance", x), np.arange(length, len(x), length), atol=margin
    )


def test_clusters_of_volatility_are_seldom_changes_of_variance():
    alarms = 0
    for seed in range(30):
        x, variance = noise(seed, 1000), 1.0
        for t in range(1000):
            x[t] *= variance**0.5
            variance = 0.05 + 0.15 * x[t] ** 2 + 0.8 * variance
        alarms += len(rows_of("variance", x)) > 0
    assert alarms <= 2


@pytest.mark.parametrize(
    "after", [2 * WEEK, 20 * np.roll(WEEK, 3), 0 * WEEK], ids=["size", "phase", "end"]
)
def test_a_change_of_season(after):
    season = np.where(np.arange(420) < 210, 20 * WEEK, after)
    x = pd.Series(100 + season + 2 * noise(0, 420), DAYS)
    auto = AutoSegmenter().fit(x)
    assert auto.changes_["kind"].tolist() == ["season"]
    assert_allclose(auto.change_points_, [210], atol=2)
    assert np.abs(auto.components(x)["season"] - season).mean() < 0.7
    told = re.search(r"swing of ([\d.]+) before and ([\d.]+) after", auto.summary())
    assert_allclose(np.array(told.groups(), float), [28, np.ptp(after)], atol=2)
    assert "stationary" not in auto.reason_
    assert "follows the level" not in auto.summary()
    (row,) = auto.confidence_intervals(x, n_resamples=50).itertuples()
    assert 190 < row.lower <= row.position <= row.upper < 230


def test_a_repeated_code_is_set_aside_with_a_warning():
    x = 100 + 5 * (np.arange(200) >= 120) + noise(0, 200)
    coded = np.flatnonzero(np.random.default_rng(0).random(200) < 0.2)
    x[coded] = -999
    with pytest.warns(UserWarning, match=f"the value -999 in {len(coded)} rows"):
        auto = AutoSegmenter().fit(x)
    assert_allclose(auto.change_points_, [120], atol=2)
    assert_allclose(auto.segments_["mean"], [100, 105], atol=0.3)
    assert auto.outliers_.tolist() == coded.tolist()


def test_days_of_closure_are_no_code():
    x = pd.Series(np.where(WEEK < 0, 0, 100 + noise(0, 420)), DAYS)
    assert AutoSegmenter().fit(x).periods_ == (7,)


def test_a_column_too_short_for_the_season_is_left_out():
    weather = 15 + 8 * np.sin(np.arange(120) * np.pi / 6) + noise(0, 120)
    X = weather[:, None] + 0.25 * noise(1, 360).reshape(120, 3)
    X[:36, 2] = X[49:, 2] = np.nan
    X = pd.DataFrame(X, pd.date_range("2001", periods=120, freq="MS"), [*"abc"])
    with pytest.warns(UserWarning, match="Column 'c' spans too few cycles"):
        assert AutoSegmenter().fit(X).change_points_.tolist() == []


@pytest.mark.parametrize(
    ("index", "rise", "told"),
    [
        (pd.date_range("2020", periods=300, freq="3h"), 3, "+1 per hour"),
        (pd.bdate_range("2020", periods=301), 1.4, "+1 per day"),
        (pd.Index(range(1700, 2000, 5)), 10, "+2 per year"),
        (pd.Index(np.arange(300) / 4, name="km"), 1, "+4 per km"),
    ],
)
def test_the_summary_gives_a_slope_in_the_unit_of_the_index(index, rise, told):
    x = pd.Series(rise * np.arange(len(index)) + 0.01 * noise(0, len(index)), index)
    assert f"The trend is {told} throughout." in AutoSegmenter().fit(x).summary()


def test_the_summary_names_no_column_that_stood_still():
    for seed in range(10):
        X = pd.DataFrame(noise(seed, 240).reshape(80, 3), columns=[*"abc"])
        X.loc[70:, "b"] += 2.5
        assert set(re.findall(r"level of (\w)", AutoSegmenter().fit(X).summary())) <= {
            "b"
        }


def test_large_shocks_in_persistent_noise_are_no_steps():
    shocks = np.random.default_rng(0).standard_t(3, (20, 1000))
    assert (
        sum(len(rows_of("level", x)) > 0 for x in lfilter([1], [1, -0.9], shocks)) <= 3
    )


@pytest.mark.parametrize("size", [0.03, 0.5])
def test_a_step_in_a_smooth_curve_is_judged_against_its_smoothness(size):
    smooth = noise(0, 400).cumsum().cumsum()
    step = size * smooth.std() * (np.arange(400) >= 250)
    assert rows_of("level", smooth + step).tolist() == [250]


def test_slow_noise_is_described_as_often_with_one_more_row():
    series = [noise(seed, 4097, 0.98) for seed in range(20)]
    counts = [
        sum(len(rows_of("trend", x[:n])) > 0 for x in series) for n in (4096, 4097)
    ]
    assert abs(counts[0] - counts[1]) <= 1


def test_a_change_of_variance_before_a_shift_on_a_line():
    signal = 0.1 * np.arange(500) + 40 * (np.arange(500) >= 350)
    x = signal + np.random.default_rng(0).normal(size=500) * np.where(
        np.arange(500) < 150, 1, 4
    )
    auto = AutoSegmenter().fit(x)
    assert_allclose(auto.change_points_, [150, 350], atol=5)
    assert auto.changes_["kind"].tolist() == ["variance", "level"]
    assert_allclose(auto.changes_["jump"], [0, 40], atol=2)
    assert_allclose(auto.segments_["level"], signal[auto.segments_["start"]], atol=1.5)
    told = re.search(r"deviation of ([\d.]+) to ([\d.]+)", auto.summary())
    assert_allclose(np.array(told.groups(), float), [1, 4], rtol=0.15)
    table = auto.confidence_intervals(x, n_resamples=20)
    assert table["position"].tolist() == auto.change_points_.tolist()


def test_a_day_in_uneven_times_is_counted_in_usual_steps():
    hours = np.sort(np.random.default_rng(0).uniform(0, 600, 500))
    times = pd.Timestamp("2024") + pd.to_timedelta(hours, "h")
    x = pd.Series(
        3 * np.sin(np.pi * hours / 12) + np.random.default_rng(0).normal(size=500),
        times,
    )
    auto = AutoSegmenter().fit(x)
    assert_allclose(auto.periods_, [24 / np.median(np.diff(hours))], rtol=1e-6)


def test_a_day_is_not_counted_again_in_its_week():
    hours = np.arange(24 * 7 * 6)
    season = 5 * np.sin(np.pi * hours / 12) + 3 * np.sin(np.pi * hours / 84)
    x = season + 0.3 * np.random.default_rng(0).normal(size=len(hours))
    auto = AutoSegmenter(period=[24, 168]).fit(x)
    assert auto.periods_ == (24, 168)
    assert_allclose(auto.components(x)["season"], season, atol=0.4)


@pytest.mark.parametrize("fill", ["line", "decay"])
def test_a_filled_gap_is_told_from_a_quiet_spell_by_its_smoothness(fill):
    x, gap = np.random.default_rng(0).normal(size=1000), slice(400, 700)
    quiet = x.copy()
    quiet[400:480] *= 0.2
    assert_allclose(AutoSegmenter().fit(quiet).change_points_, [400, 480], atol=5)
    fills = {
        "line": np.linspace(0.2, -0.2, 300),
        "decay": 0.7 ** np.arange(300),
    }
    x[gap] = fills[fill]
    assert "variance" not in AutoSegmenter().fit(x).changes_["kind"].tolist()


def two_waves(turns):
    return np.sin(2 * np.pi * turns) + 0.6 * np.cos(4 * np.pi * turns + 1)


@pytest.mark.parametrize("slope", [0, -0.5, 0.5])
@pytest.mark.parametrize(
    ("size", "delay"),
    [(1, 0.5), (1, 0.25), (0.25, 0)],
    ids=["reversed", "a quarter later", "a quarter of the size"],
)
def test_a_season_that_changes_midway_keeps_its_period(size, delay, slope):
    """One pattern cancels out, fits another period, or seems to follow the trend."""
    rows = np.arange(480)
    for start in (237, 240, 243):
        late = rows >= start
        season = (
            8 * np.sin(2 * np.pi * (rows / 12 - delay * late)) * np.where(late, size, 1)
        )
        auto = AutoSegmenter().fit(slope * rows + season + noise(start, 480))
        assert auto.periods_ == (12,)
        assert auto.changes_["kind"].tolist() == ["season"]
        assert_allclose(auto.change_points_, [start], atol=1)


def test_a_season_that_shrinks_is_not_taken_for_recurring_plateaus():
    rows = np.arange(1500)
    for seed in range(3):
        season = two_waves(rows / 24 + seed / 3) * np.where(rows < 500, 10, 2.5)
        assert_allclose(rows_of("season", season + noise(seed, 1500)), [500], atol=6)


def test_a_steady_season_keeps_a_period_that_is_nearly_whole():
    rows = np.arange(480)
    for seed in range(10):
        x = 2 * np.sin(2 * np.pi * rows / 12.2) + noise(seed, 480)
        assert_allclose(AutoSegmenter().fit(x).periods_, [12.2], atol=0.02)


@pytest.mark.parametrize("period", [23.86, 25.15])
def test_a_clear_season_is_not_rounded_to_a_period_that_fits_it_badly(period):
    x = 20 * two_waves(np.arange(800) / period) + noise(0, 800)
    auto = AutoSegmenter().fit(x)
    assert_allclose(auto.periods_, [period], atol=0.02)
    assert "season" not in auto.changes_["kind"].tolist()


@pytest.mark.parametrize(("n", "every"), [(12_000, 4000), (3000, 60)])
def test_a_walk_beside_a_steady_column_gets_no_staircase(n, every):
    steps = 8 * (np.arange(n) // every % 2)
    invented = []
    for seed in range(3):
        X = np.column_stack([noise(seed, n).cumsum(), steps + noise(seed + 9, n)])
        found = rows_of("level", X)
        assert len(found)
        invented.append(np.count_nonzero((found + 2) % every > 4))
    assert invented == [0, 0, 0]


def least_p_values(series, kinds=("level", "trend")):
    """That of each series among its changes of these kinds; NaN if none is tested."""
    tables = [AutoSegmenter().fit(x).changes_ for x in series]
    return np.array([t["p_value"][t["kind"].isin(kinds)].min() for t in tables])


def growth(seed, n):
    return 100 * np.exp(0.02 * (1 + noise(seed, n)).cumsum())


def test_a_chance_bend_in_irregular_growth_has_a_modest_p_value():
    p_values = least_p_values((growth(seed, 40) for seed in range(100)), ["trend"])
    assert np.count_nonzero(p_values <= 0.05) >= 3  # or there is nothing to judge
    assert np.nanmedian(p_values) > 1e-3


def test_a_plain_bend_stays_overwhelming():
    tent = np.abs(np.arange(60) - 25)
    p_values = least_p_values((tent + noise(seed, 60) for seed in range(10)), ["trend"])
    assert (p_values < 1e-6).all()


def test_twenty_years_of_irregular_growth_seldom_get_a_tested_change():
    p_values = least_p_values(growth(seed, 20) for seed in range(100))
    assert np.count_nonzero(p_values <= 0.05) <= 20


def test_a_jump_among_heavy_shocks_is_dated_at_its_first_row():
    dated_jumps = []
    for seed in range(8):
        shocks = np.random.default_rng(seed).standard_t(3, 1000)
        dated_jumps += shocks[rows_of("level", (0.7 + shocks).cumsum())].tolist()
    assert len(dated_jumps) >= 4
    assert np.abs(dated_jumps).min() > 5


@pytest.mark.parametrize("seed", range(4))
def test_a_wild_value_just_before_a_step_stays_an_outlier(seed):
    x = noise(seed, 200) + np.arange(200) + 20 * (np.arange(200) >= 120)
    x[119] -= 9
    auto = AutoSegmenter().fit(x)
    assert auto.change_points_.tolist() == [120]
    assert auto.outliers_.tolist() == [119]
