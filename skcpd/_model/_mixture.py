"""What is known of some quantities, over several models: a mixture of Student's t laws."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcpd._utils._typing import FloatArray

_MAX_STEPS = 60
_TOLERANCE = 1e-7  # of the probability beyond an end of an interval


class Mixture(NamedTuple):
    """The posterior of some quantities, averaged over models.

    Attributes
    ----------
    weights : ndarray of shape (n_models,)
        The probability of each model.
    means, errors : ndarray of shape (n_models, n_quantities)
        Each model's estimates, and their standard errors.
    dof : float
        The degrees of freedom of every t law.
    """

    weights: FloatArray
    means: FloatArray
    errors: FloatArray
    dof: float

    @property
    def estimates(self) -> FloatArray:
        """The posterior mean of each quantity."""
        return self.weights @ self.means

    @property
    def p_values(self) -> FloatArray:
        """Twice the probability that each quantity has the less likely sign."""
        tails = self._below(0.0), self._replace(means=-self.means)._below(0.0)
        return np.minimum(2 * np.minimum(*tails), 1.0)

    def interval(self, level: float) -> FloatArray:
        """The estimates, with equal-tailed intervals of probability ``level``.

        Returns
        -------
        ndarray of shape (3, n_quantities)
            The estimates, the lower ends and the upper ends.
        """
        probabilities = np.array([[1 - level], [1 + level]]) / 2
        quantiles = special.stdtrit(self.dof, probabilities)[:, None]
        each = self.means + quantiles * self.errors
        low, high = each.min(axis=1), each.max(axis=1)
        ends = (low + high) / 2
        for _ in range(_MAX_STEPS):
            excess = self._below(ends[:, None]) - probabilities
            if not (np.abs(excess) > _TOLERANCE * probabilities[0]).any():
                break
            low, high = np.where(excess < 0, [ends, high], [low, ends])
            # Newton's step, or bisection where that leaves the bracket.
            newton = ends - excess / self._density(ends[:, None])
            ends = np.where(
                (low <= newton) & (newton <= high), newton, (low + high) / 2
            )
        return np.vstack([self.estimates, ends])

    def _density(self, values: FloatArray) -> FloatArray:
        squares = ((values - self.means) / self.errors) ** 2 / self.dof
        peak = 1 / (special.beta(0.5, self.dof / 2) * self.dof**0.5)
        heights = peak * (1 + squares) ** (-(self.dof + 1) / 2) / self.errors
        return self.weights @ heights + 1e-300

    def _below(self, values: FloatArray | float) -> FloatArray:
        """The distribution function of each quantity at ``values``."""
        return self.weights @ special.stdtr(
            self.dof, (values - self.means) / self.errors
        )
