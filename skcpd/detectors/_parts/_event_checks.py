"""Whether a series and its covariates can tell the effects of the named events."""

import numpy as np

from skcpd._model._clock import Clock
from skcpd._model._controls import is_collinear, jumps_at
from skcpd._model._events import Event, windows_of
from skcpd._utils._typing import BoolArray, FloatArray
from skcpd._utils._warnings import warn
from skcpd.detectors._sentences._time_words import time_in_words
from skcpd.io._covariates import ExplainedSeries
from skcpd.io._series import TimeSeries

_MIN_ON_A_SIDE = 3  # two for a line, and one to spare
_MIN_IN_ALL = 10
_MIN_UNAFFECTED = 8  # an effect of free shape is judged from such rows alone


def has_enough(
    series: TimeSeries,
    j: int,
    x: FloatArray,
    events: list[Event],
    shape: str,
    caller: str,
) -> bool:
    """Check that a column has enough values around the events.

    Too few are an error if it is the only column, and otherwise a warning.

    Parameters
    ----------
    series : TimeSeries
        The whole series.
    j : int
        The column.
    x : ndarray of shape (n_rows,)
        Its values, with NaN at gaps.
    events : list of Event
        The events, in order of time.
    shape : str
        The shape of their effects.
    caller : str
        The name by which messages call the estimator.

    Returns
    -------
    bool
        Whether the effects can be estimated.
    """
    problem = _shortage(~np.isnan(x), events, shape, series.describe_column(j))
    if problem and len(series.names) == 1:
        raise ValueError(f"{caller} needs {problem}. Pass a longer series.")
    if problem:
        warn(f"{caller} needs {problem}. Its results are NaN.")
    return not problem


def _shortage(
    observed: BoolArray, events: list[Event], shape: str, subject: str
) -> str:
    """Words on what the ``observed`` rows of the column ``subject`` lack; or nothing."""
    for event in events:
        before, inside, after = map(np.count_nonzero, np.split(observed, event))
        is_lasting = event.stop == len(observed) and shape != "free"
        shorter_side = min(before, inside) if is_lasting else before
        if shorter_side < _MIN_ON_A_SIDE or before + inside + after < _MIN_IN_ALL:
            return (
                f"{_MIN_ON_A_SIDE} values on each side of the time and {_MIN_IN_ALL} "
                f"in all, but {subject} has {before} before it and {inside + after} after"
            )
        needed = _MIN_ON_A_SIDE if shape in ("ramp", "decay") else 1
        if inside < needed:
            return (
                f"{needed} or more values during an event, but {subject} has {inside}"
            )
    windows = windows_of(events, len(observed))[observed]
    if np.linalg.matrix_rank(windows) < len(events):
        return f"a value between any two of the times, but {subject} has a gap there"
    n_unaffected = np.count_nonzero(~windows.any(axis=1))
    if shape == "free" and n_unaffected < _MIN_UNAFFECTED:
        return (
            f'{_MIN_UNAFFECTED} values outside the events for shape="free", but '
            f"{subject} has {n_unaffected}"
        )
    return ""


def check_covariates(
    series: ExplainedSeries, clock: Clock, events: list[Event]
) -> None:
    """Refuse a covariate that is collinear with the events, and warn of one that jumps."""
    columns = [event.step(clock.times) for event in events]
    columns += [event.ramp(clock.times) for event in events]
    observed = ~np.isnan(series.values).all(axis=1)
    shapes = np.column_stack(columns)[observed]
    named = dict(zip(series.covariate_names, series.covariates.T, strict=True))
    for name, x in named.items():
        if is_collinear(x[observed], shapes):
            raise ValueError(
                f"The covariate {name!r} is collinear with the event: it varies only "
                "as the event does, so their effects cannot be told apart. Drop it."
            )
    n_tests = len(named) * len(events)
    for event in events:
        names = [
            name for name, x in named.items() if jumps_at(x, clock, event, n_tests)
        ]
        if names:
            subject = "covariate {} jumps" if len(names) == 1 else "covariates {} jump"
            warn(
                f"The {subject.format(', '.join(map(repr, names)))} at "
                f"{time_in_words(series.times, event.start)} too. A covariate that the "
                "event affects hides or distorts its effect; if so, drop it."
            )
