"""The times of a series' rows, and what else is known of them beforehand."""

from typing import Any, NamedTuple

import numpy as np

from skcpd._model._calendar import CalendarEffect
from skcpd._utils._typing import BoolArray, FloatArray, IntArray


class Clock(NamedTuple):
    """When each row was observed, and what is known of it apart from its value.

    The unit of time throughout the model is the *step*: the usual distance between rows.

    Attributes
    ----------
    times : ndarray of shape (n_rows,)
        Rising, in steps from the first row of the series.
    periods : tuple of float
        The seasons to try, such as the steps in a day, a week and a year.
    is_even : bool
        Whether all rows are one step apart.
    local : ndarray of shape (n_rows,) or None
        The times as a local clock shows them, if it is ever put forward or back.
    is_dated : bool
        Whether the times came from dates.
    seeks_periods : bool
        Whether the ``periods`` are only suggestions, and others are sought too.
    effects : tuple of CalendarEffect
        What the calendar may add.
    steps_per_day : float
        Where the rows are a day or less apart.
    covariates : ndarray of shape (n_rows, n_covariates) or None
        Complete in each row where the series has a value.
    events : ndarray of shape (n_rows, n_shapes) or None
        The regressors for the effects of known events.
    protected : ndarray of bool, of shape (n_rows,), or None
        The rows that such an event may make look like outliers, and that must stay.
    """

    times: FloatArray
    periods: tuple[float, ...]
    is_even: bool = True
    local: FloatArray | None = None
    is_dated: bool = False
    seeks_periods: bool = True
    effects: tuple[CalendarEffect, ...] = ()
    steps_per_day: float = 1.0
    covariates: FloatArray | None = None
    events: FloatArray | None = None
    protected: BoolArray | None = None

    @property
    def phases(self) -> FloatArray:
        """The times that the seasons follow."""
        return self.times if self.local is None else self.local

    def subset(self, rows: IntArray) -> "Clock":
        """The clock of some ``rows``, which rise. Their times stay as they are."""
        if len(rows) == len(self.times):
            return self
        arrays: dict[str, Any] = {
            name: value[rows]
            for name, value in self._asdict().items()
            if isinstance(value, np.ndarray)
        }
        effects = tuple(effect.subset(rows) for effect in self.effects)
        return self._replace(effects=effects, **arrays)
