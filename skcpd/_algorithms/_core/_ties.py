"""The tolerance within which two statistics count as equal.

Without it rounding would decide between equal values, and so a change of units
could move a change point.
"""

import numpy as np

from skcpd._utils._typing import FloatArray

TIE_TOLERANCE = 1e-11
"""A relative difference: above the rounding of prefix sums, below any real one."""
TIE_FACTOR = 1 + TIE_TOLERANCE
"""A positive value beats another when it exceeds that one times this."""


def first_maximum(values: FloatArray) -> int:
    """The position of the first of the largest values."""
    top = values.max()
    return int(np.argmax(values >= top - TIE_TOLERANCE * abs(top)))
