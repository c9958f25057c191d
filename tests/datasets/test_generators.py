import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import kurtosis
from statsmodels.tsa.stattools import acf

from skcpd.datasets import make_interval_series, make_mean_shifts, make_seasonal_shifts


@pytest.mark.parametrize(
    ("model", "variance", "correlation", "heavy"),
    [
        ("M1", 1, 0, False),
        ("M2", 5 / 3, 0, True),
        ("M3", 1, 0.9, False),
        ("M4", 1, 5 / 7, False),
        ("M5", 1.81, -0.9 / 1.81, False),
        ("M6", 0.5 / 0.6, 0, True),
    ],
)
def test_noise_has_its_theoretical_moments(model, variance, correlation, heavy):
    noise, none = make_mean_shifts(
        model, n_samples=100_000, shifts=False, random_state=0
    )
    assert noise.var() == pytest.approx(variance, rel=0.05)
    assert acf(noise, nlags=1)[1] == pytest.approx(correlation, abs=0.02)
    assert (kurtosis(noise) > 1) == heavy
    assert not none.any()
    x, labels = make_mean_shifts(model, n_samples=100_000, random_state=0)
    low = -1 if model == "M3" else -2
    assert_allclose(x - noise, np.array([0, 2, low, 2, low])[labels], atol=1e-12)


@pytest.mark.parametrize(
    ("model", "hidden", "correlation"),
    [("M1*", 200, -0.345), ("M2*", 400, -0.214), ("M3*", 300, -0.05)],
)
def test_seasonal_shifts(model, hidden, correlation):
    x, labels, complete = make_seasonal_shifts(model, random_state=0)
    assert np.isnan(x).sum() == hidden
    assert_array_equal(x[~np.isnan(x)], complete[~np.isnan(x)])
    differenced = np.diff(complete[12:] - complete[:-12])[labels[13:] == labels[:-13]]
    assert acf(differenced, nlags=1)[1] == pytest.approx(correlation, abs=0.08)


def test_interval_scenarios_change_what_they_say():
    for scenario, center, ratio in (("I", 1, 1), ("II", 0, 2**0.5), ("III", 1, 2**0.5)):
        X, labels = make_interval_series(scenario, random_state=0)
        first, last = X[labels == 0], X[labels == 2]
        assert last.mean() - first.mean() == pytest.approx(center, abs=0.2)
        assert np.diff(last).mean() / np.diff(first).mean() == pytest.approx(
            ratio, rel=0.08
        )


def test_an_unknown_model_lists_the_choices():
    with pytest.raises(ValueError, match="M6"):
        make_mean_shifts("M7")
