import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from scipy.signal import lfilter

from skcpd import DeCAFS
from skcpd._algorithms._search import _decafs_search, _lower_envelope

REFERENCE = json.loads(
    (Path(__file__).parents[1] / "data" / "comparators.json").read_text()
)


def least_cost(x, points, drift_sd, noise_sd, phi):
    """The criterion without penalties and its mean, by dense least squares."""
    n = len(x)
    whitener = np.eye(n) - phi * np.eye(n, k=-1)
    whitener[0, 0] = np.sqrt(1 - phi**2)
    whitener /= noise_sd
    if drift_sd == 0:
        basis = np.eye(len(points) + 1)[np.searchsorted(points, range(n), "right")]
        design, target = whitener @ basis, whitener @ x
    else:
        steps = np.delete(np.diff(np.eye(n), axis=0), [p - 1 for p in points], axis=0)
        basis, design = np.eye(n), np.vstack([whitener, steps / drift_sd])
        target = np.append(whitener @ x, np.zeros(len(steps)))
    weights = np.linalg.lstsq(design, target)[0]
    return np.sum((target - design @ weights) ** 2), basis @ weights


def unpruned_search(x, penalty, drift_sd, noise_sd, phi):
    """The recursion on the mean, keeping each quadratic that is lowest anywhere."""
    g, stiffness = noise_sd**-2, drift_sd**-2
    start = (1 - phi**2) * g
    terms, histories = np.array([[start, -2 * start * x[0], start * x[0] ** 2]]), [[]]
    for t in range(1, len(x)):
        z, following = x[t] - phi * x[t - 1], []
        for link, extra in ((stiffness, 0), (0, penalty)):
            a, b = terms[:, 0] + link + g * phi**2, terms[:, 1] + 2 * g * phi * z
            cross = link + g * phi
            constant = terms[:, 2] + g * z**2 - b**2 / (4 * a) + extra
            following.append(
                np.c_[link + g - cross**2 / a, cross * b / a - 2 * g * z, constant]
            )
        terms, histories = (
            np.vstack(following),
            histories + [[*h, t] for h in histories],
        )
        a, b, c = (terms[:, None] - terms).reshape(-1, 3).T
        with np.errstate(all="ignore"):
            stable = -(b + np.copysign(np.sqrt(b**2 - 4 * a * c), b)) / 2
            roots = np.concatenate([stable / a, c / stable])
        roots = np.unique([-30, 30, *roots[np.abs(roots) < 30]])
        u = (roots[1:] + roots[:-1]) / 2
        kept = np.unique((terms @ [u**2, u, np.ones_like(u)]).argmin(axis=0))
        terms, histories = terms[kept], [histories[i] for i in kept]
    return histories[np.argmin(terms[:, 2] - terms[:, 1] ** 2 / (4 * terms[:, 0]))]


def drifting(seed, n=400, columns=()):
    rng = np.random.default_rng(seed)
    walk = rng.normal(0, 0.3, (n, *columns)).cumsum(axis=0)
    return walk + lfilter([1], [1, -0.5], rng.normal(size=walk.shape), axis=0)


@pytest.mark.parametrize("name", REFERENCE)
def test_matches_the_r_package(reference_series, name):
    parameters = dict(REFERENCE[name]["decafs"])
    expected, x = parameters.pop("change_points"), reference_series[name]
    assert DeCAFS(**parameters).fit(x).change_points_.tolist() == expected
    estimated = DeCAFS().fit(x)
    assert estimated.change_points_.tolist() == expected
    for key, value in parameters.items():
        # R's optimiser stops about this far from the minimum.
        assert getattr(estimated, f"{key}_") == pytest.approx(value, abs=1e-3)


@pytest.mark.parametrize("phi", [0, 1e-9, 0.5, 0.99])
@pytest.mark.parametrize("drift_sd", [0, 0.2, 2])
def test_equals_brute_force(drift_sd, phi):
    model = {"drift_sd": drift_sd, "noise_sd": 0.7, "phi": phi}
    subsets = [s for k in range(8) for s in itertools.combinations(range(1, 8), k)]
    for seed in range(3):
        x = np.random.default_rng(seed).normal(scale=2, size=8)
        costs = np.array([least_cost(x, s, **model)[0] for s in subsets])
        for penalty in (0.3, 2, 8):
            best = subsets[np.argmin(costs + [penalty * len(s) for s in subsets])]
            detector = DeCAFS(penalty, **model)
            signal = detector.fit_transform(x)
            assert tuple(detector.change_points_) == best
            assert_allclose(signal, least_cost(x, best, **model)[1], atol=1e-7)


