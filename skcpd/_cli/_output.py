"""The answers as sentences, as a table in CSV or JSON, and as a plot."""

import io
import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skcpd._atomic import write_atomically
from skcpd._cli._arguments import UsageError
from skcpd._cli._series import Answer, Series
from skcpd._warnings import warn
from skcpd.benchmark._detect_many import with_names
from skcpd.plotting import SegmentationDisplay
from skcpd.plotting._common import LITERAL, pyplot

Answers = list[tuple[Series, Answer]]
# A spreadsheet runs a cell that starts so as a formula.
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_MOST_PANELS = 24
_PANEL_INCHES = (9.0, 2.8)


def in_words(series: Series, answer: Answer) -> str:
    detector = answer.detector
    if hasattr(detector, "summary"):
        where = ", ".join(f"{column} {value}" for column, value in series.ids.items())
        return f"{where}:\n" * bool(where) + detector.summary()
    count = len(detector.change_points_)
    words = f"{series.title} has {count or 'no'} change{'s' * (count > 1)}."
    return words + f"\n{detector.changes_.to_string(index=False)}" * bool(count)


def as_table(answers: Answers) -> pd.DataFrame:
    """A row for each change: the ids, the name of the series, and ``changes_``."""
    tables = [answer.detector.changes_ for _, answer in answers]
    table = pd.concat(
        [each for each in tables if len(each)] or tables[:1], ignore_index=True
    )
    owners = [
        s for (s, _), each in zip(answers, tables, strict=True) for _ in each.index
    ]
    table = with_names(table, [series.name for series in owners], ["series"])
    ids = list(answers[0][0].ids)
    names = [tuple(series.ids.values()) for series in owners]
    return with_names(table, names if len(ids) > 1 else [n[0] for n in names if n], ids)


def as_csv(table: pd.DataFrame) -> str:
    table = table.rename(columns=_inert)
    for column in table.columns[[dtype.kind in "OT" for dtype in table.dtypes]]:
        table[column] = table[column].map(_inert)
    return table.to_csv(index=False, lineterminator="\n")


def _inert(cell: Any) -> Any:
    """An apostrophe keeps a name such as =1+1 as text."""
    cell = ", ".join(map(str, cell)) if isinstance(cell, tuple) else cell
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def as_json(table: pd.DataFrame) -> str:
    rows = table.to_dict("records")
    records = [{str(name): _plain(cell) for name, cell in row.items()} for row in rows]
    return json.dumps(records, indent=2, ensure_ascii=False, default=str) + "\n"


def _plain(cell: Any) -> Any:
    if isinstance(cell, pd.Timestamp | pd.Timedelta):
        return cell.isoformat()
    return None if isinstance(cell, float) and not np.isfinite(cell) else cell


def check_plot(path: str) -> None:
    """Refuse before the fit a plot that could not be saved."""
    pyplot()
    from matplotlib.backend_bases import FigureCanvasBase

    if Path(path).suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise UsageError(
            f"{path} names no kind of image; end it in .png, .svg or .pdf."
        )


def save_plot(answers: Answers, path: str) -> None:
    """A panel for each series."""
    from matplotlib.figure import Figure

    if len(answers) > _MOST_PANELS:
        warn(
            f"The plot shows the {_MOST_PANELS} of {len(answers)} series with most changes; "
            "--value chooses others."
        )
        answers = sorted(
            answers, key=lambda each: -len(each[1].detector.change_points_)
        )
    shown = answers[:_MOST_PANELS]
    width, height = _PANEL_INCHES
    figure = Figure((width, height * len(shown)), layout="constrained")
    for ax, (series, answer) in zip(
        np.ravel(figure.subplots(len(shown))), shown, strict=True
    ):
        SegmentationDisplay.from_estimator(answer.detector, answer.data, ax=ax)
        ax.set_title(series.title, loc="left", **LITERAL)
    image = io.BytesIO()
    figure.savefig(image, format=Path(path).suffix[1:].lower())
    write_atomically(path, image.getvalue())
