"""Alarms as sentences, and as one table."""

from typing import Any

import numpy as np
import pandas as pd

from skcpd._cli._file_series import Series
from skcpd._cli._output import with_owners
from skcpd.detectors._sentences._figures import MAX_PERCENTAGE, number
from skcpd.detectors._sentences._time_words import one_time_in_words

Raised = list[tuple[Series, pd.DataFrame]]
"""Each series that has alarms to print, without its data, and its rows of ``alarms_``."""
_COLUMNS = ["position", "time", "change_position", "change_time", "jump", "statistic"]
_SUBJECTS = {"level": "the level", "variance": "the standard deviation of the noise"}


def in_words(raised: Raised) -> str:
    """A line for each alarm, which begins with the title of its series."""
    return "".join(
        f"{series.title}: {_sentence(alarm)}\n"
        for series, alarms in raised
        for alarm in alarms.to_dict("records")
    )


def _sentence(alarm: dict[Any, Any]) -> str:
    subject = _SUBJECTS[alarm["kind"]]
    suffix = ""
    if "column" in alarm:
        subject += f" of {alarm['column']}"
        suffix = f"_{alarm['column']}"
    jump, share = alarm[f"jump{suffix}"], alarm[f"relative_jump{suffix}"]
    size = number(abs(jump))
    # A level near zero makes a share meaningless.
    if np.isfinite(share) and -1 <= share < MAX_PERCENTAGE:
        size += f" ({share:+.0%})"
    began = _when(alarm["change_time"], alarm["change_position"])
    seen = _when(alarm["time"], alarm["position"])
    verb = "rose" if jump > 0 else "fell"
    return f"{subject} {verb} by {size} at {began}, seen at {seen}."


def _when(time: Any, position: int) -> str:
    return f"row {time}" if time == position else one_time_in_words(time)


def as_table(raised: Raised, ids: list[Any]) -> pd.DataFrame:
    """Put the alarms of all the series into one table.

    Parameters
    ----------
    raised : list of tuple
        Each series with its alarms.
    ids : list
        The names of the id columns, which even a table without rows has.

    Returns
    -------
    DataFrame
        A row for each alarm: the ids, the name of the series, and the columns of
        ``alarms_``.
    """
    if not raised:
        return pd.DataFrame(
            columns=[*ids, "series", *_COLUMNS, "kind", "relative_jump"]
        )
    table = pd.concat([alarms for _, alarms in raised], ignore_index=True)
    owners = [series for series, alarms in raised for _ in alarms.index]
    return with_owners(table, owners, owners[0])
