"""What PELT and SeededBinarySegmentation share: the cost, the penalty and the tables."""

import copy
from abc import abstractmethod
from dataclasses import replace
from functools import partial
from itertools import compress
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control
from sklearn.utils import Tags

from skcpd._algorithms._search._partitions import Partition
from skcpd._algorithms._search._seeded_search import SeededSearch
from skcpd._algorithms._selection._calibration import calibrate
from skcpd._utils._sklearn import Interval, StrOptions
from skcpd._utils._typing import FloatArray, IntArray
from skcpd._utils._warnings import warn
from skcpd.base import BaseDetector, Findings
from skcpd.costs import _BY_NAME, BaseCost, BinomialCost, PoissonCost, RegressionCost
from skcpd.costs._scored import varying_columns
from skcpd.costs._weighted import WeightedCost
from skcpd.detectors._parts._penalty_path import checked_range, path_table
from skcpd.io._result_tables import before_and_after
from skcpd.io._series import TimeSeries
from skcpd.io._weights import WeightColumn, are_equal

_MIN_SEGMENTS = 10  # the default min_size leaves room for these in a short series


class _PenalizedDetector(BaseDetector):
    penalty_: float
    min_size_: int
    _moved: np.ndarray | None

    _parameter_constraints = {
        "cost": [StrOptions(set(_BY_NAME)), BaseCost],
        "penalty": [StrOptions({"auto"}), Interval(Real, 0, np.inf, closed="neither")],
        "alpha": [Interval(Real, 0, 1, closed="neither")],
        "n_changes": [Interval(Integral, 0, None, closed="left"), None],
        "min_size": [Interval(Integral, 1, None, closed="left"), None],
    }

    def __init__(
        self,
        cost: str | BaseCost = "mean",
        *,
        penalty: float | str = "auto",
        alpha: float = 0.05,
        n_changes: int | None = None,
        min_size: int | None = None,
    ) -> None:
        self.cost = cost
        self.penalty = penalty
        self.alpha = alpha
        self.n_changes = n_changes
        self.min_size = min_size

    @abstractmethod
    def _by_penalty(
        self, seeded: SeededSearch, penalty: float, found: IntArray | None = None
    ) -> Partition:
        """The partition for ``penalty``; ``found`` is the seeded search's, if known."""

    @abstractmethod
    def _by_count(self, seeded: SeededSearch, n_changes: int) -> Partition:
        """The partition with ``n_changes``."""

    def penalty_path(
        self, X: Any, min_penalty: float | None = None, max_penalty: float | None = None
    ) -> pd.DataFrame:
        """Return every segmentation that is the best for some penalty in a range.

        The detector need not be fitted, and is left untouched. Its ``penalty`` and
        ``n_changes`` play no part.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            The series.
        min_penalty : float, default=None
            By default low enough for about ten more changes than ``penalty="auto"``.
        max_penalty : float, default=None
            By default infinite, so that the path starts from no change.

        Returns
        -------
        DataFrame
            One row for each segmentation, from few changes to many: ``n_changes``, its
            ``cost`` without the penalty, the ``min_penalty`` and ``max_penalty``
            between which it is the best, whether ``penalty="auto"`` falls there
            (``auto``), and tuples of its ``change_points`` and ``change_times``.

        See Also
        --------
        skcpd.plotting.PenaltyPathDisplay : Draws the table as an elbow plot.
        """
        low, high = checked_range(min_penalty, max_penalty)
        detector = copy.copy(self).set_params(n_changes=None)
        series = detector._start_fit(X)
        values = series.values
        cost = detector._new_cost(series.weights)
        cost._check_values(values)
        if len(values) < (needed := detector._min_samples()):
            raise ValueError(
                f"X is too short: penalty_path needs at least {needed} rows with these "
                f"settings and got {len(values)}."
            )
        detector._warn_of_spikes(series, "If it is an error, remove it")
        seeded = SeededSearch(
            cost.fit(values)._searchable(), detector._min_size(values)
        )
        auto, points = detector._calibrated(cost, seeded)
        solve = partial(self._by_penalty, seeded)
        return path_table(solve, seeded, auto, points, low, high, series.times)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        is_named = isinstance(self.cost, str) and self.cost == "poisson"
        tags.input_tags.positive_only = is_named or isinstance(self.cost, PoissonCost)
        return tags

    def _named_columns(self) -> list[Any]:
        own = [] if isinstance(self.cost, str) else self.cost._named_columns()
        return own + super()._named_columns()

    def _weight_column(self) -> WeightColumn | None:
        if isinstance(self.cost, str):
            return None
        self.cost._validate_params()
        return self.cost._weight_column()

    def _mean_weights(self, series: TimeSeries) -> FloatArray | None:
        return None if self._takes_totals else series.weights

    @property
    def _takes_totals(self) -> bool:
        """Whether a value may grow with its weight, as a count does with its exposure."""
        return isinstance(self.cost, PoissonCost | BinomialCost)

    def _is_constant(self, observed: FloatArray, series: TimeSeries) -> bool:
        varies = self._takes_totals and not are_equal(series.weights)
        return not varies and super()._is_constant(observed, series)

    @property
    def _keeps_straight_columns(self) -> bool:  # type: ignore[override]
        # A dose that rises evenly is a predictor like any other.
        return isinstance(self.cost, RegressionCost)

    def _new_cost(self, weights: FloatArray | None = None) -> BaseCost:
        names = self._value_names(self._input_names)
        if isinstance(self.cost, str):
            return _BY_NAME[self.cost]()._for_columns(names)
        self.cost._validate_params()
        cost = self.cost._for_columns(names)
        return cost if weights is None else cost._weighted(weights)

    def _sizes(self, n_columns: int) -> tuple[int, int]:
        """The least default ``min_size``, and the usual one; or the given one twice."""
        cost = self._new_cost()
        least, usual = cost._segment_sizes(n_columns)
        if self.min_size is None:
            return min(least + 1, usual), usual
        if self.min_size < least:
            raise ValueError(
                f"min_size={self.min_size} is too small: {type(cost).__name__} needs "
                f"{least} rows to fit a segment of X. Raise min_size, or leave it None."
            )
        return int(self.min_size), int(self.min_size)

    def _min_samples(self) -> int:
        n_columns = len(self._value_names(self._input_names))
        return ((self.n_changes or 1) + 1) * self._sizes(n_columns)[0]

    def _min_size(self, X: FloatArray) -> int:
        least, usual = self._sizes(len(varying_columns(X)))
        room = len(X) // max(_MIN_SEGMENTS, 2 * (self.n_changes or 0))
        return max(min(usual, room), least)

    def _warn_of_spikes(self, series: TimeSeries, remedy: str) -> None:
        if not self._new_cost()._is_robust:
            super()._warn_of_spikes(series, f"{remedy}, or use cost='median'")

    def _parameters_per_segment(self, findings: Findings) -> int:
        return self._new_cost()._signal_parameters

    def _signal(self, X: FloatArray, findings: Findings) -> FloatArray:
        return self._new_cost(findings.attributes.get("_weights"))._signal_of(
            X, findings
        )

    def _calibrated(
        self, cost: BaseCost, seeded: SeededSearch
    ) -> tuple[float, IntArray]:
        model = cost._noise_model(seeded.min_size)
        penalty, points, wanders = calibrate(seeded, model, self.alpha)
        if wanders:
            warn(
                f"X drifts too slowly to be noise around the segments of "
                f"{type(cost).__name__}, so alpha does not hold: only very large changes "
                "are reported, and they may be part of the drift. For trends, seasons "
                "and random walks use AutoSegmenter."
            )
        return penalty, points

    def _detect(self, X: FloatArray) -> Findings:
        return self._search(X, self._new_cost())

    def _detect_series(self, series: TimeSeries) -> Findings:
        if series.weights is None:
            return self._detect(series.values)
        cost = self._new_cost(series.weights)
        if (
            isinstance(cost, WeightedCost)
            and self.n_changes is None
            and self.penalty == "auto"
        ):
            cost = cost._doubting()
        return _with_weights(self._search(series.values, cost, series.weights), series)

    def _nothing_in(self, series: TimeSeries) -> Findings:
        if series.weights is None:
            return self._detect_nothing(series.values)
        cost = self._new_cost(series.weights)
        return _with_weights(self._no_changes(series.values, cost), series)

    def _search(
        self, X: FloatArray, cost: BaseCost, weights: FloatArray | None = None
    ) -> Findings:
        cost.fit(X)
        seeded = SeededSearch(cost._searchable(), self._min_size(X))
        if self.n_changes is not None:
            penalty = np.nan
            points = self._by_count(seeded, self.n_changes).points
        elif isinstance(self.penalty, str):
            penalty, points = self._calibrated(cost, seeded)
            points = self._by_penalty(seeded, penalty, points).points
        else:
            penalty = float(self.penalty)
            points = self._by_penalty(seeded, penalty).points
        if weights is not None:
            # A change within a gap shows at the first row after it.
            seen = np.flatnonzero(weights)
            places = np.unique(seen.searchsorted(points))
            points = seen[places[(places > 0) & (places < len(seen))]]
        moved = np.ones((len(points), X.shape[1]), bool)
        if len(points) and X.shape[1] > 1 and cost._tests_columns:
            p_values = cost._column_p_values(points, seeded.min_size)
            moved = false_discovery_control(p_values, axis=1) <= self.alpha
        gains = seeded.costs.gains(points)
        return _findings(cost, X, points, gains, moved, penalty, seeded.min_size)

    def _detect_nothing(self, X: FloatArray) -> Findings:
        return self._no_changes(X, self._new_cost())

    def _no_changes(self, X: FloatArray, cost: BaseCost) -> Findings:
        none = np.empty(0, np.int64)
        cost._check_values(X)
        moved = np.empty((0, X.shape[1]), bool)
        return _findings(cost, X, none, np.empty(0), moved, np.nan, self._min_size(X))

    def _change_columns(self) -> dict[str, Any]:
        columns = super()._change_columns()
        if self._moved is not None:
            names = [tuple(compress(self._names, row)) for row in self._moved]
            columns["moved"] = pd.array(pd.Series(names, dtype=object))
        return columns


def _with_weights(findings: Findings, series: TimeSeries) -> Findings:
    return replace(
        findings, attributes={**findings.attributes, "_weights": series.weights}
    )


def _findings(
    cost: BaseCost,
    X: FloatArray,
    points: IntArray,
    gains: FloatArray,
    moved: np.ndarray,
    penalty: float,
    min_size: int,
) -> Findings:
    summary = cost._summary(X, points)
    attributes = {
        "penalty_": penalty,
        "min_size_": min_size,
        "_moved": moved if cost._tests_columns else None,
    }
    return replace(
        summary,
        evidence={"gain": gains, **before_and_after(summary.segments)},
        attributes=attributes,
    )
