"""Each kind of AutoSegmenter's changes, as a series in which the bootstrap can place it."""

import numpy as np

from skcpd._utils._typing import FloatArray
from skcpd.base import Findings
from skcpd.metrics._labels import to_labels


def evenly_trending(remainder: FloatArray, findings: Findings) -> FloatArray:
    """Rebuild the series without its season, with the trend's slopes applied row by row.

    The bootstrap takes observed rows as evenly spaced, so the rise of a line across a
    gap would otherwise look like a step.

    Parameters
    ----------
    remainder : ndarray of shape (n_rows, n_columns)
        The series less its trend and season, with NaN at gaps.
    findings : Findings
        Those of AutoSegmenter.

    Returns
    -------
    ndarray of shape (n_rows, n_columns)
        Its trend starts near 0.
    """
    points = findings.change_points
    previous = np.append(0, to_labels(points, len(remainder))[:-1])
    steps = findings.segments["slope"][previous]
    steps[np.isnan(remainder).all(axis=1)] = 0
    steps[points] += findings.jumps
    return remainder + steps.cumsum(axis=0)


def as_levels(kind: str, remainder: FloatArray, findings: Findings) -> FloatArray:
    """Make a series whose level shifts where the variance, or the season, changes.

    Parameters
    ----------
    kind : {"variance", "season"}
        The kind of change.
    remainder, findings
        As for `evenly_trending`.

    Returns
    -------
    ndarray of shape (n_rows, n_series)
        For the variance it has the same columns; for the season, one for each change.
    """
    remainder = findings.without_outliers(remainder)
    if kind == "variance":
        return np.sqrt(np.abs(remainder))
    season = findings.attributes["_season"]
    period = findings.attributes["periods_"][0]
    rows = np.arange(len(season))
    columns = []
    for row in findings.change_points[findings.evidence["kind"] == "season"]:
        phases = (rows - row) % period
        before = season[np.rint(row - period + phases).astype(int).clip(0, rows[-1])]
        after = season[np.rint(row + phases).astype(int).clip(0, rows[-1])]
        j = (after - before).std(axis=0).argmax()
        gap = after[:, j] - before[:, j]
        # How far each row lies from the cycle before the change towards the one after it.
        columns.append(remainder[:, j] * gap + (rows >= row) * np.mean(gap**2))
    return np.column_stack(columns)
