import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats
from sklearn.exceptions import ConvergenceWarning

from skcpd import BayesianLRT
from skcpd._algorithms._inference import _likelihood_scan
from skcpd.detectors._parts import _bayesian_changes
from skcpd.families import Bernoulli, Exponential, Family, Normal, Poisson

DRAW = {
    "normal": lambda rng, level: rng.normal(4 * level, 1),
    "poisson": lambda rng, level: rng.poisson(10 * level),
    "exponential": lambda rng, level: rng.exponential(level),
    "bernoulli": lambda rng, level: rng.random(len(level)) < level,
}


def with_change(family, n=60, seed=0):
    return 1.0 * DRAW[family](np.random.default_rng(seed), np.repeat([0.15, 0.7], n))


def by_quadrature(density, prior, high):
    def evidence(x):
        grid = np.linspace(1e-9, high, 4001)
        return integrate.simpson(
            density(x[:, None], grid).prod(axis=0) * prior.pdf(grid), x=grid
        )

    return evidence


def normal_evidence(x):
    shape = 2.0 * (np.eye(len(x)) + 1 / 0.5)
    return stats.multivariate_t(np.ones(len(x)), shape, df=3).pdf(x)


@pytest.mark.parametrize(
    ("name", "family", "evidence"),
    [
        ("normal", Normal(mean=1, variance=2, k0=0.5, nu0=3), normal_evidence),
        (
            "poisson",
            Poisson(2, 0.5),
            by_quadrature(stats.poisson.pmf, stats.gamma(2, scale=2), 30),
        ),
        (
            "exponential",
            Exponential(2, 0.5),
            by_quadrature(
                lambda x, rate: rate * np.exp(-rate * x), stats.gamma(2, scale=2), 60
            ),
        ),
        (
            "bernoulli",
            Bernoulli(2, 3),
            by_quadrature(stats.bernoulli.pmf, stats.beta(2, 3), 1),
        ),
    ],
)
def test_posterior_and_bayes_factor_match_scipy(name, family, evidence):
    x = with_change(name, n=20)
    detector = BayesianLRT(family, alpha=0.5, max_changes=1).fit(x)
    joint = np.array([evidence(x[:k]) * evidence(x[k:]) for k in range(5, 36)])
    assert_allclose(
        detector.posteriors_[0]["probability"], joint / joint.sum(), atol=1e-5
    )
    assert_allclose(
        detector.changes_["bayes_factor"], joint.mean() / evidence(x), rtol=1e-4
    )


def test_nile(nile):
    (change,) = BayesianLRT().fit(nile).changes_.itertuples()
    assert change.position == 28
    assert change.lower <= 28 <= change.upper
    assert change.mean_before == pytest.approx(nile.iloc[:28].mean(), rel=0.01)
    assert change.variance_after == pytest.approx(nile.iloc[28:].var(), rel=0.05)
    assert change.mean_percent_change == pytest.approx(-22.5, abs=0.5)
    sides = [nile.iloc[:28], nile.iloc[28:], nile]
    first, second, whole = (
        stats.norm.logpdf(x, x.mean(), x.std(ddof=0)).sum() for x in sides
    )
    bartlett = 1 + 11 / 6 * (1 / 28 + 1 / 72 - 1 / 100)
    assert change.statistic == pytest.approx(2 * (first + second - whole) / bartlett)


@pytest.mark.parametrize("family", DRAW)
def test_false_alarms_are_near_the_level(family):
    rng, detector = np.random.default_rng(0), BayesianLRT(family)
    alarms = [
        detector.fit_predict(DRAW[family](rng, np.full(100, 0.4))).any()
        for _ in range(500)
    ]
    assert 0.015 <= np.mean(alarms) <= 0.075


def test_a_change_of_variance_alone():
    x = np.random.default_rng(0).normal(size=400) * np.repeat([1, 2], 200)
    assert_allclose(BayesianLRT().fit(x).change_points_, [200], atol=15)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("family", DRAW)