@pytest.mark.parametrize(("drift_sd", "phi"), [(0.05, 0), (0.3, 0.6), (0.3, 0.9)])
def test_equals_a_search_that_compares_every_pair(drift_sd, phi):
    x, model = drifting(1, 60), {"drift_sd": drift_sd, "noise_sd": 0.7, "phi": phi}
    expected = unpruned_search(x, 4, **model)
    assert len(expected) >= 3
    assert DeCAFS(4, **model).fit(x).change_points_.tolist() == expected


def test_restarts_do_not_change_the_answer(monkeypatch):
    # Persistent noise explains a slope by being far from zero, so a turn needs a restart.
    x = np.random.default_rng(3).normal(np.repeat([0.4, -0.4], 400)).cumsum()
    detector, results = DeCAFS(6, drift_sd=0, noise_sd=1, phi=0.99), []

    def spy(*arguments):
        results.append(_lower_envelope.search_envelope(*arguments))
        return results[-1]

    monkeypatch.setattr(_decafs_search, "search_envelope", spy)
    points = detector.fit(x).change_points_
    assert _lower_envelope.RESTART in results[0]
    monkeypatch.setattr(_decafs_search, "_RESTART_GROWTH", 1e9)
    assert_array_equal(points, detector.fit(x).change_points_)


def test_tables_come_from_the_drifting_mean():
    x = drifting(0, 120) + 9 * (np.arange(120) // 40 % 2)
    model = {"drift_sd": 0.3, "noise_sd": 1.0, "phi": 0.5}
    detector = DeCAFS(**model).fit(x)
    assert detector.change_points_.tolist() == [40, 80]
    cost, mean = least_cost(x, [40, 80], **model)
    assert_allclose(detector.transform(x), mean)
    assert_allclose(detector.changes_["jump"], np.diff(mean)[[39, 79]])
    without = [least_cost(x, [other], **model)[0] for other in (80, 40)]
    assert_allclose(detector.changes_["gain"], np.array(without) - cost)


@pytest.mark.parametrize(
    "given",
    [{"phi": 0.3}, {"drift_sd": 0}, {"noise_sd": 0.8, "phi": 0}, {"noise_sd": 1}],
)
def test_the_other_parameters_are_estimated_around_those_given(given):
    x, lags = drifting(2), np.arange(1, 16)
    variances = (
        1.4826 * np.array([stats.median_abs_deviation(x[k:] - x[:-k]) for k in lags])
    ) ** 2

    def misfit(drift_sd, noise_sd, phi):
        noise = 2 * noise_sd**2 * (1 - phi**lags) / (1 - phi**2)
        return lags * drift_sd**2 + noise - variances

    free = [key for key in ("drift_sd", "noise_sd", "phi") if key not in given]
    fit = optimize.least_squares(
        lambda values: misfit(**given, **dict(zip(free, values, strict=True))),
        [0.5] * len(free),
        bounds=(0, [0.999 if key == "phi" else np.inf for key in free]),
    )
    detector = DeCAFS(**given).fit(x)
    for key, value in (given | dict(zip(free, fit.x, strict=True))).items():
        assert getattr(detector, f"{key}_") == pytest.approx(value, abs=1e-3)


def test_mostly_equal_values_still_give_a_noise_level():
    x = np.random.default_rng(0).poisson(np.repeat([0.2, 0.4], 2000))
    assert DeCAFS().fit(x).noise_sd_ == pytest.approx(np.sqrt(0.3), rel=0.05)


def test_columns_pool_a_jump_that_none_shows_alone():
    detector = DeCAFS(drift_sd=0.3, noise_sd=1, phi=0.5)
    pooled, alone, alarms = 0, 0, 0
    for seed in range(20):
        X = drifting(seed, columns=(6,))
        alarms += detector.fit_predict(X).any()
        X[200:] += 2.8
        pooled += 200 in detector.fit(X).change_points_
        alone += 200 in detector.fit(X[:, 0]).change_points_
    assert pooled >= 18
    assert alone <= 10
    assert alarms <= 2


def test_columns_in_any_units_share_their_changes():
    X = np.random.default_rng(0).normal(size=(600, 3))
    X[200:, 0] += 6
    X[400:, 1:] += 5
    assert DeCAFS().fit(X * [1e-3, 1, 1e3]).change_points_.tolist() == [200, 400]


def test_a_repeated_column_is_no_further_evidence():
    x = drifting(0) + 8 * (np.arange(400) >= 150)
    once, thrice = DeCAFS(6).fit(x), DeCAFS(6).fit(np.c_[x, 2 * x, -x])
    assert_array_equal(thrice.change_points_, once.change_points_)
    assert_allclose(thrice.noise_sd_, once.noise_sd_ * np.array([1, 2, 1]), rtol=1e-4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "given", [{"drift_sd": 1e300}, {"noise_sd": 1e300}, {"penalty": 1e300}]
)
def test_extreme_settings_leave_no_change(given):
    detector = DeCAFS(**given)
    assert np.isfinite(detector.fit_transform(drifting(0))).all()
    assert detector.change_points_.tolist() == []
