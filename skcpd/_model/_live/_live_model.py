"""The fitted model of one column, in the form that the live filter needs."""

from typing import Any, NamedTuple

import numpy as np

from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._algorithms._seasons._fixed_pattern import Season
from skcpd._model._calendar_fit import Calendar, calendar_values
from skcpd._model._clock import Clock
from skcpd._model._fit import Fit, make_system
from skcpd._model._kalman import LEVEL, N_DYNAMIC, WHITE_NOISE, System, start_state
from skcpd._model._live import _fields, _watch
from skcpd._model._live._calendar_variances import variances_by_row
from skcpd._model._live._filter_state import FilterState
from skcpd._model._live._step_candidates import N_OCTAVES
from skcpd._model._response import Response
from skcpd._model._scale import Scale
from skcpd._model._seasons import Waves
from skcpd._utils._typing import FloatArray

_NO_TERMS = np.zeros(1, np.uint8)
_SETTLING_ROWS = 200  # after so many, a forecast is as good as it gets
_MAX_VALUE = 1e100  # bounds the standardised values, so that their squares stay finite


class Inputs(NamedTuple):
    """Some rows of a column, as `watch` reads them.

    Attributes
    ----------
    table : ndarray of shape (N_INPUTS, n_rows)
        The values, and what is known of each; `_fields` names its rows.
    design : ndarray of shape (n_rows, n_coefficients)
        The values of the harmonics by which the seasons may drift.
    """

    table: FloatArray
    design: FloatArray

    def between(self, start: int, stop: int) -> "Inputs":
        table = np.ascontiguousarray(self.table[:, start:stop])
        return Inputs(table, self.design[start:stop])


