"""Tables of other libraries, to pandas and back. narwhals reads all but xarray's."""

import sys
from collections.abc import Mapping, Sized
from typing import Any

import numpy as np
import pandas as pd

from skcpd._utils._warnings import warn
from skcpd.io._dates import utc_clock
from skcpd.io._parsing._names import hints_at_time

# The detectors' usual segments do not fit twice into fewer rows, so a shorter entry of
# a list is a row of a few columns.
_SHORTEST_SERIES = 20
_MANY_SERIES = (
    "To find the changes of each series, use skcpd.benchmark.detect_many. If they share "
    "their changes, pass np.column_stack(X); if the entries are rows, pass np.array(X)."
)


def refuse_collection(X: Any) -> None:
    """Refuse several series in the place of one, which numpy would stack as rows."""
    # A sparse matrix and a Dataset of xarray can be mappings too.
    if isinstance(X, Mapping) and not hasattr(X, "shape") and not is_xarray(X):
        raise ValueError(
            "X is a dict, but fit takes one series. To find the changes of each entry, use "
            "skcpd.benchmark.detect_many; if they are columns, pass pd.DataFrame(X)."
        )
    if not isinstance(X, list | tuple) or not X:
        return
    first = X[0]
    if isinstance(first, tuple) and first and np.ndim(first[0]) > 0:
        first = first[0]  # a series with its labels
    n_dimensions = getattr(first, "ndim", 1)
    if not isinstance(first, Sized) or isinstance(first, str) or n_dimensions == 0:
        return
    is_long = len(first) >= _SHORTEST_SERIES
    # A row that was taken from a table is indexed by the names of the columns.
    has_times = isinstance(first, pd.Series) and first.index.inferred_type != "string"
    is_series = is_long and (has_times or len(first) > len(X))
    if is_series or n_dimensions > 1 or first is not X[0]:
        raise ValueError(
            f"X is a {type(X).__name__} of {len(X)} series, but fit takes one, with a row "
            f"for each time. {_MANY_SERIES}"
        )
    if is_long and not isinstance(first, list | tuple):
        warn(
            f"X is a {type(X).__name__} of {len(X)} arrays, which are read as the rows of "
            f"one series with {len(first)} columns. {_MANY_SERIES}"
        )


def as_pandas(X: Any) -> pd.Series | pd.DataFrame | None:
    """``X`` as a pandas object; None if it is a plain array, without names or times."""
    if isinstance(X, pd.Series | pd.DataFrame):
        return X
    if isinstance(X, np.ndarray | list | tuple):
        return None
    if is_xarray(X):
        return _from_xarray(X)
    import narwhals

    table = narwhals.from_native(_unbatched(X), allow_series=True, pass_through=True)
    if isinstance(table, narwhals.LazyFrame):
        raise TypeError("X is a lazy table. Collect it first, as with X.collect().")
    if isinstance(table, narwhals.Series):
        return _to_series(table)
    if isinstance(table, narwhals.DataFrame):
        return pd.DataFrame({name: _to_series(table[name]) for name in table.columns})
    return None


def like_source(
    result: pd.Series | pd.DataFrame, source: Any, copied: list[Any]
) -> Any:
    """``result`` in the library of ``source``, whose columns ``copied`` it has unchanged."""
    if isinstance(source, pd.Series | pd.DataFrame):
        return result
    if is_xarray(source):
        return _to_xarray(result, source)
    if (whole := _unbatched(source)) is not source:
        return like_source(result, whole, copied).combine_chunks().to_batches()[0]
    import narwhals

    table = narwhals.from_native(source, allow_series=True)
    backend = narwhals.get_native_namespace(table)
    if isinstance(result, pd.Series):
        return _from_series(result, table.name, backend).to_native()
    columns = {
        name: table[name] if name in copied else _from_series(cells, name, backend)
        for name, cells in result.items()
    }
    # polars 1.20 cannot take dates from a column that narwhals still wraps.
    natives = {name: column.to_native() for name, column in columns.items()}
    return narwhals.from_dict(natives, backend=backend).to_native()


def _unbatched(X: Any) -> Any:
    """Arrow's RecordBatch as a Table, which narwhals knows; anything else as it is."""
    arrow = sys.modules.get("pyarrow")
    is_batch = arrow is not None and isinstance(X, arrow.RecordBatch)
    return arrow.Table.from_batches([X]) if arrow and is_batch else X


def _to_series(column: Any) -> pd.Series:
    """Through numpy, since a direct conversion needs pyarrow."""
    cells = pd.Series(column.to_numpy(), name=column.name or None)
    if zone := getattr(column.dtype, "time_zone", None):
        return cells.dt.tz_localize("UTC").dt.tz_convert(zone)
    return cells


def _from_series(cells: pd.Series, name: str, backend: Any) -> Any:
    import narwhals

    if cells.dtype.kind not in "Mm":
        return narwhals.new_series(name, cells.to_numpy(), backend=backend)
    if cells.dtype.kind == "m":
        # polars has no unit as coarse as seconds.
        cells = cells.dt.as_unit("ms") if cells.dt.unit == "s" else cells
        return narwhals.new_series(name, cells.to_numpy(), backend=backend)
    times = pd.DatetimeIndex(cells)
    column = narwhals.new_series(name, utc_clock(times), backend=backend)
    if times.tz is None:
        return column
    return column.dt.replace_time_zone("UTC").dt.convert_time_zone(str(times.tz))


def is_xarray(X: Any) -> bool:
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(X, xarray.DataArray | xarray.Dataset)


def _time_first(X: Any) -> Any:
    """``X`` with its dimension of dates, or the one named as time, before the other."""
    dims = list(X.sizes)
    dated = [dim for dim in dims if dim in X.coords and X[dim].dtype.kind in "Mm"]
    return X.transpose((dated or list(filter(hints_at_time, dims)) or dims)[0], ...)


def _from_xarray(X: Any) -> pd.Series | pd.DataFrame | None:
    is_dataset = hasattr(X, "data_vars")
    if not 0 < len(X.sizes) <= (1 if is_dataset else 2):
        raise ValueError(
            f"X has the dimensions {dict(X.sizes)}, but a series has time and at most one "
            "of columns or variables. Select or average the others."
        )
    if is_dataset:
        return X.to_dataframe()[list(X.data_vars)]
    if not X.indexes:
        return None
    table = _time_first(X).to_pandas()
    return table.rename(X.name) if X.ndim == 1 else table


def _to_xarray(result: pd.Series | pd.DataFrame, source: Any) -> Any:
    if hasattr(source, "data_vars"):
        return result.to_xarray()
    ordered = _time_first(source)
    is_alike = result.shape == ordered.shape and all(
        a.equals(b)
        for a, b in zip(result.axes, _from_xarray(source).axes, strict=True)  # type: ignore[union-attr]
    )
    if is_alike:
        return ordered.copy(data=result.to_numpy()).transpose(*source.dims)
    dims = (*ordered.dims, "column")[: result.ndim]
    coordinates = [
        axis.rename(dim) for axis, dim in zip(result.axes, dims, strict=True)
    ]
    return type(source)(result.to_numpy(), coordinates, dims, source.name)
