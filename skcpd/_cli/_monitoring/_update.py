"""Bring one series' monitor up to date with the rows that the file has now."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcpd._utils._warnings import collected_warnings, warn
from skcpd.detectors._monitor import ChangeMonitor
from skcpd.detectors._streams._intake import disagreement, time_template
from skcpd.detectors._streams._refitting import start_columns


class Update(NamedTuple):
    """What one run has made of one series.

    Attributes
    ----------
    stored : dict or None
        The monitor as plain values; None if the series has no value yet.
    n_rows : int
        The number of rows that were new.
    warnings : list of str
        The warnings that they gave.
    """

    stored: dict[str, Any] | None
    n_rows: int
    warnings: list[str]


def restored(stored: dict[str, Any]) -> ChangeMonitor:
    """The monitor whose ``__getstate__`` gave ``stored``."""
    monitor = ChangeMonitor.__new__(ChangeMonitor)
    monitor.__setstate__(stored)
    return monitor


def update_series(
    stored: dict[str, Any] | None,
    data: pd.DataFrame,
    parameters: dict[str, Any],
    n_history: int | None,
) -> Update:
    """Give a series' monitor the rows that it has not seen, or start a new monitor.

    Parameters
    ----------
    stored : dict or None
        The monitor as an earlier run left it, if there is one.
    data : DataFrame
        All the rows that the file has for this series, with its covariates.
    parameters : dict
        Those of a new `ChangeMonitor`.
    n_history : int or None
        The number of rows that a new monitor learns from; by default all.

    Returns
    -------
    Update
        The monitor after those rows.
    """
    if data.index.has_duplicates:
        raise ValueError(
            f"The time {data.index[data.index.duplicated()][0]} has several rows. Name the "
            "column that tells the series apart with --id, or remove the repeated row."
        )
    # Empty rows at the end are left for later, since their values may still come.
    measured = data.drop(columns=parameters.get("covariates") or [])
    last_row = np.flatnonzero(measured.notna().any(axis=1)).max(initial=-1)
    data = data.iloc[: last_row + 1]
    if time_template(data.index) is None:
        data = data.reset_index(drop=True)
    if data.empty:
        return Update(stored, 0, [])
    with collected_warnings() as caught:
        if stored is None:
            monitor, n_seen = ChangeMonitor(**parameters), 0
            n_history = n_history or len(data)
            monitor._learn(data.iloc[:n_history])
            later = data.iloc[n_history:]
        else:
            monitor = restored(stored)
            n_seen = monitor.n_samples_seen_
            later = _unseen(monitor, data)
        if monitor._stream.buffer.template is None:
            later = later.reset_index(drop=True)
        monitor.partial_fit(later)
        # Rows may come once a month, so a short series does not wait for hundreds.
        start_columns(monitor._stream)
    return Update(monitor.__getstate__(), monitor.n_samples_seen_ - n_seen, caught)


def _unseen(monitor: ChangeMonitor, data: pd.DataFrame) -> pd.DataFrame:
    """Pick the rows that follow those which a monitor has seen.

    A revised row gives a warning, or an error if the rows have no times.

    Parameters
    ----------
    monitor : ChangeMonitor
        The monitor of an earlier run.
    data : DataFrame
        All the rows that the file has for its series.

    Returns
    -------
    DataFrame
        The last rows of ``data``, or none.
    """
    buffer = monitor._stream.buffer
    measured = monitor._without_codes(data[monitor._names].to_numpy(float))
    covariates = data.drop(columns=monitor._names).to_numpy(float)
    measured[np.isnan(covariates).any(axis=1)] = np.nan
    values = np.hstack([measured, covariates])
    if (buffer.template is None) != (time_template(data.index) is None):
        raise ValueError(
            "The file had times when this state was started and has none now, or the "
            "reverse. Name their column with --time, or name a new state."
        )
    if buffer.template is None:
        old = buffer.values[buffer.rows(buffer.first)]
        now = values[buffer.first : buffer.n_seen]
        if len(now) < len(old) or not np.allclose(now, old, atol=0, equal_nan=True):
            raise ValueError(
                f"The file has no times, and its first {buffer.n_seen} rows are not those "
                "that were seen, so its new rows cannot be told. Only add rows at its "
                "end, or give it a column of times."
            )
        return data.iloc[buffer.n_seen :]
    n_old = buffer.count_earlier(data.index)
    if problem := disagreement(buffer, values[:n_old], data.index[:n_old]):
        warn(f"{problem}. Such rows are passed over, and no alarm is revised.")
    return data.iloc[n_old:]
