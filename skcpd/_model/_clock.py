"""The times of a series' rows, and what else is known of them beforehand."""

from typing import Any, NamedTuple

import numpy as np

from skcpd._model._calendar import CalendarEffect
from skcpd._utils._typing import BoolArray, FloatArray, IntArray


class Clock(NamedTuple):
    """When each row was observed, in usual steps between rows, and what is known of it."""

    times: FloatArray
    """Rising, from 0."""
    periods: tuple[float, ...]
    """The seasons to try, such as the steps in a day, a week and a year."""
    is_even: bool = True
    local: FloatArray | None = None
    """The times as a local clock shows them, if it is ever put forward or back."""
    is_dated: bool = False
    seeks_periods: bool = True
    """Whether the periods are only suggestions, and others are sought too."""
    effects: tuple[CalendarEffect, ...] = ()
    """What the calendar may add."""
    steps_per_day: float = 1.0
    """The steps in a day, where the rows are a day or less apart."""
    covariates: FloatArray | None = None
    """Of shape ``(n_rows, n_covariates)``, without gaps."""
    events: FloatArray | None = None
    """The shapes of the effects of known events, of shape ``(n_rows, n_shapes)``."""
    protected: BoolArray | None = None
    """The rows that such an event may make look like outliers."""

    @property
    def phases(self) -> FloatArray:
        return self.times if self.local is None else self.local

    def subset(self, rows: IntArray) -> "Clock":
        if len(rows) == len(self.times):
            return self
        arrays: dict[str, Any] = {
            name: value[rows]
            for name, value in self._asdict().items()
            if isinstance(value, np.ndarray)
        }
        return self._replace(
            effects=tuple(e.subset(rows) for e in self.effects), **arrays
        )
