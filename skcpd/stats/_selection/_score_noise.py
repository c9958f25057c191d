"""The noise of a segment model, as it shows in the gain of a split.

A row's *scores* say how it pulls on each parameter of its segment; for a mean they are
the residuals. They are scaled so that a gain is about the sum of their squared CUSUM
statistics. Their long-run variances are then the weights of its chi-squared terms.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._jit import vector_kernel
from skcpd.stats._noise._noise import fit_noise
from skcpd.stats._selection._description_length import size_saving

# A long series is judged on this many evenly spread runs of rows, which fixes a
# variance to about 2%.
_RUNS, _RUN_ROWS = 8, 1024
# Below these, short bursts gain no more than the normal theory allows for.
_HEAVY_SKEWNESS, _HEAVY_KURTOSIS = 0.3, 3.5
# Enough for half of the rows to have all of the noise. More comes from a spike in a
# segment of its own, and would hide every other change.
_MOST_UNEVEN = 2.0
_NEGLIGIBLE = 1e-3  # of the largest variance: such a component gets no model


class ScoreNoise(NamedTuple):
    """The weights of the gain's terms, under three assumptions."""

    independent: FloatArray
    """If rows were independent."""
    long_run: FloatArray
    """With the autocorrelation that the scores have."""
    local: FloatArray
    """From the steps between rows alone, which missed changes hardly inflate."""
    uncertainty: float
    """The variance of the logarithm of the sum of ``long_run``."""
    innovations: float
    """The variance that the past does not predict."""
    heaviest: FloatArray | None
    """The scores with the heaviest tails, if those are heavier than the normal's."""
    drifts: bool
    """Whether most of their variance moves like a trend or a random walk."""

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
    """Fit ``scores``, one row for each parameter, with ``counts`` columns a segment.

    ``n_fitted`` is how many means have in effect been taken out of each row.
    """
    scores = _principal_components(scores)
    n = scores.shape[1]
    variances, local, skewness, kurtosis, unevenness = _moments(scores, counts)
    unevenness = min(unevenness, _MOST_UNEVEN)
    factors, innovations = np.ones(len(scores)), variances.copy()
    modelled = (variances > _NEGLIGIBLE * variances.max()).nonzero()[0]
    drifts, saving = False, 0.0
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
        saving = size_saving(bounds, noise) / len(modelled)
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


@vector_kernel
def _moments(
    scores: FloatArray, counts: IntArray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray, float]:
    """Each row's variance, half its mean squared step, skewness and kurtosis; a factor.

    False changes arise in the noisier segments. The factor takes the segments' mean
    variance to their mean weighted by variance, less what chance adds to that.
    """
    size, n = scores.shape
    variances, local = np.empty(size), np.empty(size)
    skewness, kurtosis = np.zeros(size), np.ones(size)
    norms = np.zeros(n)
    for j in range(size):
        squares, cubes, fourths, steps = 0.0, 0.0, 0.0, 0.0
        for i in range(n):
            square = scores[j, i] * scores[j, i]
            squares, fourths = squares + square, fourths + square * square
            cubes += square * scores[j, i]
            norms[i] += square
        for i in range(n - 1):
            steps += (scores[j, i + 1] - scores[j, i]) ** 2
        variances[j], local[j] = squares / n, steps / (2 * n)
        if squares**2 > 0:
            skewness[j] = cubes / squares / np.sqrt(variances[j])
            kurtosis[j] = n * fourths / squares**2
    total, products, start = 0.0, 0.0, 0
    for count in counts:
        own, squares, rows = 0.0, 0.0, norms[start : start + count]
        for i in range(count):
            own, squares = own + rows[i], squares + rows[i] * rows[i]
        products += (own * own - squares) / (count - 1) if count > 1 else 0.0
        total, start = total + own, start + count
    unevenness = max(n * products / total**2, 1.0) if total**2 > 0 else 1.0
    return variances, local, skewness, kurtosis, unevenness
