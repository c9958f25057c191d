"""The noise model, against libraries and slow, obvious versions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import fft, stats
from scipy.linalg import toeplitz
from scipy.signal import fftconvolve, lfilter
from sklearn.mixture import GaussianMixture
from statsmodels.tsa.arima.model import ARIMA

from skcpd._algorithms._core._sums import prefix_sums
from skcpd._algorithms._noise._bands import frequency_bands
from skcpd._algorithms._noise._memory import _levinson, max_credit
from skcpd._algorithms._noise._noise import fit_noise, power_means
from skcpd._algorithms._noise._outliers import without_spikes
from skcpd._algorithms._noise._scales import ScanScales, TavcSettings
from skcpd._algorithms._noise._shape import fit_mixture
from skcpd.stats import tavc


def arma(seed, n, phi, theta=0.0):
    shocks = np.random.default_rng(seed).normal(size=n + 500)
    return lfilter([1, theta], [1, -phi], shocks)[500:]


def fitted(x):
    return fit_noise((x - x.mean())[None], 1)


def test_bands_average_the_cosine_transform():
    x, bands = arma(0, 1000, 0.0), frequency_bands(1000)
    parts = np.split(fft.dct(x, norm="ortho") ** 2, bands.edges[:-1])[1:]
    assert_allclose(bands.innovation_power(x), [part.mean() for part in parts])


@pytest.mark.parametrize("n", [10, 997, 8193, 300_001])
def test_bands_hold_every_coefficient_but_the_mean(n):
    bands = frequency_bands(n)
    assert bands.counts.sum() == pytest.approx(n - 1)
    power = bands.innovation_power(arma(0, n, 0.0))
    assert bands.counts @ power / n == pytest.approx(1, abs=4 / np.sqrt(n))


def test_levinson_solves_the_yule_walker_equations():
    covariances, weights = np.array([2.0, 1.2, 1.1, 0.5]), np.empty(4)
    order, _ = _levinson(covariances, 1e6, 2.0, 3.0, weights, np.empty(4))
    assert order == 3
    assert_allclose(
        -weights[1:], np.linalg.solve(toeplitz(covariances[:3]), covariances[1:])
    )


@pytest.mark.parametrize(("phi", "theta"), [(0.9, 0.0), (0.95, -0.8)])
def test_the_deviance_is_the_exact_likelihood_but_for_its_penalties(phi, theta):
    x = arma(1, 5000, phi, theta)
    model = ARIMA(x - x.mean(), order=(1, 0, 1), trend="n", concentrate_scale=True)
    exact = -2 * model.loglike(np.array([phi, theta])) - 5000 * np.log(2 * np.pi * np.e)
    assert abs(fitted(x).deviance - exact) < max_credit() + 4


def test_long_memory_inflates_a_difference_of_long_means():
    n, half, lags = 16_384, 1024, np.arange(1, 40_000)
    weights = np.append(1, np.cumprod((lags - 0.7) / lags))
    contrast = np.repeat([1 / half, -1 / half], half)
    exact = (np.convolve(weights, contrast) ** 2).sum() * half / 2
    shocks = np.random.default_rng(0).normal(size=n + len(lags))
    noise = fitted(fftconvolve(shocks, weights, "valid"))
    assert 1 / noise.precisions[0] < exact / 2
    assert noise.inflation[0, 9] / noise.precisions[0] == pytest.approx(exact, rel=0.3)


@pytest.mark.parametrize(
    ("n", "phi", "least", "most"),
    [
        (30, 1.0, 65, 100),
        (100, 0.7, 0, 5),
        (1000, 0.9, 0, 0),
        (1000, 1.0, 96, 100),
        (5000, 0.97, 0, 0),
    ],
)
def test_a_random_walk_drifts_and_persistent_noise_does_not(n, phi, least, most):
    assert least <= sum(fitted(arma(s, n, phi)).drifts[0] for s in range(100)) <= most


def test_a_random_walk_gets_no_more_than_the_most_credit():
    """The search's shortcuts rest on that bound."""
    x = arma(0, 5000, 1.0)
    assert fitted(x).deviance > 5000 * np.log(np.diff(x).var()) - max_credit()


def test_the_rarer_component_does_not_shrink_onto_filled_values():
    x = np.random.default_rng(0).standard_t(4, 1000)
    x[:300] = 0
    mixture = fit_mixture(x)
    assert mixture.variances.min() > 0.05


def test_rare_counts_are_no_spikes():
    x = np.random.default_rng(0).poisson(0.005, (1000, 1)) * 1.0
    assert (without_spikes(x) == x).all()


def test_the_moments_are_scipys():
    x = np.random.default_rng(0).gamma(2, size=3000)
    noise = fit_noise((x - x.mean())[None], 1, max_order=0)
    assert_allclose(
        [noise.skewness[0], noise.kurtosis[0]], [stats.skew(x), stats.kurtosis(x)]
    )


def test_power_means_are_plain_means():
    x = np.array([1.0, -2.0, 4.0, 0.5])
    expected = [np.mean((3 * x) ** k) for k in (2, 3, 4)]
    assert_allclose(
        power_means(x, 3.0), [*expected, np.mean((9 * x[1:] * x[:-1]) ** 2)]
    )


def test_a_window_gives_each_run_of_rows_its_own_variance():
    x = arma(0, 400, 0.0) * np.repeat([1, 3, 1, 9], 100)
    whole, local = (fit_noise(x[None].copy(), 1, 0, window) for window in (0, 100))
    variances = np.mean(x.reshape(4, 100) ** 2, axis=1)
    expected = 100 * np.log(variances / variances.mean()).sum()
    assert local.deviance - whole.deviance == pytest.approx(expected)


def test_the_mixture_is_scikit_learns():
    rng = np.random.default_rng(0)
    x = np.append(rng.normal(0, 1, 1500), rng.normal(9, 2, 500))
    ours, theirs = fit_mixture(x), GaussianMixture(2, random_state=0).fit(x[:, None])
    assert_allclose(np.sort(ours.means), np.sort(theirs.means_.ravel()), atol=0.05)
    expected = -2 * theirs.score(x[:, None]) - np.log(2 * np.pi * np.e)
    assert ours.deviance == pytest.approx(expected, abs=0.005)
    # The scores are the slope of minus the log density, up to a factor.
    grid = np.linspace(-3, 12, 50)[:, None]
    slopes = theirs.score_samples(grid - 1e-5) - theirs.score_samples(grid + 1e-5)
    assert np.corrcoef(ours.scores(grid[:, 0]), slopes)[0, 1] > 0.995


@pytest.mark.parametrize("kind", ["two modes", "exponential"])
def test_what_the_noise_often_does_is_no_spike(kind):
    rng = np.random.default_rng(0)
    x = rng.normal(size=1000) + 20 * (rng.random(1000) < 0.15)
    x = x if kind == "two modes" else rng.exponential(size=1000)
    x[500] = 1000
    assert np.flatnonzero(without_spikes(x[:, None])[:, 0] != x).tolist() == [500]


@pytest.mark.parametrize("phi", [0.0, 0.5, 0.9])
def test_the_scan_takes_the_tavc_at_each_windows_scale(phi):
    x = arma(0, 100_000, phi)
    scales = ScanScales(prefix_sums(x[None]), TavcSettings(64), short_block=1)
    for width in (4, 16, 64):
        assert scales.variances(width).item() == pytest.approx(
            tavc(x, 2 * width), rel=0.2
        )
