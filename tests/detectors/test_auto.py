import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn.model_selection import GridSearchCV
from statsmodels.datasets import macrodata

from skcpd import AutoSegmenter
from skcpd.datasets import load_nile, load_tcpd, make_mean_shifts
from skcpd.datasets._shapes import SHAPES, make_shape
from skcpd.metrics import (
    covering_score,
    covering_scorer,
    f1_score,
    to_change_points,
    to_labels,
)
from skcpd.model_selection import WholeSeriesSplit

pytestmark = pytest.mark.filterwarnings("error")
TIME = np.arange(500)
LEVELS, LINES, SLOW = (
    "Constant levels leave",
    "Sloping lines fit",
    "The series moves too",
)
SIGNALS = {
    "small step": (0.8 * (TIME >= 200), LEVELS, {200: "level"}),
    "line": (0.05 * TIME, LINES, {}),
    "peak": (-0.05 * np.abs(TIME - 250), LINES, {250: "trend"}),
    "slight kink": (
        0.1 * TIME + 0.08 * np.maximum(TIME - 300, 0),
        LINES,
        {300: "trend"},
    ),
    "step on a line": (0.1 * TIME + 5 * (TIME >= 200), LINES, {200: "level"}),
}


def noise(n=500, seed=0, phi=0.0):
    shocks = np.random.default_rng(seed).normal(size=n + 100)
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], shocks)[100:]


def dated(x, freq="D", name=None):
    return pd.Series(
        x, pd.date_range("2018-01-01", periods=len(x), freq=freq), name=name
    )


def points(x, **parameters):
    return AutoSegmenter(**parameters).fit(x).change_points_.tolist()


@pytest.mark.parametrize("messy", [False, True])
@pytest.mark.parametrize("name", SIGNALS)
def test_it_chooses_and_says_what(name, messy):
    signal, reason, kinds = SIGNALS[name]
    x = signal + noise()
    if messy:
        x[np.random.default_rng(1).random(500) < 0.2] = x[:3] = np.nan
        x[77] = 1e9
    auto = AutoSegmenter()
    fitted = auto.fit_transform(x)
    assert auto.model_ == ("level" if reason == LEVELS else "trend")
    assert auto.reason_.startswith(reason)
    assert_allclose(auto.change_points_, list(kinds), atol=30)
    assert auto.changes_["kind"].tolist() == list(kinds.values())
    assert (auto.changes_["p_value"] < 0.001).all()
    assert auto.outliers_.tolist() == [77] * messy
    assert np.abs(fitted - signal).mean() < 0.2
    assert_allclose(auto.segments_["noise"], 1, atol=0.15)
    assert_allclose(auto.segments_["level"], fitted[auto.segments_["start"]])


def test_lines_meet_at_a_turn_and_part_at_a_step():
    signal = np.interp(TIME, [0, 150, 349, 350, 499], [0, 0, 20, 10, 25])
    changes = AutoSegmenter().fit(signal + noise()).changes_
    assert changes["jump"][0] == changes["slope_before"][0] == 0
    assert changes["jump"][1] == pytest.approx(-10, abs=0.6)
    assert_allclose(changes["slope_after"], 0.1, atol=0.01)


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes_at_several_lengths(shape):
    found = []
    for seed, share in enumerate(np.linspace(0.8, 1.4, 20)):
        n = round(share * SHAPES[shape][1])
        x, labels = make_shape(shape, n_samples=n, random_state=seed)
        truth, cuts = to_change_points(labels), points(x)
        misses = np.abs(truth[:, None] - cuts).min(axis=1, initial=n)
        few = len(cuts) - len(truth) <= (4 if shape == "collapse" else 2)
        found.append(few and misses.max() <= max(0.03 * n, 1))
    assert sum(found) >= 17


@pytest.mark.parametrize("model", ["M3", "M6"])
@pytest.mark.parametrize(("shifts", "count"), [(False, 0), (True, 4)])
def test_dependent_noise_is_no_trend(model, shifts, count):
    series = [
        make_mean_shifts(model, shifts=shifts, random_state=s)[0] for s in range(30)
    ]
    assert sum(len(points(x)) == count for x in series) >= 25


