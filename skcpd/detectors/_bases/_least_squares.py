"""What ARTSegmenter and FisherSegmenter share."""

import math
from numbers import Integral
from typing import Any

import numpy as np

from skcpd._algorithms._core._sums import standardize
from skcpd._algorithms._search._squares_sums import Squares
from skcpd._utils._sklearn import Interval, StrOptions
from skcpd._utils._typing import FloatArray
from skcpd.base import Findings
from skcpd.costs import MeanCost
from skcpd.costs._squares import SquaresCost
from skcpd.detectors._bases._located import _MeanShiftDetector


class _LeastSquaresDetector(_MeanShiftDetector):
    min_size: int | None
    n_changes: int | None
    criterion: str

    _parameter_constraints: dict[str, list[Any]] = {
        "min_size": [Interval(Integral, 1, None, closed="left"), None],
        "n_changes": [Interval(Integral, 0, None, closed="left"), None],
        "criterion": [StrOptions({"bic", "aic"})],
    }

    @property
    def _assumes_independence(self) -> bool:  # type: ignore[override]
        return self.n_changes is None

    @property
    def _cost(self) -> SquaresCost:
        return MeanCost()

    def _parameters_per_segment(self, findings: Findings) -> int:
        return self._cost.n_parameters

    def _signal(self, X: FloatArray, findings: Findings) -> FloatArray:
        return self._cost._signal(X, findings.change_points)

    def _shortest(self) -> int:
        """The least default ``min_size``: one row more than a segment can fit exactly."""
        return self._cost.n_parameters + 1

    def _n_segments(self) -> int:
        return 2 if self.n_changes is None else self.n_changes + 1

    def _min_size(self, n_samples: int) -> int:
        if self.min_size is not None:
            return int(self.min_size)
        fitting = n_samples // self._n_segments()
        return max(min(round(math.log(n_samples)), fitting), self._shortest())

    def _min_samples(self) -> int:
        return self._n_segments() * (self.min_size or self._shortest())

    def _squares(self, X: FloatArray) -> tuple[Squares, float]:
        """The cost of the columns that vary, on the papers' common scale; that scale."""
        Z, _, scale, varies = standardize(X, common_scale=True)
        rows = Z.T if varies.all() else Z.T[varies]
        squares = self._cost._squares_type(np.ascontiguousarray(rows))
        return squares, float(scale[varies.argmax()])
