"""No call of a cost reaches its compiled kernel with rows that the series lacks."""

import numpy as np
import pytest
from catalog import COSTS
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from skcpd import PELT, costs

X = np.random.default_rng(0).poisson(5, (40, 2))


class Plain(costs.BaseCost):
    def segment_cost(self, segment):
        return len(segment) * segment.var(axis=0).sum()


@pytest.fixture(params=[*COSTS.values(), Plain()], ids=str)
def cost(request):
    given = request.param
    return costs._BY_NAME[given]() if isinstance(given, str) else clone(given)


@pytest.mark.parametrize(
    ("starts", "stops", "message"),
    [
        ([0], [41], "not within the 40 fitted rows"),
        ([0, -1], [10, 10], r"\[-1, 10\)"),
        ([20], [10], "start <= stop"),
        ([0], [10**12], "not within"),
        ([0, 10], [20], "one entry each"),
        ([[0]], [[20]], "one entry each"),
        ([0.5], [20], "integer"),
    ],
)
def test_rows_outside_the_series_are_refused(cost, starts, stops, message):
    with pytest.raises(ValueError, match=message):
        cost.fit(X).evaluate(starts, stops)


def test_lists_small_integers_and_empty_segments_are_taken(cost):
    (expected,) = cost.fit(X).evaluate(np.array([5]), np.array([40]))
    assert_array_equal(cost.evaluate([5, 40], np.uint8([40, 40])), [expected, 0])
    assert cost.evaluate([], []).shape == (0,)


def test_an_unfitted_cost_says_so(cost):
    with pytest.raises(NotFittedError, match="fit"):
        cost.evaluate([0], [10])


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (X[:0], "shape"),
        (X[None], "shape"),
        (np.where(X > 8, np.nan, X), "KalmanImputer"),
    ],
)
def test_a_series_that_no_cost_can_read_is_refused(cost, series, message):
    with pytest.raises(ValueError, match=message):
        cost.fit(series)


def test_a_search_still_calls_the_evaluate_of_a_subclass():
    class Flat(costs.MedianCost):
        def evaluate(self, starts, stops):
            return np.zeros(len(starts))

    x = np.repeat([0.0, 10.0], 20)
    assert PELT("median", penalty=1).fit(x).change_points_.tolist() == [20]
    assert PELT(Flat(), penalty=1).fit(x).change_points_.tolist() == []
