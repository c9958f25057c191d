"""Between change points and a label for each row."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from skcpd._algorithms._core._sums import bounds_of
from skcpd._utils._typing import BoolArray, IntArray

LABELS_REMEDY = (
    "y must hold a segment label for each row; make them from change positions with "
    "skcpd.metrics.to_labels(change_points, len(X))."
)


def to_labels(change_points: Any, n_samples: int) -> IntArray:
    """Return the segment number of each row.

    Parameters
    ----------
    change_points : array-like of int
        The first row of each new segment, between 1 and ``n_samples - 1``.
    n_samples : int
        The number of rows.

    Returns
    -------
    ndarray of shape (n_samples,)
        0 up to the first change, then 1, and so on.

    Examples
    --------
    >>> from skcpd.metrics import to_labels
    >>> to_labels([2, 5], 6)
    array([0, 0, 1, 1, 1, 2])
    """
    if not isinstance(n_samples, Integral) or n_samples < 1:
        raise ValueError(f"n_samples must be a positive integer; got {n_samples!r}.")
    points = np.atleast_1d(change_points)
    if points.ndim > 1 or points.dtype.kind not in "iuf" or (points % 1 != 0).any():
        raise ValueError(
            f"change_points must be a list of whole row numbers; got {change_points!r}. "
            "Turn dates into rows with X.index.get_indexer(dates)."
        )
    if (outside := (points < 1) | (points >= n_samples)).any():
        raise ValueError(
            f"A change point is the first row of a new segment, from 1 to "
            f"{n_samples - 1}; got {points[outside][0]}. Leave out 0 and the length of "
            "the series, which ruptures appends."
        )
    lengths = np.diff(bounds_of(np.unique(points).astype(np.int64), n_samples))
    return np.repeat(np.arange(len(lengths)), lengths)


def to_change_points(labels: Any) -> IntArray:
    """Return the rows whose label differs from the one before.

    Parameters
    ----------
    labels : array-like of shape (n_samples,)
        Any labels. One that recurs starts a new segment each time.

    Returns
    -------
    ndarray of int
        The first row of each new segment.

    Examples
    --------
    >>> from skcpd.metrics import to_change_points
    >>> to_change_points(["a", "a", "b", "a"])
    array([2, 3])
    """
    table, missing = label_table(labels, "labels")
    if table.shape[1] > 1:
        raise ValueError(f"labels has {table.shape[1]} columns; pass one at a time.")
    if missing.any():
        raise ValueError(
            f"labels has no label in row {missing.argmax()}. Give every row the label "
            "of its segment, also where X has a gap."
        )
    return changes_of(table[:, 0])


def changes_of(cells: np.ndarray) -> IntArray:
    """The rows of one column of labels that differ from the row before."""
    return np.flatnonzero(cells[1:] != cells[:-1]) + 1


def label_table(labels: Any, name: str) -> tuple[np.ndarray, BoolArray]:
    """``labels`` and where they are NaN or masked, both ``(n_samples, n_columns)``."""
    if labels is None:
        raise ValueError(
            f"{name} is None, but this score compares with true segments. {LABELS_REMEDY} "
            "To tune without labels, use scoring=skcpd.metrics.neg_bic_scorer."
        )
    try:
        table = np.asarray(labels)
    except ValueError:
        table = np.empty(0)
    if table.ndim not in (1, 2) or table.size == 0:
        raise ValueError(f"{name} is not a column or table of labels. {LABELS_REMEDY}")
    table = table.reshape(len(table), -1)
    missing = pd.isna(table)
    if isinstance(labels, np.ma.MaskedArray):
        missing |= np.ma.getmaskarray(labels).reshape(table.shape)
    return table, missing
