"""Changes of level under heavy tails."""

import numpy as np

from skcpd._algorithms._core._findings import Findings
from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._noise._outliers import without_spikes
from skcpd._algorithms._search._medians import RangeMedians
from skcpd._algorithms._search._ranks import average_ranks
from skcpd._algorithms._selection._null_gain import median_move_weight
from skcpd._algorithms._selection._score_noise import (
    ScoreNoise,
    excerpt,
    fit_score_noise,
)
from skcpd._utils._typing import FloatArray, IntArray
from skcpd.costs._checks import checks_rows
from skcpd.costs._scored import ScoredCost, varying_columns
from skcpd.costs._squares import SCALE_CONSTRAINT, noise_scale
from skcpd.costs._variances import centred_by_segment

# In noise deviations. Pulling in a value beyond every median changes no gain, and
# keeps a wild one from using up the digits of the sums.
_FARTHEST = 1e9


class MedianSignal(ScoredCost):
    """A robust cost, whose signal is each segment's median."""

    min_size = 8  # fewer signs or ranks cannot differ from chance
    _is_robust = True

    def _signal(self, X: FloatArray, points: IntArray) -> FloatArray:
        return _medians(X, points).repeat(np.diff([0, *points, len(X)]), axis=0)

    def _summary(self, X: FloatArray, points: IntArray) -> Findings:
        medians = _medians(X, points)
        return Findings(
            points,
            outliers=without_spikes(X) != X,
            segments={"median": medians},
            jumps=np.diff(medians, axis=0),
        )


def _medians(X: FloatArray, points: IntArray) -> FloatArray:
    medians = np.empty((len(points) + 1, X.shape[1]))
    for s, segment in enumerate(np.split(X, points)):
        middle = len(segment) // 2
        ordered = np.partition(segment, middle, axis=0)
        lower = ordered[: len(segment) - middle].max(axis=0)
        medians[s] = lower + (ordered[middle] - lower) / 2
    return medians


class MedianCost(MedianSignal):
    """The level changes: the absolute deviations from each segment's median.

    Its name as a ``cost`` is ``"median"``. Spikes and heavy tails hardly move it.
    ``segments_`` gains the ``median``, which is also the fitted signal.

    Parameters
    ----------
    scale : float, default=None
        The unit of the deviations. By default each column's noise deviation, taken
        from the steps between rows. 1 gives the plain sum.
    """

    _parameter_constraints = SCALE_CONSTRAINT

    def __init__(self, scale: float | None = None) -> None:
        self.scale = scale

    def _prepare(self, X: FloatArray) -> None:
        self._rows = []
        for x in X.T[varying_columns(X)]:
            centred = x - _medians(x[:, None], np.empty(0, int))[0]
            unit = noise_scale(x)
            near = np.clip(centred, -_FARTHEST * unit, _FARTHEST * unit)
            self._rows.append(near / (self.scale or unit))
        self._medians = [RangeMedians(row) for row in self._rows]

    @checks_rows
    def evaluate(self, starts: IntArray, stops: IntArray) -> FloatArray:
        return np.sum([each.query(starts, stops)[1] for each in self._medians], axis=0)

    def _residuals(
        self, bounds: IntArray, at: IntArray, counts: IntArray
    ) -> FloatArray:
        levels = [each.query(bounds[:-1], bounds[1:])[0] for each in self._medians]
        return np.array([row[at] for row in self._rows]) - np.repeat(levels, counts, 1)

    def _scores(self, bounds: IntArray, at: IntArray, counts: IntArray) -> FloatArray:
        """The residuals' signs, over the root of 4 times their density at 0."""
        residuals = self._residuals(bounds, at, counts)
        return np.array(
            [np.sign(row) * np.sqrt(_median_size(row)) for row in residuals]
        )

    def _noise(self, points: IntArray, min_size: int) -> ScoreNoise:
        """That of the signs, allowing for medians that leap from one mode to another."""
        noise = super()._noise(points, min_size)
        bounds = bounds_of(points, self.n_samples)
        at, counts = excerpt(bounds)
        longest = max(int(np.diff(bounds).max()) // 2, min_size)
        leaps = [
            median_move_weight(row, min_size, longest) / size
            for row in self._residuals(bounds, at, counts)
            if (size := _median_size(row))
        ]
        factor = max([1.0, *leaps])
        # Signs are as large around any answer, so answers are compared on the ranks.
        ranks = np.array([average_ranks(row[at]) for row in self._rows]) / len(at)
        ranks = centred_by_segment(ranks, counts)
        n_fitted = len(counts) * len(at) / self.n_samples
        return noise._replace(
            independent=factor * noise.independent,
            long_run=factor * noise.long_run,
            innovations=fit_score_noise(ranks, counts, n_fitted).innovations,
        )


def _median_size(residuals: FloatArray) -> float:
    """Half of the residuals lie within this. Those that are 0 have no sign, and no say."""
    sizes = np.sort(np.abs(residuals[residuals != 0]))
    return sizes[len(sizes) // 2] if len(sizes) else 0.0
