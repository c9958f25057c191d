"""A stream as plain values, which name no class; and the stream of release 0.3.0."""

from typing import Any

import numpy as np

from skcpd._algorithms._seasons._fixed_pattern import Season
from skcpd._model._live._live_model import Present
from skcpd._model._live._watch import Filter
from skcpd._model._response import Response
from skcpd._model._scale import Scale
from skcpd._model._seasons import Waves
from skcpd.detectors._streams._buffer import Kept
from skcpd.detectors._streams._stream import FEWEST_ROWS, Alarm, Marks, Stream, Watched
from skcpd.detectors._streams._stream_settings import Settings
from skcpd.detectors._streams._time_axis import Ruler

# These names, and those of the fields, are stored. Keep them when a class is renamed.
_RECORDS: dict[str, Any] = {
    "alarm": Alarm,
    "filter": Filter,
    "kept": Kept,
    "marks": Marks,
    "present": Present,
    "response": Response,
    "ruler": Ruler,
    "scale": Scale,
    "season": Season,
    "settings": Settings,
    "stream": Stream,
    "watched": Watched,
    "waves": Waves,
}
_NAMES = {kind: name for name, kind in _RECORDS.items()}
_TAG = "__record__"


def as_plain(value: Any) -> Any:
    """``value`` with a dict in the place of each record."""
    if isinstance(value, Kept):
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
    """Fit today's model to the rows that such a monitor kept, and take over its alarms."""
    old = state["_stream"]
    count, size = old["count"], len(old["stamps"])
    first = max(count - size, 0)
    places = np.arange(first, count) % size
    statistics = old["statistics"][places][:, state["_watched"]].max(axis=1)
    example = state["_clock"]["example"]
    kept = Kept(
        old["values"][places], old["stamps"][places], statistics, first, count, example
    )
    alarms = tuple(
        Alarm._make([*each, np.full(len(each[-1]), np.nan)])
        for each in state["_alarms"]
    )
    stream = Stream(settings, kept, [None] * kept.values.shape[1], alarms)
    if state["_is_watching"]:
        # The rows that it watched since its last change may hold a shift not yet seen.
        watched = np.flatnonzero(~np.isnan(statistics))
        begun = first + watched[0] if len(watched) else count
        change = max(old["changes"], default=0)
        stream.start(max(begun, change, first + FEWEST_ROWS), change)
    return stream
