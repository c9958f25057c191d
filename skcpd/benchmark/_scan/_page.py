"""The report of a scan as one HTML page."""

import base64
from collections import Counter
from functools import cache
from typing import Any

import numpy as np

from skcpd._utils._version import __version__
from skcpd.benchmark._scan import _words
from skcpd.benchmark._scan._curves import (
    GAP,
    MAX_MARKS,
    Curves,
    Quantized,
    extreme_rows,
)
from skcpd.benchmark._scan._verdicts import CHANGED, STATUSES, Verdict
from skcpd.detectors._sentences._time_words import one_time_in_words

MAX_PLOTS = 5000
"""So many series get a plot and a sparkline, which make up most of the page's size."""
_ROWS_AT_ONCE = 1000  # a browser lays out this many in well under a second
_SPARK_POINTS = 80
_SPARK_WIDTH, _SPARK_HEIGHT = 160, 32  # in the units of the SVG
_SMALLEST_Q_VALUE = 0.001  # a smaller one is only said to lie below it


def render_page(
    verdicts: list[Verdict], events: list[Any], method: list[str], title: str
) -> str:
    """Write the report.

    Parameters
    ----------
    verdicts : list of Verdict
        One for each series, in ranked order.
    events : list of namedtuple
        The rows of ``events_``.
    method : list of str
        Sentences on what "changed" means in this scan.
    title : str
        The heading.

    Returns
    -------
    str
        The HTML of the whole page.
    """
    memberships: dict[Any, list[int]] = {}
    for number, event in enumerate(events):
        for name in event.series:
            memberships.setdefault(name, []).append(number)
    rows, details = [], []
    for rank, verdict in enumerate(verdicts):
        outcome = verdict.outcome
        curves = outcome.curves if outcome and rank < MAX_PLOTS else None
        rows.append(_row(verdict, curves, memberships.get(verdict.name, [])))
        details.append(_detail(verdict, curves))
    counts = Counter(each.status for each in verdicts)
    return _template().render(
        title=title,
        method=method,
        counts=[(status, counts[status]) for status in STATUSES if counts[status]],
        events=[(_words.event_in_words(each), each.n_series) for each in events],
        rows=rows,
        details=details,
        has_q_values=any(not np.isnan(each.q_value) for each in verdicts),
        most_plots=MAX_PLOTS,
        rows_at_once=_ROWS_AT_ONCE,
        spark_box=f"0 0 {_SPARK_WIDTH} {_SPARK_HEIGHT}",
        version=__version__,
    )


@cache
def _template() -> Any:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("skcpd.benchmark._scan"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {
        "separators": (",", ":"),
        "allow_nan": False,
    }
    return environment.get_template("report.html")


def _row(verdict: Verdict, curves: Curves | None, events: list[int]) -> dict[str, Any]:
    """Make one row of the page's table.

    Parameters
    ----------
    verdict : Verdict
        The series.
    curves : Curves or None
        Its plot, if it gets one.
    events : list of int
        The numbers of the common events that it is part of.

    Returns
    -------
    dict
        The cells, by name. One that can be sorted is a pair of its text and its key.
    """
    outcome, i = verdict.outcome, verdict.leading
    time = size = q_value = ("", "")
    if verdict.status == CHANGED and outcome is not None and i is not None:
        when = np.asarray(outcome.columns["time"], dtype=object)[i]
        time = one_time_in_words(when), str(outcome.windows.times[i])
        amount, share = outcome.sizes.size[i], outcome.sizes.relative_size[i]
        # Sizes in different units cannot be compared, so only shares have a key.
        key = "" if np.isnan(share) else f"{share:.6g}"
        size = _words.size_in_words(amount, share) if amount else "", key
    if verdict.q_value < _SMALLEST_Q_VALUE:
        q_value = f"< {_SMALLEST_Q_VALUE}", f"{verdict.q_value:.6g}"
    elif not np.isnan(verdict.q_value):
        q_value = f"{verdict.q_value:.2g}", f"{verdict.q_value:.6g}"
    return {
        "name": _words.name_in_words(verdict.name),
        "status": verdict.status,
        "reason": verdict.reason,
        "n_changes": verdict.n_changes,
        "time": time,
        "size": size,
        "q_value": q_value,
        "events": " ".join(map(str, events)),
        "spark": curves and _sparkline(curves, verdict.is_reported),
    }


def _sparkline(curves: Curves, is_reported: np.ndarray) -> tuple[str, str]:
    """The SVG paths of the first panel's values, and of the changes that are reported."""
    panel = curves.panels[0]
    codes = panel.y.codes[0]
    heights = np.where(codes == GAP, np.nan, codes / GAP)
    rows = extreme_rows(heights, _SPARK_POINTS)
    xs = np.rint(panel.x.codes[rows] / GAP * _SPARK_WIDTH).tolist()
    ys = np.rint(1 + (1 - heights[rows]) * (_SPARK_HEIGHT - 2)).tolist()
    steps, is_drawing = [], False
    for x, y in zip(xs, ys, strict=True):
        if not np.isnan(y):
            # A step of no length draws a dot for a value between two gaps.
            steps.append(f"L{x:.0f} {y:.0f}" if is_drawing else f"M{x:.0f} {y:.0f}h0")
        is_drawing = not np.isnan(y)
    marks = curves.marks[is_reported][:MAX_MARKS] * _SPARK_WIDTH
    return "".join(steps), "".join(f"M{x:.0f} 0v{_SPARK_HEIGHT}" for x in marks)


def _detail(verdict: Verdict, curves: Curves | None) -> dict[str, Any]:
    """What the script shows of a series on a click."""
    outcome = verdict.outcome
    if outcome is None:
        return {"sentences": [], "warnings": []}
    sentences = list(outcome.sentences) if verdict.is_judged else []
    is_reported = verdict.is_reported
    # Without a leading change, the row's reason says this already.
    if verdict.leading is not None and not is_reported.all():
        sentences.append(_words.omissions_in_words(verdict.omissions))
    detail: dict[str, Any] = {"sentences": sentences, "warnings": outcome.warnings}
    if curves is not None:
        marked = np.argsort(~is_reported, kind="stable")[:MAX_MARKS]
        detail["plot"] = {
            "kind": curves.kind,
            "columns": curves.n_columns,
            "changes": len(is_reported),
            "marks": [
                [round(curves.marks[i], 5), bool(is_reported[i])] for i in marked
            ],
            "panels": [
                {"name": each.name, "x": _packed(each.x), "y": _packed(each.y)}
                for each in curves.panels
            ],
        }
    return detail


def _packed(numbers: Quantized) -> list[Any]:
    """The two bounds, and the codes in Base64, as the script reads them."""
    return [
        numbers.low,
        numbers.high,
        base64.b64encode(numbers.codes.tobytes()).decode(),
    ]