class LiveModel(NamedTuple):
    """All that stays the same until the column's model is fitted again.

    Attributes
    ----------
    scale : Scale
        Whether the values or their logarithms are modelled.
    min_value : float
        On a log scale, lower values count as this one. It is in the units of the series.
    center, unit : float
        A standardised value is one on the ``scale``, less ``center`` and over ``unit``.
    seasons : list of Season
        The fixed seasonal patterns, standardised.
    volatilities : list of Season
        The seasonal factors on the standard deviation of the noise.
    calendar : dict
        The standardised coefficients of each calendar effect, by name.
    calendar_variances : dict
        The further variance on the days of an effect, by name.
    response : Response or None
        The effect of the covariates.
    waves : Waves
        The harmonics by which the seasons may drift.
    parameters : ndarray of shape (N_PARAMETERS,)
        Those of the state space model, with relative variances.
    has_slope : bool
        Whether the trend has a slope.
    constants : ndarray of shape (N_CONSTANTS,)
        How the noise departs from the normal law; `_fields` names its entries.
    ratio_factors : ndarray of shape (2, N_OCTAVES)
        The factor on the log likelihood ratio of a rise, and of a fall, that rests on
        1, 2, 4... rows.
    """

    scale: Scale
    min_value: float
    center: float
    unit: float
    seasons: list[Season]
    volatilities: list[Season]
    calendar: Calendar
    calendar_variances: dict[str, float]
    response: Response | None
    waves: Waves
    parameters: FloatArray
    has_slope: bool
    constants: FloatArray
    ratio_factors: FloatArray

    @classmethod
    def white_noise(cls, level: float = 0.0) -> "LiveModel":
        """The model of independent noise about ``level``, with its constants still 0."""
        return cls(
            scale=Scale(),
            min_value=-np.inf,
            center=float(level),
            unit=abs(float(level)) or 1.0,
            seasons=[],
            volatilities=[],
            calendar={},
            calendar_variances={},
            response=None,
            waves=Waves(*np.empty((3, 0))),
            parameters=WHITE_NOISE.copy(),
            has_slope=False,
            constants=np.zeros(_fields.N_CONSTANTS),
            ratio_factors=np.ones((2, N_OCTAVES)),
        )

    @property
    def is_counted(self) -> bool:
        """Whether the values are small counts, or are 0 and 1."""
        return bool(self.constants[_fields.FAMILY] != _fields.NORMAL)

    @property
    def was_constant(self) -> bool:
        """Whether the history had no noise to learn from."""
        return bool(self.constants[_fields.MIN_VARIANCE] <= NOISE_FLOOR)

    def inputs(self, x: FloatArray, clock: Clock, elapsed: FloatArray) -> Inputs:
        """Standardise some values, and take out what is known of them beforehand.

        Parameters
        ----------
        x : ndarray of shape (n_rows,)
            In the units of the series, with NaN at gaps.
        clock : Clock
            Their times, calendar and covariates.
        elapsed : ndarray of shape (n_rows,)
            The time since the row before each, in usual steps.

        Returns
        -------
        Inputs
            No row of it is flagged as the start of a new level, slope or variance.
        """
        table = np.zeros((_fields.N_INPUTS, len(x)))
        known = table[_fields.KNOWN]
        table[_fields.ELAPSED] = elapsed
        table[_fields.VARIANCE_FACTOR] = 1.0
        if self.calendar:
            known += calendar_values(self.calendar, clock.effects, clock.times)
        if self.calendar_variances:
            table[_fields.CALENDAR_VARIANCE] = variances_by_row(
                self.calendar_variances, clock.effects, len(x)
            )
        for season in self.seasons:
            known += season.values(clock.phases)
        for volatility in self.volatilities:
            table[_fields.VARIANCE_FACTOR] *= volatility.values(clock.phases) ** 2
        if self.response is not None and clock.covariates is not None:
            known += np.nan_to_num(self.response.values(clock.covariates)) / self.unit
        if self.scale.is_log:
            x = self.scale.forward(np.maximum(x, self.min_value))
        limit = _MAX_VALUE * self.unit
        centered = np.maximum(np.minimum(x - self.center, limit), -limit)
        table[_fields.VALUE] = centered / self.unit - known
        if not len(self.waves.frequencies):
            return Inputs(table, np.empty((len(x), 0)))
        return Inputs(table, self.waves.values(clock.phases))

    def system(self, inputs: Inputs) -> System:
        """A copy of the same rows for the ordinary Kalman filter, without any term."""
        n_rows = len(inputs.design)
        values, elapsed, factors = inputs.table[
            [_fields.VALUE, _fields.ELAPSED, _fields.VARIANCE_FACTOR]
        ]
        white_factors, terms = np.ones(n_rows), np.zeros(n_rows, np.uint8)
        drifts = self.waves.drifts
        return System(
            values, elapsed, factors, white_factors, terms, inputs.design, drifts
        )

    def initial_state(self, inputs: Inputs) -> FilterState:
        """The state before the first row of ``inputs``."""
        n_states = N_DYNAMIC + len(self.waves.drifts)
        mean, covariance = np.empty(n_states), np.empty((n_states, n_states))
        start_state(
            self.system(inputs.between(0, 1)), self.parameters, mean, covariance
        )
        return FilterState.initial(mean, covariance)

    def watch(
        self,
        state: FilterState,
        inputs: Inputs,
        position: int,
        thresholds: FloatArray,
        stops_for_lasting: bool = False,
    ) -> tuple[FloatArray, int, int]:
        """Filter rows until one shows a change.

        Parameters
        ----------
        state : FilterState
            It is carried on in place.
        inputs : Inputs
            The rows that follow it.
        position, thresholds, stops_for_lasting
            As for the kernel `watch`.

        Returns
        -------
        outputs : ndarray of shape (N_OUTPUTS, n_taken)
            The statistics of the rows that were filtered.
        kind, where : int
            The change at the last of them, as the kernel returns it.
        """
        outputs = np.empty((_fields.N_OUTPUTS, len(inputs.design)))
        kernel: Any = _watch.watch
        n_taken, kind, where = kernel(
            *inputs,
            self.waves.drifts,
            self.parameters,
            self.constants,
            self.ratio_factors,
            *state,
            np.empty((3, max(state.signatures.shape))),
            _NO_TERMS,
            position,
            thresholds,
            stops_for_lasting,
            outputs,
        )
        return outputs[:, :n_taken], kind, where

    def value_of(self, level: float) -> float:
        """A standardised ``level`` in the units of the series."""
        return float(self.scale.inverse(np.array(self.center + self.unit * level)))

    def derivative_at(self, level: float) -> float:
        """The derivative of `value_of` at a standardised ``level``."""
        derivative = self.scale.derivative(np.array(self.center + self.unit * level))
        return float(derivative) * self.unit

    def forecast_deviation(self, state: FilterState) -> float:
        """Give the standard deviation of a one-step error, for a noise variance of 1.

        Parameters
        ----------
        state : FilterState
            Only its level is read, which matters on a log scale.

        Returns
        -------
        float
            In the units of the series.
        """
        system = make_system(np.zeros(_SETTLING_ROWS))
        variance = Fit(system, self.parameters).variances[-1]
        return float(self.derivative_at(state.mean[LEVEL]) * np.sqrt(variance))

    def can_describe(self, value: float) -> bool:
        """Whether the model can hold for rows like ``value``, in the series' units."""
        is_binary = self.constants[_fields.FAMILY] == _fields.BERNOULLI
        is_outside = value < self.min_value or (is_binary and value not in (0, 1))
        return not (is_outside or self.was_constant)
