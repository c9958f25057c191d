"""What a stream does when a filter stops: raise an alarm, follow in silence, or wait."""

from typing import NamedTuple

import numpy as np

from skcpd._model._live._fields import DEFERRED_POSITION, NEXT_CHECK, VARIANCE_UP
from skcpd._model._live._restart import Step, measure_step
from skcpd._model._live._step_candidates import POSITION
from skcpd._model._live._variance_cusums import ESTIMATE, OLD_VARIANCE, VARIANCE
from skcpd._utils._typing import FloatArray
from skcpd.detectors._streams._refitting import count_change
from skcpd.detectors._streams._stream import Alarm, ColumnMonitor, Stream

# A step up to so many rows after a change of the variance is the same event.
_SAME_EVENT_ROWS = 16
# A step is not worth measuring if its rough size is under this share of min_change.
_NEGLIGIBLE_SHARE = 1 / 2
# A step is looked at again once its age has grown by one of these shares.
_UNDECIDED_WAIT = 1 / 16
_NEGLIGIBLE_WAIT = 1 / 2


class Detection(NamedTuple):
    """A change at which the filter of one column has stopped.

    Attributes
    ----------
    column : int
        That column.
    kind : int
        LEVEL_UP, LEVEL_DOWN, VARIANCE_UP or VARIANCE_DOWN.
    where : int
        For a step, the slot of its candidate. For the variance, the position at which the
        change began.
    statistic : float
        Its log likelihood ratio. That of a lasting step may be under the threshold.
    """

    column: int
    kind: int
    where: int
    statistic: float


def respond(stream: Stream, detection: Detection) -> bool:
    """Act on a detection at the latest row.

    Parameters
    ----------
    stream : Stream
        It is changed in place.
    detection : Detection
        What was found.

    Returns
    -------
    bool
        Whether a step raised an alarm. The other columns have then been restarted too, so
        their detections at this row are void.
    """
    if detection.kind >= VARIANCE_UP:
        _follow_variance(stream, detection)
        return False
    j, kind, slot, statistic = detection
    is_significant = statistic > stream.settings.thresholds[kind]
    if not is_significant and _is_negligible(stream, j, slot):
        _defer(stream, j, slot, _NEGLIGIBLE_WAIT)
        return False
    start, step = _measure(stream, j, slot)
    is_alarm = stream.settings.raises_alarm(kind, statistic, step)
    if is_alarm is None:
        _defer(stream, j, slot, _UNDECIDED_WAIT)
        return False

    steps = {j: (start, step)}
    if is_alarm:
        steps |= _measure_others(stream, j, start)
        _add_alarm(stream, detection, start, *_jumps(stream, steps))
    for k, (position, each) in steps.items():
        model, _, positions = stream.column(k)
        positions = positions._replace(settled=position, level_change=position)
        if model.was_constant and k == j:
            positions = positions._replace(constant_until=position)
        stream.columns[k] = ColumnMonitor(model, each.state, positions)
    count_change(stream, j)
    return is_alarm


def _follow_variance(stream: Stream, detection: Detection) -> None:
    """Note a change that the filter has taken up, and raise its alarm if it is watched."""
    j, start = detection.column, detection.where
    model, state, positions = stream.column(j)
    positions = positions._replace(variance_change=start)
    stream.columns[j] = ColumnMonitor(model, state, positions)
    if not stream.settings.is_watched[detection.kind]:
        return
    variances = state.cusums[ESTIMATE, [OLD_VARIANCE, VARIANCE]]
    before, after = model.forecast_deviation(state) * np.sqrt(variances)
    jumps, relative_jumps = np.full((2, len(stream.columns)), np.nan)
    jumps[j], relative_jumps[j] = after - before, after / before - 1
    start = max(start, stream.buffer.first)
    _add_alarm(stream, detection, start, jumps, relative_jumps)


def _is_negligible(stream: Stream, j: int, slot: int) -> bool:
    """Tell whether a step is so far under min_change that it need not be measured.

    Parameters
    ----------
    stream : Stream
        The stream.
    j, slot : int
        The column and the candidate.

    Returns
    -------
    bool
        It is judged by the candidate's rough size, and is False without a min_change.
    """
    model, state, _ = stream.column(j)
    level, size = state.rough_step(slot)
    before = model.value_of(level)
    # The estimate is wild where the candidate has next to no information.
    with np.errstate(over="ignore"):
        jump = model.value_of(level + size) - before
    return abs(jump) < _NEGLIGIBLE_SHARE * stream.settings.min_jump(before)


