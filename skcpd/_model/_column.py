"""One column on one scale, ready for the filter."""

from functools import cached_property

import numpy as np

from skcpd._algorithms._core._sums import moments
from skcpd._algorithms._noise._weighted_noise import Weights
from skcpd._algorithms._seasons._fixed_pattern import Season
from skcpd._model._calendar_fit import Calendar, calendar_values, fit_calendar
from skcpd._model._cleaning import outliers_under_weights, replace_outliers_and_gaps
from skcpd._model._clock import Clock
from skcpd._model._fit import make_system, with_fixed_columns
from skcpd._model._kalman import System
from skcpd._model._response import Response
from skcpd._model._scale import Scale
from skcpd._model._seasons import (
    choose_periods,
    fixed_patterns,
    harmonics,
    recurring_spikes,
)
from skcpd._utils._typing import BoolArray, FloatArray

_MONTH_DAYS = 28
DIGITS = 7
"""What a season leaves of standardised values beyond these decimals is rounding."""


class Column:
    """The observed values ``x`` on a ``scale``, standardised, less what recurs or is known.

    Attributes
    ----------
    values : ndarray
        ``(scale.forward(x) - center) / unit``.
    season : ndarray or 0
        The sum of the fixed patterns in ``seasons``, of ``calendar_effect``, and of what
        the ``response`` to the covariates has ``explained``.
    adjusted : ndarray
        The values less that, with each spike replaced by the median around it.
    spikes : ndarray of bool
        Where that was done.
    """

    def __init__(
        self,
        x: FloatArray,
        clock: Clock,
        weights: Weights,
        scale: Scale,
        response: Response | None = None,
    ) -> None:
        self.clock = clock
        self.scale = scale
        self.given_weights = weights
        z = scale.forward(x)
        cleaned = self._cleaned(z)
        self.center, unit = moments(cleaned)
        self.unit = unit or 1.0
        self.values = z - self.center
        self.values /= self.unit
        self.seasons: list[Season] = []
        self.season: FloatArray | float = 0.0
        self.response = response
        self.explained: FloatArray | float = 0.0
        if response is not None and clock.covariates is not None:
            self.explained = response.values(clock.covariates) / self.unit
            z = z - self.unit * self.explained
            cleaned = self._cleaned(z)
        spikes = (z - cleaned) / self.unit
        cleaned = self.values - self.explained - spikes
        self.periods = choose_periods(cleaned, spikes, clock)
        for period in self.periods if spikes.any() else ():
            recurring = recurring_spikes(spikes, clock, period)
            cleaned = cleaned + recurring
            spikes = np.where(recurring, 0.0, spikes)
        self.calendar: Calendar = {}
        self.calendar_effect: FloatArray | float = 0.0
        if self.periods or clock.effects or response is not None:
            self.fit_seasons(cleaned)
        else:
            self._set_adjusted(self.values, cleaned)
        if (
            self.calendar
            and max(self.periods, default=0) > _MONTH_DAYS * clock.steps_per_day
        ):
            self._drop_calendar_periods()

    def _drop_calendar_periods(self) -> None:
        """Holidays recur too, so a year may have nothing left once they are fitted."""
        cleaned = self.adjusted + self.season - self.calendar_effect - self.explained
        spikes = self.values - self.season - self.adjusted
        found = choose_periods(cleaned, spikes * self.spikes, self.clock)
        if self.periods[-1] not in found:
            self.periods = self.periods[:-1]
            self.fit_seasons(cleaned)

    @property
    def has_season(self) -> bool:
        return bool(self.periods or self.calendar) or self.response is not None

    def fit_seasons(self, cleaned: FloatArray, trend: FloatArray | None = None) -> None:
        """Fit the patterns and the calendar, about a ``trend`` if one is known.

        ``cleaned`` is the values without their outliers and what is `explained`.
        """
        clock = self.clock
        periods = self.periods
        if clock.effects:
            is_daily = clock.effects[0].rows_per_day > 0
            short = tuple(
                p
                for p in periods
                if not is_daily or p < _MONTH_DAYS * clock.steps_per_day
            )
            quick = fixed_patterns(cleaned, clock, short, trend)[1]
            left = self.values - self.explained - quick
            self.calendar = fit_calendar(
                left - (0 if trend is None else trend),
                clock.effects,
                clock.times,
                round(max(short, default=1)),
            )
            self.calendar_effect = calendar_values(
                self.calendar, clock.effects, clock.times
            )
            if self.calendar:
                cleaned = self._cleaned(left - self.calendar_effect) + quick
        self.seasons, patterns = fixed_patterns(cleaned, clock, periods, trend)
        self.season = patterns + self.calendar_effect + self.explained
        left = (self.values - self.season).round(DIGITS)
        self._set_adjusted(left, self._cleaned(left))

    def _cleaned(self, values: FloatArray) -> FloatArray:
        return replace_outliers_and_gaps(values[:, None], self.clock.times)[0][:, 0]

    def _set_adjusted(self, left: FloatArray, cleaned: FloatArray) -> None:
        if self.clock.protected is not None:
            cleaned = np.where(self.clock.protected, left, cleaned)
        self.adjusted = cleaned
        self.spikes: BoolArray = cleaned != left
        self.weights = self.given_weights
        if self.given_weights is not None:
            adjusted, spikes, self.weights = outliers_under_weights(
                left[:, None],
                cleaned[:, None],
                self.spikes[:, None],
                self.given_weights,
            )
            self.adjusted = adjusted[:, 0]
            self.spikes = self.spikes if spikes is None else spikes[:, 0]

    @cached_property
    def log_jacobian(self) -> float:
        """The mean logarithm of what a unit of the values is worth in ``x``: the Jacobian."""
        return float(np.log(self.unit) + self.scale.is_log * self.center)

    def system(self, gaps: BoolArray) -> System:
        """The filter's input, with a gap for each spike and at ``gaps``."""
        values = np.where(self.spikes | gaps, np.nan, self.adjusted)
        waves = harmonics(self.seasons, self.clock)
        design = waves.values(self.clock.phases)
        rows = make_system(values, self.clock.times, self.weights, design, waves.drifts)
        events = self.clock.events
        return rows if events is None else with_fixed_columns(rows, events)

    def patterns(self, clock: Clock) -> FloatArray:
        """The sum of the fixed patterns at any rows of the same ``clock``."""
        values = (each.values(clock.phases) for each in self.seasons)
        return sum(values, np.zeros(len(clock.times)))

    def known_part(self, clock: Clock) -> FloatArray:
        """The `patterns` and the calendar."""
        calendar = calendar_values(self.calendar, clock.effects, clock.times)
        return calendar + self.patterns(clock)
