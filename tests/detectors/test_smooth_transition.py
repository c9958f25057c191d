import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.special import expit

from skcpd import SmoothTransitionTree
from skcpd.stats._trend._transitions import TransitionTree, _test_leaves

TIME = np.arange(500)


def noise(seed):
    return np.random.default_rng(seed).normal(size=500)


def test_the_first_test_is_an_f_test_for_a_cubic():
    x = noise(0) + TIME / 2000
    expected = sm.OLS(x, np.vander(TIME / 500, 4)).fit().f_pvalue
    assert_allclose(
        _test_leaves(TransitionTree.stump(), x[None]), [expected], rtol=1e-6
    )


def test_white_noise_is_rarely_split():
    splits = [
        SmoothTransitionTree().fit_predict(noise(seed)).any() for seed in range(200)
    ]
    assert np.mean(splits) <= 0.08


def test_one_transition_is_found_once():
    found = [
        SmoothTransitionTree()
        .fit(3 * expit((TIME - 300) / 10) + noise(seed))
        .change_points_
        for seed in range(30)
    ]
    assert np.mean([len(p) == 1 and abs(p[0] - 300) <= 10 for p in found]) >= 0.85


def test_centres_widths_and_the_smooth_fit():
    signal = 4 * expit((TIME - 120) / 5) - 6 * expit((TIME - 350) / 15)
    tree = SmoothTransitionTree()
    fitted = tree.fit_transform(signal + 0.1 * noise(0))
    assert_allclose(tree.changes_["center"], [120, 350], atol=1)
    assert_allclose(tree.changes_["width"], 2 * np.log(9) * np.array([5, 15]), rtol=0.1)
    assert_allclose(fitted, signal, atol=0.08)
    assert SmoothTransitionTree(max_changes=1).fit_predict(signal).max() == 1


def test_a_long_series_is_refused():
    with pytest.raises(ValueError, match=r"100,000.*ARTSegmenter"):
        SmoothTransitionTree().fit(np.arange(100_001))