@pytest.mark.parametrize(
    "make",
    [
        lambda seed: 0.02 * TIME + noise(seed=seed, phi=0.5),
        lambda seed: 3 * np.sin(TIME / 4) + noise(seed=seed, phi=0.5),
        lambda seed: np.random.default_rng(seed).poisson(2, 500),
        lambda seed: np.random.default_rng(seed).poisson(1 + TIME / 4),
    ],
    ids=["line", "season", "counts", "growing counts"],
)
def test_no_change_is_seldom_reported_as_one(make):
    assert sum(len(points(make(seed))) > 0 for seed in range(40)) <= 5


def test_a_random_walk_is_described_but_its_jump_is_tested():
    x = noise(1000, seed=2).cumsum()
    auto = AutoSegmenter().fit(x)
    assert auto.reason_.startswith(SLOW)
    assert len(auto.changes_) > 0
    assert auto.changes_["p_value"].isna().all()
    assert "described, not tested" in auto.summary()
    changes = auto.fit(x + 20 * (np.arange(1000) >= 613)).changes_.set_index("position")
    assert changes["p_value"][613] < 0.001


def test_economic_series_get_their_turns():
    table = macrodata.load_pandas().data
    turns = {"tbilrate": [1982], "unemp": [1975, 1983, 1991, 2008], "cpi": [1971]}
    for name, years in turns.items():
        found = table["year"].to_numpy()[points(table[name], scale="linear")]
        assert np.abs(found[:, None] - years).min(axis=0).max() <= 2, name
        assert len(found) <= 10


@pytest.mark.parametrize("slope", [0, 0.1])
@pytest.mark.parametrize("length", [1, 2, 3, 4])
def test_two_rows_are_outliers_and_three_are_a_spell(length, slope):
    x = slope * TIME + noise()
    x[140 : 140 + length] += 15
    auto = AutoSegmenter().fit(x)
    assert auto.change_points_.tolist() == ([140, 140 + length] if length > 2 else [])
    assert auto.outliers_.tolist() == (
        [] if length > 2 else [*range(140, 140 + length)]
    )


@pytest.mark.parametrize("slope", [0, 0.1])
def test_a_shift_is_dated_from_its_third_row(slope):
    assert points(slope * TIME + noise() - 10 * (TIME >= 498)) == []
    assert points(slope * TIME + noise() - 10 * (TIME >= 497)) == [497]


def test_steep_growth_does_not_end_in_outliers():
    assert AutoSegmenter().fit(np.exp(np.arange(60) / 4)).outliers_.tolist() == []


@pytest.mark.parametrize("slope", [0, 0.05])
def test_a_change_of_variance(slope):
    auto = AutoSegmenter().fit(slope * TIME + noise() * np.where(TIME < 300, 1, 3))
    assert_allclose(auto.change_points_, [300], atol=5)
    assert auto.changes_[["kind", "jump"]].to_numpy().tolist() == [["variance", 0]]
    assert_allclose(auto.segments_["noise"], [1, 3], rtol=0.15)


def test_counts_whose_noise_follows_their_level():
    counts = np.random.default_rng(0).poisson(np.repeat([2, 50, 10], 200))
    assert points(counts) == [200, 400]


def test_a_growing_season_and_a_drop_do_not_disturb_each_other():
    level = 100 * np.exp(0.002 * TIME - 0.3 * (TIME >= 310))
    season = level * 0.2 * np.sin(np.pi * TIME / 6)
    x = level + season + 2 * noise()
    x[[100, 101, 400]] = np.nan, np.nan, 1000
    auto = AutoSegmenter().fit(x)
    parts = auto.components(x)
    assert (auto.periods_, auto.change_points_.tolist()) == ((12,), [310])
    assert auto.outliers_.tolist() == [400]
    assert np.abs(parts["trend"] - level).max() < 1.5
    assert np.abs(parts["season"] - season).mean() < 1
    assert_allclose(parts.sum(axis=1, skipna=False), x)
    assert_allclose(parts["trend"], auto.transform(x))


