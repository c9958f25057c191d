"""Changes of the whole distribution."""

from numbers import Integral, Real

import numpy as np
from scipy.spatial.distance import pdist

from skcpd._algorithms._core._findings import Findings
from skcpd._algorithms._core._sums import bounds_of, standardize
from skcpd._algorithms._noise._outliers import without_spikes
from skcpd._algorithms._selection._score_noise import ScoreNoise, excerpt
from skcpd._utils._sklearn import Interval
from skcpd._utils._typing import FloatArray, IntArray
from skcpd.costs._scored import varying_columns
from skcpd.costs._squares import SquaresCost
from skcpd.io._result_tables import level_signal

_SAMPLED_ROWS = 500  # for the bandwidth, and for the features' principal axes
# The median distance is too wide to see the shape of one column, such as two modes.
# With more columns, few rows would be near each other under a narrower kernel.
_NARROWING = 3.0
_CHUNK = 4096
_LONG_SEGMENT = 200  # rows that fix a variance to 10%
_LOST_VARIANCE = 1e-3  # the share of the features' variance that may be dropped
# In bandwidths. The kernel is 0 well before this, and distances keep their digits.
_FARTHEST = 1e4


class KernelCost(SquaresCost):
    """The distribution changes: the scatter of the rows under a Gaussian kernel.

    Its name as a ``cost`` is ``"kernel"`` (Arlot, Celisse and Harchaoui, 2019). The
    kernel is replaced by Nyström features, so memory grows linearly with the rows.

    Parameters
    ----------
    gamma : float, default=None
        The kernel is ``exp(-gamma * distance**2)``, in the units of ``X``. By default
        the columns are standardised, and ``gamma`` is ``1 + 3 / n_columns**2`` over the
        median squared distance between rows.
    n_components : int, default=100
        The rows on which the features are built. With as many as ``X`` has, the
        kernel is exact.
    """

    min_size = 10
    _is_robust = True
    _has_likelihood = False
    _parameter_constraints = {
        "gamma": [Interval(Real, 0, np.inf, closed="neither"), None],
        "n_components": [Interval(Integral, 1, None, closed="left")],
    }

    def __init__(self, gamma: float | None = None, n_components: int = 100) -> None:
        self.gamma = gamma
        self.n_components = n_components

    def _features(self, X: FloatArray) -> FloatArray:
        from sklearn.kernel_approximation import Nystroem

        # A fixed seed, so that a series has one answer.
        sample = np.random.default_rng(0).permutation(len(X))
        sample = sample[: max(_SAMPLED_ROWS, self.n_components)]
        Z = self._in_bandwidths(X[:, varying_columns(X)], sample)
        size = min(self.n_components, len(X))
        nystroem = Nystroem(gamma=1.0, n_components=size, random_state=0)
        features = nystroem.fit_transform(Z[sample])
        features -= features.mean(axis=0)
        variances, axes = np.linalg.eigh(features.T @ features)
        if size < len(X):
            kept = variances.cumsum() >= _LOST_VARIANCE * variances.sum()
            axes = axes[:, kept]
        # The map and the projection as one product, a chunk of rows at a time.
        weights, centres = axes.T @ nystroem.normalization_, nystroem.components_
        rows = np.empty((len(weights), len(X)))
        for first in range(0, len(X), _CHUNK):
            chunk = Z[first : first + _CHUNK]
            exponents = 2 * centres @ chunk.T
            exponents -= (chunk**2).sum(axis=1)
            exponents -= (centres**2).sum(axis=1, keepdims=True)
            rows[:, first : first + _CHUNK] = weights @ np.exp(exponents, out=exponents)
        rows -= rows.mean(axis=1, keepdims=True)
        return rows

    def _in_bandwidths(self, X: FloatArray, sample: IntArray) -> FloatArray:
        """``X`` scaled so that ``gamma`` is 1."""
        Z = X - np.median(X[sample], axis=0)
        if self.gamma is not None:
            Z *= np.sqrt(self.gamma)
        else:
            Z /= standardize(_without_tails(Z)).scale
            distances = pdist(Z[sample[:_SAMPLED_ROWS]])
            Z /= np.median(distances[distances > 0]) if distances.any() else 1.0
            Z *= np.sqrt(1 + _NARROWING / Z.shape[1] ** 2)
        return np.clip(Z, -_FARTHEST, _FARTHEST)

    def _noise(self, points: IntArray, min_size: int) -> ScoreNoise:
        """With the largest weight raised to that of the segment where it is largest.

        Each distribution varies along its own features, which pooling averages out.
        """
        noise = super()._noise(points, min_size)
        bounds = bounds_of(points, self.n_samples)
        at, counts = excerpt(bounds)
        if (
            len(points) == 0
            or counts.max() < _LONG_SEGMENT
            or not noise.independent.any()
        ):
            return noise
        parts = np.split(self._scores(bounds, at, counts), counts.cumsum()[:-1], axis=1)
        largest = max(
            np.linalg.eigvalsh(part @ part.T)[-1] / part.shape[1]
            for part in parts
            if part.shape[1] >= _LONG_SEGMENT
        )
        factors, top = np.ones(len(noise.independent)), noise.independent.argmax()
        factors[top] = max(largest / noise.independent[top], 1.0)
        return noise.mapped(lambda weights: factors * weights)

    def _signal_of(self, X: FloatArray, findings: Findings) -> FloatArray:
        return level_signal(findings.without_outliers(X), findings.change_points)

    def _summary(self, X: FloatArray, points: IntArray) -> Findings:
        return Findings(points, outliers=without_spikes(X) != X)


def _without_tails(Z: FloatArray) -> FloatArray:
    """Columns clipped to their central 95%, unless that leaves them constant."""
    low, high = np.quantile(Z[:: len(Z) // _CHUNK + 1], [0.025, 0.975], axis=0)
    return np.where(low < high, np.clip(Z, low, high), Z)
