"""The model at given parameters: its likelihood, its scan for terms and its components."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._model import _kalman
from skcpd._model._gap_sums import sum_variances
from skcpd._model._kalman import (
    DIFFUSE,
    IRREGULAR,
    LEVEL,
    LEVEL_VAR,
    N_DYNAMIC,
    N_KINDS,
    SEASON,
    SLOPE_VAR,
    TRANSIENT,
    UNINFORMATIVE,
    System,
)
from skcpd._model._terms import has_term
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

FIXED, SHRUNKEN = -1.0, -2.0
"""In `System.drifts`: a constant coefficient, and one whose column is so small that the
variance `DIFFUSE` is a proper prior for it."""
# With less information than this, a new term is collinear with those in the model.
_MIN_INFORMATION = 100 / DIFFUSE


class State(NamedTuple):
    """The filter's estimate of the state after a row.

    Attributes
    ----------
    mean : ndarray of shape (n_states,)
    covariance : ndarray of shape (n_states, n_states)
        In units of `Fit.scale`.
    """

    mean: FloatArray
    covariance: FloatArray


class Scan(NamedTuple):
    """The evidence for one more term of each kind at each row (de Jong and Penzer 1998).

    Attributes
    ----------
    scores : ndarray of shape (N_KINDS, n_rows)
        A new term's estimate is its score over its information.
    information : ndarray of shape (N_KINDS, n_rows)
        The variance of that estimate is `Fit.scale` over this.
    """

    scores: FloatArray
    information: FloatArray


class Components(NamedTuple):
    """The smoothed states, in the units of `System.values`.

    Attributes
    ----------
    level : ndarray of shape (n_rows,)
        With its steps and slopes.
    transient : ndarray of shape (n_rows,)
        What is left of the jumps that decay.
    irregular : ndarray of shape (n_rows,)
        Its autoregressive part alone.
    coefficients : ndarray of shape (n_rows, n_coefficients)
        Those of `System.design`.
    """

    level: FloatArray
    transient: FloatArray
    irregular: FloatArray
    coefficients: FloatArray


def make_system(
    values: FloatArray,
    times: FloatArray | None = None,
    weights: FloatArray | None = None,
    design: FloatArray | None = None,
    drifts: FloatArray | None = None,
) -> System:
    """The filter's input for a series that has no terms yet.

    Parameters
    ----------
    values : ndarray of shape (n_rows,)
        Standardised, with NaN in gaps.
    times : ndarray of shape (n_rows,), default=None
        In steps; by default 0, 1, 2...
    weights : ndarray of shape (n_rows,), default=None
        The precision of each row's white noise: positive, with a mean near 1.
    design : ndarray of shape (n_rows, n_coefficients), default=None
        The regressors.
    drifts : ndarray of shape (n_coefficients,), default=None
        See `System`; by default all are `FIXED`.
    """
    n = len(values)
    times = np.arange(n, dtype=float) if times is None else times
    design = np.empty((n, 0)) if design is None else design
    return System(
        values=np.array(values, dtype=float),
        elapsed=np.diff(times, prepend=times[0]).astype(float),
        variance_factors=np.ones(n),
        white_factors=np.ones(n) if weights is None else 1 / weights,
        terms=np.zeros(n, np.uint8),
        design=np.array(design, dtype=float, order="C"),
        drifts=np.full(design.shape[1], FIXED) if drifts is None else drifts,
    )


def with_fixed_columns(system: System, columns: FloatArray) -> System:
    """``system`` with ``(n_rows, k)`` more regressors, which come last in the state."""
    return system._replace(
        design=np.hstack([system.design, columns]),
        drifts=np.append(system.drifts, np.full(columns.shape[1], FIXED)),
    )


def count_drifting(system: System) -> int:
    """The number of coefficients that belong to a season which may drift or change."""
    return int(np.count_nonzero(system.drifts >= 0))


def degrees_of_freedom(system: System) -> int:
    """The observations less the diffuse unknowns: the level, coefficients and terms."""
    unknowns = 1 + int(np.count_nonzero(system.drifts != SHRUNKEN))
    unknowns += int(np.bitwise_count(system.terms).sum())
    # A change of season is one flag, and frees every coefficient of the season.
    if n_changes := int(np.count_nonzero(has_term(system.terms, SEASON))):
        unknowns += n_changes * (count_drifting(system) - 1)
    return max(int(np.count_nonzero(~np.isnan(system.values))) - unknowns, 1)


class Fit:
    """One pass of the Kalman filter. The smoother runs when a result first needs it.

    Parameters
    ----------
    system : System
    parameters : ndarray of shape (N_PARAMETERS,)
        The variances among them are relative; `scale` is their common factor.
    state : State, default=None
        The state before the first row; by default a diffuse one.

    Attributes
    ----------
    predictions, errors : ndarray of shape (n_rows,)
        The one-step forecasts, and the values less those; an error is NaN in a gap.
    variances : ndarray of shape (n_rows,)
        Those of the errors, in units of `scale`.
    state : State
        After the last row.
    """

    def __init__(
        self, system: System, parameters: FloatArray, state: State | None = None
    ) -> None:
        n_rows = len(system.values)
        n_states = N_DYNAMIC + len(system.drifts)
        self.system = system
        self.parameters = parameters
        self._given_state = state
        if state is None:
            state = State(np.empty(n_states), np.empty((n_states, n_states)))
            _kalman.start_state(system, parameters, *state)
        self._start = state
        self.state = State(state.mean.copy(), state.covariance.copy())
        self.predictions = np.empty(n_rows)
        self.variances = np.empty(n_rows)
        self._gains = np.empty((n_rows, n_states))
        _kalman.run_filter(
            system,
            parameters,
            *self.state,
            self.predictions,
            self.variances,
            self._gains,
        )
        # In a series with no noise, rounding can take a variance below zero.
        np.maximum(self.variances, 1 / DIFFUSE, out=self.variances)
        self.errors = system.values - self.predictions

    def with_system(self, **fields: np.ndarray) -> "Fit":
        """A fit with the same parameters, after these fields of `System` are replaced."""
        return Fit(self.system._replace(**fields), self.parameters, self._given_state)

    def with_parameters(self, parameters: FloatArray) -> "Fit":
        """A fit to the same system with other parameters."""
        fit = Fit(self.system, parameters, self._given_state)
        # These depend on the system alone, so they need not be computed again.
        fit.observed = self.observed
        fit.dof = self.dof
        return fit

    def whiten(self, table: FloatArray) -> FloatArray:
        """Filter other series as this one was filtered, for generalised least squares.

        Parameters
        ----------
        table : ndarray of shape (n_rows, k)

        Returns
        -------
        ndarray of shape (n_observed, k)
            The one-step errors of each column, over the roots of `variances`.
        """
        errors = []
        for x in table.T:
            fit = self.with_system(values=np.where(self.observed, x, np.nan))
            errors.append(fit.errors[self.observed])
        return np.column_stack(errors) / np.sqrt(self.variances[self.observed])[:, None]

    @property
    def has_stochastic_trend(self) -> bool:
        """Whether the level or the slope has shocks."""
        return bool(self.parameters[[LEVEL_VAR, SLOPE_VAR]].any())

    @cached_property
    def observed(self) -> BoolArray:
        """Whether each row has a value."""
        return ~np.isnan(self.errors)

    @cached_property
    def informative(self) -> BoolArray:
        """Whether each row tells of the noise: it is observed, with no diffuse forecast."""
        limits = UNINFORMATIVE * self.system.white_factors
        return self.observed & (self.variances < limits)

    @cached_property
    def typical_variances(self) -> FloatArray:
        """What `variances` would be at each row if no term lay just before it."""
        factors = self.system.variance_factors
        ratios = np.sort((self.variances / factors)[self.observed])
        # The diffuse rows sort last, so this is the median of the others.
        return ratios[min(self.dof // 2, len(ratios) - 1)] * factors

    @cached_property
    def dof(self) -> int:
        """The residual degrees of freedom."""
        return degrees_of_freedom(self.system)

    @cached_property
    def scale(self) -> float:
        """The restricted maximum likelihood estimate of the variances' common factor."""
        squares = (self.errors**2 / self.variances)[self.observed].sum()
        return float(squares) / self.dof + NOISE_FLOOR

    @cached_property
    def innovations(self) -> FloatArray:
        """The one-step errors over their standard deviations; 0 in a gap."""
        standardised = self.errors / np.sqrt(self.variances * self.scale)
        return np.where(self.observed, standardised, 0.0)

    @cached_property
    def log_determinant(self) -> float:
        """The sum of the logarithms of `variances`, less what the diffuse priors add."""
        n_unknowns = np.count_nonzero(self.observed) - self.dof
        total = np.log(self.variances[self.observed]).sum()
        return float(total - n_unknowns * math.log(DIFFUSE))

    @property
    def deviance(self) -> float:
        """Minus twice the restricted log likelihood, less a constant for each row."""
        return self.dof * math.log(self.scale) + self.log_determinant

    @cached_property
    def scan(self) -> Scan:
        """The result of the smoother's backward pass, which overwrites the gains."""
        n_rows, n_states = self._gains.shape
        scan = Scan(np.zeros((N_KINDS, n_rows)), np.ones((N_KINDS, n_rows)))
        work = np.zeros((3, n_states))
        _kalman.run_smoother(
            self.system,
            self.parameters,
            self.errors,
            self.variances,
            self._gains,
            np.zeros((n_states, n_states)),
            work,
            *scan,
        )
        self._r_at_start = work[0]
        return scan

    @cached_property
    def t_values(self) -> FloatArray:
        """The t value of a new step, bend, decay or outlier, of shape ``(4, n_rows)``.

        It is 0 for a term that is collinear with those in the model.
        """
        scores = self.scan.scores[:SEASON]
        information = self.scan.information[:SEASON]
        is_identified = information * self.system.white_factors > _MIN_INFORMATION
        return scores / np.sqrt(
            np.where(is_identified, information, np.inf) * self.scale
        )

    @property
    def term_estimates(self) -> FloatArray:
        """Shaped like `t_values`, and meaningful only at the terms that the model has."""
        return DIFFUSE * self.scan.scores[:SEASON]

    @cached_property
    def components(self) -> Components:
        """The smoothed states."""
        _ = self.scan  # this leaves the smoother's vectors r in place of the gains
        states = self._gains.copy()
        first = self._start.mean + self._start.covariance @ self._r_at_start
        _kalman.smooth_states(self.system, self.parameters, first, states)
        return Components(
            level=states[:, LEVEL],
            transient=states[:, TRANSIENT],
            irregular=states[:, IRREGULAR],
            coefficients=states[:, N_DYNAMIC:],
        )

    @property
    def regression_effect(self) -> FloatArray:
        """The design times its smoothed coefficients, at each row."""
        return np.einsum("ij,ij->i", self.components.coefficients, self.system.design)

    @cached_property
    def smoothed(self) -> FloatArray:
        """The smoothed value of each row, gaps included, without its white noise."""
        level, transient, irregular, _ = self.components
        return level + transient + irregular + self.regression_effect

    @cached_property
    def _filter_gains(self) -> FloatArray:
        """The gains, kept from the smoother only for the few fits that need them again."""
        is_overwritten = "scan" in vars(self)
        return self.with_system()._gains if is_overwritten else self._gains.copy()

    def sum_variances(self, weights: FloatArray, spans: IntArray) -> FloatArray:
        """The variances of weighted sums of the gaps, given all the observed rows.

        Parameters
        ----------
        weights : ndarray of shape (n_rows,)
            Only those at gaps are used.
        spans : ndarray of shape (n_sums, 2)
            The start and the stop of each sum.

        Returns
        -------
        ndarray of shape (n_sums,)
            In units of `scale`.
        """
        results = np.empty(len(spans))
        sum_variances(
            self.system,
            self.parameters,
            self.variances,
            self._filter_gains,
            weights,
            spans,
            np.empty(len(self.state.mean)),
            results,
        )
        return results
