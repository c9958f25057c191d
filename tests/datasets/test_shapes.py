import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skcpd.datasets._shapes import SHAPES, make_shape
from skcpd.metrics import to_change_points


@pytest.mark.parametrize("shape", SHAPES)
def test_a_shape_stretches_and_repeats(shape):
    x, labels = make_shape(shape, random_state=0)
    assert_array_equal(x, make_shape(shape, random_state=0)[0])
    longer, stretched = make_shape(shape, n_samples=3 * len(x), random_state=0)
    assert len(longer) == len(stretched) == 3 * len(x)
    assert_allclose(to_change_points(stretched), 3 * to_change_points(labels), atol=2)


def test_without_noise_the_labels_are_the_bends():
    x, labels = make_shape("plateaus_in_decline", size=2, noise=0)
    bends = np.flatnonzero(np.abs(np.diff(x, 2)) > 1e-9) + 1
    assert_array_equal(bends, to_change_points(labels))
    assert np.ptp(x) == pytest.approx(176)


@pytest.mark.parametrize(
    "bad", [{"shape": "x"}, {"n_samples": 5}, {"size": 0}, {"noise": -1}]
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        make_shape(**bad)
