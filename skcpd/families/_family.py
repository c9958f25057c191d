"""The interface of a family."""

from abc import ABCMeta, abstractmethod
from typing import Any, Self

import numpy as np

from skcpd._utils._stored_estimator import StoredEstimator
from skcpd._utils._typing import BoolArray, FloatArray


class Family(StoredEstimator, metaclass=ABCMeta):
    """A distribution with additive statistics and a conjugate prior.

    A subclass names its parameters and implements `statistics`, `log_likelihood`,
    `log_evidence` and `estimate`; Gibbs sampling also needs `draw` and
    `natural_form`. These describe many segments at once: ``n`` holds their lengths
    and ``totals[i]`` the sums of the ``i``-th statistic, and results are elementwise.

    Attributes
    ----------
    parameter_names : tuple of str
        The parameters that may change.
    support : str
        The values that `in_support` allows, for error messages.
    bartlett : float
        A segment of ``n`` rows raises the mean of the likelihood ratio by a share of
        about ``bartlett / n``; the test divides that out.
    """

    parameter_names: tuple[str, ...]
    support = "real numbers"
    bartlett = 0.0
    _parameter_constraints: dict[str, list[Any]] = {}

    def in_support(self, x: FloatArray) -> BoolArray:
        """Return whether the distribution can give each value."""
        return np.isfinite(x)

    def adapt(self, x: FloatArray) -> Self:
        """Settle whatever follows the scale of the column ``x``, and return self."""
        return self

    def _adapt_to_segments(self, n: FloatArray, totals: FloatArray) -> None:
        """Widen the default prior until it suits each segment that the test found."""

    @abstractmethod
    def statistics(self, x: FloatArray) -> FloatArray:
        """Return each row's sufficient statistics, of shape ``(n_statistics, len(x))``."""

    @abstractmethod
    def log_likelihood(self, n: FloatArray, totals: FloatArray) -> FloatArray:
        """Return the greatest log likelihood, less any sum of one term a row."""

    @abstractmethod
    def log_evidence(self, n: FloatArray, totals: FloatArray) -> FloatArray:
        """Return the log marginal likelihood, less any sum of one term a row."""

    @abstractmethod
    def estimate(self, n: FloatArray, totals: FloatArray) -> FloatArray:
        """Return the posterior estimate of each parameter, stacked."""

    def has_proper_prior(self) -> bool:
        """Return whether the prior integrates to one, as a Bayes factor needs."""
        return True

    def draw(
        self, n: FloatArray, totals: FloatArray, uniforms: FloatArray
    ) -> FloatArray:
        """Return a posterior draw of each parameter, from one uniform number each."""
        raise NotImplementedError(
            f"inference='gibbs' needs {type(self).__name__} to implement draw and "
            "natural_form; use inference='exact'."
        )

    def natural_form(self, parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return ``(a, b)`` such that a row's log density is ``a @ statistics - b``."""
        raise NotImplementedError(
            f"inference='gibbs' needs {type(self).__name__} to implement natural_form."
        )
