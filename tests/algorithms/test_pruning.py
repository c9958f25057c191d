import numpy as np
import pytest

from skcpd._algorithms._core._pruning import prune, weakest


@pytest.mark.parametrize("reach", [1, 2, 30])
def test_weakest_is_the_first_least_within_reach(reach):
    gains = np.random.default_rng(reach).integers(0, 6, 25).astype(float)
    expected = []
    for i, gain in enumerate(gains):
        first = max(i - reach, 0)
        expected.append(gain < 3 and first + gains[first : i + reach + 1].argmin() == i)
    assert weakest(gains, 3, reach).tolist() == expected


def test_a_change_is_judged_again_once_its_neighbour_is_gone():
    def distance_to_nearest(points):
        gaps = np.diff([0, *points, 100])
        return np.minimum(gaps[1:], gaps[:-1]).astype(float)

    assert prune(np.array([20, 50, 52, 80]), distance_to_nearest, 5).tolist() == [
        20,
        52,
        80,
    ]
