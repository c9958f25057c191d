"""Codes for missing values, which an average or a sum would hide for good."""

import numpy as np

from skcpd._model._missing_codes import CODE_DISTANCE, MIN_OTHER_VALUES, missing_code
from skcpd._utils._typing import FloatArray
from skcpd._utils._warnings import warn
from skcpd.io._series import TimeSeries

# -99, -999.9, 9999 and so on. Under three nines, a positive value is too often real.
_NINES = [10.0**k - cut for k in range(2, 9) for cut in (1, 0.1, 0.01)]
_USUAL_CODES = np.round([-code for code in _NINES] + _NINES[3:], 2)


def without_codes(series: TimeSeries) -> FloatArray:
    """The values with NaN for each code, and a warning that counts them."""
    values = series.values.copy()
    for j, x in enumerate(values.T):
        codes = _nines(x)
        rest = np.where(np.isin(x, codes), np.nan, x)
        if not np.isnan(rest).all() and (code := missing_code(rest)) is not None:
            codes.append(code)
        if codes:
            is_code = np.isin(x, codes)
            warn(
                f"Resampler takes {' and '.join(f'{code:.10g}' for code in codes)} in "
                f"{series.describe_column(j)} for a code of missing values, and sets those "
                f"{is_code.sum()} rows aside. Replace it with NaN to silence this."
            )
            x[is_code] = np.nan
    return values


def _nines(x: FloatArray) -> list[float]:
    """The usual codes count even if they occur once, or beside each other."""
    # Single precision stores -999.9 as a slightly different number.
    is_usual = np.isin(x.round(2), _USUAL_CODES)
    others = x[~is_usual & ~np.isnan(x)]
    if len(others) < MIN_OTHER_VALUES:
        return []
    low, high = others.min(), others.max()
    reach = CODE_DISTANCE * (high - low)
    return [
        float(code)
        for code in np.unique(x[is_usual])
        if code < 0 <= low or (reach > 0 and not low - reach <= code <= high + reach)
    ]