def test_the_sampler_agrees_with_the_exact_posterior(family):
    x = with_change(family)
    exact = BayesianLRT(family, max_changes=1).fit(x)
    gibbs = BayesianLRT(family, max_changes=1, inference="gibbs", random_state=0).fit(x)
    p, q = (
        fit.posteriors_[0].set_index("position")["probability"]
        for fit in (exact, gibbs)
    )
    assert p.sub(q, fill_value=0).abs().sum() / 2 < 0.05
    assert len(gibbs.draws_) == 10_000
    assert list(gibbs.r_hat_) == list(gibbs.draws_)
    assert gibbs.changes_["r_hat"][0] == pytest.approx(gibbs.r_hat_.max().max())
    name = gibbs.draws_.columns[2]
    assert gibbs.draws_[name].mean() == pytest.approx(exact.changes_[name][0], rel=0.05)


def test_chains_do_not_depend_on_workers():
    X = np.column_stack([with_change("normal"), with_change("normal", seed=1)])
    one, two = (
        BayesianLRT(inference="gibbs", n_draws=50, random_state=0, n_jobs=n).fit(X)
        for n in (1, 2)
    )
    pd.testing.assert_frame_equal(one.draws_, two.draws_, check_exact=True)


def test_stuck_chains_warn():
    x = np.random.default_rng(0).normal(size=600) + np.repeat([0, 8, 0], 200)
    with pytest.warns(ConvergenceWarning, match="above 1.1"):
        BayesianLRT(inference="gibbs", max_changes=1, n_draws=100, random_state=0).fit(
            x
        )


def test_the_improper_limit_has_a_posterior_but_no_bayes_factor(nile):
    changes = BayesianLRT(Normal(k0=0, nu0=0)).fit(nile).changes_
    assert changes["position"].tolist() == [28]
    assert changes["bayes_factor"].isna().all()


def test_ties_raise_no_more_alarms():
    rng = np.random.default_rng(0)
    series = [*rng.normal(size=(100, 200)).round(), *rng.poisson(0.1, (100, 200))]
    assert np.mean([BayesianLRT().fit_predict(x).any() for x in series]) < 0.07
    flat = np.append(np.zeros(50), rng.exponential(size=50))
    for family in ("normal", "exponential"):
        changes = BayesianLRT(family).fit(flat).changes_
        assert changes["position"][0] == 50
        assert np.isfinite(changes[["statistic", "log_bayes_factor"]]).all().all()


def test_the_grid_of_long_series_loses_nothing(monkeypatch):
    x = np.random.default_rng(0).normal(size=90_000) + np.repeat([0, 0.1, 1], 30_000)
    gridded = BayesianLRT().fit(x).changes_
    monkeypatch.setattr(_likelihood_scan, "_DENSE_ROWS", 10**6)
    pd.testing.assert_frame_equal(gridded, BayesianLRT().fit(x).changes_)


@pytest.mark.parametrize(
    ("family", "value"), [("poisson", 0.5), ("exponential", -1), ("bernoulli", 2)]
)
def test_values_outside_the_support_are_named(family, value):
    with pytest.raises(ValueError, match=f"{value} in row 3"):
        BayesianLRT(family).fit([1, 1, 1, value])


def test_a_bad_prior_is_named(nile):
    with pytest.raises(ValueError, match="'k0'"):
        BayesianLRT(Normal(k0=-1)).fit(nile)


class Geometric(Family):
    parameter_names = ("p",)

    def statistics(self, x):
        return x[None]

    def log_likelihood(self, n, totals):
        p = n / (n + totals[0])
        return n * np.log(p) + special.xlog1py(totals[0], -p)

    def log_evidence(self, n, totals):
        return special.betaln(n + 1, totals[0] + 1)

    def estimate(self, n, totals):
        return (n + 1) / (n + totals + 2)


def test_a_family_of_ones_own():
    x = np.random.default_rng(0).geometric(np.repeat([0.6, 0.1], 150)) - 1
    changes = BayesianLRT(Geometric(), max_changes=1).fit(x).changes_
    assert_allclose(
        changes[["position", "p_before", "p_after"]], [[150, 0.6, 0.1]], rtol=0.2
    )
    with pytest.raises(NotImplementedError, match="draw"):
        BayesianLRT(Geometric(), inference="gibbs").fit(x)


