"""What `scan` returns."""

import os
from collections import Counter
from collections.abc import Hashable
from typing import Any, NamedTuple

from skcpd._utils._atomic import write_atomically
from skcpd._utils._min_change import MinChange
from skcpd.benchmark._scan import _words
from skcpd.benchmark._scan._page import render_page
from skcpd.benchmark._scan._tables import change_tables, series_table
from skcpd.benchmark._scan._verdicts import CHANGED, STATUSES, Verdict
from skcpd.detectors._sentences._figures import listing, number
from skcpd.detectors._sentences._time_words import one_time_in_words

_MAX_SERIES_LISTED = 10
_MAX_EVENTS_LISTED = 10


class Settings(NamedTuple):
    """What the sentences on a scan's method need to know.

    Attributes
    ----------
    detector : str
        The name of its class.
    is_tested : bool
        Whether it gives p-values.
    fdr : float
        The false discovery rate.
    since : time or None
        The first time that counts.
    min_change : MinChange or None
        The smallest change that counts.
    """

    detector: str
    is_tested: bool
    fdr: float
    since: Any
    min_change: MinChange | None


class ScanResult:
    """The tables of a scan, its summary and its report; see `scan`."""

    def __init__(
        self, verdicts: list[Verdict], ids: list[Hashable], settings: Settings
    ) -> None:
        self._verdicts = verdicts
        self._settings = settings
        self.series_ = series_table(verdicts, ids)
        self.changes_, self.omitted_, self.events_ = change_tables(verdicts, ids)
        # The report must not depend on what the caller does to the tables.
        self._events = self.events_.copy()

    def __repr__(self) -> str:
        return f"<scan of {self._counts()}>"

    def summary(self) -> str:
        """Say how many series changed, at which common times, and which rank highest.

        Returns
        -------
        str
            One sentence on each line.
        """
        lines = [f"{self._counts()}.", *self._method()]
        events = self._events.head(_MAX_EVENTS_LISTED).itertuples()
        lines += map(_words.event_in_words, events)
        if (more := len(self._events) - _MAX_EVENTS_LISTED) > 0:
            lines.append(f"There are {more:,} later common events.")
        changed = [each for each in self._verdicts if each.status == CHANGED]
        alone = [each for each in changed if each.is_alone]
        for each in alone[:_MAX_SERIES_LISTED]:
            lines.append(f"{_words.name_in_words(each.name)}: {each.reason}")
        if (more := len(alone) - _MAX_SERIES_LISTED) > 0:
            lines.append(f"{more:,} more series changed at times of their own.")
        return "\n".join(lines)

    def to_html(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        title: str = "Changes in a collection of series",
    ) -> str | None:
        """Write the report as one page, which needs no other file and no network.

        Parameters
        ----------
        path : str or path-like, default=None
            The file to write. An older one stays whole if writing fails.
        title : str, default="Changes in a collection of series"
            The heading of the page.

        Returns
        -------
        str or None
            The page, if there is no ``path``.
        """
        events = list(self._events.itertuples())
        page = render_page(self._verdicts, events, self._method(), str(title))
        if path is None:
            return page
        write_atomically(path, page.encode(errors="backslashreplace"))
        return None

    def _counts(self) -> str:
        counts = Counter(each.status for each in self._verdicts)
        shown = [s for s in STATUSES if counts[s] or s == CHANGED]
        parts = [f"{counts[status]:,} {status}" for status in shown]
        return f"{len(self._verdicts):,} series: {listing(parts)}"

    def _method(self) -> list[str]:
        """Sentences on what "changed" means in this scan."""
        detector, is_tested, fdr, since, min_change = self._settings
        if is_tested:
            lines = [
                f"The detector is {detector}, and the false discovery rate is set to "
                f"{number(100 * fdr)}%."
            ]
        elif any(each.is_judged for each in self._verdicts):
            lines = [without_p_values(detector)]
        else:
            lines = []
        limits = []
        if min_change is not None and min_change.relative:
            limits.append(f"of at least {100 * min_change.amount:g}%")
        elif min_change is not None:
            limits.append(f"of at least {min_change.amount:g}")
        if since is not None:
            limits.append(f"from {one_time_in_words(since)} on")
        if limits:
            lines.append(f"Only changes {' '.join(limits)} count.")
        return lines


def without_p_values(detector: str) -> str:
    return (
        f"{detector} gives no p-values, so there are no q-values and no allowance for "
        "the number of series: each with a change counts as changed."
    )
