"""The variance that rounding hides."""

import numpy as np

from skcpd._utils._typing import FloatArray


def tie_variance(steps: FloatArray) -> float:
    """The largest variance that rounding could hide in a series with runs of ties; else 0.

    Parameters
    ----------
    steps : ndarray of shape (n_samples - 1,)
        The first differences of the series.
    """
    flat = steps == 0
    # In a pure staircase, where no value stands alone, flat really is flat.
    if not (flat[1:] & flat[:-1]).any() or (flat[1:] | flat[:-1]).all():
        return 0.0
    return float(np.quantile(np.abs(steps[~flat]), 0.25, method="lower")) ** 2 / 4