def _defer(stream: Stream, j: int, slot: int, wait: float) -> None:
    """Keep a filter from stopping for the same step for a while.

    A step that begins in the later half of the rows since this one does not wait.

    Parameters
    ----------
    stream : Stream
        It is changed in place.
    j, slot : int
        The column and the candidate.
    wait : float
        The share of the candidate's age to wait for.
    """
    state, n_seen = stream.column(j).state, stream.buffer.n_seen
    age = n_seen - state.candidates[POSITION, slot]
    state.scalars[DEFERRED_POSITION] = n_seen - age // 2
    state.scalars[NEXT_CHECK] = n_seen + int(wait * age)


def _measure(stream: Stream, j: int, slot: int) -> tuple[int, Step]:
    """Measure the step near a candidate.

    Parameters
    ----------
    stream : Stream
        Its columns are left as they are.
    j, slot : int
        The column and the candidate.

    Returns
    -------
    position : int
        That of the step's first row.
    step : Step
        The step.
    """
    column = stream.column(j)
    model, state, positions = column
    # A noise that grew at the same time has weakened the step's first rows.
    delay = state.candidates[POSITION, slot] - positions.variance_change
    if 0 < delay <= _SAME_EVENT_ROWS:
        earlier = state.nearest_slot(positions.variance_change, _SAME_EVENT_ROWS)
        if earlier is not None:
            slot = earlier
    start = max(int(state.candidates[POSITION, slot]), stream.buffer.first)
    inputs = stream.inputs({j: column}, start, stream.buffer.n_seen)[j]
    may_raise_variance = not stream.settings.is_watched[VARIANCE_UP:].any()
    step = measure_step(model, state, slot, inputs, may_raise_variance)
    return start + step.row, step


def _measure_others(
    stream: Stream, j: int, position: int
) -> dict[int, tuple[int, Step]]:
    """Measure the other columns at the time of one column's alarm.

    Parameters
    ----------
    stream : Stream
        Its columns are left as they are.
    j : int
        The column that raised the alarm.
    position : int
        That of its step's first row.

    Returns
    -------
    dict
        What `_measure` gives, by the number of each column that has a candidate nearby.
    """
    reach = min(stream.buffer.n_seen - position, position - stream.buffer.first)
    steps = {}
    for k, column in enumerate(stream.columns):
        if k == j or column is None:
            continue
        if (slot := column.state.nearest_slot(position, reach)) is not None:
            steps[k] = _measure(stream, k, slot)
    return steps


def _jumps(
    stream: Stream, steps: dict[int, tuple[int, Step]]
) -> tuple[FloatArray, FloatArray]:
    """Gather the sizes of an alarm of the level.

    Parameters
    ----------
    stream : Stream
        The stream.
    steps : dict
        What `_measure` gave, by the number of the column.

    Returns
    -------
    jumps, relative_jumps : ndarray of shape (n_columns,)
        As an `Alarm` has them; 0 for a column that has a model but no step.
    """
    jumps = np.array([np.nan if each is None else 0.0 for each in stream.columns])
    relative_jumps = jumps.copy()
    with np.errstate(divide="ignore", invalid="ignore"):
        for k, (_, step) in steps.items():
            jumps[k] = step.jump
            relative_jumps[k] = np.divide(step.jump, abs(step.level_before))
    return jumps, relative_jumps


def _add_alarm(
    stream: Stream,
    detection: Detection,
    start: int,
    jumps: FloatArray,
    relative_jumps: FloatArray,
) -> None:
    """Raise an alarm at the latest row.

    Parameters
    ----------
    stream : Stream
        It gains the alarm.
    detection : Detection
        What was found.
    start : int
        The position at which the change began, which must be in the buffer.
    jumps, relative_jumps : ndarray of shape (n_columns,)
        As an `Alarm` has them.
    """
    stamps = stream.buffer.stamps[stream.buffer.rows(start)]
    alarm = Alarm(
        position=stream.buffer.n_seen - 1,
        stamp=int(stamps[-1]),
        change_position=start,
        change_stamp=int(stamps[0]),
        column=detection.column,
        kind=detection.kind,
        statistic=detection.statistic,
        jumps=jumps,
        relative_jumps=relative_jumps,
    )
    stream.alarms = (*stream.alarms, alarm)
