"""The times of a stream: as integers that keep their order, and in steps for the seasons."""

from typing import Any

import numpy as np
import pandas as pd

from skcpd._input._calendar._grid import is_timed
from skcpd._typing import FloatArray, IntArray

_DAY = 86_400e6  # in microseconds
_DAYS_IN_SEASONS = (1.0, 7.0, 365.25)
_SHORTEST_MONTH = 28 * _DAY


class StreamClock:
    """A view of ``state``, which holds only plain values so that it can be stored."""

    def __init__(self, state: dict[str, Any]) -> None:
        self.state = state

    @classmethod
    def of(cls, times: pd.Index) -> "StreamClock":
        """The clock of a history. Row numbers and labels only count the rows."""
        is_counter = (
            isinstance(times, pd.RangeIndex) and times.start == 0 and times.step == 1
        )
        example = times[:1].copy() if is_timed(times) and not is_counter else None
        return cls(
            {
                "example": example,
                "origin": 0.0,
                "step": 1.0,
                "in_months": False,
                "is_even": True,
            }
        )

    @property
    def counts_rows(self) -> bool:
        return self.state["example"] is None

    def learn_step(self, stamps: IntArray) -> tuple[float, ...]:
        """Take the usual step of these rows as the unit; give the calendar's periods in it."""
        if self.counts_rows:
            return ()
        times = self.times(stamps)
        is_dated = isinstance(times, pd.DatetimeIndex | pd.PeriodIndex)
        self.state["in_months"] = (
            is_dated and np.diff(self._readings(times)).min() >= _SHORTEST_MONTH
        )
        readings = self._readings(times)
        steps = np.diff(readings)
        step = float(np.sort(steps)[(len(steps) - 1) // 2])
        self.state |= {
            "origin": readings[0],
            "step": step,
            "is_even": bool(np.allclose(steps, step)),
        }
        lengths = (
            [12.0] if self.state["in_months"] else [d * _DAY for d in _DAYS_IN_SEASONS]
        )
        return tuple(each / step for each in lengths if each >= 2 * step and is_dated)

    def stamps(self, times: pd.Index, first: int) -> IntArray:
        """``times`` as integers; ``first`` is the position of the first."""
        example = self.state["example"]
        if example is None:
            if times.dtype.kind in "Mm" or isinstance(times, pd.PeriodIndex):
                raise ValueError(
                    "These rows have dates, but the history had none. Fit the monitor on "
                    "dated rows, or pass the values alone."
                )
            return np.arange(first, first + len(times))
        if _kind(times) != _kind(example):
            raise ValueError(
                f"These rows have times such as {times[0]}, but the history has times such "
                f"as {example[0]}. Give them alike, with a time zone in both or neither."
            )
        if times.dtype.kind in "iuf":
            is_float = example.dtype.kind == "f"
            if not is_float and (times != np.round(times)).any():
                raise ValueError(
                    "The history's times are whole numbers, and these are not."
                )
            return times.to_numpy(float if is_float else np.int64, copy=True).view(
                np.int64
            )
        return (
            times if isinstance(times, pd.PeriodIndex) else times.as_unit("us")
        ).asi8.copy()

    def times(self, stamps: IntArray) -> pd.Index:
        example = self.state["example"]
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

    def following(self, last: int, count: int) -> IntArray:
        """The stamps of ``count`` rows that came without times, after the stamp ``last``."""
        example = self.state["example"]
        steps = np.arange(1, count + 1)
        if example is None:
            return last + steps
        is_fixed = isinstance(example, pd.PeriodIndex) or not self.state["in_months"]
        if not (
            self.state["is_even"] and is_fixed and getattr(example, "tz", None) is None
        ):
            raise ValueError(
                "These rows have no times, and those of the history do not advance by one "
                "fixed step. Pass a Series or a table with the time of each row."
            )
        if isinstance(example, pd.PeriodIndex):
            pair = self._readings(self.times(np.array([last, last + 1])))
            return last + steps * round(self.state["step"] / np.diff(pair)[0])
        if example.dtype.kind == "f":
            return (np.int64(last).view(float) + steps * self.state["step"]).view(
                np.int64
            )
        return last + steps * int(self.state["step"])

    def in_steps(self, stamps: IntArray) -> FloatArray:
        if self.counts_rows:
            return stamps.astype(float)
        return (self._readings(self.times(stamps)) - self.state["origin"]) / self.state[
            "step"
        ]

    def _readings(self, times: pd.Index) -> FloatArray:
        """What the wall clock shows, which is what daily seasons follow."""
        if isinstance(times, pd.PeriodIndex):
            times = times.to_timestamp()
        if times.dtype.kind in "iuf":
            return times.to_numpy(dtype=float)
        if self.state["in_months"]:
            return (12.0 * times.year + times.month).to_numpy()
        if getattr(times, "tz", None) is not None:
            times = times.tz_localize(None)
        return times.as_unit("us").asi8.astype(float)


def _kind(times: pd.Index) -> object:
    if isinstance(times, pd.PeriodIndex):
        return times.freq
    if times.dtype.kind in "iuf":
        return "number"
    return times.dtype.kind, getattr(times, "tz", None) is None
