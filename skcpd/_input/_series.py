"""Read any supported container, and hand results back in the same kind."""

import sys
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skcpd._input._dates import utc_clock
from skcpd._input._numbers import array_to_floats, column_to_floats
from skcpd._input._times import check_times, find_time_column, times_of_index
from skcpd._typing import FloatArray


@dataclass(frozen=True)
class TimeSeries:
    """A validated series, and what it takes to rebuild the caller's container."""

    values: FloatArray
    """A private C-ordered copy, ``(n_samples, n_columns)``, without the times."""
    times: pd.Index
    """The time of each row; the positions when the source has none."""
    names: list[Hashable]
    """The name of each column of ``values``."""
    source: Any
    is_1d: bool
    time_column: int | None = None
    """Where the source keeps its times, if in a column."""

    def wrap(
        self,
        values: FloatArray,
        *,
        times: pd.Index | None = None,
        names: Sequence[Hashable] | None = None,
    ) -> Any:
        """Put 2-D ``values`` in the source's kind of container.

        ``times`` and ``names`` are for results with other rows or columns. A time
        column keeps its place, or comes first when ``names`` is given.
        """
        source = self.source
        columns = self.names if names is None else list(names)
        flat = self.is_1d and values.shape[1] == 1
        place = self.time_column if names is None else 0
        if isinstance(source, pd.Series | pd.DataFrame):
            if times is None:
                index = source.index
            else:
                index = times if self.time_column is None else None
            if flat:
                return pd.Series(values[:, 0], index=index, name=source.name)
            frame = pd.DataFrame(values, index=index, columns=columns)
            if self.time_column is not None:
                cells = source.iloc[:, self.time_column]
                kept = cells if times is None else times
                frame.insert(place, cells.name, kept.array.copy())
            return frame
        if is_polars(source):
            polars = sys.modules["polars"]
            if flat:
                return polars.Series(source.name, values[:, 0])
            frame = polars.DataFrame(dict(zip(columns, values.T, strict=True)))
            if self.time_column is not None:
                cells = source.to_series(self.time_column)
                kept = cells if times is None else _to_polars(times, cells.name)
                frame.insert_column(place, kept)
            return frame
        return values[:, 0] if flat else values

    def require_observations(self) -> None:
        """Refuse a column that is all gaps."""
        for j, x in enumerate(self.values.T):
            if np.isnan(x[0]) and np.isnan(x).all():
                raise ValueError(
                    f"There are no observations in {self.describe_column(j)}: every "
                    "value is missing. Drop it or supply data."
                )

    def describe_cell(self, row: int, j: int) -> str:
        """Words that let a user find ``values[row, j]``."""
        words = f"row {row}"
        if str(self.times[row]) != str(row):
            words += f" ({self.times[row]})"
        return words if self.is_1d else f"{words} of {self.describe_column(j)}"

    def describe_column(self, j: int) -> str:
        return "the series" if self.is_1d else f"column {self.names[j]!r}"


def read_series(X: Any, *, ordered: bool = True) -> TimeSeries:
    """Validate ``X``. Gaps become NaN; infinities and empty input are refused.

    With ``ordered`` the times must be distinct and increasing.
    """
    if isinstance(X, pd.Series | pd.DataFrame):
        series = _read_pandas(X, X, ordered)
    elif is_polars(X):
        series = _read_pandas(polars_to_pandas(X), X, ordered)
    else:
        values = array_to_floats(X)
        is_1d = values.ndim == 1
        values = values[:, None] if is_1d else values
        names: list[Hashable] = [f"x{j}" for j in range(values.shape[1])]
        series = TimeSeries(values, pd.RangeIndex(len(values)), names, X, is_1d)
    n_samples, n_columns = shape = series.values.shape
    if n_samples == 0:
        raise ValueError(f"X has 0 rows (shape={shape}); pass a series with data.")
    if n_columns == 0:
        raise ValueError(
            f"X has 0 feature(s) (shape={shape}) while a minimum of 1 is required. "
            "Pass at least one column of numbers."
        )
    if (infinite := np.isinf(series.values)).any():
        cell = series.describe_cell(*np.argwhere(infinite)[0])
        raise ValueError(
            f"X contains infinity, first in {cell}. Replace infinities with NaN and "
            "fill them with skcpd.KalmanImputer."
        )
    return series


def _read_pandas(X: pd.Series | pd.DataFrame, source: Any, ordered: bool) -> TimeSeries:
    if isinstance(X, pd.Series):
        found = None
        names = ["x0" if X.name is None else X.name]
        values = column_to_floats(X, "X")[:, None]
    else:
        if X.columns.has_duplicates:
            repeated = X.columns[X.columns.duplicated()][0]
            raise ValueError(f"X has two columns named {repeated!r}; rename one.")
        found = find_time_column(X)
        kept = [j for j in range(X.shape[1]) if found is None or j != found[0]]
        names = [X.columns[j] for j in kept]
        values = np.empty((len(X), len(kept)))
        for out, j in enumerate(kept):
            label = f"Column {X.columns[j]!r} of X"
            values[:, out] = column_to_floats(X.iloc[:, j], label)
    time_column, times = found or (None, times_of_index(X.index))
    check_times(times, in_column=found is not None, ordered=ordered)
    return TimeSeries(values, times, names, source, X.ndim == 1, time_column)


def is_polars(X: Any) -> bool:
    polars = sys.modules.get("polars")
    return polars is not None and isinstance(X, polars.Series | polars.DataFrame)


def polars_to_pandas(X: Any) -> pd.Series | pd.DataFrame:
    """Convert through numpy, since ``to_pandas`` needs pyarrow."""
    if hasattr(X, "get_columns"):
        return pd.DataFrame({cells.name: polars_to_pandas(cells) for cells in X})
    cells = pd.Series(X.to_numpy(), name=X.name or None)
    if zone := getattr(X.dtype, "time_zone", None):
        return cells.dt.tz_localize("UTC").dt.tz_convert(zone)
    return cells


def _to_polars(times: pd.Index, name: str) -> Any:
    polars = sys.modules["polars"]
    if isinstance(times, pd.TimedeltaIndex) and times.unit == "s":
        times = times.as_unit("ms")  # polars has no coarser unit
    if not isinstance(times, pd.DatetimeIndex):
        return polars.Series(name, times.to_numpy())
    cells = polars.Series(name, utc_clock(times))
    if times.tz is None:
        return cells
    return cells.dt.replace_time_zone("UTC").dt.convert_time_zone(str(times.tz))
