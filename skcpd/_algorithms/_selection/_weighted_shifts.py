"""The shifts of level among rows of unequal precision, which the refinement cannot weigh."""

import numpy as np

from skcpd._algorithms._core._decorrelation import pooled_scores
from skcpd._algorithms._core._pruning import prune
from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._noise._noise import fit_noise
from skcpd._algorithms._noise._outliers import shortest_shift
from skcpd._algorithms._search._seeded_search import SeededSearch
from skcpd._algorithms._search._weighted_squares import WeightedSquares
from skcpd._algorithms._selection._calibration import NoiseModel, calibrate
from skcpd._algorithms._selection._score_noise import (
    ScoreNoise,
    excerpt,
    fit_score_noise,
)
from skcpd._algorithms._selection._shifts import Shifts
from skcpd._algorithms._selection._significance import critical_score
from skcpd._utils._typing import FloatArray, IntArray


def weighted_noise(
    scores: FloatArray, weights: FloatArray, bounds: IntArray, n_fitted: int
) -> ScoreNoise:
    """The noise of ``scores`` at the rows that have weight."""
    seen = np.flatnonzero(weights)
    at, counts = excerpt(np.unique(seen.searchsorted(bounds)))
    noise = fit_score_noise(scores[:, seen[at]], counts, n_fitted * len(at) / len(seen))
    # Light rows between heavy ones hide their correlation, which a weighted sum still feels.
    roots = np.sqrt(weights[seen])
    hidden = (roots @ roots) / (roots @ np.roll(roots, 1))
    excess = noise.long_run - noise.independent
    return noise._replace(long_run=noise.independent + hidden * excess)


def find_weighted_shifts(
    columns: FloatArray, weights: FloatArray, alpha: float
) -> Shifts:
    """The shifts that ``penalty="auto"`` finds and that pass the refinement's critical score.

    Parameters
    ----------
    columns : ndarray of shape (n_columns, n_samples)
        Standardised and uncorrelated.
    weights : ndarray of shape (n_samples,)
    alpha : float

    Returns
    -------
    Shifts
        All of them sudden.
    """
    n = len(weights)
    squares = WeightedSquares(columns, weights, has_slope=False)

    def noise_around(points: IntArray) -> ScoreNoise:
        bounds = bounds_of(points, n)
        return weighted_noise(squares.scores(bounds), weights, bounds, len(points) + 1)

    search = SeededSearch(squares, shortest_shift(n))
    points = calibrate(search, NoiseModel(noise_around, 1, 1.0, True), alpha).points
    noise = fit_noise(squares.scores(bounds_of(points, n)), len(points) + 1)
    precisions = noise.precisions / noise.inflation_at(n / (4 * len(points) + 4))

    def evidence(points: IntArray) -> tuple[FloatArray, FloatArray]:
        bounds = bounds_of(points, n)
        masses = np.add.reduceat(weights, bounds[:-1])
        sizes = 1 / (1 / masses[1:] + 1 / masses[:-1])
        jumps = np.diff(squares.lines(bounds)[0])
        ratios = pooled_scores(jumps**2 * sizes * precisions[:, None])
        return ratios, ratios - 2 * np.log(weights.sum() / sizes)

    points = prune(points, lambda kept: evidence(kept)[1], critical_score(alpha))
    bounds = bounds_of(points, n)
    ratios, scores = np.pad(evidence(points), [(0, 0), (1, 1)], constant_values=np.inf)
    return Shifts(bounds, bounds.repeat(2).reshape(-1, 2), ratios, scores)
