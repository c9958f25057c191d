"""What detectors and preprocessing steps share: reading a series and naming its columns."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from skcpd._algorithms._core._spikes import dominant_spike
from skcpd._algorithms._noise._outliers import surviving_spike
from skcpd._utils._folds import explain_joined
from skcpd._utils._random import draw_seed
from skcpd._utils._sklearn import count_rows, output_container
from skcpd._utils._stored_estimator import StoredEstimator
from skcpd._utils._warnings import warn
from skcpd.io._containers import as_pandas, refuse_collection
from skcpd.io._series import TimeSeries, new_layout, read_series
from skcpd.io._weights import WeightColumn, are_equal

# Checking the parameters is a tenth of the fit of a short series.
_LAST_VALID: dict[type, list[tuple[type, Any]]] = {}
_PLAIN_TYPES = {bool, int, float, str, type(None)}


class SeriesEstimator(StoredEstimator):
    """An estimator whose input is a series. Subclasses read it through this class."""

    _parameter_constraints: dict[str, list[Any]] = {}
    n_features_in_: int
    _allows_gaps = False
    _needs_order = True
    _ignores_spikes = False
    # Whether a straight column is a measurement unless its name says otherwise.
    _keeps_straight_columns = False
    # The positions of a table's columns that are no measurements, and the times' name.
    _time_columns: list[int] = []
    _set_aside: list[int] = []
    _time_name = ""

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("_time_column") is not None:
            # Up to release 0.2.0, at most one column was no measurement.
            state = state | {"_time_columns": [state["_time_column"]]}
        super().__setstate__({k: v for k, v in state.items() if k != "_time_column"})

    def _named_columns(self) -> list[Any]:
        """The columns that a parameter names, which are never set aside."""
        column = self._weight_column()
        return [] if column is None else [column.key]

    def _weight_column(self) -> WeightColumn | None:
        """The column that gives each row's precision, if a parameter names one."""
        return None

    def _start_fit(self, X: Any) -> TimeSeries:
        """Forget any earlier fit, check the parameters and read ``X``."""
        for name in [name for name in vars(self) if _is_fitted_name(name)]:
            delattr(self, name)
        self._validate_new_params()
        # A stream may well begin with a list of fewer rows than it has columns.
        if not hasattr(self, "partial_fit"):
            refuse_collection(X)
        series = self._read(X, reset=True)
        table = series.table
        whole = series.unsplit[0] if series.unsplit else series
        names = table.columns if isinstance(table, pd.DataFrame) else whole.names
        self._input_names = [str(name) for name in names]
        self._names_are_generated = not series.is_1d and table is None
        self._time_columns = series.time_columns
        self._set_aside = series.set_aside
        self._time_name = str(series.times.name)
        if hasattr(self, "random_state"):
            # Drawn once, so that predict repeats fit even when random_state is None.
            self._seed = draw_seed(self.random_state)
        return series

    def _validate_new_params(self) -> None:
        """Check the parameters, unless they are the plain values that passed last."""
        values = [getattr(self, name) for name in self._get_param_names()]
        key = [(type(value), value) for value in values]
        is_plain = all(kind in _PLAIN_TYPES for kind, _ in key)
        if not is_plain or _LAST_VALID.get(type(self)) != key:
            self._validate_params()
            if is_plain:
                _LAST_VALID[type(self)] = key

    def _read_fitted(self, X: Any) -> TimeSeries:
        """Read ``X`` for a fitted estimator, which stays untouched."""
        check_is_fitted(self)
        return self._read(X, reset=False)

    def _read(self, X: Any, *, reset: bool) -> TimeSeries:
        try:
            return self._read_one(X, reset=reset)
        except ValueError as error:
            explain_joined(error, count_rows(X), is_fit=reset)
            raise

    def _read_one(self, X: Any, *, reset: bool) -> TimeSeries:
        table = as_pandas(X)
        is_frame = isinstance(table, pd.DataFrame)
        measured = None
        if is_frame and not reset:
            # First, because a wrong column explains any trouble with its contents.
            self._check_columns(table, reset=False)
            measured = self._value_names(range(self.n_features_in_))
        column = self._weight_column()
        # A position must not shift because a straight column before it was set aside.
        has_position = column is not None and not isinstance(column.key, str)
        series = read_series(
            X,
            ordered=self._needs_order,
            kept=self._named_columns(),
            by_name_only=self._keeps_straight_columns or has_position,
            measured=measured,
        )
        if table is not None and (output := output_container(self)) != "default":
            if output == "polars" and isinstance(table, pd.Series):
                # polars builds no frame from a pandas Series.
                series = replace(series, table=None)
            elif output not in type(X).__module__:
                # scikit-learn's own conversion would turn a date column into numbers.
                series = replace(series, source=table)
        n_samples, n_columns = series.values.shape
        expected = 2 if reset else self.n_features_in_
        if n_samples == 1 and n_columns > expected and not is_frame:
            raise ValueError(
                f"X is a row vector: 1 sample with {n_columns} columns. Rows are time, "
                "so pass X.ravel() or X.T."
            )
        if is_frame and reset:
            self._check_columns(table, reset=True)
        elif reset:
            self.n_features_in_ = n_columns
        elif not is_frame:
            fitted = len(self._value_names(range(self.n_features_in_)))
            if n_columns != fitted:
                raise ValueError(
                    f"X has {n_columns} features, but {type(self).__name__} is "
                    f"expecting {fitted} features as input."
                )
        if is_frame and not reset and self._names_are_generated:
            # Keep to get_feature_names_out; scikit-learn has warned of the mismatch.
            series = replace(series, names=[*self._input_names[:n_columns]])
        if column is not None:
            series = series.split_weights(column)
        if not self._allows_gaps:
            self._refuse_gaps(series)
        return series

    def _refuse_gaps(self, series: TimeSeries) -> None:
        gaps = np.isnan(series.values)
        if series.weights is not None:
            gaps[series.weights == 0] = False
        if gaps.any():
            raise ValueError(
                f"X contains NaN ({gaps.sum()} missing, the first in "
                f"{series.describe_cell(*np.argwhere(gaps)[0])}), which "
                f"{type(self).__name__} does not accept. Fill the gaps first: "
                f"make_pipeline(KalmanImputer(), {type(self).__name__}())."
            )

    def _check_columns(self, X: Any, *, reset: bool) -> None:
        """Note or compare a frame's names; scikit-learn's slower check does the rest."""
        names = X.columns.tolist()
        is_plain = bool(names) and all(type(name) is str for name in names)
        if is_plain and reset:
            self.feature_names_in_ = np.array(names, dtype=object)
            self.n_features_in_ = len(names)
        elif not is_plain or names != list(getattr(self, "feature_names_in_", [])):
            validate_data(self, X, reset=reset, skip_check_array=True)

    def _value_names(self, names: Iterable[Any]) -> list[Any]:
        others = {*self._time_columns, *self._set_aside}
        return [name for j, name in enumerate(names) if j not in others]

    def _warn_of_spikes(self, series: TimeSeries, remedy: str) -> None:
        find = surviving_spike if self._ignores_spikes else dominant_spike
        for j, x in enumerate(series.values.T if are_equal(series.weights) else ()):
            if (row := find(x)) is not None:
                warn(
                    f"X has a spike, {x[row]:g} in {series.describe_cell(row, j)}, "
                    f"large enough to mislead {type(self).__name__}. {remedy}."
                )
                return

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self._allows_gaps
        return tags


