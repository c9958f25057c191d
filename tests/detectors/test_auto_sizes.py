"""The sizes, rows and p-values that AutoSegmenter reports, against what was planted."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from streams import DAYS, noise

from skcpd import AutoSegmenter


def test_on_the_log_scale_the_levels_of_counts_with_zeros_are_their_means():
    counts = np.random.default_rng(0).poisson(np.repeat([2, 8], 200))
    auto = AutoSegmenter(scale="log").fit(counts)
    assert counts.min() == 0
    means = [each.mean() for each in np.split(counts, auto.change_points_)]
    assert_allclose(means, [2, 8], rtol=0.15)
    assert_allclose(auto.segments_["level"], means, rtol=1e-3)


def test_levels_are_weighted_means_without_the_outliers():
    rng = np.random.default_rng(0)
    weights = np.exp(rng.uniform(0, 6, 400))
    x = rng.normal(np.repeat([0, 5], 200), 4 / np.sqrt(weights))
    spike = weights.argmax()
    x[spike] += 50
    auto = AutoSegmenter(weight=0).fit(np.column_stack([weights, x]))
    assert auto.outliers_.tolist() == [spike]
    weights[spike] = 0
    means = np.average(x.reshape(2, 200), axis=1, weights=weights.reshape(2, 200))
    assert_allclose(auto.segments_["level"], means, atol=0.005)


def test_a_curved_response_leaves_the_usual_level_to_the_trend():
    heat = 15 + 6 * noise(1, 400)
    response = 0.2 * (heat - 15) ** 2
    load = np.repeat([50, 60], 200) + response + noise(0, 400)
    X = pd.DataFrame({"heat": heat, "load": load})
    auto = AutoSegmenter(covariates="heat", scale="linear").fit(X)
    assert_allclose(auto.segments_["level"] - response.mean(), [50, 60], atol=0.3)


def test_a_holiday_may_take_nothing_from_a_weekend():
    days = DAYS[:730]
    holidays = days[np.random.default_rng(0).choice(730, 30, replace=False)]
    effect = -20.0 * (days.isin(holidays) & (days.day_of_week < 5))
    x = pd.Series(100 + effect + noise(0, 730), days)
    auto = AutoSegmenter(holidays=holidays).fit(x)
    assert_allclose(auto.components(x)["calendar"], effect, atol=1.5)


def test_the_row_of_a_change_of_variance_counts_the_gaps_before_it():
    x = noise(0, 600) * np.repeat([1, 4], 300)
    x[50:150] = np.nan
    assert_allclose(AutoSegmenter().fit(x).change_points_, [300], atol=5)


def test_more_sensitivity_describes_more_turns_of_a_walk():
    walks = [noise(seed, 300).cumsum() for seed in range(2, 6)]
    usual, fine = (
        sum(auto.fit(x).changes_["p_value"].isna().sum() for x in walks)
        for auto in (AutoSegmenter(), AutoSegmenter(sensitivity=4))
    )
    assert fine > 1.5 * usual > 0


def test_the_p_value_of_a_step_on_a_line_allows_for_the_search():
    """Steps that only a lax test lets through must not pass for strong evidence."""
    lax = AutoSegmenter(sensitivity=4)
    lines = (np.arange(200) / 10 + noise(seed, 200, 0.5) for seed in range(30))
    p_values = np.array([lax.fit(x).changes_["p_value"].min() for x in lines])
    assert np.count_nonzero(p_values < 0.5) >= 3
    assert np.count_nonzero(p_values < 0.02) <= 2


def test_many_wandering_columns_share_one_chance_of_a_false_step():
    auto = AutoSegmenter(scale="linear", period=None)
    shocks = (np.random.default_rng(seed).normal(size=(80, 20)) for seed in range(5))
    tables = (auto.fit(each.cumsum(axis=0)).changes_ for each in shocks)
    assert sum((table["kind"] == "level").any() for table in tables) <= 1
