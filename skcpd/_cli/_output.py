"""The answers as sentences, as a table in CSV or JSON, and as a plot."""

import io
import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skcpd._cli._arguments import UsageError
from skcpd._cli._file_series import Answer, Series
from skcpd._utils._atomic import write_atomically
from skcpd._utils._warnings import warn

Answers = list[tuple[Series, Answer]]
# A spreadsheet runs a cell that starts so as a formula.
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
MOST_PANELS = 24
_PANEL_INCHES = (9.0, 2.8)


def in_words(series: Series, answer: Answer) -> str:
    detector = answer.detector
    if hasattr(detector, "summary"):
        where = ", ".join(f"{column} {value}" for column, value in series.ids.items())
        return f"{where}:\n" * bool(where) + detector.summary()
    count = len(detector.change_points_)
    words = f"{series.title} has {count or 'no'} change{'s' * (count > 1)}."
    return words + f"\n{detector.changes_.to_string(index=False)}" * bool(count)


def _is_event(answer: Answer) -> bool:
    return hasattr(answer.detector, "effects_")


def _rows(answer: Answer) -> pd.DataFrame:
    return answer.detector.effects_ if _is_event(answer) else answer.detector.changes_


def as_table(answers: Answers) -> pd.DataFrame:
    """A row for each change or event: the ids, the name of the series, and the rest."""
    tables = [_rows(answer) for _, answer in answers]
    table = pd.concat(
        [each for each in tables if len(each)] or tables[:1], ignore_index=True
    )
    owners = [
        s for (s, _), each in zip(answers, tables, strict=True) for _ in each.index
    ]
    return with_owners(table, owners, answers[0][0])


def with_owners(
    table: pd.DataFrame, owners: list[Series], first: Series
) -> pd.DataFrame:
    """``table`` with the ids and the name of each row's series; ``first`` names the ids."""
    from skcpd.benchmark._detect_many import with_names

    table = with_names(table, [series.name for series in owners], ["series"])
    ids = list(first.ids)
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
    if cell is pd.NaT or cell is pd.NA:
        return None
    if isinstance(cell, pd.Timestamp | pd.Timedelta):
        return cell.isoformat()
    return None if isinstance(cell, float) and not np.isfinite(cell) else cell


def check_plot(path: str) -> None:
    """Refuse before the fit a plot that could not be saved."""
    from skcpd.plotting._common import pyplot

    pyplot()
    from matplotlib.backend_bases import FigureCanvasBase

    if Path(path).suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise UsageError(
            f"{path} names no kind of image; end it in .png, .svg or .pdf."
        )


def _rank(answer: Answer) -> float:
    rows = _rows(answer)
    return rows["p_value"].min() if _is_event(answer) else -len(rows)


def save_plot(answers: Answers, path: str) -> None:
    """A panel for each series, or three for the effect of an event."""
    from matplotlib.figure import Figure

    from skcpd.plotting import EffectDisplay, SegmentationDisplay
    from skcpd.plotting._common import LITERAL

    is_event = _is_event(answers[0][1])
    n_panels = 3 if is_event else 1
    if len(answers) > (most := MOST_PANELS // n_panels):
        kind = "the clearest effects" if is_event else "most changes"
        warn(
            f"The plot shows the {most} of {len(answers)} series with {kind}; "
            "--value chooses others."
        )
        answers = sorted(answers, key=lambda each: _rank(each[1]))[:most]
    width, height = _PANEL_INCHES
    figure = Figure((width, height * n_panels * len(answers)), layout="constrained")
    panels = np.reshape(figure.subplots(n_panels * len(answers)), (-1, n_panels))
    for axes, (series, answer) in zip(panels, answers, strict=True):
        if is_event:
            EffectDisplay.from_estimator(answer.detector, axes=axes)
        else:
            SegmentationDisplay.from_estimator(answer.detector, answer.data, ax=axes[0])
        axes[0].set_title(series.title, loc="left", **LITERAL)
    image = io.BytesIO()
    figure.savefig(image, format=Path(path).suffix[1:].lower())
    write_atomically(path, image.getvalue())