@pytest.mark.parametrize(
    ("means", "deviations", "lengths"),
    [
        ([0, 0], [1, 30], [100, 100]),
        ([0, 500], [1, 100], [100, 100]),
        ([0, 1000], [1, 1], [2000, 30]),
        ([0, 0], [1000, 1], [1000, 40]),
    ],
)
@pytest.mark.parametrize("inference", ["exact", "gibbs"])
def test_the_default_prior_leaves_each_segment_its_variance(
    means, deviations, lengths, inference
):
    rng = np.random.default_rng(0)
    x = rng.normal(np.repeat(means, lengths), np.repeat(deviations, lengths))
    detector = BayesianLRT(
        inference=inference, max_changes=1, n_draws=100, random_state=0
    ).fit(x)
    (change,) = detector.changes_.itertuples()
    own = [side.var() for side in np.split(x, [lengths[0]])]
    assert abs(change.position - lengths[0]) <= 1
    assert_allclose([change.variance_before, change.variance_after], own, rtol=0.1)
    if inference == "gibbs":
        drawn = detector.draws_[["variance_before", "variance_after"]].median()
        assert_allclose(drawn, own, rtol=0.15)


@pytest.mark.parametrize(
    ("family", "scales"), [("exponential", [1000, 1]), ("poisson", [0.002, 5])]
)
def test_the_default_prior_leaves_a_busy_segment_its_rate(family, scales):
    x = getattr(np.random.default_rng(0), family)(np.repeat(scales, [2000, 30]))
    (rate,) = BayesianLRT(family, max_changes=1).fit(x).changes_["rate_after"]
    power = 1 if family == "poisson" else -1
    assert rate == pytest.approx(x[2000:].mean() ** power, rel=0.05)


def test_separate_priors_and_the_posterior_mean_match_scipy():
    x, positions = with_change("normal", n=20), np.arange(5, 36)
    priors = Normal(1, 2, k0=0.5, nu0=3), Normal(4, 0.5, k0=10, nu0=6)

    def after(rows):
        shape = 0.5 * (np.eye(len(rows)) + 1 / 10)
        return stats.multivariate_t(np.full(len(rows), 4), shape, df=6).pdf(rows)

    joint = np.array([normal_evidence(x[:k]) * after(x[k:]) for k in positions])
    detector = BayesianLRT(priors[0], family_after=priors[1], max_changes=1)
    (change,) = detector.fit(x).changes_.itertuples()
    first, second = np.split(x, [change.position])
    assert_allclose(detector.posteriors_[0]["probability"], joint / joint.sum())
    assert change.position_mean == pytest.approx(np.average(positions, weights=joint))
    assert change.bayes_factor == pytest.approx(joint.mean() / normal_evidence(x))
    assert change.mean_before == pytest.approx((0.5 + first.sum()) / (0.5 + len(first)))
    assert change.mean_after == pytest.approx((40 + second.sum()) / (10 + len(second)))
    detector.set_params(inference="gibbs", n_draws=300, random_state=0).fit(x)
    drawn = detector.draws_[["position", "mean_before", "mean_after"]].mean()
    expected = [change.position_mean, change.mean_before, change.mean_after]
    assert_allclose(drawn, expected, atol=0.1)
    assert detector.changes_["position_mean"][0] == pytest.approx(drawn["position"])


def test_the_family_after_a_change_is_of_the_same_kind(nile):
    with pytest.raises(ValueError, match="another Normal"):
        BayesianLRT(family_after=Poisson()).fit(nile)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("max_changes", [None, 120])
def test_many_changes_are_judged_together_as_they_are_one_by_one(
    monkeypatch, max_changes
):
    walk = np.random.default_rng(0).normal(size=3000).cumsum()
    together = BayesianLRT(max_changes=max_changes).fit(walk).changes_
    monkeypatch.setattr(_bayesian_changes, "_MANY", 10**6)
    in_turn = BayesianLRT(max_changes=max_changes or len(walk)).fit(walk).changes_
    assert len(together) > 100
    pd.testing.assert_frame_equal(together, in_turn)


def test_sampling_thousands_of_changes_is_refused():
    with pytest.raises(ValueError, match=r"1,000.*max_changes"):
        BayesianLRT(inference="gibbs").fit(np.arange(10_000))


def test_many_changes_in_dependent_noise_warn():
    with pytest.warns(UserWarning, match="independent noise"):
        BayesianLRT().fit(np.random.default_rng(0).normal(size=1000).cumsum())
