"""Whether a series and its covariates can tell the effects of the named events."""

import numpy as np

from skcpd._model._clock import Clock
from skcpd._model._controls import is_collinear, jumps_at
from skcpd._model._events import Event, windows_of
from skcpd._utils._typing import BoolArray, FloatArray
from skcpd._utils._warnings import warn
from skcpd.detectors._parts._series_clock import time_in_words
from skcpd.io._covariates import ExplainedSeries
from skcpd.io._series import TimeSeries

_FEWEST_ON_A_SIDE = 3  # two for a line, and one to spare
_FEWEST_IN_ALL = 10
_FEWEST_UNTOUCHED = 8  # from which alone an effect of free shape is judged


def has_enough(
    series: TimeSeries,
    j: int,
    x: FloatArray,
    events: list[Event],
    shape: str,
    user: str,
) -> bool:
    """A lone series that has too few values is an error; one of several, a warning."""
    problem = _shortage(~np.isnan(x), events, shape, series.describe_column(j))
    if problem and len(series.names) == 1:
        raise ValueError(f"{user} needs {problem}. Pass a longer series.")
    if problem:
        warn(f"{user} needs {problem}. Its results are NaN.")
    return not problem


def _shortage(seen: BoolArray, events: list[Event], shape: str, subject: str) -> str:
    """What is needed and lacking, if anything. ``seen`` flags the rows that have a value."""
    for event in events:
        before, inside, after = map(np.count_nonzero, np.split(seen, event))
        is_lasting = event.stop == len(seen) and shape != "free"
        shorter_side = min(before, inside) if is_lasting else before
        if shorter_side < _FEWEST_ON_A_SIDE or before + inside + after < _FEWEST_IN_ALL:
            return (
                f"{_FEWEST_ON_A_SIDE} values on each side of the time and {_FEWEST_IN_ALL} "
                f"in all, but {subject} has {before} before it and {inside + after} after"
            )
        if inside < (least := _FEWEST_ON_A_SIDE if shape in ("ramp", "decay") else 1):
            return f"{least} or more values during an event, but {subject} has {inside}"
    windows = windows_of(events, len(seen))[seen]
    if np.linalg.matrix_rank(windows) < len(events):
        return f"a value between any two of the times, but {subject} has a gap there"
    untouched = np.count_nonzero(~windows.any(axis=1))
    if shape == "free" and untouched < _FEWEST_UNTOUCHED:
        return (
            f'{_FEWEST_UNTOUCHED} values outside the events for shape="free", but '
            f"{subject} has {untouched}"
        )
    return ""


def check_covariates(
    series: ExplainedSeries, clock: Clock, events: list[Event]
) -> None:
    """Refuse one that is collinear with the events, and name those that jump at one."""
    columns = [event.step(clock.times) for event in events]
    columns += [event.ramp(clock.times) for event in events]
    seen = ~np.isnan(series.values).all(axis=1)
    shapes = np.column_stack(columns)[seen]
    named = dict(zip(series.covariate_names, series.covariates.T, strict=True))
    for name, x in named.items():
        if is_collinear(x[seen], shapes):
            raise ValueError(
                f"The covariate {name!r} is collinear with the event: it varies only "
                "as the event does, so their effects cannot be told apart. Drop it."
            )
    n_tests = len(named) * len(events)
    for event in events:
        if names := [n for n, x in named.items() if jumps_at(x, clock, event, n_tests)]:
            subject = "covariate {} jumps" if len(names) == 1 else "covariates {} jump"
            warn(
                f"The {subject.format(', '.join(map(repr, names)))} at "
                f"{time_in_words(series.times, event.start)} too. A covariate that the "
                "event affects hides or distorts its effect; if so, drop it."
            )