def test_seasons_from_the_dates():
    days = np.arange(800)
    seasons = 5 * np.sin(2 * np.pi * days / 365.25 + 1) - 8 * (days % 7 > 4)
    auto = AutoSegmenter().fit(dated(seasons + 4 * (days >= 400) + noise(800)))
    assert auto.periods_ == (7, 365.25)
    assert (auto.change_points_.tolist(), auto.outliers_.tolist()) == ([400], [])
    assert auto.changes_["jump"][0] == pytest.approx(4, abs=0.4)
    assert auto.fit(dated(4 * (days >= 400) + noise(800))).periods_ == ()


def test_two_years_of_a_yearly_season_hold_no_change():
    season = 5 * np.sin(2 * np.pi * np.arange(740) / 365.25)
    assert sum(len(points(dated(season + noise(740, s)))) > 0 for s in range(20)) <= 2


@pytest.mark.parametrize("size", [0, 0.3])
@pytest.mark.parametrize("period", [2, 12, 17.3])
def test_a_season_from_the_values(period, size):
    auto = AutoSegmenter().fit(np.cos(2 * np.pi * TIME / period) + size * noise())
    assert_allclose(auto.periods_, [period], rtol=1e-3)
    assert auto.change_points_.tolist() == []


@pytest.mark.parametrize(("n", "period"), [(100, 12), (240, 4), (500, 7), (1000, 12)])
@pytest.mark.parametrize("jump", [0, 1])
def test_what_rounding_leaves_of_a_season_is_no_change(n, period, jump):
    t = np.arange(n)
    auto = AutoSegmenter().fit(np.cos(2 * np.pi * t / period) + jump * (t >= n // 2))
    assert auto.change_points_.tolist() == jump * [n // 2]
    assert auto.outliers_.tolist() == []


def test_a_nightly_spike_is_a_season_and_two_plateaus_are_shifts():
    auto = AutoSegmenter().fit(20 * (TIME % 24 == 3) + noise())
    assert (auto.periods_, auto.outliers_.tolist()) == ((24,), [])
    teeth = 12 * (TIME // 25 % 2) + noise()
    assert points(teeth) == [*range(25, 500, 25)]
    assert points(teeth, period=50) == []


def test_the_period_can_be_refused_or_be_wrong():
    x = 3 * np.sin(np.pi * TIME / 6) + noise()
    assert AutoSegmenter(period=None).fit(x).periods_ == ()
    with pytest.warns(UserWarning, match="period of 400 rows does not fit twice"):
        assert AutoSegmenter(period=[12, 400]).fit(x).periods_ == (12,)
    with pytest.raises(ValueError, match="'period' parameter"):
        AutoSegmenter(period=[12, 1]).fit(x)


def test_a_line_runs_through_absent_dates():
    x = dated(0.1 * TIME + noise()).iloc[np.r_[:150, 350:500]]
    auto = AutoSegmenter().fit(x)
    assert auto.change_points_.tolist() == []
    assert_allclose(auto.transform(x), 0.1 * np.r_[:150, 350:500], atol=0.3)


def test_uneven_times():
    days = np.sort(300 * np.random.default_rng(0).random(300) ** 2)
    signal = 0.3 * np.maximum(days - 150, 0)
    x = pd.Series(
        signal + noise(300), pd.Timestamp("2020") + pd.to_timedelta(days, "D")
    )
    auto = AutoSegmenter().fit(x)
    assert_allclose(days[auto.change_points_], [150], atol=4)
    assert_allclose(auto.transform(x), signal, atol=0.6)


def test_columns_keep_their_own_trends_and_seasons():
    X = pd.DataFrame(
        {
            "step": 3 * (TIME >= 200) + noise(),
            "line": 0.05 * TIME + noise(seed=1),
            "wave": 4 * np.sin(np.pi * TIME / 6) + noise(seed=2),
        }
    )
    X.loc[300:380, "wave"] = np.nan
    auto = AutoSegmenter().fit(X)
    assert_allclose(auto.change_points_, [200], atol=1)
    assert (auto.segments_[["slope_step", "slope_wave"]] == 0).all(axis=None)
    assert_allclose(auto.segments_["slope_line"], 0.05, atol=0.004)
    assert not auto.components(X)["season_step"].any()
    assert "the level of step rose by" in auto.summary()


def test_a_long_gap_in_one_column_is_no_change():
    found = 0
    for seed in range(20):
        X = np.random.default_rng(seed).normal(size=(500, 2))
        X[:60, 1] = X[200:350, 0] = np.nan
        found += len(points(X)) > 0
    assert found <= 3


def test_sensitivity_goes_from_coarse_to_fine_and_can_be_searched():
    walk = noise(seed=5).cumsum()
    counts = [len(points(walk, sensitivity=s)) for s in (0.1, 1, 4)]
    assert counts[0] < counts[1] < counts[2]
    x = np.repeat([0, 2, 20, 22, 0], 100) + noise()
    assert len(points(x)) == 4
    assert points(x, sensitivity=0.25) == [200, 400]
    search = GridSearchCV(
        AutoSegmenter(),
        {"sensitivity": [1, 0.25]},
        scoring=covering_scorer,
        cv=WholeSeriesSplit(),
    )
    assert search.fit(x, to_labels([200, 400], 500)).best_params_ == {
        "sensitivity": 0.25
    }


def test_summary_gives_dates_and_units():
    nile = load_nile()
    before, after = nile.iloc[:28].mean(), nile.iloc[28:].mean()
    assert (
        f"At 1899 the level fell by {before - after:.0f} ({1 - after / before:.0%}), "
        f"from {before:,.0f} to {after:.0f}"
    ) in AutoSegmenter().fit(nile).summary()
    sales = dated(2.0 * np.maximum(np.arange(60) - 24, 0), "MS", "sales")
    assert AutoSegmenter().fit(sales).summary().splitlines() == [
        "sales has 1 change between 2018-01-01 and 2022-12-01.",
        "At 2020-01-01 the trend went from flat to +2 per month (p < 0.001).",
    ]


@pytest.mark.parametrize("phi", [0, 0.5])
def test_the_smallest_shift_of_the_reason_is_mostly_seen(phi):
    told = []
    for seed in range(100, 110):
        reason = AutoSegmenter().fit(10 * noise(seed=seed, phi=phi)).reason_
        told += map(float, re.findall(r"is about ([\d.]+)", reason))
    step = np.median(told) * (TIME >= 250)
    seen = [
        np.mean(
            [
                len(points(10 * noise(seed=s, phi=phi) + size * step)) > 0
                for s in range(40)
            ]
        )
        for size in (0.5, 1)
    ]
    assert seen[0] < 0.5 < 0.65 < seen[1] < 0.97


def test_the_reason_names_the_best_rejected_candidate():
    x = dated(5 * noise(100, seed=1))
    jumps = {k: x.iloc[k:].mean() - x.iloc[:k].mean() for k in range(1, 100)}
    best = max(jumps, key=lambda k: jumps[k] ** 2 * k * (100 - k))
    told = f"candidate is a shift of {jumps[best]:+.3g} at {x.index[best].date()}"
    assert told in AutoSegmenter().fit(x).reason_


def test_intervals_for_every_kind_of_change():
    signal = np.interp(TIME, [0, 150, 299, 300, 499], [15, 0, 0, 4, 4])
    x = signal + 6 * np.sin(np.pi * TIME / 6) + noise() * np.where(TIME < 400, 1, 4)
    auto = AutoSegmenter().fit(x)
    table = auto.confidence_intervals(x, 0.95, n_resamples=100)
    assert auto.changes_["kind"].tolist() == ["trend", "level", "variance"]
    assert_array_equal(table["position"], auto.change_points_)
    assert (
        (table["lower"] <= [150, 300, 400]) & (table["upper"] >= [150, 300, 400])
    ).all()
    assert (table["upper"] - table["lower"] <= [40, 12, 25]).all()


def test_fifteen_rows():
    rows = np.arange(15)
    assert points(noise(15) + 6 * (rows >= 7)) == [7]
    assert_allclose(points(0.2 * noise(15) + abs(rows - 7)), [7], atol=1)


def test_a_short_smooth_rise_and_fall_is_no_noise():
    x = [11, 17, 24, 21, 25, 23, 24, 25, 20, 15, 11, 9, 2, 1, 0]
    assert len(points(x)) in (1, 2, 3)
    assert sum(len(points(noise(15, seed))) > 0 for seed in range(100)) <= 8


def test_a_long_trend_is_placed_at_full_resolution():
    rows = np.arange(50_000)
    assert points(0.01 * rows + 20 * (rows >= 31_234) + noise(50_000)) == [31_234]
    assert_allclose(
        points(0.01 * abs(rows - 31_234) + noise(50_000)), [31_234], atol=25
    )


def test_many_shifts_that_add_up_to_a_slow_movement_are_all_kept():
    jumps = 10 * np.random.default_rng(0).choice([-1, 1], 200)
    found = points(jumps.cumsum().repeat(200) + noise(40_000))
    assert set(found) >= set(range(200, 40_000, 200))


def test_too_few_observations():
    x = np.full(50, np.nan)
    with pytest.raises(ValueError, match="no observations"):
        AutoSegmenter().fit(x)
    x[[3, 30]] = 1, 3
    with pytest.warns(UserWarning, match="got 2"):
        assert_allclose(AutoSegmenter().fit_transform(x), 2)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_detector_stored_by_the_first_release_has_the_new_members():
    stored = pickle.loads(
        (Path(__file__).parents[1] / "data/fitted-0.1.0.pkl").read_bytes()
    )
    auto, X = next(case[:2] for case in stored if isinstance(case[0], AutoSegmenter))
    assert auto.get_params() == AutoSegmenter().get_params()
    assert (auto.periods_, auto.outliers_.tolist()) == ((), [])
    assert f"At {auto.change_times_[0].date()} the " in auto.summary()
    assert auto.components(X).index.equals(X.index)


@pytest.mark.filterwarnings("ignore:X has a spike")
@pytest.mark.parametrize(
    ("folder", "least"),
    [("tcpd", [0.73, 0.75]), ("crime", [0.69, 0.7]), ("skab", [0.7, 0.42])],
)
def test_labelled_series(data_dir, folder, least):
    labelled = [
        (y, AutoSegmenter().fit_predict(X))
        for name, (X, y) in load_tcpd(data_dir / folder).items()
        if name != "run_log" and not name.startswith("quality_control")
    ]
    scores = [[covering_score(*pair), f1_score(*pair)] for pair in labelled]
    assert (np.mean(scores, axis=0) >= least).all()


def test_outliers_are_rows_when_there_are_several_columns():
    X = np.random.default_rng(0).normal(size=(500, 3))
    X[70, 2] = X[300, 0] = X[300, 1] = 50
    assert AutoSegmenter().fit(X).outliers_.tolist() == [70, 300]


def test_the_summary_names_the_columns_that_moved_most():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(500, 5)), columns=[*"abcde"])
    X.loc[200:, ["b", "e"]] += [4, -6]
    told = re.findall(r"level of (\w) (rose|fell)", AutoSegmenter().fit(X).summary())
    assert told == [("e", "fell"), ("b", "rose")]


def test_the_rejected_candidate_is_named_past_gaps_and_constant_columns():
    x = np.random.default_rng(1).normal(size=100)
    jumps = {k: x[k:].mean() - x[:k].mean() for k in range(1, 100)}
    best = max(jumps, key=lambda k: jumps[k] ** 2 * k * (100 - k))
    X = pd.DataFrame({"flat": 3.0, "flow": 5 * x}, range(20, 120)).reindex(range(120))
    told = f"a shift of {5 * jumps[best]:+.3g} in flow at row {best + 20}."
    assert told in AutoSegmenter().fit(X).reason_


def test_the_rejected_candidate_of_a_long_series_is_at_its_own_row():
    x = np.random.default_rng(3).normal(size=10_000) + 0.04 * (
        np.arange(10_000) >= 6000
    )
    sizes = np.arange(100, 9900)
    gains = (x - x.mean()).cumsum()[sizes - 1] ** 2 / (sizes * (10_000 - sizes))
    (row,) = re.findall(r"at row (\d+)", AutoSegmenter().fit(x).reason_)
    assert int(row) == pytest.approx(sizes[gains.argmax()], abs=30)
