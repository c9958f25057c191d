"""The estimates and bands of a known event's effect, against what was planted."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from streams import DAYS, noise

from skcpd import InterruptedTimeSeries, change_at

T = np.arange(300)


def test_a_change_of_slope_is_for_each_day_though_days_are_absent():
    signal = 3 * (T >= 100) + 0.1 * np.maximum(T - 100, 0)
    x = pd.Series(signal + 0.3 * noise(0, 300), DAYS[:300]).drop(DAYS[150:250])
    found = change_at(x, DAYS[100])
    assert found["slope_change"] == pytest.approx(0.1, abs=0.01)


def test_a_free_effect_on_the_log_scale_is_unbiased_in_loud_noise():
    """The mean of these values lies a fifth above their median."""
    study = InterruptedTimeSeries(200, end=299, shape="free", scale="log")
    series = (np.exp(3 + 0.6 * noise(seed, 500)) for seed in range(8))
    shares = [study.fit(x).effects_["relative_jump"][0] for x in series]
    assert np.mean(shares) == pytest.approx(0, abs=0.09)


def test_a_shock_that_the_series_often_has_is_no_clear_effect():
    shocks = noise(0, 300)
    walk = (shocks + 6 * np.sign(shocks) * (T % 12 == 0)).cumsum()
    found = [
        change_at(walk, row, scale="linear", period=None) for row in (84, 156, 228)
    ]
    # One row in twelve moves as far, so no honest p-value lies far under that share.
    assert min(each["p_value"] for each in found) > 0.02


def test_the_band_follows_a_noise_whose_size_has_a_season():
    deviations = np.where(np.arange(720) % 24 < 12, 1, 3)
    study = InterruptedTimeSeries(600, period=24, scale="linear")
    path = study.fit(deviations * noise(0, 720)).counterfactual_
    implied = (path["upper"] - path["lower"]) / (2 * stats.norm.ppf(0.975))
    for size in (1, 3):
        assert implied[deviations == size].median() == pytest.approx(size, rel=0.18)
