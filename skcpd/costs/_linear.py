"""Changes of trend."""

import numpy as np

from skcpd._algorithms._core._decorrelation import decorrelate
from skcpd._algorithms._core._findings import Findings
from skcpd._algorithms._core._sums import standardize
from skcpd._algorithms._search._squares_sums import LineSquares
from skcpd._algorithms._selection._score_noise import ScoreNoise
from skcpd._algorithms._trend._lines import fit_lines
from skcpd._utils._typing import FloatArray, IntArray
from skcpd.costs._squares import in_noise_units
from skcpd.costs._weighable import WeighableCost

_STRAIGHT = 1e-10  # of a column's deviation: a line that leaves less is exact


class LinearCost(WeighableCost):
    """The trend changes: the sum of squares around each segment's straight line.

    Its name as a ``cost`` is ``"linear"``. Lines need not meet at the changes.
    ``segments_`` gains the ``slope``, per row.

    Parameters
    ----------
    scale : float, default=None
        The unit of the residuals, as in `MeanCost`.
    weight : str or int, default=None
        The name or position of a column of ``X`` that holds each row's weight: one over
        its variance, in any unit. A row of weight 0 is a gap.
    """

    min_size = 10
    n_parameters = _signal_parameters = 2
    _end_leverage = 3.5
    _squares_type = LineSquares

    def _segment_sizes(self, n_columns: int) -> tuple[int, int]:
        return 2, self.min_size

    def _features(self, X: FloatArray) -> FloatArray:
        # Taking out the overall line changes no cost, and spares the sums' digits.
        Z, _, scale, _ = standardize(X)
        Z -= self._signal(Z, np.empty(0, np.int64))
        Z[:, np.abs(Z).max(axis=0) < _STRAIGHT] = 0.0
        if self.scale is None:
            return in_noise_units(decorrelate(Z))
        return np.ascontiguousarray((Z * (scale / self.scale)).T)

    def _noise(self, points: IntArray, min_size: int) -> ScoreNoise:
        # The level and the slope each draw on the same residuals.
        noise = super()._noise(points, min_size)
        return noise.mapped(lambda weights: weights.repeat(2))

    def _signal(self, X: FloatArray, points: IntArray) -> FloatArray:
        return fit_lines(X, points).signal()

    def _summary(self, X: FloatArray, points: IntArray) -> Findings:
        lines = fit_lines(X, points)
        return Findings(points, segments={"slope": lines.slopes}, jumps=lines.jumps)
