"""Tables of other libraries, to pandas and back. narwhals reads all but xarray's."""

import sys
from typing import Any

import numpy as np
import pandas as pd

from skcpd._input._dates import utc_clock
from skcpd._input._names import hints_at_time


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
