"""Codes for missing values, which an average or a sum would hide for good."""

import numpy as np

from skcpd._model._missing_codes import all_missing_codes
from skcpd._utils._typing import FloatArray
from skcpd._utils._warnings import warn
from skcpd.io._series import TimeSeries


def without_codes(series: TimeSeries) -> FloatArray:
    """The values with NaN for each code, and a warning that counts them."""
    values = series.values.copy()
    for j, x in enumerate(values.T):
        if codes := all_missing_codes(x):
            is_code = np.isin(x, codes)
            warn(
                f"Resampler takes {' and '.join(f'{code:.10g}' for code in codes)} in "
                f"{series.describe_column(j)} for a code of missing values, and sets those "
                f"{is_code.sum()} rows aside. Replace it with NaN to silence this."
            )
            x[is_code] = np.nan
    return values
