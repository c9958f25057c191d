"""The numbers and sentences that accompany a change, against plain calculations."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skcpd import MOSUMTAVC, WBS2TAVC, AutoSegmenter
from skcpd.stats._selection._find_shifts import find_shifts

TIME = np.arange(500)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


@pytest.mark.parametrize("cls", [MOSUMTAVC, WBS2TAVC])
def test_the_statistic_is_the_shift_over_its_standard_error(cls):
    x = 7 * (noise(500) + 2 * (TIME >= 200))
    (row,) = cls().fit(x).changes_.itertuples()
    before, after = np.split(x, [row.position])
    error = np.sqrt(before.var() / len(before) + after.var() / len(after))
    expected = (after.mean() - before.mean()) / error
    assert row.statistic == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize("cls", [MOSUMTAVC, WBS2TAVC])
def test_a_spike_is_left_out_of_the_segment_means(cls):
    x = noise(500) + 4 * (TIME >= 200)
    x[50] = 1000
    expected = [np.delete(x[:200], 50).mean(), x[200:].mean()]
    assert_allclose(cls().fit(x).segments_["mean"], expected)


def test_a_change_of_variance_before_a_shift_on_a_line():
    signal = 0.1 * TIME + 40 * (TIME >= 350)
    x = signal + noise(500) * np.where(TIME < 150, 1, 4)
    auto = AutoSegmenter().fit(x)
    assert_allclose(auto.change_points_, [150, 350], atol=5)
    assert auto.changes_["kind"].tolist() == ["variance", "level"]
    assert_allclose(auto.changes_["jump"], [0, 40], atol=2)
    assert_allclose(auto.segments_["level"], signal[auto.segments_["start"]], atol=1.5)
    told = re.search(r"deviation of ([\d.]+) to ([\d.]+)", auto.summary())
    assert_allclose(np.array(told.groups(), float), [1, 4], rtol=0.15)
    table = auto.confidence_intervals(x, n_resamples=20)
    assert table["position"].tolist() == auto.change_points_.tolist()


def test_outliers_are_rows_when_there_are_several_columns():
    X = noise(500, 3)
    X[70, 2] = X[300, 0] = X[300, 1] = 50
    assert AutoSegmenter().fit(X).outliers_.tolist() == [70, 300]


def test_the_summary_names_the_columns_that_moved_most():
    X = pd.DataFrame(noise(500, 5), columns=[*"abcde"])
    X.loc[200:, ["b", "e"]] += [4, -6]
    told = re.findall(r"level of (\w) (rose|fell)", AutoSegmenter().fit(X).summary())
    assert told == [("e", "fell"), ("b", "rose")]


def test_the_rejected_candidate_is_named_past_gaps_and_constant_columns():
    x = noise(100, seed=1)
    jumps = {k: x[k:].mean() - x[:k].mean() for k in range(1, 100)}
    best = max(jumps, key=lambda k: jumps[k] ** 2 * k * (100 - k))
    X = pd.DataFrame({"flat": 3.0, "flow": 5 * x}, range(20, 120)).reindex(range(120))
    told = f"a shift of {5 * jumps[best]:+.3g} in flow at row {best + 20}."
    assert told in AutoSegmenter().fit(X).reason_


def test_the_rejected_candidate_of_a_long_series_is_at_its_own_row():
    x = noise(10_000, seed=3) + 0.04 * (np.arange(10_000) >= 6000)
    sizes = np.arange(100, 9900)
    gains = (x - x.mean()).cumsum()[sizes - 1] ** 2 / (sizes * (10_000 - sizes))
    (row,) = re.findall(r"at row (\d+)", AutoSegmenter().fit(x).reason_)
    assert int(row) == pytest.approx(sizes[gains.argmax()], abs=30)


def test_a_day_in_uneven_times_is_counted_in_usual_steps():
    hours = np.sort(np.random.default_rng(0).uniform(0, 600, 500))
    times = pd.Timestamp("2024") + pd.to_timedelta(hours, "h")
    x = pd.Series(3 * np.sin(np.pi * hours / 12) + noise(500), times)
    auto = AutoSegmenter().fit(x)
    assert_allclose(auto.periods_, [24 / np.median(np.diff(hours))], rtol=1e-6)


def test_an_interval_starts_at_the_first_row_of_the_gap_that_hides_its_change():
    x = noise(500) + 20 * (TIME >= 250)
    x[200:300] = np.nan
    table = AutoSegmenter().fit(x).confidence_intervals(x, n_resamples=20)
    assert table[["lower", "upper"]].to_numpy().tolist() == [[200, 300]]


def test_a_line_that_climbs_through_a_gap_does_not_move_an_interval():
    x = 0.5 * TIME + noise(500) + 6 * (TIME >= 350)
    x[100:250] = np.nan
    table = AutoSegmenter().fit(x).confidence_intervals(x, n_resamples=50)
    assert_allclose(table[["lower", "upper"]], [[350, 350]], atol=3)


def test_the_threshold_is_the_statistic_whose_p_value_is_alpha():
    x = noise(500) + 0.5 * (TIME >= 250)
    (row,) = MOSUMTAVC().fit(x).changes_.itertuples()
    least = MOSUMTAVC(alpha=row.p_value).fit(x).threshold_
    assert_allclose(least, row.statistic, rtol=0.04)


def test_find_shifts_keeps_a_shift_only_below_alpha():
    x = noise(500) + 0.35 * (TIME >= 250)
    (p_value,) = MOSUMTAVC().fit(x).changes_["p_value"]
    rows = ((x - x.mean()) / x.std())[None]
    assert len(find_shifts(rows, 3 * p_value).positions) == 1
    assert len(find_shifts(rows, p_value / 3).positions) == 0


def test_a_day_is_not_counted_again_in_its_week():
    hours = np.arange(24 * 7 * 6)
    season = 5 * np.sin(np.pi * hours / 12) + 3 * np.sin(np.pi * hours / 84)
    x = season + 0.3 * noise(len(hours))
    auto = AutoSegmenter(period=[24, 168]).fit(x)
    assert auto.periods_ == (24, 168)
    assert_allclose(auto.components(x)["season"], season, atol=0.4)


@pytest.mark.parametrize("fill", ["line", "constant", "decay"])
def test_a_filled_gap_is_told_from_a_quiet_spell_by_its_smoothness(fill):
    x, gap = noise(1000), slice(400, 700)
    quiet = x.copy()
    quiet[400:480] *= 0.2
    assert_allclose(AutoSegmenter().fit(quiet).change_points_, [400, 480], atol=5)
    fills = {
        "line": np.linspace(0.2, -0.2, 300),
        "constant": 0,
        "decay": 0.7 ** np.arange(300),
    }
    x[gap] = fills[fill]
    assert "variance" not in AutoSegmenter().fit(x).changes_["kind"].tolist()
