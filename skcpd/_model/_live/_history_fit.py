"""Fit the model to a column's past, and run the watch through it to the latest row."""

from typing import NamedTuple

import numpy as np

from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._model._clock import Clock
from skcpd._model._column_result import ColumnResult, fit_observed_rows
from skcpd._model._irregular import irregular_variances
from skcpd._model._kalman import WHITE_NOISE
from skcpd._model._live import _scores, _step_candidates, _watch
from skcpd._model._live._calendar_variances import calendar_doubts, doubt_values
from skcpd._model._live._history_noise import fit_noise
from skcpd._model._live._live_model import Inputs, Present
from skcpd._model._live._variance_cusums import FACTOR, ROWS
from skcpd._model._live._watch import Filter
from skcpd._model._scale import Scale
from skcpd._model._seasons import Waves, harmonics
from skcpd._utils._typing import FloatArray, IntArray

# A false step in the past would cut short the rows that the level rests on.
_PAST_ALPHA = 1e-3
_SAME_STEP = 10  # rows by which the fit and the watch may differ on the date of a step
_SMALL_COUNT = 30.0  # larger counts are as good as normal
_RARE = 0.05  # rarer ones are like Poisson counts, and may turn out to be such
_LEAST_DISPERSION = 0.5  # whole numbers that vary less for their mean count no events
# Of the past's variance: a sensor that sticks must find its way back. Counts keep all of
# it, since a run of zeros shows no smaller dispersion.
_LEAST_VARIANCE = 1e-4
_FLICKER = 0.4  # of the step of rounded values, so that a move of one is no outlier
_DEPTH = 1e-3  # of the least value: where zero lies on a log scale that has not met it
_FIT_ROWS = 50.0  # what the fit's variance is worth at the start of the past
# While the past is watched, only a plain change of the variance is followed.
_PAST_THRESHOLDS = np.array([np.inf, np.inf, 8.0, 10.0])
_CHUNK = 4096


class Past(NamedTuple):
    """The rows of one column that a monitor has kept."""

    x: FloatArray
    """NaN at gaps."""
    clock: Clock
    first: int
    """The position of the first of them in the stream."""
    changes: IntArray
    """The row of the latest change that the monitor has taken up, if any."""
    variance_changes: IntArray
    """Likewise, for the variance."""
    settled: int
    """From this row on, a shift is still to raise its alarm."""
    suspects: IntArray
    """The rows of such shifts, which must not pass for a wandering level."""
    had_slope: bool
    """Whether the model before had one. If not, such a shift does not pass for a slope."""


def fit_present(past: Past, scale: str, threshold: float) -> tuple[Present, Filter]:
    """The model of ``past``, and its watch as it stands after the last row."""
    x = past.x
    seen = x[~np.isnan(x)]
    family = _watch.NORMAL if scale == "log" else _family(seen)
    is_counted = family != _watch.NORMAL
    part = fit_observed_rows(
        x, past.clock, None, _PAST_ALPHA, "linear" if is_counted else scale
    )
    present, variance = (
        _constant(seen[0]) if part is None else _fitted(part, past, is_counted)
    )
    constants = present.constants
    if is_counted:
        mean = max(seen.mean(), 1 / len(seen))
        law = mean * (1 - mean) if family == _watch.BERNOULLI else mean
        constants[[_watch.FAMILY, _watch.MEAN_VARIANCE]] = family, law
        constants[[_watch.ORIGIN, _watch.UNIT]] = present.center, present.unit
        # A few events may happen to vary less than their law does.
        relative = sum(irregular_variances(present.parameters))
        variance = max(variance, law / present.unit**2 / relative)
    least = (
        variance
        if is_counted
        else max(_LEAST_VARIANCE * variance, _rounding(present, seen))
    )
    constants[_watch.LEAST_FACTOR] = max(least, NOISE_FLOOR)
    variance = max(variance, least)
    constants[_watch.SQUARES_VARIANCE] = _scores.NORMAL_SQUARES_VARIANCE

    inputs = _with_terms(present, past, part)
    earlier = inputs.part(0, past.settled)
    state, outputs = _rehearse(present, earlier, variance, past.first)
    innovations = outputs[_watch.INNOVATION]
    constants[_watch.SQUARES_VARIANCE] = _scores.squares_variance(innovations)
    clusters = (0.0, 0.0) if is_counted else _scores.clusters(innovations)
    if any(clusters):
        constants[[_watch.CLUSTER_SHARE, _watch.CLUSTER_MEMORY]] = clusters
        state, outputs = _rehearse(present, earlier, variance, past.first)
    scores = outputs[_watch.CLIPPED]
    # The law of counts gives their variance and their tails.
    if not is_counted:
        constants[_watch.SKEWNESS] = _scores.skewness(scores)
        present.discounts[:] = _scores.discounts(scores)
    present.discounts[:] *= _scores.error_discount(
        len(scores), threshold, present.parameters
    )

    state.candidates[:] = state.traces[:] = 0
    later = inputs.part(past.settled, len(x))
    _run_through(present, state, later, past.first + past.settled, np.full(4, np.inf))
    return present, state


