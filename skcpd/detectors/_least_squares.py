"""What ARTSegmenter and FisherSegmenter share."""

import math
from numbers import Integral
from typing import Any

import numpy as np

from skcpd._sklearn import Interval, StrOptions
from skcpd._typing import FloatArray
from skcpd.detectors._located import _MeanShiftDetector
from skcpd.stats._core._sums import standardize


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

    def _shortest(self) -> int:
        """The least default ``min_size``."""
        return 2

    def _n_segments(self) -> int:
        return 2 if self.n_changes is None else self.n_changes + 1

    def _min_size(self, n_samples: int) -> int:
        if self.min_size is not None:
            return int(self.min_size)
        fitting = n_samples // self._n_segments()
        return max(min(round(math.log(n_samples)), fitting), self._shortest())

    def _min_samples(self) -> int:
        return self._n_segments() * (self.min_size or self._shortest())

    def _rows(self, X: FloatArray) -> tuple[FloatArray, float]:
        """The columns that vary, as rows on one common scale; and that scale."""
        Z, _, scale, varies = standardize(X, common_scale=True)
        rows = Z.T if varies.all() else Z.T[varies]
        return np.ascontiguousarray(rows), float(scale[varies.argmax()])
