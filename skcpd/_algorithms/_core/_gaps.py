"""Simple ways past the gaps of a series, for steps that cannot take NaN."""

import numpy as np

from skcpd._utils._typing import FloatArray, IntArray


def interpolate_gaps(X: FloatArray) -> FloatArray:
    """1-D or 2-D ``X`` with straight lines across its gaps; a copy only if it has any."""
    if not (gaps := np.isnan(X)).any():
        return X
    if X.ndim == 2:
        return np.column_stack([interpolate_gaps(x) for x in X.T])
    rows = np.arange(len(X))
    return np.interp(rows, rows[~gaps], X[~gaps])


def observed_rows(X: FloatArray) -> tuple[IntArray, FloatArray]:
    """Drop the rows that are wholly missing, and interpolate the other gaps.

    Parameters
    ----------
    X : ndarray of shape (n_samples, n_columns)

    Returns
    -------
    rows : ndarray of shape (n_observed,)
    values : ndarray of shape (n_observed, n_columns)
    """
    if not (gaps := np.isnan(X)).any():
        return np.arange(len(X)), X
    rows = np.flatnonzero(~gaps.all(axis=1))
    return rows, interpolate_gaps(X[rows])
