"""Measure the step that a watch has found, and carry the watch on from the new level."""

import math
from typing import NamedTuple

import numpy as np

from skcpd._model._fit import Fit, State
from skcpd._model._kalman import LEVEL, N_DYNAMIC, SLOPE, STEP, WHITE_VAR
from skcpd._model._live import _step_candidates, _watch
from skcpd._model._live._live_model import Inputs, Present
from skcpd._model._live._variance_cusums import FACTOR, forget_variance
from skcpd._model._live._watch import Filter

_MAD_TO_DEVIATION = 1.48
# In variances of the jump. These rows were picked for being extreme, so after a false
# alarm their level is off by about four standard errors, and a second would follow.
_SELECTION = 16.0
_UNSETTLED = 4.0  # in variances; a few rows seldom spread so far by chance
_UNSETTLED_ROWS = 8.0  # what the new estimate is worth


class Step(NamedTuple):
    row: int
    """Among those since the candidate."""
    before: float
    """The level just before it, in the units of the series, like the next two."""
    jump: float
    error: float
    """The standard error of the jump."""
    ratio: float
    """Its log likelihood ratio in the plain filter."""
    n_rows: int
    """The values that have been seen since."""
    after: Filter


def measure_step(
    present: Present, state: Filter, slot: int, inputs: Inputs, follows_variance: bool
) -> Step:
    """The step near the candidate in ``slot``; ``inputs`` are the rows from that one on.

    The watch saw clipped scores, which give neither the size of a large step nor its
    exact row. So these rows go through the plain filter, but for their outliers.
    Unless it ``follows_variance`` in silence, the watch keeps its estimate of that.
    """
    candidate = state.candidates[:, slot]
    start = State(state.mean.copy(), state.covariance.copy())
    start.mean[:N_DYNAMIC] = candidate[_step_candidates.MEAN :]
    start.covariance[LEVEL, LEVEL] = max(
        start.covariance[LEVEL, LEVEL], candidate[_step_candidates.LEVEL_VARIANCE]
    )
    factor = state.trackers[0, FACTOR]
    rows = present.rows(inputs)
    is_counted = present.constants[_watch.FAMILY] != _watch.NORMAL
    if is_counted:
        mean = float(np.nanmean(rows.values + inputs.table[_watch.KNOWN]))
        running = state.running.copy()
        running[_watch.SEGMENT_ROWS] = np.count_nonzero(~np.isnan(rows.values))
        rows.variance_factors[:] = _watch.count_law(
            mean, mean, running, present.constants
        )[0]
    usual = present.parameters[WHITE_VAR] * rows.variance_factors
    rows.white_factors[:] += inputs.table[_watch.DOUBT] / factor / usual

    blind = Fit(
        rows._replace(values=np.full(len(usual), np.nan)), present.parameters, start
    )
    errors = rows.values - blind.predictions
    seen = np.flatnonzero(~np.isnan(errors))
    middle = np.sort(errors[seen])[len(seen) // 2]
    distances = np.abs(errors - middle)
    typical = _MAD_TO_DEVIATION * np.median(distances[seen])
    limits = _watch.OUTLIER_LIMIT * np.maximum(
        np.sqrt(blind.variances * factor), typical
    )
    rows.values[distances > limits + is_counted * 2 / present.unit] = np.nan

    fit = Fit(rows, present.parameters, start)
    scores, information = (each[STEP] for each in fit.scan)
    information = np.maximum(information, 1e-200)
    evidence = (
        np.sign(candidate[_step_candidates.SCORE]) * scores / np.sqrt(information)
    )
    kept = np.flatnonzero(fit.observed)
    kept = kept[: (len(kept) + 1) // 2]
    row = int(kept[evidence[kept].argmax()])
    size = scores[row] / information[row]

    # The filter's diffuse variance is not large enough for every step.
    rows.values[row:] -= size
    rows.terms[row] = 1 << STEP
    after = state.copy()
    after.mean[:], after.covariance[:] = Fit(rows, present.parameters, start).state
    after.mean[LEVEL] += size
    after.covariance[LEVEL, LEVEL] += _SELECTION / information[row]
    _watch.forget_candidates(after.candidates, after.traces, after.running)
    after.running[_watch.SEGMENT_ROWS] = np.count_nonzero(fit.observed[row:])
    # Rows that keep to no level show a noise that has grown, or a season that has changed.
    # Smooth errors hide that from the variance's own test, and alarm would follow alarm.
    needed = typical**2 / np.median(fit.variances[seen])
    if needed > _UNSETTLED * factor and (follows_variance or present.was_constant):
        after.trackers[0, FACTOR] = _UNSETTLED * needed
        forget_variance(after.trackers, _UNSETTLED_ROWS)
    after.running[[_watch.PREVIOUS, _watch.ENERGY]] = 0, 1

    level = start.mean[LEVEL] + start.mean[SLOPE] * rows.elapsed[: row + 1].sum()
    before, now = present.value_of(level), present.value_of(level + size)
    error = present.rate_at(level + size / 2) * math.sqrt(factor / information[row])
    ratio = float(size**2 * information[row] / factor / 2)
    n_rows = int(np.count_nonzero(seen >= row))
    return Step(row, before, now - before, error, ratio, n_rows, after)
