"""The model of a column around events at known times, whose effects have a known shape."""

from typing import NamedTuple

import numpy as np

from skcpd._algorithms._noise._outliers import longest_spike
from skcpd._algorithms._seasons._fixed_pattern import phases_of
from skcpd._model._clock import Clock
from skcpd._model._column import Column
from skcpd._model._covariate_regression import make_column
from skcpd._model._fit import FIXED, SHRUNKEN, Fit, make_system, with_fixed_columns
from skcpd._model._fit_column import with_same_periods
from skcpd._model._kalman import BEND, DIFFUSE, SLOPE_VAR, STEP, WHITE_VAR, System
from skcpd._model._posterior import Posterior, posterior
from skcpd._model._response import ROWS_PER_COEFFICIENT
from skcpd._model._scale import candidate_scales
from skcpd._model._seasons import harmonics
from skcpd._model._term_search import USUAL_CRITICAL, Penalties
from skcpd._model._trend_selection import choose_scale, fit_stochastic_trend
from skcpd._utils._typing import BoolArray, FloatArray

# While the other terms are sought, a sum of these decays stands for any.
_HALF_LIVES = (1.0, 5.0, 25.0)
OTHER_BREAK_PENALTY = 10.0
"""What another step or bend pays beyond its usual price. One that is doubtful is better
left in the noise, which then shows how often the series moves like that by itself."""


class Event(NamedTuple):
    """The rows on which an event has an effect."""

    start: int
    stop: int

    def flags(self, n: int) -> BoolArray:
        return (np.arange(n) >= self.start) & (np.arange(n) < self.stop)

    def step(self, times: FloatArray) -> FloatArray:
        return self.flags(len(times)).astype(float)

    def ramp(self, times: FloatArray) -> FloatArray:
        """From 0 at the first row to 1 at the last."""
        return self.step(times) * (times - times[self.start]) / self.span(times)

    def decay(self, times: FloatArray, half_life: float) -> FloatArray:
        return self.step(times) * 0.5 ** (np.abs(times - times[self.start]) / half_life)

    def span(self, times: FloatArray) -> float:
        return max(float(times[self.stop - 1] - times[self.start]), 1.0)


def windows_of(events: list[Event], n: int) -> BoolArray:
    """Flags of shape ``(n, n_events)`` for the rows of each event."""
    return np.column_stack([event.flags(n) for event in events])


class Background(NamedTuple):
    """All of the model but the events' effects, at every row of the series."""

    column: Column
    system: System
    """Their values are standardised like the column's, less what is ``known``."""
    parameters: FloatArray
    known: FloatArray
    """The fixed patterns and the calendar."""

    def posterior(self, *shapes: FloatArray) -> Posterior:
        """That of the parameters, beside some ``(n_rows, k)`` columns."""
        rows = self.with_columns(np.hstack(shapes)) if shapes else self.system
        return posterior(
            rows, self.parameters, (SLOPE_VAR,) * _has_many_controls(self.column)
        )

    def signal(self, fit: Fit) -> tuple[FloatArray, FloatArray]:
        """The smoothed ``fit`` without its irregular, and that one's standard deviation.

        Both are on the model's scale.
        """
        irregular = fit.components.irregular
        variance = irregular[fit.observed].var() + fit.scale * fit.parameters[WHITE_VAR]
        signal = fit.smoothed - irregular + self.known
        center, unit = self.column.center, self.column.unit
        return center + unit * signal, unit * np.sqrt(
            variance * fit.system.variance_factors
        )

    def with_columns(self, shapes: FloatArray) -> System:
        return with_fixed_columns(self.system, shapes)


def fit_background(
    x: FloatArray, clock: Clock, events: list[Event], shape: str, scale: str
) -> Background:
    """Find the scale, the seasons and the other terms of ``x``, in which NaN is a gap.

    The rows of an event whose ``shape`` is "free" tell nothing of them, and become gaps.
    """
    n = len(x)
    is_used = ~np.isnan(x)
    first, *others = candidate_scales(x[is_used], scale)
    if shape == "free":
        is_used &= ~windows_of(events, n).any(axis=1)
    else:
        clock = _with_events(clock, events, shape)
    used = np.flatnonzero(is_used)
    columns = [make_column(x[used], clock.subset(used), None, first)]
    if others:
        columns = with_same_periods(x[used], columns[0], others[0])
    column, fit = choose_scale(columns, 0.0)
    fit = fit_stochastic_trend(
        column, fit, Penalties(len(used), USUAL_CRITICAL + OTHER_BREAK_PENALTY)
    )
    rows = _at_every_row(column, fit, clock, is_used)
    # In a series with next to no noise, rounding lets the search find the event again.
    for event in events:
        is_bend = shape == "ramp" or (shape == "step" and event.stop == n)
        rows.terms[event.start] &= ~np.uint8(
            (shape == "step") << STEP | is_bend << BEND
        )
    # A slope too weak to pay its price would still pass for an effect.
    rows.terms[0] |= 1 << BEND
    if _has_many_controls(column):
        rows.terms[:] &= ~np.uint8(1 << BEND)
    return Background(column, rows, fit.parameters, column.known_part(clock))


def _has_many_controls(column: Column) -> bool:
    """Whether they can follow any trend, so that a slope could only carry noise forward."""
    count = 0 if column.response is None else len(column.response.units)
    return count * ROWS_PER_COEFFICIENT > len(column.values)


def _with_events(clock: Clock, events: list[Event], shape: str) -> Clock:
    times = clock.times
    n = len(times)
    shapes = []
    protected = np.zeros(n, dtype=bool)
    spike = longest_spike(n)
    for event in events:
        if shape == "decay":
            shapes += [event.decay(times, half_life) for half_life in _HALF_LIVES]
        if shape == "step":
            shapes.append(event.step(times))
        if shape == "ramp" or (shape == "step" and event.stop == n):
            shapes.append(event.ramp(times))
        if shape == "decay" or event.stop - event.start <= 2 * spike:
            protected[event.start : min(event.start + 2 * spike, event.stop)] = True
    return clock._replace(events=np.column_stack(shapes), protected=protected)


def _at_every_row(column: Column, fit: Fit, clock: Clock, is_used: BoolArray) -> System:
    """The rows of ``fit`` with gaps between them, and with the covariates in the state."""
    values = np.full(len(is_used), np.nan)
    values[is_used] = fit.system.values + column.explained
    waves = harmonics(column.seasons, column.clock, are_all=True)
    design, drifts = waves.values(clock.phases), waves.drifts
    if column.response is not None and clock.covariates is not None:
        basis = np.nan_to_num(column.response.basis(clock.covariates))
        shares = np.minimum(column.response.priors / DIFFUSE**0.5, 1)
        design = np.hstack([design, basis * shares])
        drifts = np.append(drifts, np.where(shares < 1, SHRUNKEN, FIXED))
    rows = make_system(values, clock.times, None, design, drifts)
    rows.terms[is_used] = fit.system.terms
    rows.terms[is_used.argmax()] &= ~np.uint8(1 << BEND)
    # In a gap the noise has its usual size for that time of the longest cycle.
    phases, count = phases_of(clock.phases, max(column.periods, default=1))
    sums = (
        np.bincount(phases[is_used], fit.system.variance_factors, count)
        + fit.system.variance_factors.mean()
    )
    rows.variance_factors[:] = (
        sums / (np.bincount(phases[is_used], minlength=count) + 1)
    )[phases]
    rows.variance_factors[is_used] = fit.system.variance_factors
    return rows
