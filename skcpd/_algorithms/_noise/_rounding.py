"""The variance that rounding hides."""

import numpy as np

from skcpd._utils._typing import FloatArray


def tie_variance(steps: FloatArray) -> float:
    """The most variance that values one small step apart have; 0 without runs of ties."""
    flat = steps == 0
    # In a pure staircase, where no value stands alone, flat really is flat.
    if not (flat[1:] & flat[:-1]).any() or (flat[1:] | flat[:-1]).all():
        return 0.0
    return float(np.quantile(np.abs(steps[~flat]), 0.25, method="lower")) ** 2 / 4
