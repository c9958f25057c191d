from functools import cache
from itertools import combinations, pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skcpd import ARTSegmenter, FisherSegmenter


def segment_costs(X, model):
    @cache
    def cost(start, stop):
        design = np.vander(np.arange(stop - start), 1 + (model == "linear"))
        rows = X[start:stop]
        return ((rows - design @ np.linalg.lstsq(design, rows)[0]) ** 2).sum()

    return cost


def least_ssr_by_count(X, model, min_size):
    """Unpruned dynamic programming."""
    n, cost = len(X), segment_costs(X, model)
    table = np.full((n + 1, n + 1), np.inf)
    for start, stop in combinations(range(n + 1), 2):
        if stop - start >= min_size:
            table[start, stop] = cost(start, stop)
    best, ssr = table[0], []
    for _ in range(n // min_size):
        ssr.append(best[n])
        best = (best[:, None] + table).min(axis=0)
    return np.array(ssr)


def random_series(seed, n, columns):
    rng = np.random.default_rng(seed)
    steps = rng.normal(size=(n, columns)) * (rng.random((n, 1)) < seed % 4 * 4 / n)
    X = 2 * steps.cumsum(axis=0) + rng.normal(size=(n, columns))
    return X.round() if seed % 3 == 0 else X


def ssr_of(detector, X):
    return ((X - detector.fit_transform(X)) ** 2).sum()


def test_matches_r(reference_series, reference_results):
    detector = FisherSegmenter(15, n_changes=4)
    for name in reference_series.filter(like="shifts"):
        found = detector.fit(reference_series[name]).change_points_
        assert found.tolist() == reference_results[name]["optimal_4_min_size_15"]


@pytest.mark.parametrize("model", ["constant", "linear"])
@pytest.mark.parametrize("seed", [1, 2, 4, 5])
def test_matches_brute_force(model, seed):
    X = random_series(seed, 18, 1 + seed % 2)
    cost = segment_costs(X, model)
    partitions = [(0, *points, 18) for points in combinations(range(1, 18), 3)]
    allowed = [bounds for bounds in partitions if np.diff(bounds).min() >= 3]
    best = min(
        allowed, key=lambda bounds: sum(cost(*ends) for ends in pairwise(bounds))
    )
    found = FisherSegmenter(3, n_changes=3, model=model).fit(X).change_points_
    assert tuple(found) == best[1:-1]


@pytest.mark.parametrize(
    ("seed", "model", "columns", "min_size"),
    [(seed, "constant", 1, [2, 5, 17, 55][seed // 3]) for seed in range(12)]
    + [(1, "linear", 1, 4), (2, "linear", 2, 9), (7, "constant", 3, 3)],
)
def test_pruning_loses_nothing(seed, model, columns, min_size):
    n = 170
    X = random_series(seed, n, columns)
    ssr = least_ssr_by_count(X, model, min_size)
    for count in range(min(len(ssr), 7)):
        detector = FisherSegmenter(min_size, n_changes=count, model=model)
        assert ssr_of(detector, X) == pytest.approx(ssr[count])
    parameters = columns * (1 + (model == "linear")) + 1
    if columns > 2:
        parameters /= columns
    for criterion, each in (("bic", np.log(n)), ("aic", 2)):
        values = np.log(ssr) + np.arange(len(ssr)) * parameters * each / n
        detector = FisherSegmenter(min_size, criterion=criterion, model=model)
        assert ssr_of(detector, X) == pytest.approx(ssr[values.argmin()])


def test_long_series():
    x = np.random.default_rng(0).normal(size=200_000) + np.repeat([0, 2, 0, 1], 50_000)
    for detector in (FisherSegmenter(), FisherSegmenter(n_changes=3)):
        assert_allclose(detector.fit(x).change_points_, [5e4, 1e5, 15e4], atol=15)
    with pytest.raises(ValueError, match=r"quadratic.*ARTSegmenter"):
        FisherSegmenter(model="linear").fit(x)


def test_lines_report_their_slopes():
    x = np.r_[0.5 * np.arange(30), 40 - 2.0 * np.arange(20)]
    detector = FisherSegmenter(model="linear")
    assert_allclose(detector.fit_transform(x), x, atol=1e-9)
    assert_allclose(
        detector.changes_[["position", "slope_before", "slope_after"]], [[30, 0.5, -2]]
    )


@pytest.mark.parametrize("cls", [ARTSegmenter, FisherSegmenter])
@pytest.mark.parametrize("columns", [3, 50, 100, 400])
def test_more_columns_do_not_hide_a_shift(cls, columns):
    X = np.random.default_rng(columns).normal(size=(200, columns))
    assert cls().fit(X).change_points_.tolist() == []
    X[120:] += 1
    assert_allclose(cls().fit(X).change_points_, [120], atol=3)


@pytest.mark.parametrize("cls", [ARTSegmenter, FisherSegmenter])
def test_copies_of_a_column_are_not_counted_as_evidence(cls):
    for seed in range(5):
        x = np.random.default_rng(seed).normal(size=300)
        assert (cls().fit_predict(np.tile(x, (40, 1)).T) == cls().fit_predict(x)).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cls", [ARTSegmenter, FisherSegmenter])
def test_many_changes_in_dependent_noise_draw_one_warning(cls):
    noise = np.random.default_rng(0).normal(size=2000)
    dependent = lfilter([1], [1, -0.9], noise)
    with pytest.warns(UserWarning, match="independent noise.*MOSUMTAVC") as caught:
        cls().fit(dependent).predict(dependent)
    assert len(caught) == 1
    cls(n_changes=20).fit(dependent)
    steps = np.repeat([0.1, 5.3] * 20, 50)
    assert len(cls().fit(steps + noise).change_points_) >= 39
    assert len(cls().fit(steps).change_points_) == 39
