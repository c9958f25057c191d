"""The pieces behind AutoSegmenter, against slow and obvious versions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from skcpd.stats._structure._regression import Regression
from skcpd.stats._structure._wandering import _block_correlation, wanders
from statsmodels.regression.linear_model import GLS
from statsmodels.tsa.arima_process import arma_acf, arma_acovf, arma_generate_sample

from skcpd.stats._noise._noise import Noise

AR, N = [1, -0.5, 0.2, -0.3], 30


@pytest.mark.parametrize("seed", range(3))
def test_the_gain_of_every_term_is_that_of_generalised_least_squares(seed):
    rng = np.random.default_rng(seed)
    rows, times = (
        rng.normal(size=(2, N)).cumsum(axis=1),
        rng.uniform(0.2, 3, N).cumsum(),
    )
    covariances = [toeplitz(arma_acovf(AR, [1], N)), np.eye(N) / 4]
    filters = np.zeros((2, 4, 4))
    filters[0, 3], filters[1, 0, 0] = AR, 2
    noise = Noise.white(np.ones(2), N)._replace(
        filters=filters, orders=np.array([3, 0])
    )

    def gls(j, terms):
        design = [
            times >= times[t] if t < N else np.maximum(times - times[t - N], 0)
            for t in terms
        ]
        return GLS(rows[j], np.array(design, float).T, sigma=covariances[j]).fit()

    fit = Regression(rows, times, noise, np.array([N, 7, 20, N + 12]))
    fit.drop(7)
    fit.add(N + 22)
    terms = [0, N, 20, N + 12, N + 22]
    for j in range(2):
        whole = gls(j, terms)
        assert_allclose(fit.coefficients[j], whole.params)
        assert_allclose(fit.residuals()[j], whole.resid, atol=1e-9)
        assert_allclose(fit.own_gains()[j], whole.tvalues**2 * whole.scale)
        others = [t for t in terms if t != 20]
        for term in {*range(2 * N - 1)} - {*terms}:
            saved = whole.ssr - gls(j, [*terms, term]).ssr
            assert fit.gains()[j, term] == pytest.approx(saved, abs=1e-6)
            saved = gls(j, others).ssr - gls(j, [*others, term]).ssr
            assert fit.gains(without=20)[j, term] == pytest.approx(saved, abs=1e-6)


@pytest.mark.parametrize("width", [1, 3, 20])
def test_the_correlation_of_block_means(width):
    correlations = arma_acf([1, -0.9], [1], 2 * width)
    lags = np.arange(width)[:, None] - np.arange(width)
    expected = correlations[width + lags].sum() / correlations[abs(lags)].sum()
    assert _block_correlation(width) == pytest.approx(expected)


def test_a_random_walk_wanders_and_persistent_noise_does_not():
    normal = np.random.default_rng(0).standard_normal
    for phi, low, high in [(0.9, 0, 0.03), (1.0, 0.9, 1)]:
        series = arma_generate_sample(
            [1, -phi], [1], (200, 500), distrvs=normal, axis=1
        )
        assert low <= np.mean([wanders(x[None], 1, 1.0) for x in series]) <= high
