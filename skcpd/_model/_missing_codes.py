"""Numbers such as -999 that stand for a missing value."""

import numpy as np

from skcpd._utils._typing import FloatArray

CODE_DISTANCE = 3.0  # in ranges of the other values
_CODE_RUNS = 3  # twice may be chance, unless the value is all nines
MIN_OTHER_VALUES = 10  # other values: the fewest in which changes are sought


def missing_code(x: FloatArray) -> float | None:
    """An extreme value such as -999 that recurs exactly, far from all that vary."""
    for code in {np.fmin.reduce(x), np.fmax.reduce(x)} - {0.0}:
        is_code = x == code
        if np.count_nonzero(is_code) < 2:
            continue
        runs = np.count_nonzero(np.diff(is_code, prepend=False) & is_code)
        others = x[~is_code & ~np.isnan(x)]
        is_nines = set(f"{code:g}") <= set("-9.")
        if (runs >= _CODE_RUNS or is_nines) and len(others) >= MIN_OTHER_VALUES:
            is_far = np.abs(others - code).min() > CODE_DISTANCE * np.ptp(others)
            if is_far and len(np.unique(others)) > _CODE_RUNS:
                return float(code)
    return None
