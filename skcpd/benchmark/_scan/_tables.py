"""The tables of a scan, from its verdicts in ranked order."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from skcpd.benchmark._detect_many import Columns, stack_columns, with_names
from skcpd.benchmark._scan import _words
from skcpd.benchmark._scan._common_events import Event, find_events
from skcpd.benchmark._scan._verdicts import CHANGED, Verdict

_EVENT_COLUMNS = ["time", "first_time", "last_time", "kind", "n_series", "share"]
_EVENT_COLUMNS += ["n_up", "n_down", "relative_size", "series"]


def series_table(verdicts: list[Verdict], ids: list[Hashable]) -> pd.DataFrame:
    """The table ``series_``. Its index has a level for each of the ``ids``."""
    times: list[Any] = [None] * len(verdicts)
    sizes = np.full((2, len(verdicts)), np.nan)
    for row, each in enumerate(verdicts):
        if each.status == CHANGED and each.outcome is not None:
            own = each.outcome.sizes
            times[row] = pd.Index(each.outcome.columns["time"])[each.leading]
            sizes[:, row] = own.size[each.leading], own.relative_size[each.leading]
    outcomes = [each.outcome for each in verdicts]
    columns = {
        "status": [each.status for each in verdicts],
        "n_changes": [each.n_changes for each in verdicts],
        "time": _time_column(times, verdicts),
        "size": sizes[0],
        "relative_size": sizes[1],
        "p_value": [each.p_value for each in verdicts],
        "q_value": [each.q_value for each in verdicts],
        "score": [each.score if each.is_judged else np.nan for each in verdicts],
        "reason": [each.reason for each in verdicts],
        "warnings": [" ".join(each.warnings) if each else "" for each in outcomes],
    }
    names = [each.name for each in verdicts]
    if len(ids) > 1:
        return pd.DataFrame(columns, pd.MultiIndex.from_tuples(names, names=ids))
    return pd.DataFrame(columns, pd.Index(names, name=ids[0], tupleize_cols=False))


def change_tables(
    verdicts: list[Verdict], ids: list[Hashable]
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Make the tables of changes and of common events.

    Parameters
    ----------
    verdicts : list of Verdict
        In ranked order. Their ``is_alone`` is set here.
    ids : list
        The names of the columns that name a series.

    Returns
    -------
    changes, omitted, events : DataFrame
        The result's ``changes_``, ``omitted_`` and ``events_``.
    """
    judged = [each for each in verdicts if each.is_judged]
    tables = [_columns(each) for each in judged]
    filled = [table for table in tables if len(table["size"])]
    none = dict.fromkeys(
        ["position", "time", "jump", "size", "relative_size"], np.empty(0)
    )
    # Without any change, the table still has the detector's columns, or the usual ones.
    table = stack_columns(filled or tables[:1] or [none])
    names = [each.name for each in judged for _ in each.omissions]
    omissions = np.concatenate([np.empty(0, object), *(v.omissions for v in judged)])

    # Changes that are too weak alone, or untested, still show that a time is shared.
    is_eligible = ~np.isin(omissions, [_words.EARLY, _words.SMALL])
    events = find_events([v.outcome.windows for v in judged if v.outcome], is_eligible)
    described = [_event_row(each, table, names) for each in events]
    shared: list[Any] = [None] * len(table)
    for event, row in zip(events, described, strict=True):
        for change in event.changes:
            shared[change] = row["time"]
    table["q_value"] = [each.q_value for each in judged for _ in each.omissions]
    table["event"] = _time_column(shared, judged)

    is_reported = omissions == ""
    is_alone = is_reported & table["event"].isna().to_numpy()
    bounds = np.cumsum([len(each.omissions) for each in judged], dtype=int)
    for verdict, own in zip(judged, np.split(is_alone, bounds), strict=False):
        verdict.is_alone = bool(own.any())
    table["reason"] = omissions.astype(str)
    table = with_names(table, names, ids)
    return (
        table[is_reported].drop(columns="reason").reset_index(drop=True),
        table[~is_reported].reset_index(drop=True),
        pd.DataFrame(described, columns=_EVENT_COLUMNS),
    )


def _columns(verdict: Verdict) -> Columns:
    """The detector's columns for one series, and the sizes."""
    outcome = verdict.outcome
    assert outcome is not None
    sizes = outcome.sizes
    added = {"size": sizes.size, "relative_size": sizes.relative_size}
    if outcome.size_names is not None:
        added["size_column"] = np.fromiter(outcome.size_names, object)
    return outcome.columns | added


def _event_row(event: Event, table: pd.DataFrame, names: list[Any]) -> dict[str, Any]:
    """Describe one common event.

    Parameters
    ----------
    event : Event
        Its changes are rows of ``table``.
    table : DataFrame
        The changes of all the series.
    names : list
        The name of the series at each of those rows.

    Returns
    -------
    dict
        A row of ``events_``.
    """
    changes = table.iloc[event.changes]
    times = changes["time"]
    # A series with two changes in the event moved by the larger.
    series = pd.Series([names[i] for i in event.changes], changes.index, dtype=object)
    by_size = changes["size"].abs().sort_values(ascending=False, kind="stable").index
    moves = changes.loc[series[by_size].drop_duplicates().index.sort_values()]
    kind = moves["kind"].mode()[0] if "kind" in moves else "level"
    # Only steps have a size at the event itself.
    shares = moves["relative_size"].dropna() if kind == "level" else ()
    return {
        "time": times.iloc[(len(times) - 1) // 2],
        "first_time": times.iloc[0],
        "last_time": times.iloc[-1],
        "kind": kind,
        "n_series": event.n_series,
        "share": event.n_series / event.n_covering,
        "n_up": int((moves["size"] > 0).sum()),
        "n_down": int((moves["size"] < 0).sum()),
        "relative_size": np.median(shares) if len(shares) else np.nan,
        "series": tuple(series[moves.index]),
    }


def _time_column(times: list[Any], verdicts: list[Verdict]) -> Any:
    """``times``, in which None is missing, in the type that those of the series have."""
    dtypes = {each.outcome.ends.dtype for each in verdicts if each.outcome}
    if all(dtype.kind in "iu" for dtype in dtypes):
        return pd.array(times, dtype="Int64")
    return pd.Series(times, dtype=dtypes.pop() if len(dtypes) == 1 else None).array
