"""What a column's past says of its next rows: the model in the form that a watch needs."""

from typing import Any, NamedTuple

import numpy as np

from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._algorithms._seasons._fixed_pattern import Season
from skcpd._model._calendar_fit import Calendar, calendar_values
from skcpd._model._clock import Clock
from skcpd._model._fit import Fit, make_system
from skcpd._model._kalman import LEVEL, N_DYNAMIC, System, start_state
from skcpd._model._live import _watch
from skcpd._model._live._calendar_variances import doubt_values
from skcpd._model._live._watch import Filter
from skcpd._model._response import Response
from skcpd._model._scale import Scale
from skcpd._model._seasons import Waves
from skcpd._utils._typing import FloatArray

_NO_TERMS = np.zeros(1, np.uint8)
_SETTLING_ROWS = 200  # after which a forecast is as good as it gets
_LARGEST = 1e100  # of standardised values, so that their squares stay finite


class Inputs(NamedTuple):
    """Some rows as `watch` reads them."""

    table: FloatArray
    design: FloatArray

    def part(self, start: int, stop: int) -> "Inputs":
        table = np.ascontiguousarray(self.table[:, start:stop])
        return Inputs(table, self.design[start:stop])


class Present(NamedTuple):
    """The part of a column's watch that stays the same until the model is fitted again."""

    scale: Scale
    least: float
    """Lower values count as this one, since the scale has no room for them."""
    center: float
    unit: float
    seasons: list[Season]
    sizes: list[Season]
    """The factors on the standard deviation of the noise."""
    calendar: Calendar
    doubts: dict[str, float]
    """See `calendar_doubts`."""
    response: Response | None
    waves: Waves
    parameters: FloatArray
    has_slope: bool
    constants: FloatArray
    discounts: FloatArray

    def inputs(self, x: FloatArray, clock: Clock, elapsed: FloatArray) -> Inputs:
        """For values ``x`` with NaN at gaps, each ``elapsed`` steps after the one before."""
        table = np.zeros((_watch.N_INPUTS, len(x)))
        known = table[_watch.KNOWN]
        table[_watch.ELAPSED] = elapsed
        table[_watch.SIZE] = 1.0
        if self.calendar:
            known += calendar_values(self.calendar, clock.effects, clock.times)
        if self.doubts:
            table[_watch.DOUBT] = doubt_values(self.doubts, clock.effects, len(x))
        for season in self.seasons:
            known += season.values(clock.phases)
        for size in self.sizes:
            table[_watch.SIZE] *= size.values(clock.phases) ** 2
        if self.response is not None and clock.covariates is not None:
            known += np.nan_to_num(self.response.values(clock.covariates)) / self.unit
        if self.scale.is_log:
            x = self.scale.forward(np.maximum(x, self.least))
        reach = _LARGEST * self.unit
        values = np.maximum(np.minimum(x - self.center, reach), -reach)
        table[_watch.VALUE] = values / self.unit - known
        if not len(self.waves.frequencies):
            return Inputs(table, np.empty((len(x), 0)))
        return Inputs(table, self.waves.values(clock.phases))

    def rows(self, inputs: Inputs) -> System:
        """The same rows for the plain filter, without terms."""
        n = len(inputs.design)
        values, elapsed, sizes = inputs.table[
            [_watch.VALUE, _watch.ELAPSED, _watch.SIZE]
        ]
        terms = np.zeros(n, np.uint8)
        return System(
            values, elapsed, sizes, np.ones(n), terms, inputs.design, self.waves.drifts
        )

    def new_filter(self, inputs: Inputs) -> Filter:
        m = N_DYNAMIC + len(self.waves.drifts)
        mean, covariance = np.empty(m), np.empty((m, m))
        start_state(self.rows(inputs.part(0, 1)), self.parameters, mean, covariance)
        return Filter.starting(mean, covariance)

    def watch(
        self,
        state: Filter,
        inputs: Inputs,
        position: int,
        thresholds: FloatArray,
        asks_lasting: bool = False,
    ) -> tuple[FloatArray, int, int]:
        """Carry ``state`` on, in place, until a row shows a change; see `_watch.watch`.

        Returns the outputs of the rows that were taken, the kind of change, and which.
        """
        outputs = np.empty((_watch.N_OUTPUTS, len(inputs.design)))
        kernel: Any = _watch.watch
        taken, kind, which = kernel(
            *inputs,
            self.waves.drifts,
            self.parameters,
            self.constants,
            self.discounts,
            *state,
            np.empty((3, max(state.traces.shape))),
            _NO_TERMS,
            position,
            thresholds,
            asks_lasting,
            outputs,
        )
        return outputs[:, :taken], kind, which

    def value_of(self, level: float) -> float:
        """A standardised level in the units of the series."""
        return float(self.scale.inverse(np.array(self.center + self.unit * level)))

    def rate_at(self, level: float) -> float:
        """What one standardised unit is worth in those of the series, at that level."""
        rate = self.scale.derivative(np.array(self.center + self.unit * level))
        return float(rate) * self.unit

    def deviation(self, state: Filter) -> float:
        """The standard deviation of a one-step error in the series' units, at a factor of 1."""
        rows = make_system(np.zeros(_SETTLING_ROWS))
        variance = Fit(rows, self.parameters).variances[-1]
        return float(self.rate_at(state.mean[LEVEL]) * np.sqrt(variance))

    def has_room_for(self, value: float) -> bool:
        """Whether the model can describe rows like ``value``."""
        is_binary = self.constants[_watch.FAMILY] == _watch.BERNOULLI
        is_outside = value < self.least or (is_binary and value not in (0, 1))
        return not (is_outside or self.was_constant)

    @property
    def was_constant(self) -> bool:
        """Whether the past had no noise to learn from."""
        return bool(self.constants[_watch.LEAST_FACTOR] <= NOISE_FLOOR)
