"""Bring one series' monitor up to date with the rows that the file has now."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcpd._utils._warnings import collected_warnings, warn
from skcpd.detectors._monitor import ChangeMonitor
from skcpd.detectors._streams._intake import disagreement, example_time


class Update(NamedTuple):
    stored: dict[str, Any] | None
    """The monitor as plain values; None if the series has no value yet."""
    n_rows: int
    """Those that were new."""
    warnings: list[str]


def restored(stored: dict[str, Any]) -> ChangeMonitor:
    monitor = ChangeMonitor.__new__(ChangeMonitor)
    monitor.__setstate__(stored)
    return monitor


def update_series(
    stored: dict[str, Any] | None,
    data: pd.DataFrame,
    parameters: dict[str, Any],
    n_history: int | None,
) -> Update:
    """A series that has no monitor ``stored`` learns from ``n_history`` rows, or from all."""
    if data.index.has_duplicates:
        raise ValueError(
            f"The time {data.index[data.index.duplicated()][0]} has several rows. Name the "
            "column that tells the series apart with --id, or remove the repeated row."
        )
    # The latest values of this column may still be on their way.
    measured = data.drop(columns=parameters.get("covariates") or [])
    data = data.iloc[: np.flatnonzero(measured.notna().any(axis=1)).max(initial=-1) + 1]
    if example_time(data.index) is None:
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
        if monitor._stream.kept.example is None:
            later = later.reset_index(drop=True)
        monitor.partial_fit(later)
        # Rows may come once a month, so a short series does not wait for hundreds.
        monitor._stream.start()
    return Update(monitor.__getstate__(), monitor.n_samples_seen_ - n_seen, caught)


def _unseen(monitor: ChangeMonitor, data: pd.DataFrame) -> pd.DataFrame:
    kept = monitor._stream.kept
    columns = [*monitor._names, *(c for c in data if c not in monitor._names)]
    values = data[columns].to_numpy(float, copy=True)
    measured = values[:, : len(monitor._names)]
    measured[measured == monitor._codes] = np.nan
    measured[np.isnan(values[:, len(monitor._names) :]).any(axis=1)] = np.nan
    if (kept.example is None) != (example_time(data.index) is None):
        raise ValueError(
            "The file had times when this state was started and has none now, or the "
            "reverse. Name their column with --time, or name a new state."
        )
    if kept.example is None:
        old = kept.values[kept.places(kept.first)]
        now = values[kept.first : kept.n_seen]
        if len(now) < len(old) or not np.allclose(now, old, atol=0, equal_nan=True):
            raise ValueError(
                f"The file has no times, and its first {kept.n_seen} rows are not those "
                "that were seen, so its new rows cannot be told. Only add rows at its "
                "end, or give it a column of times."
            )
        return data.iloc[kept.n_seen :]
    n_old = kept.count_earlier(data.index)
    if problem := disagreement(kept, values[:n_old], data.index[:n_old]):
        warn(f"{problem}. Such rows are passed over, and no alarm is revised.")
    return data.iloc[n_old:]
