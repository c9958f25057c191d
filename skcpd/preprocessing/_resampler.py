"""Put a dated series on a regular grid."""

from datetime import timedelta
from typing import Any, Self

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from skcpd._estimator import SeriesTransformer
from skcpd._input import TimeSeries
from skcpd._input._calendar import is_dated, regular_grid, times_of_slots
from skcpd._sklearn import StrOptions, output_container

_AGGREGATES = {"mean", "median", "sum", "min", "max", "first", "last", "interval"}
_MAX_ROWS = 50_000_000


class Resampler(SeriesTransformer):
    """Put a series on a regular grid of times, finer or coarser than its own.

    Rows may come in any order and share a time. A step of the grid without any
    observation becomes NaN, ready for `KalmanImputer`.

    Parameters
    ----------
    freq : str, DateOffset or timedelta, default=None
        The step, as pandas spells it: "h", "D", "W", "MS". By default the series'
        own step, which only adds the absent timestamps.
    how : str, default="mean"
        How the rows of one step combine: "mean", "median", "sum", "min", "max",
        "first" or "last". "interval" gives two columns for each, ``<name>_lower``
        and ``<name>_upper``, with the least and the greatest value.

    Attributes
    ----------
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, when ``X`` was a frame with string column names.

    See Also
    --------
    CenterRadius : Prepares intervals for a detector.

    Notes
    -----
    Labels must match the rows that reach the detector, so resample before a
    search with labels, not inside its Pipeline.

    Examples
    --------
    >>> import pandas as pd
    >>> from skcpd.preprocessing import Resampler
    >>> times = pd.to_datetime(["2024-01-01 06:00", "2024-01-01 18:00", "2024-01-03 06:00"])
    >>> Resampler("D").fit_transform(pd.Series([1.0, 3.0, 5.0], times)).tolist()
    [2.0, nan, 5.0]
    """

    _parameter_constraints = {
        "freq": [str, pd.DateOffset, timedelta, None],
        "how": [StrOptions(_AGGREGATES)],
    }
    _allows_gaps = True
    _needs_order = False

    def __init__(self, freq: Any = None, how: str = "mean") -> None:
        self.freq = freq
        self.how = how

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and note the columns of ``X``.

        Parameters
        ----------
        X : Series or DataFrame
            The series, with dates in its index or in one column.
        y : ignored
            Accepted so that labels can pass through a Pipeline.

        Returns
        -------
        self
            The fitted resampler.
        """
        self._step(self._start_fit(X))
        return self

    def transform(self, X: Any) -> Any:
        """Resample ``X``.

        Parameters
        ----------
        X : Series or DataFrame
            The series, with dates in its index or in one column.

        Returns
        -------
        Series or DataFrame
            A row for each step of the grid, oldest first.
        """
        series = self._read_fitted(X)
        table = self._resample(series)
        names = self._rename([str(name) for name in series.names])
        times = None if table.index.equals(series.times) else table.index
        values = table.to_numpy(dtype=np.float64, copy=True)
        result = series.wrap(values, times=times, names=names)
        # set_output would give anything but a frame the old index.
        if output_container(self) != "default" and isinstance(result, pd.Series):
            return result.to_frame()
        return result

    def _rename(self, names: list[str]) -> list[str] | None:
        if self.how != "interval":
            return None
        return [f"{name}_{end}" for name in names for end in ("lower", "upper")]

    def _step(self, series: TimeSeries) -> Any:
        if self.freq is None:
            return None
        try:
            step = to_offset(self.freq)
        except ValueError as error:
            raise ValueError(
                "The 'freq' parameter of Resampler must be a pandas frequency such as "
                f"'h', 'D' or 'MS'. Got {self.freq!r} instead."
            ) from error
        if not is_dated(series.times) and series.times.dtype.kind != "m":
            raise ValueError(
                f"Resampler(freq={self.freq!r}) needs dates, but X has none. Pass a "
                "Series or DataFrame with a date index or one date column."
            )
        return step

    def _resample(self, series: TimeSeries) -> pd.DataFrame:
        step, times = self._step(series), series.times
        if step is None and not (is_dated(times) or times.dtype.kind in "iu"):
            # Labels that are not times say nothing of order or absent rows.
            rows = pd.DataFrame(series.values).groupby(level=0)
            return self._aggregate(rows).set_axis(times)
        if step is not None and isinstance(times, pd.PeriodIndex):
            times = times.to_timestamp()
        table = pd.DataFrame(series.values, times).sort_index(kind="stable")
        if step is not None:
            first, last = table.index[[0, -1]]
            if (last - first) / ((first + 2 * step) - (first + step)) > _MAX_ROWS:
                raise ValueError(
                    f"freq={self.freq!r} from {first} to {last} gives over "
                    f"{_MAX_ROWS:,} rows. Use a longer step, or drop stray dates."
                )
            return self._aggregate(table.resample(step))
        table = self._aggregate(table.groupby(level=0))
        if len(table) == 1:
            return table
        if (grid := regular_grid(table.index)) is None:
            raise ValueError(
                "The times of X are irregular, so they have no step of their own. "
                "Pass one, such as Resampler(freq='h')."
            )
        filled = table.set_axis(grid.positions).reindex(range(grid.size))
        return filled.set_axis(times_of_slots(table.index, grid))

    def _aggregate(self, groups: Any) -> pd.DataFrame:
        if self.how == "interval":
            return groups.agg(["min", "max"])
        # A step without observations is a gap, not a total of zero.
        return groups.sum(min_count=1) if self.how == "sum" else groups.agg(self.how)
