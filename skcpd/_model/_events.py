"""The model of a column around events at known times."""

from typing import NamedTuple

import numpy as np

from skcpd._algorithms._noise._outliers import longest_spike
from skcpd._algorithms._seasons._fixed_pattern import phases_of
from skcpd._model._clock import Clock
from skcpd._model._column import DIGITS, Column
from skcpd._model._covariate_regression import make_column
from skcpd._model._estimation import estimate, first_guess
from skcpd._model._fit import FIXED, SHRUNKEN, Fit, make_system, with_fixed_columns
from skcpd._model._kalman import BEND, DIFFUSE, SLOPE_VAR, STEP, WHITE_VAR, System
from skcpd._model._levels import find_levels
from skcpd._model._penalties import (
    USUAL_CRITICAL,
    Penalties,
    criterion,
    duration_penalty,
)
from skcpd._model._posterior import Posterior, posterior
from skcpd._model._response import ROWS_PER_COEFFICIENT
from skcpd._model._scale import candidate_scales
from skcpd._model._scale_selection import choose_scale, with_same_periods
from skcpd._model._seasons import harmonics
from skcpd._model._stochastic_trend import fit_stochastic_trend
from skcpd._model._term_search import search_terms
from skcpd._model._terms import with_term, without_term
from skcpd._utils._typing import BoolArray, FloatArray

# In steps. While the other terms are sought, a sum of these decays stands for any.
_HALF_LIVES = (1.0, 5.0, 25.0)
_SHIFT_ALPHA = 0.05  # the usual level; the shifts only start the search
OTHER_BREAK_PENALTY = 10.0
"""What another step or bend pays beyond its usual penalty. One that is doubtful is better
left in the noise, which then shows how often the series moves like that by itself.
benchmarks/calibrate.py sets it."""


class Event(NamedTuple):
    """The rows on which an event has an effect, from ``start`` to just before ``stop``.

    `step`, `ramp` and `decay` take the times of all rows, and give a regressor that is
    zero outside those rows.
    """

    start: int
    stop: int

    def flags(self, n: int) -> BoolArray:
        """Whether each of ``n`` rows lies in the event."""
        return (np.arange(n) >= self.start) & (np.arange(n) < self.stop)

    def step(self, times: FloatArray) -> FloatArray:
        """1 throughout."""
        return self.flags(len(times)).astype(float)

    def ramp(self, times: FloatArray) -> FloatArray:
        """From 0 at the first row to 1 at the last."""
        return self.step(times) * (times - times[self.start]) / self.span(times)

    def decay(self, times: FloatArray, half_life: float) -> FloatArray:
        """From 1 at the first row, halving in each ``half_life`` of steps."""
        return self.step(times) * 0.5 ** (np.abs(times - times[self.start]) / half_life)

    def span(self, times: FloatArray) -> float:
        """The steps from the first row to the last, and at least 1."""
        return max(float(times[self.stop - 1] - times[self.start]), 1.0)


def windows_of(events: list[Event], n: int) -> BoolArray:
    """Flags of shape ``(n, n_events)`` for the rows of each event."""
    return np.column_stack([event.flags(n) for event in events])


class Background(NamedTuple):
    """All of the model but the events' effects, at every row of the series.

    Attributes
    ----------
    column : Column
        Of the rows that were used.
    system : System
        Its values are standardised like the column's, less what is ``known``.
    parameters : ndarray of shape (N_PARAMETERS,)
    known : ndarray of shape (n_rows,)
        The fixed patterns and the calendar, standardised likewise.
    """

    column: Column
    system: System
    parameters: FloatArray
    known: FloatArray

    def with_columns(self, regressors: FloatArray) -> System:
        """The system with ``(n_rows, k)`` more regressors."""
        return with_fixed_columns(self.system, regressors)

    def posterior(self, regressors: FloatArray | None = None) -> Posterior:
        """That of the parameters, beside any ``(n_rows, k)`` more regressors."""
        system = self.system if regressors is None else self.with_columns(regressors)
        without = (SLOPE_VAR,) if _has_many_controls(self.column) else ()
        return posterior(system, self.parameters, without)

    def signal(self, fit: Fit) -> tuple[FloatArray, FloatArray]:
        """What a fit to this background expects at each row, on the model's scale.

        Returns
        -------
        expected : ndarray of shape (n_rows,)
            The smoothed values without their irregular.
        deviations : ndarray of shape (n_rows,)
            The standard deviation of that irregular.
        """
        irregular = fit.components.irregular
        variance = irregular[fit.observed].var() + fit.scale * fit.parameters[WHITE_VAR]
        signal = fit.smoothed - irregular + self.known
        center, unit = self.column.center, self.column.unit
        return center + unit * signal, unit * np.sqrt(
            variance * fit.system.variance_factors
        )