def _family(x: FloatArray) -> int:
    if x.min() < 0 or x.mean() > _SMALL_COUNT or (x != np.rint(x)).any():
        return _watch.NORMAL
    if x.max() == 1 and _RARE < x.mean() < 1:
        return _watch.BERNOULLI
    is_dispersed = np.diff(x).var() / 2 >= _LEAST_DISPERSION * x.mean()
    return _watch.POISSON if is_dispersed else _watch.NORMAL


def _rounding(present: Present, x: FloatArray) -> float:
    """The least variance of values that are so coarsely rounded that most repeat."""
    moves = np.abs(np.diff(present.scale.forward(x)))
    if not 0 < np.count_nonzero(moves) < len(moves) / 2:
        return 0.0
    deviation = _FLICKER * moves[moves > 0].min() / present.unit
    return float(deviation**2 / sum(irregular_variances(present.parameters)))


def _constant(value: float) -> tuple[Present, float]:
    """The model of a column that has one value, and its variance."""
    present = Present(
        scale=Scale(),
        least=-np.inf,
        center=float(value),
        unit=abs(float(value)) or 1.0,
        seasons=[],
        sizes=[],
        calendar={},
        doubts={},
        response=None,
        waves=Waves(*np.empty((3, 0))),
        parameters=WHITE_NOISE.copy(),
        has_slope=False,
        constants=np.zeros(_watch.N_CONSTANTS),
        discounts=np.ones((2, _step_candidates.N_OCTAVES)),
    )
    return present, NOISE_FLOOR


def _fitted(part: ColumnResult, past: Past, is_counted: bool) -> tuple[Present, float]:
    """Likewise for one that varies."""
    column = part.model.column
    part.model.has_slope &= past.had_slope or not len(past.suspects)
    effects = column.clock.effects
    doubts = calendar_doubts(column.values - column.season, column.calendar, effects)
    gaps = doubt_values(doubts, effects, len(part.rows)) > 0
    suspects = part.rows.searchsorted(past.suspects)
    fit, sizes = fit_noise(part.model, suspects, gaps, is_counted)
    shift = column.scale.shift
    lowest = _DEPTH * (past.x[part.rows].min() + shift) - shift
    present = _constant(0.0)[0]._replace(
        scale=column.scale,
        least=float(lowest) if column.scale.is_log else -np.inf,
        center=column.center,
        unit=column.unit,
        seasons=column.seasons,
        sizes=sizes,
        calendar=column.calendar,
        doubts=doubts,
        response=column.response,
        waves=harmonics(column.seasons, column.clock),
        parameters=fit.parameters,
        has_slope=part.model.has_slope,
    )
    return present, fit.scale


def _with_terms(present: Present, past: Past, part: ColumnResult | None) -> Inputs:
    """The past as the watch reads it, with the steps that are settled."""
    times = past.clock.times
    inputs = present.inputs(past.x, past.clock, np.diff(times, prepend=times[0]))
    values, is_step = inputs.table[_watch.VALUE], inputs.table[_watch.NEW_LEVEL]
    inputs.table[_watch.NEW_SLOPE, 0] = present.has_slope
    inputs.table[_watch.NEW_VARIANCE, past.variance_changes] = 1
    is_step[past.changes] = 1
    if part is None:
        return inputs
    is_stuck = part.stuck.flags(len(values))
    # A stream that is still stuck has its level there.
    for start in part.stuck.starts[part.stuck.stops >= past.settled]:
        is_stuck[start:] = False
        is_step[start] = start < past.settled
    values[is_stuck] = np.nan
    steps = part.rows[part.model.steps.rows]
    is_latest = (
        np.abs(steps[:, None] - past.changes).min(axis=1, initial=len(values))
        <= _SAME_STEP
    )
    is_step[steps[is_latest | (steps < past.settled)]] = 1
    return inputs


def _rehearse(
    present: Present, inputs: Inputs, variance: float, first: int
) -> tuple[Filter, FloatArray]:
    """Watch the past without alarms; give the watch, and its outputs at the scored rows."""
    state = present.new_filter(inputs)
    state.trackers[0, [FACTOR, ROWS]] = variance, _FIT_ROWS
    outputs = _run_through(present, state, inputs, first, _PAST_THRESHOLDS)
    return state, outputs[:, ~np.isnan(outputs[_watch.CLIPPED])]


def _run_through(
    present: Present, state: Filter, inputs: Inputs, first: int, thresholds: FloatArray
) -> FloatArray:
    outputs = [np.empty((_watch.N_OUTPUTS, 0))]
    done = 0
    while done < len(inputs.design):
        rest = inputs.part(done, done + _CHUNK)
        outputs.append(present.watch(state, rest, first + done, thresholds)[0])
        done += outputs[-1].shape[1]
    return np.hstack(outputs)
