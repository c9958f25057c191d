"""Take new rows into a stream.

Models are fitted at positions that the rows alone decide, so nothing depends on batches.
"""

from skcpd._model._live._fields import NO_CHANGE
from skcpd._utils._typing import FloatArray, IntArray
from skcpd.detectors._streams._detections import Detection, respond
from skcpd.detectors._streams._refitting import RETRY_ROWS, refit, start_columns
from skcpd.detectors._streams._stream import ColumnMonitor, Stream

_CHUNK_ROWS = 4096  # are prepared at once, and a detection wastes the rest of them


def advance(stream: Stream, values: FloatArray, stamps: IntArray) -> Stream:
    """Watch some rows, raise their alarms, and fit the models again where that is due.

    Parameters
    ----------
    stream : Stream
        It stays as it was, whatever happens.
    values : ndarray of shape (n_rows, n_columns + n_covariates)
        The new rows, with NaN at gaps.
    stamps : ndarray of int, of shape (n_rows,)
        Their times.

    Returns
    -------
    Stream
        The stream after those rows.
    """
    stream = stream.copy()
    done = 0
    while done < len(stamps):
        n_seen = stream.buffer.n_seen
        size = min(_CHUNK_ROWS, len(stamps) - done)
        if stream.has_started:
            size = min(size, stream.next_fit - n_seen)
        if lacks_models := None in stream.columns:
            size = min(size, RETRY_ROWS - n_seen % RETRY_ROWS)
        rows = slice(done, done + size)
        stream.buffer = stream.buffer.with_pending(values[rows], stamps[rows])
        done += _watch_pending(stream, size)
        if stream.buffer.n_seen == stream.next_fit:
            refit(stream)
        if lacks_models and stream.buffer.n_seen % RETRY_ROWS == 0:
            start_columns(stream)
    return stream


def _watch_pending(stream: Stream, n_rows: int) -> int:
    """Filter the buffer's pending rows up to the first detection, and respond to that.

    Parameters
    ----------
    stream : Stream
        It is changed in place.
    n_rows : int
        The number of pending rows.

    Returns
    -------
    int
        The number of rows that were taken.
    """
    start, settings = stream.buffer.n_seen, stream.settings
    columns = {j: each for j, each in enumerate(stream.columns) if each is not None}
    inputs = stream.inputs(columns, start, start + n_rows) if columns else {}
    results: dict[int, tuple[FloatArray, int, int]] = {}
    # In the second round, a column that has gone past another's detection goes again.
    for j in [*columns, *columns]:
        if j in results and results[j][0].shape[1] == n_rows:
            continue
        model, state, positions = columns[j]
        state = state.copy()
        stream.columns[j] = ColumnMonitor(model, state, positions)
        rows = inputs[j].between(0, n_rows)
        has_min_change = settings.min_change > 0
        results[j] = model.watch(
            state, rows, start, settings.thresholds, has_min_change
        )
        n_rows = results[j][0].shape[1]

    stream.buffer = stream.buffer.advanced(n_rows)
    statistics = stream.buffer.statistics[stream.buffer.rows(start)]
    detections = []
    for j, (outputs, kind, where) in results.items():
        settings.update_statistics(statistics, outputs)
        if kind != NO_CHANGE:
            detections.append(Detection(j, kind, where, float(outputs[kind, -1])))
    for detection in sorted(detections, key=lambda each: -each.statistic):
        if respond(stream, detection):
            break
    return n_rows