def fit_background(
    x: FloatArray, clock: Clock, events: list[Event], shape: str, scale: str
) -> Background:
    """Find the scale, the seasons and the other terms of a column, under a stochastic trend.

    Parameters
    ----------
    x : ndarray of shape (n_rows,)
        With NaN in gaps.
    clock : Clock
    events : list of Event
    shape : {"step", "ramp", "decay", "free"}
        The rows of a free effect tell nothing of the background, and become gaps. Other
        effects are regressors while it is fitted.
    scale : {"auto", "linear", "log"}

    Returns
    -------
    Background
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
    column, fit = choose_scale(columns)
    penalties = Penalties(len(used), USUAL_CRITICAL + OTHER_BREAK_PENALTY)
    fit = fit_stochastic_trend(column, _best_start(column, fit, penalties), penalties)

    system = _at_every_row(column, fit, clock, is_used)
    terms = system.terms
    # In a series with next to no noise, rounding lets the search find the event again.
    for event in events:
        if shape == "step":
            terms = without_term(terms, STEP, event.start)
        if _has_ramp(event, shape, n):
            terms = without_term(terms, BEND, event.start)
    if _has_many_controls(column):
        terms = without_term(terms, BEND)
    else:
        # A slope too weak for the search would still pass for an effect.
        terms = with_term(terms, BEND, 0)
    system = system._replace(terms=terms)
    return Background(column, system, fit.parameters, column.known_part(clock))


def _best_start(column: Column, fit: Fit, penalties: Penalties) -> Fit:
    """``fit``, which has no terms, or the fit from the column's shifts if that is better.

    Several large steps pass for a random walk with heavy tails, and so hide each other.
    """
    adjusted = (column.adjusted - fit.regression_effect).round(DIGITS)
    shifts = find_levels(adjusted[None], None, _SHIFT_ALPHA).shifts.positions
    if not len(shifts):
        return fit
    system = fit.system._replace(terms=with_term(fit.system.terms, STEP, shifts))
    stepped = estimate(system, first_guess(penalties.n), stochastic_trend=True)
    fits = (
        search_terms(each, penalties, stochastic_trend=True) for each in (fit, stepped)
    )
    return min(
        fits, key=lambda each: criterion(each, penalties) + duration_penalty(each)
    )


def _has_ramp(event: Event, shape: str, n: int) -> bool:
    """Whether the event may change the slope; so may a step that lasts all ``n`` rows."""
    return shape == "ramp" or (shape == "step" and event.stop == n)


def _has_many_controls(column: Column) -> bool:
    """Whether the covariates can follow any trend, so that a slope would only add noise."""
    count = 0 if column.response is None else len(column.response.units)
    return count * ROWS_PER_COEFFICIENT > len(column.values)


def _with_events(clock: Clock, events: list[Event], shape: str) -> Clock:
    """``clock`` with its ``events`` and ``protected`` set.

    Parameters
    ----------
    clock : Clock
    events : list of Event
        The first rows of a decay, and all those of a brief event, could pass for spikes.
    shape : {"step", "ramp", "decay"}
    """
    times = clock.times
    n = len(times)
    regressors = []
    protected = np.zeros(n, dtype=bool)
    brief = 2 * longest_spike(n)
    for event in events:
        if shape == "decay":
            regressors += [event.decay(times, half_life) for half_life in _HALF_LIVES]
        if shape == "step":
            regressors.append(event.step(times))
        if _has_ramp(event, shape, n):
            regressors.append(event.ramp(times))
        if shape == "decay" or event.stop - event.start <= brief:
            protected[event.start : min(event.start + brief, event.stop)] = True
    return clock._replace(events=np.column_stack(regressors), protected=protected)


def _at_every_row(column: Column, fit: Fit, clock: Clock, is_used: BoolArray) -> System:
    """The system of ``fit`` with its gaps put back, and the covariates as regressors.

    Parameters
    ----------
    column : Column
    fit : Fit
        Of the used rows, like the column.
    clock : Clock
        Of all rows.
    is_used : ndarray of bool, of shape (n_rows,)

    Returns
    -------
    System
        Without the events' regressors and without a first slope.
    """
    values = np.full(len(is_used), np.nan)
    values[is_used] = fit.system.values + column.explained
    waves = harmonics(column.seasons, column.clock, are_all=True)
    design, drifts = waves.values(clock.phases), waves.drifts
    if column.response is not None and clock.covariates is not None:
        # Each column is scaled so that the variance `DIFFUSE` is its ridge prior.
        basis = np.nan_to_num(column.response.basis(clock.covariates))
        factors = np.minimum(column.response.priors / DIFFUSE**0.5, 1)
        design = np.hstack([design, basis * factors])
        drifts = np.append(drifts, np.where(factors < 1, SHRUNKEN, FIXED))
    system = make_system(values, clock.times, None, design, drifts)
    system.terms[is_used] = without_term(fit.system.terms, BEND, 0)
    # In a gap the noise has its mean variance for that phase of the longest cycle, shrunk
    # to the overall mean as if by one row.
    fitted = fit.system.variance_factors
    phases, n_phases = phases_of(clock.phases, max(column.periods, default=1))
    sums = np.bincount(phases[is_used], fitted, n_phases) + fitted.mean()
    counts = np.bincount(phases[is_used], minlength=n_phases) + 1
    system.variance_factors[:] = (sums / counts)[phases]
    system.variance_factors[is_used] = fitted
    return system
