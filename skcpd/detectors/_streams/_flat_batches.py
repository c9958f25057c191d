"""Whether flat lists that were taken as rows of one column may each have been one row."""

import numpy as np
from scipy import stats

from skcpd._utils._typing import FloatArray
from skcpd._utils._warnings import warn

MAX_COLUMNS = 20
"""Flat batches of up to this many values may have been meant as rows."""
_USUAL_PERIODS = (7, 12, 24)  # in batches of these sizes, a season looks like columns
_COLUMNS_P_VALUE = 1e-9  # under it, the places of a batch are taken for columns


def check_flat_batches(x: FloatArray, size: int) -> None:
    """Warn of such a history, or refuse it if its values differ by their place.

    Parameters
    ----------
    x : ndarray of shape (n_rows,)
        The history, with NaN at gaps.
    size : int
        The number of values that each of its batches had.
    """
    places = x[: len(x) // size * size].reshape(-1, size).T
    groups = [each[~np.isnan(each)] for each in places]
    advice = (
        f"The first rows came in flat batches of {size} values, which were taken as {size} "
        "rows of one column. If each is one row of several columns, pass it as [row] or "
        "call fit on a table first."
    )
    is_testable = all(map(len, groups)) and np.nanmax(x) > np.nanmin(x)
    may_be_season = size in _USUAL_PERIODS
    if (
        is_testable
        and not may_be_season
        and stats.kruskal(*groups)[1] < _COLUMNS_P_VALUE
    ):
        raise ValueError(
            f"{advice} Their values differ by place, as columns do; if that is a season, "
            "give its period."
        )
    warn(advice)
