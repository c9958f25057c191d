"""Which changes count, which series changed, and in what order they are listed."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skcpd._utils._typing import BoolArray
from skcpd.benchmark._running import error_text
from skcpd.benchmark._scan import _words
from skcpd.benchmark._scan._fitting import Outcome
from skcpd.benchmark._scan._q_values import q_values, series_p_value, strengths
from skcpd.benchmark._scan._shared_times import since_as_number
from skcpd.detectors._sentences._figures import count
from skcpd.detectors._sentences._time_words import one_time_in_words

STATUSES = CHANGED, UNCHANGED, TOO_SHORT, FAILED = (
    "changed",
    "unchanged",
    "too short",
    "failed",
)
# The messages of these errors are written for the user, and need no class in front.
_BAD_INPUT = re.compile(r"^(Value|Row)Error: ")


@dataclass
class Verdict:
    """The answer for one series.

    Attributes
    ----------
    name : object
        That of the series.
    status, reason : str
        One of the `STATUSES`, and why.
    outcome : Outcome or None
        What was found; None if the series failed.
    omissions : ndarray of str, of shape (n_changes,)
        Why each change is left out; empty text if it is reported.
    p_value, q_value : float
        Those of the series; NaN if it was not tested.
    score : float
        The highest among its changes that count, by which it is ranked.
    leading : int or None
        The number of that change.
    is_alone : bool
        Whether a reported change lies outside all the common events.
    """

    name: Any
    status: str
    reason: str = ""
    outcome: Outcome | None = None
    omissions: np.ndarray = field(default_factory=lambda: np.empty(0, object))
    p_value: float = np.nan
    q_value: float = np.nan
    score: float = 0.0
    leading: int | None = None
    is_alone: bool = True

    @property
    def is_reported(self) -> BoolArray:
        return self.omissions == ""

    @property
    def n_changes(self) -> int:
        return int(self.is_reported.sum())

    @property
    def is_judged(self) -> bool:
        return self.status in (CHANGED, UNCHANGED)


def judge(
    names: list[Any],
    outcomes: dict[int, Outcome],
    failures: dict[int, str],
    since: Any,
    fdr: float,
) -> tuple[list[Verdict], bool]:
    """Decide which series changed, and rank them.

    Parameters
    ----------
    names : list
        Those of all the series.
    outcomes : dict of int to Outcome
        What was found in each series, by its place in ``names``.
    failures : dict of int to str
        Likewise, the message of each that failed.
    since : time or None
        The first time that counts.
    fdr : float
        The false discovery rate.

    Returns
    -------
    verdicts : list of Verdict
        In ranked order.
    is_tested : bool
        Whether the detector gives p-values.
    """
    # A detector need not give its columns for a series in which it finds nothing.
    is_tested = any(each.p_values is not None for each in outcomes.values())
    starts: dict[Any, float] = {}
    verdicts = []
    for i, name in enumerate(names):
        if i in failures:
            verdicts.append(_failure(name, failures[i]))
            continue
        outcome = outcomes[i]
        dtype = outcome.ends.dtype
        try:
            if since is not None and dtype not in starts:
                starts[dtype] = since_as_number(since, outcome.ends)
        except ValueError as error:
            verdicts.append(_failure(name, error_text(error)))
            continue
        verdicts.append(
            _before_fdr(name, outcome, starts.get(dtype, -np.inf), is_tested)
        )
    every_q = q_values(np.array([each.p_value for each in verdicts]))
    for verdict, q_value in zip(verdicts, every_q, strict=True):
        verdict.q_value = q_value
        if verdict.status == CHANGED and q_value > fdr:
            verdict.status = UNCHANGED
            verdict.omissions[verdict.is_reported] = _words.WEAK
        verdict.reason = verdict.reason or _reason(verdict)
    verdicts.sort(key=lambda each: (STATUSES.index(each.status), -each.score))
    return verdicts, is_tested


def _failure(name: Any, error: str) -> Verdict:
    return Verdict(name, FAILED, _BAD_INPUT.sub("", error))


def _before_fdr(name: Any, outcome: Outcome, start: float, is_tested: bool) -> Verdict:
    """Judge one series, before the allowance for the others.

    Parameters
    ----------
    name : object
        That of the series.
    outcome : Outcome
        What was found in it.
    start : float
        The first time that counts, on the scale of `as_numbers`.
    is_tested : bool
        Whether the detector gives p-values.

    Returns
    -------
    Verdict
        It is changed if any change counts, and has no q-value yet.
    """
    if outcome.n_rows < outcome.rows_needed:
        reason = (
            f"It has {count(outcome.n_rows, 'value')}, and the detector needs "
            f"{outcome.rows_needed}."
        )
        return Verdict(name, TOO_SHORT, reason, outcome)
    n_changes = len(outcome.bursts)
    p_values = outcome.p_values
    if p_values is None:
        p_values = np.full(n_changes, np.nan)
    # Where several reasons apply, the one that is written last stays.
    omissions = np.full(n_changes, "", dtype=object)
    omissions[outcome.bursts] = _words.BURST
    omissions[np.isnan(p_values) & is_tested] = _words.UNTESTED
    omissions[~outcome.sizes.matters] = _words.SMALL
    omissions[outcome.windows.times < start] = _words.EARLY
    is_counted = omissions == ""
    verdict = Verdict(name, UNCHANGED, "", outcome, omissions)
    scores = outcome.sizes.prominence
    if is_tested:
        n_tests = np.count_nonzero(~np.isnan(p_values)) * outcome.n_searches
        verdict.p_value = series_p_value(p_values[is_counted], int(n_tests))
        scores = scores * strengths(p_values)
    if is_counted.any():
        verdict.status = CHANGED
        verdict.leading = int(np.where(is_counted, scores, -1).argmax())
        verdict.score = float(scores[verdict.leading])
    elif outcome.windows.span[1] < start:
        last = one_time_in_words(outcome.ends[-1])
        verdict.reason = f"It ends at {last}, before the first time that counts."
    return verdict


def _reason(verdict: Verdict) -> str:
    """Why a series that was judged has its status."""
    outcome, i = verdict.outcome, verdict.leading
    assert outcome is not None
    if outcome.is_constant:
        return "It is constant."
    if not len(verdict.omissions):
        return "No change was found."
    if i is None:
        return _words.omissions_in_words(verdict.omissions)
    of = f" of {outcome.size_names[i]}" if outcome.size_names else ""
    sentence = _words.change_in_words(outcome.columns, outcome.sizes, i, of)
    if verdict.status == UNCHANGED:
        return f"{sentence} That could be chance (q = {verdict.q_value:.2g})."
    if others := verdict.n_changes - 1:
        sentence += f" It has {count(others, 'other change')}."
    return sentence
