"""The noise of a cost whose scores have no formula."""

from collections.abc import Callable

import numpy as np

from skcpd._algorithms._core._sums import standardize
from skcpd._algorithms._search._segment_costs import SegmentCosts
from skcpd._algorithms._selection._score_noise import ScoreNoise, fit_score_noise
from skcpd._utils._typing import FloatArray, IntArray

_SPLITS = 600  # their mean gain is then known to about 6%
_LENGTH = 8  # of the intervals that are split, in units of min_size


def shuffled_noise(
    costs_of: Callable[[FloatArray], SegmentCosts],
    X: FloatArray,
    signal: FloatArray,
    bounds: IntArray,
    min_size: int,
) -> ScoreNoise:
    """The autocorrelation of the residuals, scaled to the gains that they give when shuffled.

    Parameters
    ----------
    costs_of : callable
        Takes a series like ``X``, and gives its `SegmentCosts`.
    X, signal : ndarray of shape (n_samples, n_columns)
    bounds : ndarray of shape (n_segments + 1,)
    min_size : int
    """
    residuals, lengths = X - signal, np.diff(bounds)
    scores = (residuals / standardize(X).scale).T
    noise = fit_score_noise(scores, lengths, len(lengths))
    if lengths.max() < 2 * min_size:
        bounds, lengths = bounds[[0, -1]], bounds[-1:]
    rng, labels = np.random.default_rng(0), np.repeat(np.arange(len(lengths)), lengths)
    starts = np.union1d(bounds[:-1], np.arange(0, len(X), min_size))
    stops = np.minimum(starts + _LENGTH * min_size, bounds[labels[starts] + 1])
    roomy = rng.permutation(np.flatnonzero(stops - starts >= 2 * min_size))[:_SPLITS]
    starts, stops, gains = starts[roomy], stops[roomy], []
    for _ in range(-(-_SPLITS // len(starts))):
        within_segments = np.lexsort((rng.random(len(X)), labels))
        costs = costs_of(signal + residuals[within_segments])
        # The shortest segments, as they gain the most by chance.
        gains.append(costs.split_gains(starts, starts[None] + min_size, stops))
    variance = noise.independent.sum()
    return noise.times(max(np.mean(gains), 0.0) / variance) if variance > 0 else noise
