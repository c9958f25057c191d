"""Put a dated series on a regular grid."""

from datetime import timedelta
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from skcpd._utils._sklearn import Interval, StrOptions, output_container
from skcpd.io._calendar import describe_irregular, is_timed, times_of_slots
from skcpd.io._calendar._grid import as_timestamps, learn_grid
from skcpd.io._calendar._limits import size_problem
from skcpd.io._estimator import SeriesTransformer
from skcpd.io._series import TimeSeries
from skcpd.preprocessing._binning import aggregate_steps, positions_in_steps
from skcpd.preprocessing._codes import without_codes

_AGGREGATES = {"mean", "median", "sum", "min", "max", "first", "last", "interval"}


class Resampler(SeriesTransformer):
    """Put a series on a regular grid of times, finer or coarser than its own.

    Rows may come in any order and share a time. A step of the grid without any
    observation becomes NaN, ready for `KalmanImputer`. Before rows are combined, a code
    for missing values such as -9999 is set aside, with a warning.

    Parameters
    ----------
    freq : str, DateOffset, timedelta or float, default=None
        The step, as pandas spells it: "h", "D", "W", "MS"; a number if the times are
        numbers. By default the series keeps its own calendar, such as business month
        ends or opening hours: no time moves, and only the absent ones are added.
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
        "freq": [
            str,
            pd.DateOffset,
            timedelta,
            Interval(Real, 0, None, closed="neither"),
            None,
        ],
        "how": [StrOptions(_AGGREGATES)],
    }
    _allows_gaps = True
    _needs_order = False
    _reshapes = True

    def __init__(self, freq: Any = None, how: str = "mean") -> None:
        self.freq = freq
        self.how = how

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and note the columns of ``X``.

        Parameters
        ----------
        X : Series or DataFrame
            The series, with times in its index or in one column.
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
            The series, with times in its index or in one column.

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
        result = series.wrap_anew(values, times=times, names=names)
        # set_output would give anything but a frame the old index.
        if output_container(self) != "default" and isinstance(result, pd.Series):
            return result.to_frame()
        return result

    def _rename(self, names: list[str]) -> list[str] | None:
        if self.how != "interval":
            return None
        return [f"{name}_{end}" for name in names for end in ("lower", "upper")]

    def _step(self, series: TimeSeries) -> Any:
        """``freq`` as an offset or a number, if it suits the times of ``series``."""
        if self.freq is None:
            return None
        if isinstance(self.freq, Real):
            if series.times.dtype.kind not in "iuf":
                raise ValueError(
                    f"Resampler(freq={self.freq!r}) needs times that are numbers. For "
                    "dates, pass a pandas frequency such as 'h', 'D' or 'MS'."
                )
            return self.freq
        try:
            step = to_offset(self.freq)
            if step.n <= 0:
                raise ValueError("The step does not go forwards.")
        except ValueError as error:
            raise ValueError(
                "The 'freq' parameter of Resampler must be a pandas frequency such as "
                f"'h', 'D' or 'MS'. Got {self.freq!r} instead."
            ) from error
        if (
            not is_timed(series.times)
            or as_timestamps(series.times.sort_values()) is None
        ):
            raise ValueError(
                f"Resampler(freq={self.freq!r}) needs dates, but X has none. Pass a "
                "Series or DataFrame with a date index or one date column, or a number "
                "as freq if the times are numbers."
            )
        return step

    def _resample(self, series: TimeSeries) -> pd.DataFrame:
        step, times = self._step(series), series.times
        if not is_timed(times):
            # Labels that are not times say nothing of order or absent rows.
            groups = pd.DataFrame(series.values).groupby(level=0)
            return self._aggregate(groups).set_axis(times)
        rows = np.argsort(times.array, kind="stable")
        is_combined = step is not None or not times.is_unique
        values = without_codes(series) if is_combined else series.values
        table = pd.DataFrame(values[rows], times[rows])
        is_new = ~table.index.duplicated()
        distinct, rows = table.index[is_new], rows[is_new]
        n_columns = table.shape[1] * (2 if self.how == "interval" else 1)
        if step is not None:
            positions = positions_in_steps(distinct, step)
            usual = (
                np.median(np.diff(positions)) if len(distinct) > 2 else positions[-1]
            )
            if problem := size_problem(
                distinct, positions, n_columns, slots_per_row=max(usual, 1), rows=rows
            ):
                raise ValueError(problem)
            return aggregate_steps(table, step, self._aggregate)
        table = self._aggregate(table.groupby(np.cumsum(is_new)))
        if len(table) == 1:
            return table.set_axis(distinct)
        if (grid := learn_grid(times if times.equals(distinct) else distinct)) is None:
            raise ValueError(f"{describe_irregular(distinct)}.")
        if problem := size_problem(distinct, grid.positions, n_columns, rows=rows):
            raise ValueError(problem)
        filled = table.set_axis(grid.positions).reindex(range(grid.size))
        return filled.set_axis(times_of_slots(distinct, grid))

    def _aggregate(self, groups: Any) -> pd.DataFrame:
        if self.how == "interval":
            return groups.agg(["min", "max"])
        # A step without observations is a gap, not a total of zero.
        return groups.sum(min_count=1) if self.how == "sum" else groups.agg(self.how)