class SeriesTransformer(TransformerMixin, SeriesEstimator):
    """One that also gives a series back."""

    # Whether its result may have other rows or columns; see `TimeSeries.wrap_anew`.
    _reshapes = False
    # With metadata routing on, Pipeline.score always passes sample_weight, if only as
    # None, and fails unless its last step has heard of it. Real weights are refused.
    __metadata_request__score = {"sample_weight": None}

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the columns that `transform` gives.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The input's column names. By default those seen in `fit`.

        Returns
        -------
        ndarray of str
            The output's column names.
        """
        check_is_fitted(self)
        names = self._input_names
        if input_features is not None:
            names = self._checked_features(input_features)
        if self._reshapes:
            renamed = self._rename(self._value_names(names))
            times = [names[j] for j in self._time_columns]
            names = renamed or self._value_names(names)
            if times:
                place = new_layout(
                    self._time_columns, self._set_aside, renamed is not None
                )
                names.insert(place, times[0] if len(times) == 1 else self._time_name)
        return np.asarray(names, dtype=object)

    def _rename(self, names: list[str]) -> list[str] | None:
        """The output's value columns, for a step that does not keep the input's."""
        return None

    def _checked_features(self, input_features: Any) -> list[str]:
        names = np.asarray(input_features, dtype=object)
        if not np.array_equal(getattr(self, "feature_names_in_", names), names):
            raise ValueError("input_features is not equal to feature_names_in_")
        if len(names) != self.n_features_in_:
            raise ValueError(
                "input_features should have length equal to number of features "
                f"({self.n_features_in_}), got {len(names)}"
            )
        return names.tolist()


def _is_fitted_name(name: str) -> bool:
    return name.endswith("_") and not name.startswith("__")
