"""Each kind of AutoSegmenter's changes, as a series in which the bootstrap can place it."""

import numpy as np

from skcpd._utils._typing import FloatArray
from skcpd.base import Findings
from skcpd.metrics._labels import to_labels


def evenly_trending(remainder: FloatArray, findings: Findings) -> FloatArray:
    """The series without its season, and with the trend's slopes applied row by row.

    The bootstrap takes observed rows as evenly spaced, so the rise of a line across a
    gap would otherwise look like a step.
    """
    points = findings.change_points
    previous = np.append(0, to_labels(points, len(remainder))[:-1])
    steps = findings.segments["slope"][previous]
    steps[np.isnan(remainder).all(axis=1)] = 0
    steps[points] += findings.jumps
    return remainder + steps.cumsum(axis=0)


def as_levels(kind: str, remainder: FloatArray, findings: Findings) -> FloatArray:
    """A series whose level shifts where the variance, or the season, changes."""
    remainder = findings.without_outliers(remainder)
    if kind == "variance":
        return np.sqrt(np.abs(remainder))
    season = findings.attributes["_season"]
    period = findings.attributes["periods_"][0]
    rows = np.arange(len(season))
    columns = []
    for row in findings.change_points[findings.evidence["kind"] == "season"]:
        # How far each row lies from the cycle before the change towards the one after it.
        before, after = (
            season[np.rint(start + (rows - row) % period).astype(int).clip(0, rows[-1])]
            for start in (row - period, row)
        )
        gap = after - before
        j = gap.std(axis=0).argmax()
        columns.append(
            remainder[:, j] * gap[:, j] + (rows >= row) * np.mean(gap[:, j] ** 2)
        )
    return np.column_stack(columns)
