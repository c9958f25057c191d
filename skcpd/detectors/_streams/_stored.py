"""A stream as plain values, which name no class; and the stream of release 0.3.0."""

from typing import Any

import numpy as np

from skcpd._algorithms._seasons._fixed_pattern import Season
from skcpd._model._live._filter_state import FilterState
from skcpd._model._live._live_model import LiveModel
from skcpd._model._response import Response
from skcpd._model._scale import Scale
from skcpd._model._seasons import Waves
from skcpd.detectors._streams._buffer import RowBuffer
from skcpd.detectors._streams._refitting import MIN_VALUES, start_columns
from skcpd.detectors._streams._stream import (
    Alarm,
    ColumnMonitor,
    ColumnPositions,
    Stream,
)
from skcpd.detectors._streams._stream_settings import Settings
from skcpd.detectors._streams._time_axis import TimeAxis

# These names, and those of the fields, are stored. Keep them when a class is renamed.
_RECORDS: dict[str, Any] = {
    "alarm": Alarm,
    "column_monitor": ColumnMonitor,
    "column_positions": ColumnPositions,
    "filter_state": FilterState,
    "live_model": LiveModel,
    "response": Response,
    "row_buffer": RowBuffer,
    "scale": Scale,
    "season": Season,
    "settings": Settings,
    "stream": Stream,
    "time_axis": TimeAxis,
    "waves": Waves,
}
_NAMES = {kind: name for name, kind in _RECORDS.items()}
_TAG = "__record__"


def as_plain(value: Any) -> Any:
    """``value`` with a dict in the place of each record."""
    if isinstance(value, RowBuffer):
        value = value.trimmed()
    if (name := _NAMES.get(type(value))) is not None:
        fields = vars(value) if name == "stream" else value._asdict()
        return {_TAG: name} | {key: as_plain(each) for key, each in fields.items()}
    if type(value) in (list, tuple):
        return type(value)(map(as_plain, value))
    return value


def from_plain(value: Any) -> Any:
    """The inverse of `as_plain`."""
    if type(value) is dict and _TAG in value:
        fields = {key: from_plain(each) for key, each in value.items() if key != _TAG}
        return _RECORDS[value[_TAG]](**fields)
    if type(value) in (list, tuple):
        return type(value)(map(from_plain, value))
    # joblib may hand arrays over read-only.
    if isinstance(value, np.ndarray) and not value.flags.writeable:
        return np.array(value)
    return value


def from_release_0_3(state: dict[str, Any], settings: Settings) -> Stream:
    """Fit the present model to the rows that a monitor of release 0.3.0 kept.

    Parameters
    ----------
    state : dict
        That monitor's pickled attributes. Its rows are in a ring buffer.
    settings : Settings
        Those of its parameters.

    Returns
    -------
    Stream
        It has the old alarms, with NaN for their relative jumps.
    """
    old = state["_stream"]
    n_seen, capacity = old["count"], len(old["stamps"])
    first = max(n_seen - capacity, 0)
    rows = np.arange(first, n_seen) % capacity
    statistics = old["statistics"][rows][:, state["_watched"]].max(axis=1)
    values, stamps = old["values"][rows], old["stamps"][rows]
    template = state["_clock"]["example"]
    buffer = RowBuffer(values, stamps, statistics, first, n_seen, template)
    alarms = tuple(
        Alarm._make([*each, np.full(len(each[-1]), np.nan)])
        for each in state["_alarms"]
    )
    stream = Stream(settings, buffer, [None] * values.shape[1], alarms)
    if state["_is_watching"]:
        # The rows that it watched since its last change may hold a step not yet seen.
        watched = np.flatnonzero(~np.isnan(statistics))
        first_watched = first + watched[0] if len(watched) else n_seen
        change = max(old["changes"], default=0)
        start_columns(stream, max(first_watched, change, first + MIN_VALUES), change)
    return stream
