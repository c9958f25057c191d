"""The latest rows of a stream, with their times as integers that keep their order."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from skcpd._utils._typing import FloatArray, IntArray

MEMORY = 20_000
"""The latest rows that are kept."""
_SPARE_ROWS = 256


class Kept(NamedTuple):
    """Rows are only ever written beyond `n_seen`, so an earlier `Kept` stays as it was."""

    values: FloatArray
    """The measurements and then the covariates, with room for more rows."""
    stamps: IntArray
    statistics: FloatArray
    offset: int
    """The position in the stream of the arrays' first row."""
    n_seen: int
    """The rows so far, kept or not."""
    example: pd.Index | None
    """An index with the type and the name of the times; None if rows are only counted."""

    @classmethod
    def empty(cls, n_columns: int, example: pd.Index | None) -> "Kept":
        values = np.empty((0, n_columns))
        return cls(values, np.empty(0, np.int64), np.empty(0), 0, 0, example)

    @property
    def first(self) -> int:
        return max(self.n_seen - MEMORY, self.offset)

    def places(self, start: int, stop: int | None = None) -> slice:
        """Where the positions from ``start`` to ``stop``, or to the latest, are kept."""
        stop = self.n_seen if stop is None else stop
        return slice(start - self.offset, stop - self.offset)

    def trimmed(self, room: int = 0) -> "Kept":
        """A copy of the latest rows, with ``room`` for so many more."""
        rows = self.places(self.first)
        values = np.pad(self.values[rows], [(0, room), (0, 0)])
        stamps = np.pad(self.stamps[rows], (0, room))
        statistics = np.pad(self.statistics[rows], (0, room))
        return Kept(values, stamps, statistics, self.first, self.n_seen, self.example)

    def written(self, values: FloatArray, stamps: IntArray) -> "Kept":
        """With further rows in place, which count once they are `advanced` over."""
        kept = self
        if self.n_seen - self.offset + len(stamps) > len(self.stamps):
            kept = self.trimmed(len(stamps) + min(self.n_seen, MEMORY) + _SPARE_ROWS)
        rows = kept.places(self.n_seen, self.n_seen + len(stamps))
        kept.values[rows] = values
        kept.stamps[rows] = stamps
        kept.statistics[rows] = np.nan
        return kept

    def advanced(self, n_rows: int) -> "Kept":
        return Kept(*self[:4], self.n_seen + n_rows, self.example)

    def count_earlier(self, times: pd.Index) -> int:
        """How many of some rising ``times`` are no later than the latest row."""
        assert self.example is not None
        alike = as_times(as_stamps(times, self.example), self.example)
        return int(np.count_nonzero(alike <= self.times(self.n_seen - 1)[0]))

    def times(self, start: int, stop: int | None = None) -> pd.Index | np.ndarray:
        """Those of some positions; a plain array if rows are only counted."""
        stamps = self.stamps[self.places(start, stop)]
        return stamps if self.example is None else as_times(stamps, self.example)


def as_stamps(times: pd.Index, example: pd.Index) -> IntArray:
    """``times`` as integers, if they are of the kind of the ``example``."""
    if _kind(times) != _kind(example):
        raise ValueError(
            f"These rows have times such as {times[0]}, but those of the history are of the "
            f"type {example.dtype}. Give them alike, with a time zone in both or neither."
        )
    if example.dtype.kind == "f":
        return times.to_numpy(float, copy=True).view(np.int64)
    if example.dtype.kind in "iu":
        if (times != np.round(times)).any():
            raise ValueError(
                "The history's times are whole numbers, and these are not."
            )
        return times.to_numpy(np.int64, copy=True)
    is_periods = isinstance(times, pd.PeriodIndex)
    return (times if is_periods else times.as_unit("us")).asi8.copy()


def as_times(stamps: IntArray, example: pd.Index | None) -> pd.Index:
    """The inverse of `as_stamps`."""
    if example is None:
        return pd.Index(stamps)
    if isinstance(example, pd.PeriodIndex):
        return pd.PeriodIndex.from_ordinals(
            stamps, freq=example.freq, name=example.name
        )
    if example.dtype.kind in "iuf":
        values = stamps.view(float) if example.dtype.kind == "f" else stamps
        return pd.Index(values, name=example.name)
    times = pd.Index(stamps.view(f"{example.dtype.kind}8[us]"), name=example.name)
    zone = getattr(example, "tz", None)
    return times if zone is None else times.tz_localize("UTC").tz_convert(zone)


def _kind(times: pd.Index) -> object:
    if isinstance(times, pd.PeriodIndex):
        return times.freq
    if times.dtype.kind in "iuf":
        return "number"
    return times.dtype.kind, getattr(times, "tz", None) is None
