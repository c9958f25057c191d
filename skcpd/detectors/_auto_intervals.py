"""Each kind of AutoSegmenter's changes, as a series in which the bootstrap can place it."""

import numpy as np

from skcpd._typing import FloatArray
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


def noise_sizes(remainder: FloatArray, findings: Findings) -> FloatArray:
    """A series whose level shifts where the variance of the remainder does."""
    return np.sqrt(np.abs(findings.without_outliers(remainder)))
