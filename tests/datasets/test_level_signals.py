import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skcpd.datasets import make_level_signal
from skcpd.metrics import to_change_points

# Rows, shifts, the largest shift, and the noise's deviation and autocorrelation.
DESCRIBED = {
    "blocks": (2048, 11, 18.3, 10, 0),
    "fms": (497, 6, 1.6, 0.3, 0),
    "mix": (560, 13, 14, 4, 0),
    "teeth10": (140, 13, 1, 0.4, 0),
    "stairs10": (150, 14, 1, 0.3, 0),
    "dense": (1000, 49, 3, 1, 0),
    "dense_ar": (1000, 24, 3, 1, 0.5),
    "dense_huge": (1000, 99, 10, 1, 0),
    "dense_long": (5000, 99, 3, 1, 0),
    "weak": (1000, 1, 0.3, 1, 0),
    "weak_ar5": (1000, 1, 0.5, 1, 0.5),
    "weak_ar9": (1000, 1, 1.2, 1, 0.9),
    "recent": (200, 1, 8, 1, 0),
    "recent_after_old": (75, 2, 4.8, 0.15, 0),
    "twelve_rows": (12, 1, 43, 1, 0),
    "pulse": (300, 2, 15, 1, 0),
}


@pytest.mark.parametrize("name", DESCRIBED)
def test_a_signal_is_as_described(name):
    n, shifts, largest, deviation, autocorrelation = DESCRIBED[name]
    x, labels = make_level_signal(name, random_state=0)
    assert (len(x), len(to_change_points(labels))) == (n, shifts)
    draws = np.array([make_level_signal(name, random_state=s)[0] for s in range(200)])
    assert_array_equal(draws[0], x)
    levels = pd.Series(draws.mean(axis=0)).groupby(labels).mean().to_numpy()
    assert_allclose(np.abs(np.diff(levels)).max(), largest, atol=0.15 * deviation)
    noise = (draws - levels[labels]) / deviation
    assert_allclose(noise.std(), 1, atol=0.05)
    assert_allclose(np.mean(noise[:, 1:] * noise[:, :-1]), autocorrelation, atol=0.07)


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(ValueError, match=r"name must be one of .*teeth10"):
        make_level_signal("teeth")
