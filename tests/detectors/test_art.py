import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeRegressor

from skcpd import ARTSegmenter
from skcpd.datasets import make_interval_series
from skcpd.preprocessing import CenterRadius


def random_series(seed):
    rng = np.random.default_rng(seed)
    n, columns = rng.integers(40, 1500), 1 + seed % 2
    steps = rng.normal(size=(n, columns)) * (rng.random((n, 1)) < 5 / n)
    return 2 * steps.cumsum(axis=0) + rng.normal(size=(n, columns)), int(
        rng.integers(1, 16)
    )


def oracle(X, min_size, alpha=0.0):
    tree = DecisionTreeRegressor(min_samples_leaf=min_size, ccp_alpha=alpha / X.size)
    return tree.fit(np.arange(len(X))[:, None], X)


def splits(tree):
    return np.sort(np.ceil(tree.tree_.threshold[tree.tree_.feature == 0]))


@pytest.mark.parametrize("seed", range(16))
def test_growth_and_pruning_match_scikit_learn(seed):
    X, min_size = random_series(seed)
    art, full = ARTSegmenter(min_size).fit(X), oracle(X, min_size)
    assert_array_equal(np.sort(art.tree_["position"]), splits(full))
    path = full.cost_complexity_pruning_path(np.arange(len(X))[:, None], X)
    table = art.partitions_
    assert_allclose(
        table["alpha"][::-1], path.ccp_alphas * X.size, rtol=1e-6, atol=1e-7
    )
    assert_allclose(table["ssr"][::-1], path.impurities * X.size, rtol=1e-6, atol=1e-7)
    for row in table.head(5).itertuples():
        pruned = oracle(X, min_size, row.alpha * (1 + 1e-7))
        assert_array_equal(art.partition(row.n_changes), splits(pruned))


@pytest.mark.parametrize("criterion", ["bic", "aic"])
def test_the_criterion_picks_its_minimum(criterion):
    X, _ = random_series(1)
    n, art = len(X), ARTSegmenter(10, criterion=criterion).fit(X)
    table, price = art.partitions_, np.log(n) if criterion == "bic" else 2
    expected = np.log(table["ssr"] / n) + (table["n_changes"] + 1) * 3 * price / n
    assert_allclose(table["criterion"], expected)
    assert len(art.change_points_) == table["n_changes"][expected.argmin()]
    assert ((X - art.transform(X)) ** 2).sum() == pytest.approx(
        table["ssr"][expected.argmin()]
    )


def test_any_number_of_changes_is_a_subtree():
    X, _ = random_series(2)
    for count in range(8):
        art = ARTSegmenter(5, n_changes=count).fit(X)
        assert len(art.change_points_) == count
    assert (art.tree_["parent"] < art.tree_.index).all()
    with pytest.warns(UserWarning, match="only 1 splits"):
        ARTSegmenter(n_changes=3).fit(np.repeat([0, 1], 20))


def test_a_lopsided_tree_has_no_depth_limit():
    x = np.tile([1.0, -1.0], 1500) * np.linspace(2, 1, 3000)
    art = ARTSegmenter(1, n_changes=2999).fit(x)
    assert art.export_text().splitlines()[-1].startswith("  " * 2000)


def test_split_objective(nile):
    art = ARTSegmenter(10, n_changes=2).fit(nile)
    for node, row in art.tree_.head(2).iterrows():
        x = nile.to_numpy()[row["start"] : row["stop"]]
        expected = [
            k * x[:k].var() + (len(x) - k) * x[k:].var() for k in range(10, len(x) - 9)
        ]
        assert_allclose(art.split_objective(node), expected)
        assert art.split_objective(node).idxmin() == row["time"]
    with pytest.raises(ValueError, match="node must be"):
        art.split_objective(99)


def test_interval_art_sees_what_the_centres_miss():
    both, centres = [], []
    for seed in range(30):
        X, _ = make_interval_series("II", random_state=seed)
        both.append(
            make_pipeline(CenterRadius(), ARTSegmenter(15)).fit_predict(X).max()
        )
        centres.append(ARTSegmenter(15).fit_predict(X.mean(axis=1)).max())
    assert np.mean(both) > 1.7
    assert np.mean(centres) < 0.4
