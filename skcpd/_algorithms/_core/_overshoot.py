"""Siegmund's correction to the crossing rate of a process seen only at whole rows."""

import numpy as np
from scipy import special

from skcpd._utils._typing import FloatArray


def overshoot_factor(drift: FloatArray) -> FloatArray:
    """The share of crossings that is seen, near a level where steps have this drift.

    ``drift`` is in standard deviations of one step; this is ``nu(2 * drift)``.
    """
    cdf = special.ndtr(drift)
    density = np.exp(-(drift**2) / 2) / np.sqrt(2 * np.pi)
    return (cdf - 0.5) / drift / (drift * cdf + density)
