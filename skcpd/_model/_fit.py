"""The model at given parameters: its likelihood, its scan, its components and its forecast."""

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
    N_DYNAMIC,
    N_KINDS,
    SEASON,
    SLOPE,
    TRANSIENT,
    UNINFORMATIVE,
    System,
)
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

FIXED, SHRUNKEN = -1.0, -2.0
"""In `System.drifts`: a constant coefficient, and one whose column is so small that the
variance `DIFFUSE` is a real prior for it."""


class State(NamedTuple):
    """All that the filter knows after a row. The covariance is in units of `Fit.scale`."""

    mean: FloatArray
    covariance: FloatArray


class Scan(NamedTuple):
    """The evidence for one more term; each array has the shape ``(N_KINDS, n_rows)``."""

    scores: FloatArray
    information: FloatArray
    """A term's size is its score over this, and its variance `Fit.scale` over this."""


class Components(NamedTuple):
    """The smoothed parts at each row."""

    level: FloatArray
    slope: FloatArray
    transient: FloatArray
    irregular: FloatArray
    """Without its white part."""
    coefficients: FloatArray
    """Of shape ``(n_rows, n_coefficients)``."""


def make_system(
    values: FloatArray,
    times: FloatArray | None = None,
    weights: FloatArray | None = None,
    design: FloatArray | None = None,
    drifts: FloatArray | None = None,
) -> System:
    """A series with no terms yet. By default it is even, and no coefficient drifts.

    ``values`` are standardised, ``times`` are in usual steps, and ``weights`` are positive
    with a mean near 1.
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


def with_fixed_columns(rows: System, columns: FloatArray) -> System:
    """``rows`` with further ``(n_rows, k)`` columns, which come last in the state."""
    return rows._replace(
        design=np.hstack([rows.design, columns]),
        drifts=np.append(rows.drifts, np.full(columns.shape[1], FIXED)),
    )


def has_term(terms: np.ndarray, kind: int) -> BoolArray:
    return (terms & (1 << kind)) > 0


def degrees_of_freedom(rows: System) -> int:
    """The observations less the unknowns: the level, the coefficients and the terms."""
    unknowns = 1 + int(np.count_nonzero(rows.drifts != SHRUNKEN))
    unknowns += int(np.bitwise_count(rows.terms).sum())
    if changes := int(np.count_nonzero(rows.terms >> SEASON)):
        unknowns += changes * (int(np.count_nonzero(rows.drifts >= 0)) - 1)
    return max(int(np.count_nonzero(~np.isnan(rows.values))) - unknowns, 1)


class Fit:
    """One pass of the filter over ``rows``, from their start or from a stored ``state``.

    The variances in ``parameters`` are relative: `scale` is their common factor.
    """

    def __init__(
        self, rows: System, parameters: FloatArray, state: State | None = None
    ) -> None:
        n, m = len(rows.values), N_DYNAMIC + len(rows.drifts)
        self.system = rows
        self.parameters = parameters
        self._resumed = state
        if state is None:
            state = State(np.empty(m), np.empty((m, m)))
            _kalman.start_state(rows, parameters, *state)
        self._start = state
        self.state = State(state.mean.copy(), state.covariance.copy())
        self.predictions = np.empty(n)
        self.variances = np.empty(n)
        self._gains = np.empty((n, m))
        _kalman.run_filter(
            rows, parameters, *self.state, self.predictions, self.variances, self._gains
        )
        # In a series with no noise, rounding can take a variance below zero.
        np.maximum(self.variances, 1 / DIFFUSE, out=self.variances)
        self.errors = rows.values - self.predictions

    def with_system(self, **fields: np.ndarray) -> "Fit":
        """The same parameters on rows with other terms, values or scales."""
        return Fit(self.system._replace(**fields), self.parameters, self._resumed)

    def with_parameters(self, parameters: FloatArray) -> "Fit":
        fit = Fit(self.system, parameters, self._resumed)
        vars(fit).update(observed=self.observed, dof=self.dof)
        return fit

    def whiten(self, table: FloatArray) -> FloatArray:
        """The one-step errors of each column over their relative size, at the seen rows."""
        fits = (
            self.with_system(values=np.where(self.observed, x, np.nan)) for x in table.T
        )
        errors = np.column_stack([each.errors[self.observed] for each in fits])
        return errors / np.sqrt(self.variances[self.observed])[:, None]

    @cached_property
    def observed(self) -> BoolArray:
        return ~np.isnan(self.errors)

    @cached_property
    def informative(self) -> BoolArray:
        """The rows that tell of the noise: observed, and not spent on an unknown."""
        return self.observed & (
            self.variances < UNINFORMATIVE * self.system.white_factors
        )

    @cached_property
    def typical_variances(self) -> FloatArray:
        """Each row's forecast variance, had the filter met no unknown just before it."""
        ratios = np.sort((self.variances / self.system.variance_factors)[self.observed])
        return (
            ratios[min(self.dof // 2, len(ratios) - 1)] * self.system.variance_factors
        )

    @cached_property
    def dof(self) -> int:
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
        """That of the observations' covariance once the unknowns are taken out."""
        unknowns = np.count_nonzero(self.observed) - self.dof
        total = np.log(self.variances[self.observed]).sum()
        return float(total - unknowns * math.log(DIFFUSE))

    @property
    def deviance(self) -> float:
        """Minus twice the restricted log likelihood, less a constant for each row."""
        return self.dof * math.log(self.scale) + self.log_determinant

    @cached_property
    def scan(self) -> Scan:
        n, m = self._gains.shape
        scan = Scan(np.zeros((N_KINDS, n)), np.ones((N_KINDS, n)))
        work = np.zeros((m + 3, m))
        _kalman.run_smoother(
            self.system,
            self.parameters,
            self.errors,
            self.variances,
            self._gains,
            work[3:],
            work[:3],
            *scan,
        )
        self._pull_on_start = work[0]
        return scan

    @cached_property
    def t_values(self) -> FloatArray:
        """Of each term but a change of season, shaped ``(SEASON, n_rows)``.

        One that the rows cannot tell from those in the model gets 0.
        """
        scores, information = (each[:SEASON] for each in self.scan)
        is_known = information * self.system.white_factors > 100 / DIFFUSE
        spreads = np.sqrt(np.where(is_known, information, np.inf) * self.scale)
        return scores / spreads

    @property
    def term_estimates(self) -> FloatArray:
        """The estimate of each term that is in the model, shaped like `t_values`."""
        return DIFFUSE * self.scan.scores[:SEASON]

    @cached_property
    def components(self) -> Components:
        _ = self.scan
        states = self._gains.copy()
        first = self._start.mean + self._start.covariance @ self._pull_on_start
        _kalman.smooth_states(self.system, self.parameters, first, states)
        return Components(
            states[:, LEVEL],
            states[:, SLOPE],
            states[:, TRANSIENT],
            states[:, IRREGULAR],
            states[:, N_DYNAMIC:],
        )

    @cached_property
    def smoothed(self) -> FloatArray:
        """What all the rows say of each, in a gap too, but for its white noise."""
        level, _, transient, irregular, coefficients = self.components
        known = np.einsum("ij,ij->i", coefficients, self.system.design)
        return level + transient + irregular + known

    def sum_variances(self, weights: FloatArray, spans: IntArray) -> FloatArray:
        """Of the weighted sum of the gaps from each start to each stop, over `scale`."""
        # The scan has written over the gains.
        fit = self.with_system() if "scan" in vars(self) else self
        results = np.empty(len(spans))
        work = np.empty(len(self.state.mean))
        sum_variances(
            self.system,
            self.parameters,
            fit.variances,
            fit._gains,
            weights,
            spans,
            work,
            results,
        )
        return results

    def resume(self, later: System) -> "Fit":
        """Carry on over ``later`` rows, whose first ``elapsed`` counts from the last here."""
        return Fit(later, self.parameters, self.state)

    def forecast(self, later: System) -> tuple[FloatArray, FloatArray]:
        """The mean and the variance of each of the ``later`` rows, whose values are unused."""
        blind = self.resume(later._replace(values=np.full(len(later.values), np.nan)))
        return blind.predictions, self.scale * blind.variances
