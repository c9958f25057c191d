"""Read any supported container, and hand results back in the same kind."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from skcpd._utils._typing import FloatArray
from skcpd.io._containers import as_pandas, is_xarray, like_source
from skcpd.io._numbers import array_to_floats, column_to_floats
from skcpd.io._parsing._roles import Roles, find_roles
from skcpd.io._times import check_times, times_of_index
from skcpd.io._weights import WeightColumn

_REMEDY = (
    "Drop such columns to silence this; to segment one, pass it alone or in an array."
)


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
    table: pd.Series | pd.DataFrame | None = None
    """The source as pandas, unless it is a plain array."""
    time_columns: list[int] = field(default_factory=list)
    """Where the table keeps its times, if in columns."""
    set_aside: list[int] = field(default_factory=list)
    """Its other columns that are no measurements."""
    weights: FloatArray | None = None
    """Each row's precision, if an estimator names such a column; 0 at a row of NaN."""
    unsplit: tuple["TimeSeries", int] | None = None
    """The series that still has that column, and its place there."""

    def split_weights(self, column: WeightColumn) -> "TimeSeries":
        place = column.position(self.names)
        values, weights = column.split(self.values, place)
        names = [name for j, name in enumerate(self.names) if j != place]
        return replace(
            self, values=values, names=names, weights=weights, unsplit=(self, place)
        )

    def wrap(self, values: FloatArray) -> Any:
        """Put 2-D ``values`` in the place of the measurements, in the source's container."""
        if self.unsplit is not None:
            whole, place = self.unsplit
            return whole.wrap(np.insert(values, place, whole.values[:, place], axis=1))
        others = sorted([*self.time_columns, *self.set_aside])
        return self._build(values, self.names, {j: j for j in others})

    def wrap_anew(
        self,
        values: FloatArray,
        *,
        times: pd.Index | None = None,
        names: Sequence[Hashable] | None = None,
    ) -> Any:
        """`wrap` for a result that may have other rows or columns; see `new_layout`."""
        if not self.time_columns:
            return self._build(values, names or self.names, {}, times)
        first = self.time_columns[0]
        place = new_layout(self.time_columns, self.set_aside, names is not None)
        if times is None and len(self.time_columns) == 1:
            return self._build(values, names or self.names, {place: first})
        return self._build(values, names or self.names, {}, times, place)

    def _build(
        self,
        values: FloatArray,
        names: Sequence[Hashable],
        copied: dict[int, int],
        times: pd.Index | None = None,
        time_place: int | None = None,
    ) -> Any:
        """``copied`` gives the table's columns that the result keeps, by their new places."""
        table = self.table
        is_flat = self.is_1d and values.shape[1] == 1
        if table is None:
            return values[:, 0] if is_flat else values
        index = table.index if times is None else times if time_place is None else None
        if is_flat:
            result = pd.Series(values[:, 0], index=index, name=table.name)
        else:
            result = pd.DataFrame(values, index=index, columns=list(names))
        for place, j in copied.items():
            result.insert(place, table.columns[j], table.iloc[:, j].array.copy())
        if time_place is not None:
            cells = self.times if times is None else times
            result.insert(time_place, self.times.name, cells.array.copy())
        return like_source(
            result, self.source, [table.columns[j] for j in copied.values()]
        )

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


def new_layout(
    time_columns: Sequence[int], set_aside: Sequence[int], renamed: bool
) -> int:
    """The place of the one time column in a result with other rows or columns.

    It comes first among new names. What was set aside is left out, since it would no
    longer count or label the rows.
    """
    first = time_columns[0]
    return 0 if renamed else first - sum(j < first for j in [*time_columns, *set_aside])


def read_series(
    X: Any,
    *,
    ordered: bool = True,
    kept: Collection[Hashable] = (),
    by_name_only: bool = False,
    measured: Sequence[int] | None = None,
) -> TimeSeries:
    """Validate ``X``. Gaps become NaN; infinities and empty input are refused.

    With ``ordered`` the times must be distinct and increasing. ``kept`` and
    ``by_name_only`` are those of `find_roles`. ``measured`` gives the positions of the
    measurements instead, as a fitted estimator knows them, and nothing is warned of.
    """
    if isinstance(table := as_pandas(X), pd.DataFrame):
        if table.columns.has_duplicates:
            repeated = table.columns[table.columns.duplicated()][0]
            raise ValueError(f"X has two columns named {repeated!r}; rename one.")
        if is_xarray(X):
            roles = Roles(None, [], {})
        elif measured is None:
            roles = find_roles(table, kept, by_name_only=by_name_only)
        else:
            roles = _known_roles(table, measured)
        series = replace(_read_frame(table, roles, ordered), source=X)
        if measured is None:
            roles.warn(table.columns, _REMEDY)
    elif table is not None:
        times = times_of_index(table.index)
        check_times(times, [], ordered=ordered)
        name = "x0" if table.name is None else table.name
        values = column_to_floats(table, "X")[:, None]
        series = TimeSeries(values, times, [name], X, True, table)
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


def _known_roles(table: pd.DataFrame, measured: Sequence[int]) -> Roles:
    if len(measured) == table.shape[1]:
        return Roles(None, [], {})
    roles = find_roles(table, table.columns[list(measured)])
    others = set(range(table.shape[1])) - {*measured, *roles.time_columns}
    return roles._replace(set_aside=dict.fromkeys(sorted(others), ""))


def _read_frame(table: pd.DataFrame, roles: Roles, ordered: bool) -> TimeSeries:
    others = {*roles.time_columns, *roles.set_aside}
    measured = [
        (name, c) for j, (name, c) in enumerate(table.items()) if j not in others
    ]
    if others and not measured:
        raise ValueError(
            f"X has no column of measurements, only times and labels: "
            f"{list(table.columns)}. Pass at least one column of numbers."
        )
    values = np.empty((len(table), len(measured)))
    for j, (name, cells) in enumerate(measured):
        values[:, j] = column_to_floats(cells, f"Column {name!r} of X")
    times = times_of_index(table.index) if roles.times is None else roles.times
    check_times(times, [table.columns[j] for j in roles.time_columns], ordered=ordered)
    names = [name for name, _ in measured]
    return TimeSeries(
        values,
        times,
        names,
        table,
        False,
        table,
        roles.time_columns,
        [*roles.set_aside],
    )
