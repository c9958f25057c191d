"""The interface of a segment model, and what one in plain Python gets for free."""

import copy
from collections.abc import Mapping, Sequence
from functools import partial
from numbers import Integral
from typing import Any, Self

import numpy as np

from skcpd._algorithms._core._findings import Findings
from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._search._segment_costs import EvaluatedCosts, SegmentCosts
from skcpd._algorithms._selection._calibration import NoiseModel
from skcpd._algorithms._selection._score_noise import ScoreNoise
from skcpd._algorithms._selection._shuffled_noise import shuffled_noise
from skcpd._utils._stored_estimator import StoredEstimator
from skcpd._utils._typing import FloatArray, IntArray
from skcpd.costs._checks import checked_series, checks_rows
from skcpd.io._weights import WeightColumn

COLUMN_CONSTRAINT: list[Any] = [Integral, str]


class BaseCost(StoredEstimator):
    """Base class of the segment models, for `PELT` and `SeededBinarySegmentation`.

    A subclass implements `segment_cost`, and may add `fitted` and `describe`. For
    speed it may instead implement `fit` and `evaluate`. Splitting a segment must
    never raise the total cost, which holds for any minimised loss.

    Attributes
    ----------
    min_size : int
        The default for the fewest rows in a segment.
    n_parameters : int
        How many parameters a segment has for each column of the series.

    Examples
    --------
    >>> import numpy as np
    >>> from skcpd import PELT
    >>> from skcpd.costs import BaseCost
    >>> class Waiting(BaseCost):
    ...     def segment_cost(self, segment):
    ...         return 2 * len(segment) * np.log(segment.mean(axis=0)).sum()
    >>> waits = np.random.default_rng(0).exponential(np.repeat([1, 20], 50))
    >>> PELT(Waiting()).fit(waits).change_points_
    array([50])
    """

    min_size = 5
    n_parameters = 1
    _parameter_constraints: dict[str, list[Any]] = {}
    _names: Sequence[str] | None = None
    _with_weights: "BaseCost"
    """What `fit` has prepared in the place of this cost, if it names a column of weights."""
    _work = 1e4
    """Roughly the nanoseconds that one segment takes to evaluate."""
    _tests_columns = False
    """Whether `_column_p_values` can tell which columns changed."""
    _end_leverage = 0.0
    """For a sum of squares, how much more a segment's end row weighs than in a mean."""
    _has_likelihood = True
    """Whether a smaller variance of the scores means a better fit, and by how much."""
    _is_robust = False
    """Whether spikes leave the search unmoved."""
    _signal_parameters = 1
    """How many numbers describe one column of the signal in one segment."""

    def fit(self, X: Any) -> Self:
        """Prepare to evaluate the segments of ``X``.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            The series, without gaps.

        Returns
        -------
        self
            This cost.
        """
        if self._parameter_constraints:
            self._validate_params()
        if (column := self._weight_column()) is not None:
            labels = getattr(X, "columns", None)
            X = checked_series(X, may_have_gaps=True)
            names = self._column_names(X) if labels is None else list(labels)
            values, weights = column.split(X, column.position(names))
            self._with_weights = self._weighted(weights).fit(values)
            self.n_samples = len(X)
            return self
        self._X = checked_series(X)
        self.n_samples = len(self._X)
        self._prepare(self._X)
        return self

    @checks_rows
    def evaluate(self, starts: IntArray, stops: IntArray) -> FloatArray:
        """Return the cost of each segment ``[start, stop)`` of the fitted series.

        Parameters
        ----------
        starts, stops : ndarray of int
            The first row of each segment, and the row after its last.

        Returns
        -------
        ndarray of float
            The costs. A sum of one term for each row may be left out, as it is the
            same for every partition. A segment without rows costs 0.
        """
        width = self.n_samples + 1
        spans, places = np.unique(starts * width + stops, return_inverse=True)
        costs = np.empty(len(spans))
        for i, span in enumerate(spans.tolist()):
            start, stop = divmod(span, width)
            costs[i] = self.segment_cost(self._read_only[start:stop])
            if not np.isfinite(costs[i]):
                raise ValueError(
                    f"{type(self).__name__}.segment_cost gave {costs[i]} for rows "
                    f"{start} to {stop - 1}. It must be finite: guard the logarithms "
                    "and divisions in it, or raise min_size."
                )
        return costs[places]

    def segment_cost(self, segment: FloatArray) -> float:
        """Return the least loss of one segment, such as -2 times its log likelihood.

        Parameters
        ----------
        segment : ndarray of shape (length, n_columns)
            Its rows.

        Returns
        -------
        float
            The cost.
        """
        raise NotImplementedError(
            f"{type(self).__name__} must implement segment_cost, or fit and evaluate."
        )

    def fitted(self, segment: FloatArray) -> FloatArray:
        """Return the fitted signal of one segment; by default its means.

        Parameters
        ----------
        segment : ndarray of shape (length, n_columns)
            Its rows.

        Returns
        -------
        ndarray of shape (n_columns,) or (length, n_columns)
            A level, or a value for each row.
        """
        return segment.mean(axis=0)

    def describe(self, segment: FloatArray) -> Mapping[str, Any]:
        """Return the parameters of one segment, for ``segments_``; by default none.

        Parameters
        ----------
        segment : ndarray of shape (length, n_columns)
            Its rows.

        Returns
        -------
        mapping of str to float or ndarray of shape (n_columns,)
            Each parameter by its name.
        """
        return {}

    def _prepare(self, X: FloatArray) -> None:
        self._read_only = X.view()
        self._read_only.flags.writeable = False

    def _for_columns(self, names: Sequence[str] | None) -> Self:
        """A copy to fit, which leaves the caller's cost untouched."""
        cost = copy.copy(self)
        cost._names = names
        return cost

    def _column_names(self, X: FloatArray) -> Sequence[str]:
        return self._names or [f"x{j}" for j in range(X.shape[1])]

    def _named_columns(self) -> list[Any]:
        """The columns that a parameter names."""
        return []

    def _weight_column(self) -> WeightColumn | None:
        """The column that gives each row's precision, if a parameter names one."""
        return None

    def _weighted(self, weights: FloatArray) -> "BaseCost":
        """The cost for the other columns, given that column's values."""
        raise NotImplementedError

    def _segment_sizes(self, n_columns: int) -> tuple[int, int]:
        """The least ``min_size`` that works, and the one to use where there is room."""
        return (1, self.min_size)

    def _check_values(self, X: FloatArray) -> None:
        """Refuse values that the model cannot have produced."""

    def _searchable(self) -> SegmentCosts:
        """The fitted costs in the form with the fastest paths."""
        own = type(self).evaluate
        evaluate = partial(getattr(own, "unchecked", own), self)
        return EvaluatedCosts(evaluate, self.n_samples, self._work)

    def _signal(self, X: FloatArray, points: IntArray) -> FloatArray:
        parts = np.split(X, points)
        return np.vstack([np.broadcast_to(self.fitted(p), p.shape) for p in parts])

    def _signal_of(self, X: FloatArray, findings: Findings) -> FloatArray:
        return self._signal(X, findings.change_points)

    def _summary(self, X: FloatArray, points: IntArray) -> Findings:
        """The model's columns of ``segments_``, its jumps and its outliers."""
        rows = [self.describe(segment) for segment in np.split(X, points)]
        signal = self._signal(X, points)
        # The old signal is extended to the change by its last step.
        last, starts = signal[points - 1], np.append(0, points)[:-1]
        extended = 2 * last - signal[np.maximum(points - 2, starts)]
        columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        return Findings(points, segments=columns, jumps=signal[points] - extended)

    def _column_p_values(self, points: IntArray, min_size: int) -> FloatArray:
        """For each change and column, the p-value of no change in that column."""
        raise NotImplementedError

    def _noise_model(self, min_size: int) -> NoiseModel:
        fit = partial(self._noise, min_size=min_size)
        return NoiseModel(
            fit, self.n_parameters, self._end_leverage, self._has_likelihood
        )

    def _noise(self, points: IntArray, min_size: int) -> ScoreNoise:
        """The noise around ``points``."""
        return shuffled_noise(
            lambda X: copy.copy(self).fit(X)._searchable(),
            self._X,
            self._signal(self._X, points),
            bounds_of(points, self.n_samples),
            min_size,
        ).mapped(lambda weights: weights.repeat(self.n_parameters) / self.n_parameters)
