"""What is known of some quantities, over several models: a mixture of Student's t laws."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcpd._typing import FloatArray

_BISECTIONS = 40


class Mixture(NamedTuple):
    odds: FloatArray
    """The probability of each model."""
    means: FloatArray
    """Of shape ``(n_models, n_quantities)``, like the next."""
    errors: FloatArray
    freedom: float

    @property
    def estimates(self) -> FloatArray:
        return self.odds @ self.means

    @property
    def p_values(self) -> FloatArray:
        """Twice the probability that each quantity has the less likely sign."""
        tails = self._below(0.0), self._replace(means=-self.means)._below(0.0)
        return np.minimum(2 * np.minimum(*tails), 1.0)

    def interval(self, level: float) -> FloatArray:
        """The estimates, and the lower and upper ends of their intervals, in three rows."""
        shares = np.array([[1 - level], [1 + level]]) / 2
        reach = special.stdtrit(self.freedom, shares)[:, None]
        each = self.means + reach * self.errors
        low, high = each.min(axis=1), each.max(axis=1)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            is_under = self._below(middle[:, None]) < shares
            low, high = (
                np.where(is_under, middle, low),
                np.where(is_under, high, middle),
            )
        return np.vstack([self.estimates, (low + high) / 2])

    def _below(self, values: FloatArray | float) -> FloatArray:
        return self.odds @ special.stdtr(
            self.freedom, (values - self.means) / self.errors
        )
