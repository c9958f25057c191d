"""Fisher's exact least-squares partition."""

from dataclasses import replace

import numpy as np

from skcpd._algorithms._inference._location_bootstrap import LevelBreak, LineBreak
from skcpd._algorithms._search._partitions import ExactSearch, TooLargeError
from skcpd._algorithms._selection._criterion import Criterion, minimize_criterion
from skcpd._utils._sklearn import StrOptions
from skcpd._utils._typing import FloatArray
from skcpd.base import Findings
from skcpd.costs import LinearCost, MeanCost
from skcpd.costs._squares import SquaresCost
from skcpd.detectors._bases._least_squares import _LeastSquaresDetector
from skcpd.io._result_tables import before_and_after

_COSTS: dict[str, type[SquaresCost]] = {"constant": MeanCost, "linear": LinearCost}


class FisherSegmenter(_LeastSquaresDetector):
    """Find the partition into constants or lines with the least sum of squares.

    The search is exact: dynamic programming over all positions, pruned so that a
    single column of constants takes about linear time.

    Parameters
    ----------
    min_size : int, default=None
        The fewest rows in a segment; by default ``log(n)``, and at least 2 for
        constants and 3 for lines.
    n_changes : int, default=None
        Find exactly this many changes, instead of asking the criterion.
    criterion : {"bic", "aic"}, default="bic"
        As in `ARTSegmenter`; a line counts as two parameters.
    model : {"constant", "linear"}, default="constant"
        What each segment is. Lines need not meet at the changes.

    Attributes
    ----------
    change_points_ : ndarray of int
        The first row of each new segment.
    changes_ : DataFrame
        Each change's ``position``, ``time`` and ``jump``; then its ``gain``, the share
        of the total sum of squares that would be lost without it, and for lines
        ``slope_before`` and ``slope_after``, per row.
    segments_ : DataFrame
        Each segment's rows, times, ``mean`` and ``std``; then the ``slope`` of a line.
    min_size_ : int
        The fewest rows in a segment.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, when ``X`` was a frame with string column names.

    See Also
    --------
    PELT : The same search under any cost, allowing for autocorrelation.
    ARTSegmenter : A greedy approximation with no limit on length.

    Notes
    -----
    The criterion assumes independent noise, and columns are not rescaled. Beyond
    5,000 rows the number of changes is a local minimum of the criterion; the
    partition is still exact for that number. Lines and several columns are refused
    when over 25,000 rows pass without a change.

    References
    ----------
    Cappelli, Penny and Reale (2005).

    Examples
    --------
    >>> from skcpd import FisherSegmenter
    >>> FisherSegmenter(model="linear").fit([0, 1, 2, 3, 4, 9, 7, 5, 3, 1]).change_points_
    array([5])
    """

    _parameter_constraints = {
        **_LeastSquaresDetector._parameter_constraints,
        "model": [StrOptions(set(_COSTS))],
    }

    def __init__(
        self,
        min_size: int | None = None,
        *,
        n_changes: int | None = None,
        criterion: str = "bic",
        model: str = "constant",
    ) -> None:
        self.min_size = min_size
        self.n_changes = n_changes
        self.criterion = criterion
        self.model = model

    @property
    def _cost(self) -> SquaresCost:
        return _COSTS[self.model]()

    def _detect(self, X: FloatArray) -> Findings:
        squares, _ = self._squares(X)
        min_size = self._min_size(len(X))
        try:
            if self.n_changes is None:
                criterion = Criterion.of(
                    self.criterion, squares.rows, squares.n_coefficients
                )
                points = minimize_criterion(squares, min_size, criterion).points
            else:
                points = ExactSearch(squares, min_size).by_count(self.n_changes).points
        except TooLargeError as error:
            raise ValueError(
                f"X is too long for these settings. {error}. Use ARTSegmenter for "
                "constants or AutoSegmenter for trends, or shorten X with Resampler."
            ) from None
        return self._findings(X, points, squares.gains(points) / squares.offset)

    def _detect_nothing(self, X: FloatArray) -> Findings:
        return self._findings(X, np.empty(0, np.int64), np.empty(0))

    def _findings(
        self, X: FloatArray, points: np.ndarray, gains: FloatArray
    ) -> Findings:
        summary = self._cost._summary(X, points)
        return replace(
            summary,
            evidence={"gain": gains, **before_and_after(summary.segments)},
            attributes={"min_size_": self._min_size(len(X))},
        )

    def _break_model(self, findings: Findings) -> LevelBreak:
        return LineBreak() if self.model == "linear" else LevelBreak()
