"""Normal data."""

from numbers import Real
from typing import Self

import numpy as np
from scipy import special

from skcpd._algorithms._core._sums import dot, moments
from skcpd._algorithms._noise._rounding import tie_variance
from skcpd._utils._sklearn import Interval
from skcpd._utils._typing import FloatArray
from skcpd.families._family import Family
from skcpd.families._one_parameter import POSITIVE

_SIZE = Interval(Real, 0, np.inf, closed="left")
# Of the series' variance. Differences of long prefix sums hold no more digits.
_LEAST_VARIANCE = 1e-9


class Normal(Family):
    """Normal data whose mean and variance may change; a normal-inverse-gamma prior.

    Parameters
    ----------
    mean : float, default=None
        The prior's mean; by default that of the series.
    variance : float, default=None
        The prior's guess of the variance. By default the variance of the quietest
        segment, or half the mean squared step between rows if that is less. A guess
        that is too small does little harm, but a large one swamps a quiet segment.
    k0 : float, default=None
        The rows that the guess of the mean is worth. By default such that the prior
        of the mean is as wide as the series, and reaches the farthest segment. 0 is
        the improper limit.
    nu0 : float, default=1.0
        The rows that the guess of the variance is worth. 0 is the improper limit.

    Notes
    -----
    With an improper prior the posterior exists but the Bayes factor does not; it is
    NaN. Where values repeat, the variance that rounding may hide is added in the
    test, the posterior and the draws, so that ties do not pass for a quiet regime.
    """

    parameter_names = ("mean", "variance")
    bartlett = 11 / 6
    _parameter_constraints = {
        "mean": [Interval(Real, -np.inf, np.inf, closed="neither"), None],
        "variance": [POSITIVE, None],
        "k0": [_SIZE, None],
        "nu0": [_SIZE],
    }

    def __init__(
        self,
        mean: float | None = None,
        variance: float | None = None,
        k0: float | None = None,
        nu0: float = 1.0,
    ) -> None:
        self.mean = mean
        self.variance = variance
        self.k0 = k0
        self.nu0 = nu0

    def adapt(self, x: FloatArray) -> Self:
        """Express the prior in the standard units of ``x``."""
        self._center, self._scale = moments(x)
        steps = np.diff(x)
        steps /= self._scale
        self._jitter = tie_variance(steps)
        self._mean, self._variance = 0.0, dot(steps, steps) / (2 * len(steps))
        if self.mean is not None:
            self._mean = (self.mean - self._center) / self._scale
        if self.variance is not None:
            self._variance = self.variance / self._scale**2
        self._k0 = min(self._variance, 1.0) if self.k0 is None else self.k0
        return self

    def _adapt_to_segments(self, n: FloatArray, totals: FloatArray) -> None:
        means = totals[0] / n
        if self.variance is None:
            quietest = float(np.min(totals[1] / n - means**2))
            self._variance = min(self._variance, max(quietest, _LEAST_VARIANCE))
        if self.k0 is None:
            reach = max(float(np.max((means - self._mean) ** 2)), 1.0)
            self._k0 = min(self._variance, 1.0) / reach

    def has_proper_prior(self) -> bool:
        """Return whether both prior sizes are above zero."""
        return self.k0 != 0 and self.nu0 != 0

    def statistics(self, x: FloatArray) -> FloatArray:
        """Return the standardised values and their squares, plus what ties hide."""
        powers = np.empty((2, len(x)))
        np.subtract(x, self._center, out=powers[0])
        powers[0] /= self._scale
        np.square(powers[0], out=powers[1])
        powers[1] += self._jitter
        return powers

    def log_likelihood(self, n: FloatArray, totals: FloatArray) -> FloatArray:
        """Return the greatest log likelihood."""
        variance = totals[1] / n - (totals[0] / n) ** 2
        return -0.5 * n * np.log(np.maximum(variance, _LEAST_VARIANCE))

    def log_evidence(self, n: FloatArray, totals: FloatArray) -> FloatArray:
        """Return the log marginal likelihood."""
        _, k, nu, squares = self._posterior(n, totals)
        evidence = special.gammaln(nu / 2) - nu / 2 * np.log(squares) - np.log(k) / 2
        if self.has_proper_prior():
            evidence += np.log(self._k0) / 2 - special.gammaln(self.nu0 / 2)
            evidence += self.nu0 / 2 * np.log(self.nu0 * self._variance)
        return evidence

    def estimate(self, n: FloatArray, totals: FloatArray) -> FloatArray:
        """Return the posterior mean of the mean, and one over that of the precision."""
        mean, _, nu, squares = self._posterior(n, totals)
        return self._in_units(mean, np.maximum(squares - n * self._jitter, 0.0) / nu)

    def draw(
        self, n: FloatArray, totals: FloatArray, uniforms: FloatArray
    ) -> FloatArray:
        """Return a posterior draw of the mean and the variance."""
        mean, k, nu, squares = self._posterior(n, totals)
        variance = squares / (2 * special.gammaincinv(nu / 2, uniforms[1]))
        return self._in_units(
            mean + special.ndtri(uniforms[0]) * np.sqrt(variance / k), variance
        )

    def natural_form(self, parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the weights of the two statistics, and the log normaliser."""
        mean = (parameters[0] - self._center) / self._scale
        precision = self._scale**2 / parameters[1]
        weights = np.array([mean * precision, -0.5 * precision])
        return weights, 0.5 * (mean * weights[0] - np.log(precision))

    def _in_units(self, mean: FloatArray, variance: FloatArray) -> FloatArray:
        return np.array([self._center + self._scale * mean, self._scale**2 * variance])

    def _posterior(self, n: FloatArray, totals: FloatArray) -> tuple[FloatArray, ...]:
        """The mean, its size, the variance's size and its sum of squares."""
        average, k = totals[0] / n, self._k0 + n
        squares = np.maximum(totals[1] - totals[0] * average, n * _LEAST_VARIANCE)
        squares += (
            self.nu0 * self._variance + self._k0 * n / k * (average - self._mean) ** 2
        )
        return (self._k0 * self._mean + totals[0]) / k, k, self.nu0 + n, squares
