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
    """A column on a scale: standardised, less its fixed seasons and its known effects.

    All its arrays have one entry for each observed row, in the units of ``values``.

    Parameters
    ----------
    x : ndarray of shape (n_rows,)
        The observed values, without gaps.
    clock : Clock
        Of those rows.
    weights : ndarray of shape (n_rows,) or None
        The precision of each row as the user gave it, with a mean of 1.
    scale : Scale
    response : Response, default=None
        The response to the covariates of the ``clock``.

    Attributes
    ----------
    values : ndarray
        ``(scale.forward(x) - center) / unit``.
    periods : tuple of float
        In steps, shortest first.
    seasons : list of Season
        The fixed pattern of each period.
    calendar : Calendar
        The effects of the calendar that were kept.
    calendar_effect, explained : ndarray or 0.0
        What the calendar adds, and what the covariates add.
    season : ndarray or 0.0
        The sum of the fixed patterns and of both those effects.
    adjusted : ndarray
        The values less that, with each spike replaced by the median around it.
    spikes : ndarray of bool
        The rows that were replaced.
    weights : ndarray or None
        The precisions that the values bear out; ``given_weights`` keeps the user's.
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
        self.response = response
        z = scale.forward(x)
        cleaned = self._without_outliers(z)
        self.center, deviation = moments(cleaned)
        self.unit = deviation or 1.0
        self.values = z - self.center
        self.values /= self.unit

        self.explained: FloatArray | float = 0.0
        if response is not None and clock.covariates is not None:
            self.explained = response.values(clock.covariates) / self.unit
            z = z - self.unit * self.explained
            cleaned = self._without_outliers(z)
        spikes = (z - cleaned) / self.unit
        cleaned = self.values - self.explained - spikes

        self.periods = choose_periods(cleaned, spikes, clock)
        if spikes.any():
            for period in self.periods:
                recurring = recurring_spikes(spikes, clock, period)
                cleaned = cleaned + recurring
                spikes = np.where(recurring, 0.0, spikes)

        self.seasons: list[Season] = []
        self.season: FloatArray | float = 0.0
        self.calendar: Calendar = {}
        self.calendar_effect: FloatArray | float = 0.0
        if self.periods or clock.effects or response is not None:
            self.fit_seasons(cleaned)
        else:
            self._set_adjusted(self.values, cleaned)
        month = _MONTH_DAYS * clock.steps_per_day
        if self.calendar and max(self.periods, default=0) > month:
            self._drop_calendar_period()

    @property
    def has_season(self) -> bool:
        """Whether ``season`` holds anything: a pattern, the calendar or covariates."""
        return bool(self.periods or self.calendar) or self.response is not None

    @cached_property
    def log_jacobian(self) -> float:
        """The mean logarithm of the derivative of ``x`` by ``values``."""
        log_unit = float(np.log(self.unit))
        return log_unit + self.center if self.scale.is_log else log_unit

    def fit_seasons(self, cleaned: FloatArray, trend: FloatArray | None = None) -> None:
        """Fit the fixed patterns and the calendar, and set ``adjusted`` and ``spikes``.

        Parameters
        ----------
        cleaned : ndarray of shape (n_rows,)
            The values without their outliers and less ``explained``.
        trend : ndarray of shape (n_rows,), default=None
            Their trend, if one has been fitted.
        """
        if self.clock.effects:
            cleaned = self._fit_calendar(cleaned, trend)
        self.seasons, patterns = fixed_patterns(
            cleaned, self.clock, self.periods, trend
        )
        self.season = patterns + self.calendar_effect + self.explained
        deseasoned = (self.values - self.season).round(DIGITS)
        self._set_adjusted(deseasoned, self._without_outliers(deseasoned))

    def system(self, gaps: BoolArray) -> System:
        """The filter's input, without terms.

        Parameters
        ----------
        gaps : ndarray of bool, of shape (n_rows,)
            Rows to leave out beside the spikes.

        Returns
        -------
        System
            Of the adjusted values. Its regressors are the `harmonics`, and then any events.
        """
        clock = self.clock
        values = np.where(self.spikes | gaps, np.nan, self.adjusted)
        waves = harmonics(self.seasons, clock)
        design = waves.values(clock.phases)
        system = make_system(values, clock.times, self.weights, design, waves.drifts)
        if clock.events is None:
            return system
        return with_fixed_columns(system, clock.events)

    def patterns(self, clock: Clock) -> FloatArray:
        """The sum of the fixed patterns at the rows of ``clock``, which may include gaps."""
        values = (each.values(clock.phases) for each in self.seasons)
        return sum(values, np.zeros(len(clock.times)))

    def known_part(self, clock: Clock) -> FloatArray:
        """The `patterns` plus the effect of the calendar."""
        calendar = calendar_values(self.calendar, clock.effects, clock.times)
        return calendar + self.patterns(clock)

    def _fit_calendar(
        self, cleaned: FloatArray, trend: FloatArray | None
    ) -> FloatArray:
        """Set ``calendar`` and ``calendar_effect``; the arguments are those of `fit_seasons`.

        Returns
        -------
        ndarray of shape (n_rows,)
            The values less the calendar and ``explained``, without their outliers.
        """
        clock = self.clock
        periods = self.periods
        if clock.effects[0].rows_per_day > 0:
            # A longer season would absorb the days that recur with it.
            periods = tuple(p for p in periods if p < _MONTH_DAYS * clock.steps_per_day)
        _, patterns = fixed_patterns(cleaned, clock, periods, trend)
        # The spikes are back in, since a holiday looks like one.
        residuals = self.values - self.explained - patterns
        detrended = residuals if trend is None else residuals - trend
        cycle = round(max(periods, default=1))
        self.calendar = fit_calendar(detrended, clock.effects, clock.times, cycle)
        self.calendar_effect = calendar_values(
            self.calendar, clock.effects, clock.times
        )
        if not self.calendar:
            return cleaned
        return self._without_outliers(residuals - self.calendar_effect) + patterns

    def _drop_calendar_period(self) -> None:
        """Drop the longest period if it held nothing but the holidays, which recur too."""
        cleaned = self.adjusted + self.season - self.calendar_effect - self.explained
        spikes = self.values - self.season - self.adjusted
        found = choose_periods(cleaned, spikes * self.spikes, self.clock)
        if self.periods[-1] not in found:
            self.periods = self.periods[:-1]
            self.fit_seasons(cleaned)

    def _without_outliers(self, values: FloatArray) -> FloatArray:
        return replace_outliers_and_gaps(values[:, None], self.clock.times)[:, 0]

    def _set_adjusted(self, deseasoned: FloatArray, cleaned: FloatArray) -> None:
        """Set ``adjusted``, ``spikes`` and ``weights``.

        Parameters
        ----------
        deseasoned : ndarray of shape (n_rows,)
            The values less ``season``.
        cleaned : ndarray of shape (n_rows,)
            The same without outliers.
        """
        if self.clock.protected is not None:
            cleaned = np.where(self.clock.protected, deseasoned, cleaned)
        self.adjusted = cleaned
        self.spikes: BoolArray = cleaned != deseasoned
        self.weights = self.given_weights
        if self.given_weights is not None:
            self.adjusted, self.spikes, self.weights = outliers_under_weights(
                deseasoned, cleaned, self.given_weights
            )
