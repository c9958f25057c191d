"""The latest rows of a stream. Their times are kept as integers, called *stamps*."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from skcpd._utils._typing import FloatArray, IntArray
from skcpd.io._calendar._ticks import as_microseconds

MAX_ROWS = 20_000
"""The number of rows that are kept."""
_SPARE_ROWS = 256


class RowBuffer(NamedTuple):
    """The kept rows, in arrays that have room for more.

    Rows are only ever written beyond ``n_seen``. So an earlier buffer stays as it was,
    though it shares its arrays with the later ones.

    Attributes
    ----------
    values : ndarray of shape (capacity, n_columns + n_covariates)
        The measurements and then the covariates.
    stamps : ndarray of int, of shape (capacity,)
        The times, as `as_stamps` gives them. If there are none, the positions.
    statistics : ndarray of shape (capacity,)
        The largest watched statistic at each row; NaN where there was none.
    offset : int
        The position in the stream of the arrays' first row.
    n_seen : int
        The number of rows so far, kept or not.
    template : Index or None
        An empty index with the type and the name of the times; None if there are none.
    """

    values: FloatArray
    stamps: IntArray
    statistics: FloatArray
    offset: int
    n_seen: int
    template: pd.Index | None

    @classmethod
    def empty(cls, n_columns: int, template: pd.Index | None) -> "RowBuffer":
        values = np.empty((0, n_columns))
        return cls(values, np.empty(0, np.int64), np.empty(0), 0, 0, template)

    @property
    def first(self) -> int:
        """The position of the oldest row that is kept."""
        return max(self.n_seen - MAX_ROWS, self.offset)

    def rows(self, start: int, stop: int | None = None) -> slice:
        """Find some rows of the stream in the arrays.

        Parameters
        ----------
        start : int
            The position of the first.
        stop : int, default=None
            The position after the last; by default ``n_seen``. It may lie among the pending
            rows.

        Returns
        -------
        slice
            Into ``values``, ``stamps`` and ``statistics``.
        """
        stop = self.n_seen if stop is None else stop
        return slice(start - self.offset, stop - self.offset)

    def times(self, start: int, stop: int | None = None) -> pd.Index | np.ndarray:
        """The times of those positions; the positions themselves if there are no times."""
        stamps = self.stamps[self.rows(start, stop)]
        return stamps if self.template is None else as_times(stamps, self.template)

    def trimmed(self, room: int = 0) -> "RowBuffer":
        """A copy of the kept rows, with ``room`` for so many more."""
        rows = self.rows(self.first)
        return self._replace(
            values=np.pad(self.values[rows], [(0, room), (0, 0)]),
            stamps=np.pad(self.stamps[rows], (0, room)),
            statistics=np.pad(self.statistics[rows], (0, room)),
            offset=self.first,
        )

    def with_pending(self, values: FloatArray, stamps: IntArray) -> "RowBuffer":
        """Write further rows, which count as seen only once the buffer is `advanced`.

        Parameters
        ----------
        values : ndarray of shape (n_rows, n_columns + n_covariates)
            The rows that follow the latest one that was seen.
        stamps : ndarray of int, of shape (n_rows,)
            Their times.

        Returns
        -------
        RowBuffer
            This one, or a larger copy.
        """
        buffer = self
        if self.n_seen - self.offset + len(stamps) > len(self.stamps):
            buffer = self.trimmed(
                len(stamps) + min(self.n_seen, MAX_ROWS) + _SPARE_ROWS
            )
        rows = buffer.rows(self.n_seen, self.n_seen + len(stamps))
        buffer.values[rows] = values
        buffer.stamps[rows] = stamps
        buffer.statistics[rows] = np.nan
        return buffer

    def advanced(self, n_rows: int) -> "RowBuffer":
        """The buffer in which ``n_rows`` of the pending rows count as seen."""
        values, stamps, statistics, offset, n_seen, template = self
        return RowBuffer(values, stamps, statistics, offset, n_seen + n_rows, template)

    def normalized(self, times: pd.Index) -> pd.Index:
        """``times`` as they would come back from this buffer, which must have times."""
        assert self.template is not None
        return as_times(as_stamps(times, self.template), self.template)

    def count_earlier(self, times: pd.Index) -> int:
        """How many of some rising ``times`` are no later than the latest row."""
        latest = self.times(self.n_seen - 1)[0]
        return int(np.count_nonzero(self.normalized(times) <= latest))


def as_stamps(times: pd.Index, template: pd.Index) -> IntArray:
    """Encode times as integers, and refuse those that are unlike the stream's.

    Parameters
    ----------
    times : Index
        Dates, periods, durations or numbers.
    template : Index
        An index of the stream's type.

    Returns
    -------
    ndarray of int, of shape (n_rows,)
        Microseconds for dates and durations, ordinals for periods, whole numbers as they
        are, and the bits of floats.
    """
    if _kind(times) != _kind(template):
        raise ValueError(
            f"These rows have times such as {times[0]}, but those of the history are of the "
            f"type {template.dtype}. Give them alike, with a time zone in both or neither."
        )
    if template.dtype.kind == "f":
        return times.to_numpy(float, copy=True).view(np.int64)
    if template.dtype.kind in "iu":
        if (times != np.round(times)).any():
            raise ValueError(
                "The history's times are whole numbers, and these are not."
            )
        return times.to_numpy(np.int64, copy=True)
    if isinstance(times, pd.PeriodIndex):
        return times.asi8.copy()
    return as_microseconds(times).copy()


def as_times(stamps: IntArray, template: pd.Index | None) -> pd.Index:
    """The inverse of `as_stamps`. Without a ``template``, the stamps are the times."""
    if template is None:
        return pd.Index(stamps)
    name, kind = template.name, template.dtype.kind
    if isinstance(template, pd.PeriodIndex):
        return pd.PeriodIndex.from_ordinals(stamps, freq=template.freq, name=name)
    if kind in "iuf":
        return pd.Index(stamps.view(float) if kind == "f" else stamps, name=name)
    times = pd.Index(stamps.view(f"{kind}8[us]"), name=name)
    zone = getattr(template, "tz", None)
    return times if zone is None else times.tz_localize("UTC").tz_convert(zone)


def _kind(times: pd.Index) -> object:
    """A value that is equal for two indexes whose times can be compared."""
    if isinstance(times, pd.PeriodIndex):
        return times.freq
    if times.dtype.kind in "iuf":
        return "number"
    return times.dtype.kind, getattr(times, "tz", None) is None
