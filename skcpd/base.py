"""The contract that every detector keeps."""

import copy
from abc import ABCMeta, abstractmethod
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skcpd._algorithms._core._findings import Findings, checked_findings
from skcpd._algorithms._core._gaps import observed_rows
from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._selection._dependence import significant_autocorrelation
from skcpd._utils._folds import check_fit, refuse_joined
from skcpd._utils._typing import FloatArray, IntArray
from skcpd._utils._warnings import warn
from skcpd.io._estimator import SeriesTransformer
from skcpd.io._result_tables import (
    level_signal,
    named_columns,
    per_column,
    span_columns,
    summarize,
)
from skcpd.io._series import TimeSeries
from skcpd.metrics._agreement import covering_score
from skcpd.metrics._labels import to_labels
from skcpd.metrics._scorers import score_labels

__all__ = ["BaseDetector", "Findings"]

_SPIKE_REMEDY = "If it is an error, replace it with NaN and use KalmanImputer"
_MANY_CHANGES = 8  # fewer can be checked by eye, and are worth no warning


class BaseDetector(SeriesTransformer, metaclass=ABCMeta):
    """Base class of all detectors: input handling, results and scoring.

    A subclass stores its parameters in ``__init__`` and implements ``_detect(X)``.
    That method gets a finite float array of shape ``(n_samples, n_columns)``,
    which is not constant and has at least ``_min_samples()`` rows. It returns the
    change points, or `Findings`, and modifies neither ``X`` nor ``self``.

    Attributes
    ----------
    change_points_ : ndarray of int
        The 0-based first row of each new segment; empty when nothing changed.
    changes_ : DataFrame
        Each change's ``position``, ``time`` and ``jump``.
    segments_ : DataFrame
        Each segment's rows, times, ``mean`` and ``std``.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, when ``X`` was a frame with string column names.

    Examples
    --------
    >>> import numpy as np
    >>> from skcpd.base import BaseDetector
    >>> class LargestStep(BaseDetector):
    ...     def _detect(self, X):
    ...         return [np.abs(np.diff(X, axis=0)).sum(axis=1).argmax() + 1]
    >>> LargestStep().fit_predict([1.0, 1.2, 5.0, 5.1])
    array([0, 0, 1, 1])
    """

    change_points_: IntArray

    # Fitted state that a pickle of an earlier release lacks; a subclass adds its own.
    _added_state: dict[str, Any] = {"_jumps": None, "_segment_columns": {}}
    # Whether the count of changes rests on independent noise; fit warns if it is not.
    _assumes_independence = False

    @abstractmethod
    def _detect(self, X: FloatArray) -> Any:
        """Return the change points of ``X``, or `Findings`."""

    def _detect_series(self, series: TimeSeries) -> Any:
        """`_detect`, for a method that also needs the times or the column names."""
        return self._detect(series.values)

    def _min_samples(self) -> int:
        """The fewest rows in which these settings can find a change."""
        return 2

    def _detect_nothing(self, X: FloatArray) -> Findings:
        """The findings for a constant or too short ``X``."""
        return Findings([])

    def _signal(self, X: FloatArray, findings: Findings) -> FloatArray:
        """The fitted signal, shaped like ``X``."""
        return level_signal(findings.without_outliers(X), findings.change_points)

    def _parameters_per_segment(self, findings: Findings) -> int:
        """How many numbers describe one column of the signal in one segment."""
        return 1

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the change points of ``X``.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            The series; rows are time, oldest first. Columns share their changes.
        y : ignored
            Accepted so that labels can pass through a Pipeline.

        Returns
        -------
        self
            The fitted detector.
        """
        self._fit(X)
        return self

    def predict(self, X: Any) -> IntArray:
        """Segment ``X`` afresh, leaving the detector untouched.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            The series.

        Returns
        -------
        ndarray of shape (n_samples,)
            The segment number of each row.
        """
        series = self._read_fitted(X)
        refuse_joined(len(series.values))
        return to_labels(self._find(series).change_points, len(series.values))

    def fit_predict(self, X: Any, y: Any = None) -> IntArray:
        """Fit to ``X`` and return `labels_`.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            The series.
        y : ignored
            Accepted so that labels can pass through a Pipeline.

        Returns
        -------
        ndarray of shape (n_samples,)
            The segment number of each row.
        """
        return self.fit(X).labels_

    def transform(self, X: Any) -> Any:
        """Segment ``X`` afresh and return the fitted signal.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            The series.

        Returns
        -------
        array, Series or DataFrame
            Segment means, or the model's own curves, in the shape and kind of ``X``.
        """
        series = self._read_fitted(X)
        return series.wrap(self._signal(series.values, self._find(series)))

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Fit to ``X`` and return the fitted signal.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            The series.
        y : ignored
            Accepted so that labels can pass through a Pipeline.

        Returns
        -------
        array, Series or DataFrame
            Segment means, or the model's own curves, in the shape and kind of ``X``.
        """
        series, findings = self._fit(X)
        return series.wrap(self._signal(series.values, findings))

    def score(self, X: Any, y: Any = None) -> float:
        """Return the covering of the true segments by those found in ``X``.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            The series.
        y : array-like of shape (n_samples,) or (n_samples, n_annotators)
            The true segment label of each row; -1, NaN or masked where it is unknown.

        Returns
        -------
        float
            Between 0 and 1; 1 is full agreement.
        """
        return score_labels(covering_score, self, X, y)

    @property
    def change_times_(self) -> pd.Index:
        """The index labels of the change points; positions if ``X`` had no index."""
        check_is_fitted(self)
        return self._times[self.change_points_]

    @property
    def labels_(self) -> IntArray:
        """The segment number of each row: 0, 1, 2, ..."""
        check_is_fitted(self)
        return to_labels(self.change_points_, len(self._times))

    @property
    def segments_(self) -> pd.DataFrame:
        """A table with one row for each segment.

        The columns are ``start``, ``stop`` (exclusive), ``start_time``, ``end_time``
        (of the last row), ``length``, ``mean``, ``std`` and the parameters of the
        method's own model. A series of several columns has ``mean_<name>`` and
        ``std_<name>`` for each. Gaps, and outliers that the search ignored, are left
        out.
        """
        check_is_fitted(self)
        bounds = bounds_of(self.change_points_, len(self._times))
        return pd.DataFrame(
            {
                **span_columns(bounds[:-1], bounds[1:], self._times),
                **per_column("mean", self._means, self._names),
                **per_column("std", self._deviations, self._names),
                **named_columns(self._segment_columns, self._names),
            }
        )

    @property
    def changes_(self) -> pd.DataFrame:
        """A table with one row for each change.

        The columns are ``position``, ``time``, ``jump`` and the method's evidence.
        ``jump`` is the step of the fitted signal: the new level less the old one, or
        the new line less the old line extended to the change. A series of several
        columns has ``jump_<name>`` for each.
        """
        check_is_fitted(self)
        return pd.DataFrame(self._change_columns())

    def _change_columns(self) -> dict[str, Any]:
        jumps = np.diff(self._means, axis=0) if self._jumps is None else self._jumps
        return {
            "position": self.change_points_,
            "time": self._times.take(self.change_points_),
            **per_column("jump", jumps, self._names),
            **named_columns(self._evidence, self._names),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "change_points_" in state:
            for cls in type(self).__mro__:
                state = copy.deepcopy(vars(cls).get("_added_state", {})) | state
        super().__setstate__(state)

    def __sklearn_is_fitted__(self) -> bool:
        return "change_points_" in vars(self)

    def _fit(self, X: Any) -> tuple[TimeSeries, Findings]:
        series = self._start_fit(X)
        check_fit()
        findings = self._find(series)
        bounds = bounds_of(findings.change_points, len(series.values))
        kept = findings.without_outliers(series.values)
        self._means, self._deviations = summarize(
            kept, bounds, self._mean_weights(series)
        )
        self._jumps, self._segment_columns = findings.jumps, dict(findings.segments)
        self._times, self._names = series.times, series.names
        self._evidence = dict(findings.evidence)
        for name, value in findings.attributes.items():
            setattr(self, name, value)
        self.change_points_ = findings.change_points
        if self._assumes_independence and len(findings.change_points) >= _MANY_CHANGES:
            self._warn_of_dependence(kept - self._signal(series.values, findings))
        return series, findings

    def _mean_weights(self, series: TimeSeries) -> FloatArray | None:
        """The weights of the rows in the ``mean`` and ``std`` of `segments_`."""
        return series.weights

    def _warn_of_dependence(self, residuals: FloatArray) -> None:
        correlation = significant_autocorrelation(residuals, self._means)
        if correlation is not None:
            warn(
                f"{type(self).__name__} assumes independent noise, but what its "
                f"{len(self.change_points_)} changes leave has a lag-1 autocorrelation "
                f"of {correlation:.2f}, so many of them may be false. Use MOSUMTAVC or "
                "PELT for autocorrelated noise, and AutoSegmenter for trends or seasons."
            )

    def _is_constant(self, observed: FloatArray, series: TimeSeries) -> bool:
        return bool(
            (observed[-1] == observed[0]).all() and (observed[0] == observed).all()
        )

    def _nothing_in(self, series: TimeSeries) -> Findings:
        """`_detect_nothing`, for a method that also needs the weights."""
        return self._detect_nothing(series.values)

    def _find(self, series: TimeSeries) -> Findings:
        """Run the detection method where it applies, and check what it returns."""
        X, name = series.values, type(self).__name__
        if (self._allows_gaps or series.weights is not None) and np.isnan(X).any():
            series.require_observations()
            _, X = observed_rows(X)
        if len(X) < (needed := self._min_samples()):
            warn(
                f"X is too short: {name} needs at least {needed} rows with these "
                f"settings and got {len(X)}, so it reports no change."
            )
            found = self._nothing_in(series)
        elif self._is_constant(X, series):
            found = self._nothing_in(series)
        else:
            self._warn_of_spikes(series, _SPIKE_REMEDY)
            found = self._detect_series(series)
        return checked_findings(found, series.values, name)
