"""Rates and percentages are not taken for counts, and counts draw no complaint."""

import numpy as np
import pandas as pd
import pytest

from skcpd import PELT
from skcpd.costs import BinomialCost, PoissonCost

pytestmark = pytest.mark.filterwarnings("error")
RNG = np.random.default_rng(0)
TRIALS = RNG.integers(200, 2000, 120)
COUNTS = RNG.binomial(TRIALS, np.repeat([0.2, 0.3], 60))
PERCENT = 100 * COUNTS / TRIALS
each_cost = pytest.mark.parametrize("cost", [BinomialCost("n"), PoissonCost("n")])


def changes(cost, x, n=TRIALS):
    return PELT(cost).fit(pd.DataFrame({"x": x, "n": n})).change_points_.tolist()


@each_cost
def test_percentages_are_refused(cost):
    with pytest.raises(ValueError, match=r"mostly not whole.*percentages"):
        changes(cost, PERCENT.round(1))


@each_cost
def test_whole_percentages_show_by_not_growing_with_the_trials(cost):
    with pytest.warns(UserWarning, match="no larger in the rows"):
        changes(cost, PERCENT.round())


def test_fractions_show_where_the_trials_do_not_vary():
    with pytest.raises(ValueError, match="divide them by 100"):
        changes(BinomialCost("n"), PERCENT, 500)
    with pytest.warns(UserWarning, match="If they are rates"):
        PELT("poisson").fit(PERCENT)


@each_cost
def test_counts_pass_also_when_averaged_or_partly_filled(cost):
    assert changes(cost, COUNTS) == changes(cost, COUNTS + 0.25) == [60]
    filled = np.repeat([20, 40], 60) + np.tile([-2, 1, 3, 0.5], 30)
    assert changes(cost, filled, 100) == [60]


@pytest.mark.parametrize("rate", [0.0005, 0.005, 0.3])
def test_small_and_overdispersed_counts_pass(rate):
    for seed in range(100):
        rng = np.random.default_rng(seed)
        n = rng.integers(200, 2000, 40)
        x = rng.poisson(n * rate * rng.gamma(4, 1 / 4, 40))
        assert PoissonCost(1).fit(np.column_stack([x, n])).n_samples == 40
