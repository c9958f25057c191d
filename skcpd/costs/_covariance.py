"""Changes of the means and the covariance matrix."""

from itertools import combinations

import numpy as np
from scipy import special

from skcpd._algorithms._core._findings import Findings
from skcpd._algorithms._core._sums import bounds_of, standardize
from skcpd._algorithms._search._gram import (
    COLLINEAR,
    GramSums,
    independent_columns,
    inverse_roots,
    transform_rows,
)
from skcpd._algorithms._selection._score_noise import ScoreNoise
from skcpd._utils._typing import FloatArray, IntArray
from skcpd.costs._base import BaseCost
from skcpd.costs._checks import checks_rows
from skcpd.costs._scored import ScoredCost, varying_columns
from skcpd.costs._variance import MeanVarCost
from skcpd.costs._variances import (
    centred_by_segment,
    normal_noise,
    rounding_variance,
)

_RIDGE = 10 * COLLINEAR  # keeps every determinant above 0
# The noise has a component for each pair of columns, and its fit grows as their cube.
_MOST_COLUMNS = 50
_ROWS_PER_COLUMN = 4  # with fewer, a chance gain is far from chi-squared


class CovarianceCost(ScoredCost):
    """The means and the covariance matrix change: the multivariate normal likelihood.

    Its name as a ``cost`` is ``"covariance"``. ``segments_`` gains each column's
    ``variance`` and each pair's ``correlation_<name>_<name>``. A segment needs more
    rows than there are columns, and there may be at most 50 columns.
    """

    min_size = 10
    _has_likelihood = False  # each segment's scores are in its own units

    def _segment_sizes(self, n_columns: int) -> tuple[int, int]:
        return n_columns + 1, max(self.min_size, _ROWS_PER_COLUMN * (n_columns + 1))

    @property
    def _work(self) -> float:  # type: ignore[override]
        return max(super()._work, self._gram.work)

    def _prepare(self, X: FloatArray) -> None:
        X = X[:, varying_columns(X)]
        if X.shape[1] > _MOST_COLUMNS:
            raise ValueError(
                f"The covariance cost takes at most {_MOST_COLUMNS} columns, and X has "
                f"{X.shape[1]}. Put sklearn.decomposition.PCA before the detector, or use "
                "cost='meanvar' or 'kernel'."
            )
        values, _, scales, _ = standardize(X)
        ties = np.array([0.0, *map(rounding_variance, X.T, scales)])
        # After a column of ones, the pivots are those of the centred columns.
        Z = np.column_stack([np.ones(len(X)), values])
        kept = independent_columns(Z.T @ Z / len(Z))
        kept[:2] = True
        self._Z = Z if kept.all() else Z[:, kept]
        self._gram = GramSums(self._Z, np.append(0.0, ties[kept][1:] + _RIDGE))

    @checks_rows
    def evaluate(self, starts: IntArray, stops: IntArray) -> FloatArray:
        pivots = self._gram.pivots(starts, stops)
        variances = np.maximum(pivots[1:] / pivots[0], COLLINEAR)
        return pivots[0] * np.log(variances).sum(axis=0)

    def _scores(self, bounds: IntArray, at: IntArray, counts: IntArray) -> FloatArray:
        moments = self._gram.matrices(bounds) / np.diff(bounds)[:, None, None]
        means = moments[:, 0, 1:]
        roots = inverse_roots(moments[:, 1:, 1:] - means[:, :, None] * means[:, None])
        centred = self._Z[at, 1:] - means.repeat(counts, axis=0)
        z = np.ascontiguousarray(transform_rows(roots, counts, centred).T)
        i, j = np.tril_indices(len(z))
        products = z[i] * z[j]
        products[i == j] *= np.sqrt(0.5)
        return np.concatenate([z, centred_by_segment(products, counts)])

    def _noise(self, points: IntArray, min_size: int) -> ScoreNoise:
        noise = super()._noise(points, min_size)
        return normal_noise(noise, min_size, self._gram.size - 1, True)

    def _summary(self, X: FloatArray, points: IntArray) -> Findings:
        names, correlations = self._column_names(X), _correlations(X, points)
        pairs = {
            f"correlation_{names[i]}_{names[j]}": correlations[:, i, j]
            for i, j in combinations(range(len(names)), 2)
        }
        variances = MeanVarCost()._summary(X, points).segments
        return Findings(points, segments={**variances, **pairs})

    def _for_one_column(self) -> BaseCost:
        return MeanVarCost()

    def _column_p_values(self, points: IntArray, min_size: int) -> FloatArray:
        """The least p-value of a column's own moments and of its correlations."""
        own, size = super()._column_p_values(points, min_size), self._X.shape[1]
        # Fisher's transformation has variance 1 / (n - 3) for normal rows.
        z = np.arctanh(_correlations(self._X, points) * (1 - _RIDGE))
        errors = 1 / np.maximum(np.diff(bounds_of(points, self.n_samples)) - 3, 1)
        errors = errors * self._noise(points, min_size).long_run.mean()
        squares = np.diff(z, axis=0) ** 2 / (errors[:-1] + errors[1:])[:, None, None]
        pairs = special.chdtrc(1, np.nan_to_num(squares).max(axis=2))
        return np.minimum(size * np.minimum(own, pairs), 1.0)


def _correlations(X: FloatArray, points: IntArray) -> FloatArray:
    """Each segment's correlation matrix; NaN for a column that is constant there."""
    matrices = []
    for segment in np.split(X, points):
        Z, _, _, varies = standardize(segment)
        matrices.append(np.where(varies & varies[:, None], Z.T @ Z / len(Z), np.nan))
    return np.array(matrices)
