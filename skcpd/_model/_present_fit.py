"""Fit the model to a column's past, and run the watch through it to the latest row."""

import os
from typing import NamedTuple

import numpy as np

from skcpd._model import _watch
from skcpd._model._estimation import estimate, first_guess
from skcpd._model._fit import Fit, has_term
from skcpd._model._irregular import size_patterns
from skcpd._model._kalman import (
    BEND,
    DECAY_RATE,
    N_PARAMETERS,
    SLOPE_VAR,
    STEP,
    WHITE_VAR,
)
from skcpd._model._part import fit_part
from skcpd._model._present import Inputs, Present
from skcpd._model._scale import Scale
from skcpd._model._scores import (
    NORMAL_SQUARES_VARIANCE,
    clusters,
    discounts,
    skewness,
    squares_variance,
)
from skcpd._model._seasons import Clock, Waves, harmonics
from skcpd._model._structure import Structure
from skcpd._model._watch import Filter
from skcpd._model._watch_variance import FACTOR, ROWS
from skcpd._typing import BoolArray, FloatArray, IntArray
from skcpd.stats._noise._autoregression import NOISE_FLOOR

# A false step in the past would cut short the rows that the level rests on.
_ALPHA = float(os.environ.get("ALPHA",1e-3))
_WANDERING_PRICE = float(os.environ.get("WP",3.0))  # in deviance
_SMALL_COUNT = 30.0  # larger counts are as good as normal
_LEAST_DISPERSION = 0.5  # whole numbers that vary less are no counts of events
_LEAST_VARIANCE = 1e-4  # of the past's: a stream that sticks must find its way back
_RESOLUTION = 0.4  # of the step of rounded values: the least standard deviation
_DEPTH = 1e-3  # of the least value: where zero lies on a log scale that has not met it
_NEAR = 10
_FIRST_ROWS = 50.0  # what the fit's variance is worth at the start of the past
_UNWATCHED = np.array([np.inf, np.inf, 8.0, 10.0])
_WHITE_NOISE = np.isin(range(N_PARAMETERS), [WHITE_VAR, DECAY_RATE]).astype(float)


class Past(NamedTuple):
    """The rows of one column that a monitor has kept."""

    x: FloatArray
    """NaN at gaps."""
    clock: Clock
    first: int
    """The position of the first of them in the stream."""
    changes: IntArray
    """The rows at which the monitor has already taken up a new level."""
    settled: int
    """From this row on, a shift is still to raise its alarm."""


class _Noise(NamedTuple):
    present: Present
    variance: float
    steps: IntArray
    bends: IntArray
    used: BoolArray


def fit_present(past: Past, scale: str, threshold: float) -> tuple[Present, Filter]:
    """The model of ``past``, and its watch as it stands after the last row."""
    x = past.x
    family = _family(x[~np.isnan(x)]) if scale != "log" else _watch.NORMAL
    noise = _fit_noise(past, family, scale if family == _watch.NORMAL else "linear")
    present = noise.present
    elapsed = np.diff(past.clock.times, prepend=past.clock.times[0])
    inputs = present.inputs(x, past.clock, elapsed)
    inputs.table[_watch.VALUE, : past.settled][~noise.used[: past.settled]] = np.nan
    steps = noise.steps[noise.steps < past.settled]
    # The fit may date the latest change a little otherwise than the watch did.
    near = noise.steps[np.abs(noise.steps - past.changes.max(initial=-len(x))) <= _NEAR]
    inputs.table[_watch.NEW_LEVEL, np.append(steps, near if len(near) else past.changes)] = 1
    inputs.table[_watch.NEW_SLOPE, 0] = present.has_slope
    inputs.table[_watch.NEW_SLOPE, noise.bends] = 1
    earlier = inputs.part(0, past.settled)

    state, outputs = _rehearse(present, earlier, noise.variance, past.first)
    constants = present.constants
    if family == _watch.NORMAL:
        constants[[_watch.CLUSTER_SHARE, _watch.CLUSTER_MEMORY]] = clusters(outputs[4])
    constants[_watch.SQUARES_VARIANCE] = squares_variance(outputs[4])
    state, outputs = _rehearse(present, earlier, noise.variance, past.first)
    if family == _watch.NORMAL:
        constants[_watch.SKEWNESS] = skewness(outputs[5])
    present.discounts[:] = discounts(outputs[5], threshold, present.parameters)

    rows = state.running[_watch.SEGMENT_ROWS]
    _watch.forget_candidates(state.candidates, state.traces, state.running)
    state.running[_watch.SEGMENT_ROWS] = rows
    later = inputs.part(past.settled, len(x))
    _run_through(present, state, later, past.first + past.settled, np.full(4, np.inf))
    return present, state


def _family(x: FloatArray) -> int:
    if x.min() < 0 or x.mean() > _SMALL_COUNT or (x != np.rint(x)).any():
        return _watch.NORMAL
    if x.max() == 1 and x.min() == 0:
        return _watch.BERNOULLI
    is_dispersed = np.diff(x).var() / 2 >= _LEAST_DISPERSION * x.mean()
    return _watch.POISSON if is_dispersed else _watch.NORMAL


