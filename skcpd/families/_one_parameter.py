"""Poisson, exponential and Bernoulli data."""

from numbers import Real
from typing import Self

import numpy as np
from scipy import special

from skcpd._utils._sklearn import Interval
from skcpd._utils._typing import BoolArray, FloatArray
from skcpd.families._family import Family

POSITIVE = Interval(Real, 0, np.inf, closed="neither")


class _GammaPrior(Family):
    """A rate whose posterior is gamma, with events added to its shape."""

    parameter_names = ("rate",)
    _parameter_constraints = {"shape": [POSITIVE], "rate": [POSITIVE, None]}
    _rate: float

    def __init__(self, shape: float = 1.0, rate: float | None = None) -> None:
        self.shape = shape
        self.rate = rate

    def _counts(
        self, n: FloatArray, totals: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The number of events and the exposure."""
        return totals[0], n

    def adapt(self, x: FloatArray) -> Self:
        """Centre the default prior on the overall rate."""
        events, exposure = self._counts(np.array(len(x)), np.array([x.sum()]))
        self._rate = self.rate or self.shape * float(exposure / events)
        return self

    def _adapt_to_segments(self, n: FloatArray, totals: FloatArray) -> None:
        # Centred lower, the prior would add more exposure than a busy segment has.
        if self.rate is None:
            events, exposure = self._counts(n, totals)
            self._rate = self.shape / float(np.max(events / exposure))

    def statistics(self, x: FloatArray) -> FloatArray:
        """Return the values themselves."""
        return x[None]

    def log_likelihood(self, n: FloatArray, totals: FloatArray) -> FloatArray:
        """Return the greatest log likelihood."""
        events, exposure = self._counts(n, totals)
        return special.xlogy(events, events / exposure) - events

    def log_evidence(self, n: FloatArray, totals: FloatArray) -> FloatArray:
        """Return the log marginal likelihood."""
        shape, rate = self._posterior(n, totals)
        prior = self.shape * np.log(self._rate) - special.gammaln(self.shape)
        return prior + special.gammaln(shape) - shape * np.log(rate)

    def estimate(self, n: FloatArray, totals: FloatArray) -> FloatArray:
        """Return the posterior mean of the rate."""
        return np.divide(*self._posterior(n, totals))[None]

    def draw(
        self, n: FloatArray, totals: FloatArray, uniforms: FloatArray
    ) -> FloatArray:
        """Return a posterior draw of the rate."""
        shape, rate = self._posterior(n, totals)
        return np.maximum(special.gammaincinv(shape, uniforms) / rate, 1e-300)

    def _posterior(
        self, n: FloatArray, totals: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        events, exposure = self._counts(n, totals)
        return self.shape + events, self._rate + exposure


class Poisson(_GammaPrior):
    """Counts whose rate may change, with a gamma prior.

    Parameters
    ----------
    shape : float, default=1.0
        The prior's shape: the events that it is worth.
    rate : float, default=None
        The prior's rate: the rows that it is worth. By default such that its mean is
        the highest rate of any segment.
    """

    support = "whole numbers from 0 up"
    bartlett = 1 / 6

    def in_support(self, x: FloatArray) -> BoolArray:
        """Return whether each value is a count."""
        return (x >= 0) & (x == np.floor(x))

    def natural_form(self, parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the log rate and the rate."""
        return np.log(parameters), parameters[0]


class Exponential(_GammaPrior):
    """Waiting times whose rate may change, with a gamma prior.

    Parameters
    ----------
    shape : float, default=1.0
        The prior's shape: the rows that it is worth.
    rate : float, default=None
        The prior's rate: the waiting time that it is worth. By default such that its
        mean is the highest rate of any segment.
    """

    support = "numbers from 0 up"
    bartlett = 1 / 6

    def in_support(self, x: FloatArray) -> BoolArray:
        """Return whether each value is a duration."""
        return x >= 0

    def adapt(self, x: FloatArray) -> Self:
        """Centre the default prior, and note how short a wait was rounded to zero."""
        self._least = x[x > 0].min() / 4
        return super().adapt(x)

    def statistics(self, x: FloatArray) -> FloatArray:
        """Return the values, with zeros raised so that no rate is infinite."""
        return np.maximum(x, self._least)[None]

    def _counts(
        self, n: FloatArray, totals: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        # A difference of prefix sums can round to zero.
        return n, np.maximum(totals[0], self._least)

    def natural_form(self, parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return minus the rate and minus its logarithm."""
        return -parameters, -np.log(parameters[0])


class Bernoulli(Family):
    """Zeros and ones whose probability may change, with a beta prior.

    Parameters
    ----------
    a : float, default=1.0
        The ones that the prior is worth.
    b : float, default=1.0
        The zeros that the prior is worth.
    """

    parameter_names = ("probability",)
    support = "0 or 1"
    bartlett = 1.0
    _parameter_constraints = {"a": [POSITIVE], "b": [POSITIVE]}

    def __init__(self, a: float = 1.0, b: float = 1.0) -> None:
        self.a = a
        self.b = b

    def in_support(self, x: FloatArray) -> BoolArray:
        """Return whether each value is 0 or 1."""
        return (x == 0) | (x == 1)

    def statistics(self, x: FloatArray) -> FloatArray:
        """Return the values themselves."""
        return x[None]

    def log_likelihood(self, n: FloatArray, totals: FloatArray) -> FloatArray:
        """Return the greatest log likelihood."""
        ones, zeros = totals[0], n - totals[0]
        return special.xlogy(ones, ones / n) + special.xlogy(zeros, zeros / n)

    def log_evidence(self, n: FloatArray, totals: FloatArray) -> FloatArray:
        """Return the log marginal likelihood."""
        posterior = special.betaln(self.a + totals[0], self.b + n - totals[0])
        return posterior - special.betaln(self.a, self.b)

    def estimate(self, n: FloatArray, totals: FloatArray) -> FloatArray:
        """Return the posterior mean of the probability."""
        return (self.a + totals) / (self.a + self.b + n)

    def draw(
        self, n: FloatArray, totals: FloatArray, uniforms: FloatArray
    ) -> FloatArray:
        """Return a posterior draw of the probability."""
        drawn = special.betaincinv(self.a + totals, self.b + n - totals, uniforms)
        return np.clip(drawn, 1e-300, 1 - 1e-16)

    def natural_form(self, parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the log odds and minus the log probability of a zero."""
        return special.logit(parameters), -np.log1p(-parameters[0])
