"""Changes of level under heavy tails."""

import numpy as np

from skcpd._findings import Findings
from skcpd._typing import FloatArray, IntArray
from skcpd.costs._scored import ScoredCost, varying_columns
from skcpd.costs._squares import SCALE_CONSTRAINT, noise_scale
from skcpd.stats._noise._outliers import without_spikes
from skcpd.stats._search._medians import RangeMedians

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

    _has_likelihood = False
    _parameter_constraints = SCALE_CONSTRAINT

    def __init__(self, scale: float | None = None) -> None:
        self.scale = scale

    def _prepare(self, X: FloatArray) -> None:
        self._rows = []
        for x in X.T[varying_columns(X)]:
            centred, unit = (
                x - _medians(x[:, None], np.empty(0, int))[0],
                noise_scale(x),
            )
            near = np.clip(centred, -_FARTHEST * unit, _FARTHEST * unit)
            self._rows.append(near / (self.scale or unit))
        self._medians = [RangeMedians(row) for row in self._rows]

    def evaluate(self, starts: IntArray, stops: IntArray) -> FloatArray:
        return np.sum([each.query(starts, stops)[1] for each in self._medians], axis=0)

    def _scores(self, bounds: IntArray, at: IntArray, counts: IntArray) -> FloatArray:
        """The residuals' signs, over the root of 4 times their density at 0."""
        scores = np.empty((len(self._rows), len(at)))
        for j, (row, medians) in enumerate(zip(self._rows, self._medians, strict=True)):
            residuals = row[at] - medians.query(bounds[:-1], bounds[1:])[0].repeat(
                counts
            )
            sizes = np.sort(np.abs(residuals[residuals != 0]))
            # Half of the residuals lie within their median size. Those that tie with
            # the median have no sign, and are left out.
            reach = sizes[len(sizes) // 2] if len(sizes) else 0.0
            scores[j] = np.sign(residuals) * np.sqrt(reach)
        return scores
