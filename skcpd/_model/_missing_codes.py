"""Numbers such as -999 that stand for a missing value."""

import numpy as np

from skcpd._utils._typing import FloatArray

_CODE_DISTANCE = 3.0  # from the other values, in multiples of their range
_CODE_RUNS = 3  # twice may be chance, unless the value is all nines
_MIN_OTHER_VALUES = 10
# -99, -999.9, 9999 and so on. Under three nines, a positive value is too often real.
_NINES = [10.0**k - cut for k in range(2, 9) for cut in (1, 0.1, 0.01)]
_USUAL_CODES = np.round([-code for code in _NINES] + _NINES[3:], 2)


def missing_code(x: FloatArray) -> float | None:
    """An extreme value that recurs exactly, far from others that vary.

    Parameters
    ----------
    x : ndarray of shape (n_rows,)
        With NaN in gaps.

    Returns
    -------
    float or None
        The least or the greatest value, and never 0.
    """
    for code in {np.fmin.reduce(x), np.fmax.reduce(x)} - {0.0}:
        is_code = x == code
        if np.count_nonzero(is_code) < 2:
            continue
        n_runs = np.count_nonzero(np.diff(is_code, prepend=False) & is_code)
        others = x[~is_code & ~np.isnan(x)]
        is_nines = set(f"{code:g}") <= set("-9.")
        if (n_runs >= _CODE_RUNS or is_nines) and len(others) >= _MIN_OTHER_VALUES:
            is_far = np.abs(others - code).min() > _CODE_DISTANCE * np.ptp(others)
            if is_far and len(np.unique(others)) > _CODE_RUNS:
                return float(code)
    return None


def all_missing_codes(x: FloatArray) -> list[float]:
    """The usual codes in ``x``, even if they occur once, and then any `missing_code`.

    A model sets a lone code aside as an outlier, but a mean or a sum would hide it for good.

    Parameters
    ----------
    x : ndarray of shape (n_rows,)
        With NaN in gaps.
    """
    codes = _usual_codes(x)
    rest = np.where(np.isin(x, codes), np.nan, x)
    if not np.isnan(rest).all() and (code := missing_code(rest)) is not None:
        codes.append(code)
    return codes


def _usual_codes(x: FloatArray) -> list[float]:
    """The values of nines that lie far from the others, or are the only negative ones."""
    # Single precision stores -999.9 as a slightly different number.
    is_usual = np.isin(x.round(2), _USUAL_CODES)
    others = x[~is_usual & ~np.isnan(x)]
    if len(others) < _MIN_OTHER_VALUES:
        return []
    low, high = others.min(), others.max()
    reach = _CODE_DISTANCE * (high - low)
    return [
        float(code)
        for code in np.unique(x[is_usual])
        if code < 0 <= low or (reach > 0 and not low - reach <= code <= high + reach)
    ]
