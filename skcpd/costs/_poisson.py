"""Changes of a rate of counts."""

import numpy as np

from skcpd._algorithms._core._findings import Findings
from skcpd._algorithms._core._sums import bounds_of, prefix_sums, segment_moments
from skcpd._utils._typing import FloatArray, IntArray
from skcpd.costs._base import COLUMN_CONSTRAINT, BaseCost
from skcpd.costs._counts import check_counts
from skcpd.costs._scored import SumsCost, varying_columns
from skcpd.costs._weighted import RateCost
from skcpd.families import Poisson
from skcpd.io._weights import WeightColumn

_POISSON = Poisson()


class PoissonCost(SumsCost):
    """The rate of counts changes: each column's Poisson log likelihood.

    Its name as a ``cost`` is ``"poisson"``. It shares its likelihood with
    `skcpd.families.Poisson`. ``penalty="auto"`` allows for overdispersion, a variance
    that is any multiple of the rate. ``segments_`` gains the ``rate``, and the
    ``dispersion``: the variance over the rate.

    The values are counts, and not rates or percentages. If most are not whole there is a
    warning, or an error if they also plainly do not grow with the exposure.

    Parameters
    ----------
    exposure : str or int, default=None
        The name or position of a column of ``X`` that holds each row's exposure, such as
        its population or its hours. The ``rate`` and the ``jump`` are then for one unit
        of it, and a row without exposure is a gap.
    """

    _parameter_constraints = {"exposure": [*COLUMN_CONSTRAINT, None]}
    # For a subclass whose constructor is older than the parameter.
    exposure: int | str | None = None

    def __init__(self, exposure: int | str | None = None) -> None:
        self.exposure = exposure

    def _weight_column(self) -> WeightColumn | None:
        return (
            None if self.exposure is None else WeightColumn("exposure", self.exposure)
        )

    def _weighted(self, weights: FloatArray) -> BaseCost:
        return RateCost(self, weights)

    def _check_values(self, X: FloatArray) -> None:
        if X.min() < 0:
            row, j = np.argwhere(X < 0)[0]
            raise ValueError(
                f"Negative values in data passed to the cost 'poisson', which is for "
                f"counts: {X[row, j]:g} in row {row}. Use cost='mean' or 'meanvar'."
            )

    def _prepare(self, X: FloatArray) -> None:
        self._check_values(X)
        check_counts(X, None)
        self._sums = prefix_sums(X.T[varying_columns(X)])[None]

    def _log_likelihood(self, n: FloatArray, totals: FloatArray) -> FloatArray:
        return _POISSON.log_likelihood(n, totals)

    def _scores(self, bounds: IntArray, at: IntArray, counts: IntArray) -> FloatArray:
        """Pearson's residuals."""
        rates = self._averages(bounds)[0].repeat(counts, axis=1)
        residuals = self._first_statistic(at) - rates
        return residuals / np.sqrt(np.where(rates > 0, rates, 1.0))

    def _summary(self, X: FloatArray, points: IntArray) -> Findings:
        rates, deviations = segment_moments(X, bounds_of(points, len(X)))
        dispersions = deviations * (deviations / np.where(rates > 0, rates, np.nan))
        return Findings(points, segments={"rate": rates, "dispersion": dispersions})
