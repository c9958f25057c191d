"""The fuzzy trend indicator and the change periods of Wu and Chen (2006)."""

from typing import NamedTuple

import numpy as np

from skcpd._algorithms._core._jit import kernel
from skcpd._algorithms._core._sums import prefix_sums
from skcpd._utils._typing import FloatArray, IntArray


class Periods(NamedTuple):
    """Runs ``[start, stop)`` of a detection sequence, and the sign on each side."""

    starts: IntArray
    stops: IntArray
    before: IntArray
    after: IntArray


@kernel
def add_indicator(
    values: FloatArray, centers: FloatArray, weights: FloatArray, out: FloatArray
) -> None:
    """Add each value's triangular memberships times ``weights`` to ``out``.

    That product is the line through the points (centre, weight), flat beyond the ends.
    """
    for start in range(0, len(values), 2048):
        chunk, target = values[start : start + 2048], out[start : start + 2048]
        for c in range(len(centers) - 1):
            low, inverse = centers[c], 1.0 / (centers[c + 1] - centers[c])
            rise, base = weights[c + 1] - weights[c], weights[0] if c == 0 else 0.0
            for i in range(len(chunk)):
                target[i] += base + rise * min(
                    max((chunk[i] - low) * inverse, 0.0), 1.0
                )


def memberships(values: FloatArray, centers: FloatArray) -> FloatArray:
    """The grade of each value in each fuzzy set, of shape ``(n_centers, n_values)``."""
    grades = np.zeros((len(centers), len(values)))
    for weights, out in zip(np.eye(len(centers)), grades, strict=True):
        add_indicator(values, centers, weights, out)
    return grades


def moving_sum(values: FloatArray, degree: int) -> FloatArray:
    """Sums of ``degree`` consecutive values."""
    sums = prefix_sums(values)
    return sums[degree:] - sums[:-degree]


def find_periods(sequence: FloatArray, threshold: float) -> Periods:
    """The maximal runs inside the band that have a value outside it on both sides.

    A flip of sign that jumps the band counts as a run of the first flipped value.
    """
    # Rounding must not decide a sum that equals the threshold.
    level = threshold * (1 - 1e-7)
    signs = (sequence >= level).view(np.int8) - (sequence <= -level).view(np.int8)
    firsts = np.flatnonzero(np.diff(signs, prepend=np.int8(2)))
    ends, runs = np.append(firsts[1:], len(signs)), signs[firsts]
    outside = np.flatnonzero(runs)
    left, right = outside[:-1], outside[1:]
    stops = np.maximum(firsts[right], ends[left] + 1)
    return Periods(
        ends[left], stops, runs[left].astype(np.int64), runs[right].astype(np.int64)
    )
