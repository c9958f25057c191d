"""The noise of a segment model, as it shows in the gain of a split.

A row's *scores* say how it pulls on each parameter of its segment; for a mean they are
the residuals. They are scaled so that a gain is about the sum of their squared CUSUM
statistics. Their long-run variances are then the weights of its chi-squared terms.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skcpd._algorithms._noise._noise import fit_noise, power_means
from skcpd._algorithms._selection._description_length import variance_saving
from skcpd._utils._typing import FloatArray, IntArray

# A long series is judged on this many evenly spread runs of rows, which fixes a
# variance to about 2%.
_RUNS = 8
_RUN_ROWS = 1024
# Below these, short bursts gain no more than the normal theory allows for.
_HEAVY_SKEWNESS = 0.3
_HEAVY_KURTOSIS = 3.5
# Enough for half of the rows to have all of the noise. More comes from a spike in a
# segment of its own, and would hide every other change.
_MAX_UNEVEN = 2.0
_NEGLIGIBLE = 1e-3  # of the largest variance: such a component gets no model


class ScoreNoise(NamedTuple):
    """The weights of the chi-squared terms of a gain, under three assumptions.

    Attributes
    ----------
    independent : ndarray of shape (n_terms,)
        If the rows were independent.
    long_run : ndarray of shape (n_terms,)
        With the autocorrelation that the scores have.
    local : ndarray of shape (n_terms,)
        From first differences alone, which missed changes hardly inflate.
    uncertainty : float
        The variance of the logarithm of the sum of ``long_run``.
    innovations : float
        The variance that the past does not predict.
    heaviest : ndarray of shape (n_rows,) or None
        The scores with the heaviest tails, if those are heavier than the normal law's.
    drifts : bool
        Whether most of their variance moves like a trend or a random walk.
    """

    independent: FloatArray
    long_run: FloatArray
    local: FloatArray
    uncertainty: float
    innovations: float
    heaviest: FloatArray | None
    drifts: bool

    def mapped(self, change: Callable[[FloatArray], FloatArray]) -> "ScoreNoise":
        """The same noise with ``change`` applied to each set of weights."""
        independent, long_run, local = map(change, self[:3])  # type: ignore[arg-type]
        return self._replace(independent=independent, long_run=long_run, local=local)

    def times(self, factor: float) -> "ScoreNoise":
        return self.mapped(lambda weights: factor * weights)


def excerpt(bounds: IntArray) -> tuple[IntArray, IntArray]:
    """The rows on which noise is judged, and how many of them each segment has."""
    n = int(bounds[-1])
    if n <= _RUNS * _RUN_ROWS:
        return np.arange(n), bounds[1:] - bounds[:-1]
    starts = np.arange(_RUNS) * (n - _RUN_ROWS) // (_RUNS - 1)
    rows = (starts[:, None] + np.arange(_RUN_ROWS)).ravel()
    edges = rows.searchsorted(bounds)
    return rows, edges[1:] - edges[:-1]


def fit_score_noise(
    scores: FloatArray, counts: IntArray, n_fitted: float
) -> ScoreNoise:
    """Fit the noise of a cost's scores.

    Parameters
    ----------
    scores : ndarray of shape (n_parameters, n_rows)
        At the rows of an `excerpt`.
    counts : ndarray of shape (n_segments,)
        How many of those rows each segment has.
    n_fitted : float
        How many means have in effect been taken out of each parameter's scores.

    Returns
    -------
    ScoreNoise
    """
    scores = _principal_components(scores)
    n = scores.shape[1]
    variances, third, fourth, _ = np.array([power_means(row, 1.0) for row in scores]).T
    varies = variances**2 > 0
    divisors = np.where(varies, variances, 1.0)
    skewness = third / divisors**1.5
    kurtosis = np.where(varies, fourth / divisors**2, 1.0)
    steps = scores[:, 1:] - scores[:, :-1]
    local = np.einsum("ij,ij->i", steps, steps) / (2 * n)
    unevenness = _unevenness(np.einsum("ij,ij->j", scores, scores), counts)
    factors = np.ones(len(scores))
    innovations = variances.copy()
    modelled = (variances > _NEGLIGIBLE * variances.max()).nonzero()[0]
    drifts = False
    saving = 0.0
    if len(modelled):
        noise = fit_noise(
            scores[modelled] * variances[modelled, None] ** -0.5, round(n_fitted)
        )
        # A split has at most the precision of a quarter of its segment.
        slow = noise.inflation_at(n / (4 * len(counts)))
        # Short segments feel the variance even where the long-run variance is less.
        factors[modelled] = np.maximum(slow / noise.precisions, 1.0)
        innovations[modelled] *= np.exp(noise.deviances / n)
        bounds = np.append(0, counts[counts > 0].cumsum())
        saving = variance_saving(bounds, noise) / len(modelled)
        drifts = bool(variances[modelled] @ noise.drifts > variances.sum() / 2)
    long_run = variances * factors
    shares = long_run / max(long_run.sum(), np.finfo(float).tiny)
    # The sampling variances of a variance, and of an AR(1) model's long-run factor.
    errors = (kurtosis - 1 + 4 * factors) / n
    excess = np.maximum(kurtosis - _HEAVY_KURTOSIS, np.abs(skewness) - _HEAVY_SKEWNESS)
    heaviest = (variances * excess).argmax()
    return ScoreNoise(
        unevenness * variances,
        unevenness * long_run,
        unevenness * local,
        float(shares**2 @ errors),
        float(innovations.sum() * np.exp(-saving / n)),
        scores[heaviest] if excess[heaviest] > 0 else None,
        drifts,
    )


def _principal_components(scores: FloatArray) -> FloatArray:
    if len(scores) == 1:
        return np.ascontiguousarray(scores)
    if len(scores) <= scores.shape[1]:
        return np.linalg.eigh(scores @ scores.T)[1].T @ scores
    squares, axes = np.linalg.eigh(scores.T @ scores)
    return np.ascontiguousarray((axes * np.sqrt(np.maximum(squares, 0.0))).T)


def _unevenness(norms: FloatArray, counts: IntArray) -> float:
    """The segments' mean variance weighted by variance, over their plain mean.

    False changes arise in the noisier segments. ``norms`` has each row's squared
    scores, whose products with themselves are left out: they add only chance.
    """
    counts = counts[counts > 0]
    starts = counts.cumsum() - counts
    totals = np.add.reduceat(norms, starts)
    products = totals**2 - np.add.reduceat(norms**2, starts)
    scale = totals.sum() ** 2 / len(norms)
    if not scale > 0:
        return 1.0
    ratio = products @ (1 / np.maximum(counts - 1, 1)) / scale
    return min(max(float(ratio), 1.0), _MAX_UNEVEN)