def _fit_noise(past: Past, family: int, scale: str) -> _Noise:
    x = past.x
    constants = np.zeros(_watch.N_CONSTANTS)
    constants[_watch.SQUARES_VARIANCE] = NORMAL_SQUARES_VARIANCE
    flat = np.ones((2, _watch.N_OCTAVES))
    used = ~np.isnan(x)
    part = fit_part(x, past.clock, None, _ALPHA, scale)
    if part is None:
        value = float(x[used][0])
        unit = abs(value) or 1.0
        waves = Waves(*np.empty((3, 0)))
        present = Present(
            Scale(), -np.inf, value, unit, [], [], {}, None, waves, _WHITE_NOISE, False, constants, flat
        )
        noise = _Noise(present, NOISE_FLOOR, past.changes, past.changes[:0], used)
    else:
        column = part.structure.column
        fit, sizes = _fit_parameters(part.structure, family)
        used[:] = False
        used[part.rows] = True
        shift = column.scale.shift
        present = Present(
            column.scale,
            _DEPTH * (x[used].min() + shift) - shift if column.scale.is_log else -np.inf,
            column.center,
            column.unit,
            column.seasons,
            sizes,
            column.calendar,
            column.response,
            harmonics(column.seasons, column.clock),
            fit.parameters,
            bool(has_term(fit.rows.terms, BEND).any()),
            constants,
            flat,
        )
        steps, bends = (part.rows[has_term(fit.rows.terms, k)] for k in (STEP, BEND))
        usual = float(np.median(fit.variances[fit.informative] / fit.rows.scales[fit.informative])) if fit.informative.any() else 1.0
        noise = _Noise(present, fit.scale * fit.rows.scales.mean() / 1.0, steps, bends[bends > part.rows[0]], used)
        levels = np.unique(column.scale.forward(x[used]))
        resolution = np.diff(levels).min(initial=np.ptp(levels)) / column.unit
        if len(levels) < len(x) / 2 and not len(steps):
            constants[_watch.LEAST_FACTOR] = (_RESOLUTION * resolution) ** 2 / usual
    if family != _watch.NORMAL:
        mean = max(float(x[used].mean()), 1 / used.sum())
        variance = mean * (1 - mean) if family == _watch.BERNOULLI else mean
        constants[[_watch.FAMILY, _watch.MEAN_VARIANCE]] = family, variance
        constants[[_watch.ORIGIN, _watch.UNIT]] = present.center, present.unit
        if part is None:
            noise = noise._replace(variance=variance / present.unit**2)
        constants[_watch.LEAST_FACTOR] = 0.8*noise.variance
    least = max(constants[_watch.LEAST_FACTOR], _LEAST_VARIANCE * noise.variance, NOISE_FLOOR)
    constants[_watch.LEAST_FACTOR] = least
    return noise._replace(variance=max(noise.variance, least))


def _fit_parameters(structure: Structure, family: int) -> tuple[Fit, list]:
    """The noise around the steps of ``structure``, and the seasons of its size."""
    column = structure.column
    n = len(column.values)
    gaps = column.spikes if structure.set_aside is None else structure.set_aside
    rows = column.rows(gaps)
    if family != _watch.NORMAL:
        rows = rows._replace(values=column.values - column.season)
    rows.terms[structure.steps.rows] |= 1 << STEP
    if structure.has_slope:
        rows.terms[0] |= 1 << BEND
    without = () if structure.has_slope else (SLOPE_VAR,)
    fit = estimate(rows, first_guess(n), wanders=True, without=without)
    sizes = []
    periods = tuple(sorted({*column.periods, *column.clock.periods}))
    if family == _watch.NORMAL and periods:
        known = fit.informative
        sizes = size_patterns(fit.innovations[known], column.clock.phases[known], periods)
        if sizes:
            scales = np.prod([s.values(column.clock.phases) ** 2 for s in sizes], axis=0)
            rows = rows._replace(scales=scales)
            fit = estimate(rows, fit.parameters, wanders=True, without=without)
    if not structure.has_slope and not structure.wanders:
        steady = estimate(rows, fit.parameters, wanders=False)
        if steady.deviance < fit.deviance + _WANDERING_PRICE:
            fit = steady
    return fit, sizes


def _rehearse(
    present: Present, inputs: Inputs, variance: float, first: int
) -> tuple[Filter, FloatArray]:
    """Watch the past without alarms; give the watch and its outputs at the scored rows."""
    state = present.new_filter(inputs)
    state.trackers[0, [FACTOR, ROWS]] = variance, _FIRST_ROWS
    outputs = _run_through(present, state, inputs, first, _UNWATCHED)
    return state, outputs[:, ~np.isnan(outputs[-1])]


def _run_through(
    present: Present, state: Filter, inputs: Inputs, first: int, thresholds: FloatArray
) -> FloatArray:
    n = len(inputs.design)
    outputs = [np.empty((6, 0))]
    done = 0
    while done < n:
        rest = inputs.part(done, done + 4096)
        outputs.append(present.watch(state, rest, first + done, thresholds)[0])
        done += outputs[-1].shape[1]
    return np.hstack(outputs)
