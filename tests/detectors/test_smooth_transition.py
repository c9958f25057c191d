import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.special import expit

from skcpd import SmoothTransitionTree
from skcpd._algorithms._trend import _transition_grid
from skcpd._algorithms._trend._transition_tree import TransitionTree
from skcpd._algorithms._trend._transitions import _test_leaves

TIME = np.arange(500)


def noise(seed):
    return np.random.default_rng(seed).normal(size=500)


def test_the_first_test_is_an_f_test_for_a_cubic():
    x = noise(0) + TIME / 2000
    expected = sm.OLS(x, np.vander(TIME / 500, 4)).fit().f_pvalue
    assert_allclose(
        _test_leaves(TransitionTree.stump(), _transition_grid.every_row(x[None])),
        [expected],
        rtol=1e-6,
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
    assert_allclose(tree.changes_["jump"], [4, -6], atol=0.05)
    assert_allclose(fitted, signal, atol=0.08)
    assert SmoothTransitionTree(max_changes=1).fit_predict(signal).max() == 1


def test_a_long_series_is_refused():
    with pytest.raises(ValueError, match=r"100,000.*ARTSegmenter"):
        SmoothTransitionTree().fit(np.arange(100_001))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_jumps_add_up_to_the_rise_of_the_fitted_signal():
    X = np.column_stack([TIME / 50 + noise(0), 100 * (TIME >= 250) - TIME + noise(1)])
    tree = SmoothTransitionTree(max_changes=3)
    fitted = tree.fit_transform(X)
    jumps = tree.changes_[["jump_x0", "jump_x1"]]
    assert_allclose(jumps.sum(), fitted[-1] - fitted[0], rtol=0.01)


def test_the_bins_of_a_long_series_give_the_fit_of_its_rows(monkeypatch):
    time = np.arange(12_000)
    signal = 3 * expit((time - 3000) / 300) - 8 * (time >= 7007)
    x = signal + np.random.default_rng(0).normal(size=len(time))
    binned = SmoothTransitionTree().fit(x).changes_
    monkeypatch.setattr(_transition_grid, "_UNBINNED_ROWS", len(x))
    exact = SmoothTransitionTree().fit(x).changes_
    assert binned["position"][1] == 7007
    assert_allclose(binned[["center", "width"]], exact[["center", "width"]], atol=1)
    assert_allclose(binned["jump"], exact["jump"], rtol=1e-3)


def test_many_changes_in_dependent_noise_warn():
    with pytest.warns(UserWarning, match="independent noise"):
        SmoothTransitionTree(max_changes=10).fit(noise(2).cumsum())
