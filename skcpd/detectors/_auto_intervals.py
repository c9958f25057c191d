"""Each kind of AutoSegmenter's changes, as a series in which the bootstrap can place it."""

from itertools import pairwise

import numpy as np

from skcpd._typing import FloatArray
from skcpd.base import Findings
from skcpd.metrics._labels import to_labels
from skcpd.stats._seasons._fixed_pattern import Season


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


def as_levels(
    kind: str, remainder: FloatArray, findings: Findings, times: FloatArray
) -> FloatArray:
    """A series whose level shifts where the variance, or the season, changes."""
    remainder = findings.without_outliers(remainder)
    if kind == "variance":
        return np.sqrt(np.abs(remainder))
    columns = []
    for (j, period, old, sizes), (_, _, new, _) in pairwise(
        findings.attributes["_seasons"]
    ):
        if sizes is not None and not sizes[-1]:
            # How far each row lies from the earlier pattern towards the later one.
            before, after = (Season(period, p, None).values(times) for p in (old, new))
            is_later = np.arange(len(times)) > np.flatnonzero(sizes)[-1]
            gap = after - before
            columns.append(remainder[:, j] * gap + is_later * np.mean(gap**2))
    return np.column_stack(columns)
