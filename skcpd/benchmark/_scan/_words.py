"""The sentences of a scan: on a change, on a series and on a common event."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from skcpd.benchmark._scan._sizes import Sizes
from skcpd.detectors._sentences._figures import (
    MAX_CHANGES_LISTED,
    MAX_PERCENTAGE,
    chance,
    count,
    listing,
    number,
    percent,
)
from skcpd.detectors._sentences._time_words import one_time_in_words

# Why a change is left out, in the order in which that is asked.
EARLY = "before since"
SMALL = "below min_change"
UNTESTED = "not tested"
BURST = "may be a burst of noise"
WEAK = "not significant"
_OMISSIONS = {
    EARLY: "too early",
    SMALL: "too small",
    UNTESTED: "described but not tested",
    BURST: "possibly a burst of noise",
    WEAK: "not significant",
}


def name_in_words(name: Any) -> str:
    return ", ".join(map(str, name)) if isinstance(name, tuple) else str(name)


def size_in_words(size: float, share: float) -> str:
    """Such as "+12%", or "+3.4" where a percentage is undefined or very large."""
    if not abs(share) < MAX_PERCENTAGE:
        return number(size, "+")
    return percent(share)


def change_in_words(columns: Mapping[str, Any], sizes: Sizes, i: int, of: str) -> str:
    """Write a sentence on one change of any detector.

    Parameters
    ----------
    columns : mapping of str to array
        Those of its ``changes_``.
    sizes : Sizes
        The sizes of those changes.
    i : int
        The number of the change.
    of : str
        Words for the column that moved, such as " of sales", or nothing.

    Returns
    -------
    str
        Such as "At 1899 the level fell by 23% (p < 0.001)."
    """
    kind = np.asarray(columns["kind"])[i] if "kind" in columns else "level"
    size, share = sizes.size[i], sizes.relative_size[i]
    amount = size_in_words(size, share).lstrip("+-")
    if kind == "variance":
        what = "the size of the noise changed"
    elif kind == "season":
        what = "the season changed"
    elif not size:
        what = "a new segment began"
    elif kind == "trend":
        what = f"the trend{of} turned {'up' if size > 0 else 'down'}"
    else:
        what = f"the level{of} {'rose' if size > 0 else 'fell'} by {amount}"
    p_value = np.asarray(columns["p_value"])[i] if "p_value" in columns else np.nan
    support = "" if np.isnan(p_value) else f" ({chance(p_value)})"
    return f"At {one_time_in_words(pd.Index(columns['time'])[i])} {what}{support}."


def sentences_of(
    detector: Any, columns: Mapping[str, Any], sizes: Sizes, names: list[Hashable]
) -> list[str]:
    """The detector's own summary, or else a sentence on each change."""
    if hasattr(detector, "summary"):
        # In a long table, every series has the same column, such as "value".
        subject = re.compile(rf"^{re.escape(str(names[0]))}(?= has )")
        return subject.sub("The series", detector.summary()).splitlines()
    n_changes = len(sizes.size)
    lines = [f"{type(detector).__name__} found {count(n_changes, 'change')}."]
    for i, j in enumerate(sizes.column[:MAX_CHANGES_LISTED]):
        of = f" of {names[j]}" if len(names) > 1 else ""
        lines.append(change_in_words(columns, sizes, i, of))
    if n_changes > MAX_CHANGES_LISTED:
        lines.append(f"It found {n_changes - MAX_CHANGES_LISTED} more after those.")
    return lines


def omissions_in_words(omissions: np.ndarray) -> str:
    """A sentence that counts the changes which are left out, by their reason."""
    parts = [
        f"{n} {'is' if n == 1 else 'are'} {words}"
        for omission, words in _OMISSIONS.items()
        if (n := np.count_nonzero(omissions == omission))
    ]
    if len(omissions) == 1:
        return f"Its only change is {_OMISSIONS[omissions[0]]}."
    if len(set(omissions)) == 1:
        return f"Its {len(omissions)} changes are {_OMISSIONS[omissions[0]]}."
    return f"Of its {len(omissions)} changes, {listing(parts)}."


def event_in_words(event: Any) -> str:
    """A sentence on a row of ``events_``."""
    when = f"At {one_time_in_words(event.time)}"
    if event.first_time != event.last_time:
        first, last = map(one_time_in_words, (event.first_time, event.last_time))
        when = f"Around {one_time_in_words(event.time)} (from {first} to {last})"
    verb = "turned" if event.kind == "trend" else "moved"
    sentence = f"{when}, {event.n_series:,} series ({event.share:.0%}) "
    if event.n_series in (event.n_up, event.n_down):
        sentence += f"{verb} {'up' if event.n_up else 'down'}"
    elif event.n_up or event.n_down:
        sentence += f"{verb}: {event.n_up:,} up and {event.n_down:,} down"
    else:
        sentence += "changed"
    if not np.isnan(event.relative_size):
        sentence += f", with a median of {percent(event.relative_size)}"
    return f"{sentence}."
