"""A detector's segment numbers, as a column for a later step of a Pipeline."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import TransformerMixin, clone
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted

from skcpd._utils._sklearn import HasMethods, count_rows
from skcpd._utils._stored_estimator import StoredEstimator
from skcpd.detectors._auto import AutoSegmenter
from skcpd.io._containers import as_pandas, like_source

_COLUMN = "segment"


class SegmentLabeler(TransformerMixin, StoredEstimator):
    """Make a detector's `transform` give segment numbers, and not the fitted signal.

    A segmentation sees the whole series, so the number of a row depends on the rows after
    it. To validate a forecast, keep this step inside the Pipeline that is validated, and
    pass ``forecast=True``.

    Parameters
    ----------
    detector : detector or Pipeline, default=None
        What finds the segments; by default `AutoSegmenter`. A copy is fitted.
    forecast : bool, default=False
        Whether the rows given to `transform` follow those given to `fit`. They then all
        get the number of the last fitted segment, and their values are not read. By
        default `transform` segments its series afresh, and counts from 0 again.
        `fit_transform` gives the fitted rows their own numbers either way.

    Attributes
    ----------
    detector_ : detector or Pipeline
        The fitted copy.
    n_segments_ : int
        The number of segments in the fitted series.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, when ``X`` was a frame with string column names.

    Examples
    --------
    >>> from skcpd import ARTSegmenter, SegmentLabeler
    >>> labeler = SegmentLabeler(ARTSegmenter(2, n_changes=1), forecast=True)
    >>> labeler.fit_transform([1.0, 1.2, 0.9, 5.0, 5.1, 4.8]).ravel()
    array([0, 0, 0, 1, 1, 1])
    >>> labeler.transform([4.9, 1.0]).ravel()
    array([1, 1])
    """

    _parameter_constraints = {
        "detector": [HasMethods(["fit_predict", "predict"]), None],
        "forecast": ["boolean"],
    }

    def __init__(self, detector: Any = None, *, forecast: bool = False) -> None:
        self.detector = detector
        self.forecast = forecast

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit a copy of the detector to ``X``.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            The series.
        y : ignored
            Accepted so that a target can pass through a Pipeline.

        Returns
        -------
        self
            The fitted step.
        """
        self.fit_transform(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Fit to ``X`` and return the number of each row's segment.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            The series.
        y : ignored
            Accepted so that a target can pass through a Pipeline.

        Returns
        -------
        array or DataFrame of shape (n_samples, 1)
            Integers from 0; for a table, in a column "segment" under its index.
        """
        self._validate_params()
        detector = clone(self._detector())
        labels = detector.fit_predict(X)
        column = _as_column(labels, X)
        self.detector_, self.n_segments_ = detector, int(labels[-1]) + 1
        return column

    def transform(self, X: Any) -> Any:
        """Return the number of each row's segment, as ``forecast`` says.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            A series, or the rows that follow the fitted one.

        Returns
        -------
        array or DataFrame of shape (n_samples, 1)
            Integers; for a table, in a column "segment" under its index.
        """
        check_is_fitted(self)
        if self.forecast:
            return _as_column(np.full(count_rows(X), self.n_segments_ - 1), X)
        return _as_column(self.detector_.predict(X), X)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the name of the one column that `transform` gives.

        Parameters
        ----------
        input_features : ignored
            Accepted for compatibility.

        Returns
        -------
        ndarray of str
            ``["segment"]``.
        """
        check_is_fitted(self)
        return np.array([_COLUMN], dtype=object)

    @property
    def n_features_in_(self) -> int:
        """The number of columns seen in `fit`."""
        return self.detector_.n_features_in_

    @property
    def feature_names_in_(self) -> np.ndarray:
        """Their names, when ``X`` was a frame with string column names."""
        return self.detector_.feature_names_in_

    def _detector(self) -> Any:
        return AutoSegmenter() if self.detector is None else self.detector

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags = get_tags(self._detector()).input_tags
        tags.transformer_tags.preserves_dtype = []
        return tags


def _as_column(labels: np.ndarray, X: Any) -> Any:
    if len(labels) != count_rows(X):
        raise ValueError(
            f"The detector labels {len(labels)} rows, and X has {count_rows(X)}. Put a step "
            "that changes the rows, such as Resampler, before SegmentLabeler."
        )
    if (table := as_pandas(X)) is None:
        return labels[:, None]
    return like_source(pd.DataFrame({_COLUMN: labels}, table.index), X, [])
