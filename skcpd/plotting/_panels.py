"""What the displays of one column in three panels share."""

from typing import Any

import numpy as np
import pandas as pd

from skcpd.plotting._common import LITERAL, pyplot, time_axis


def column_place(names: list[Any], column: Any) -> int:
    """The position of the ``column`` that a user named or numbered; by default the first."""
    if column in names:
        return names.index(column)
    if column is None or column in range(len(names)):
        return column or 0
    raise ValueError(f"column must be one of {names} or its position; got {column!r}.")


def three_panels(
    axes: Any, times: pd.Index, labels: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Set up three panels with one time axis.

    Parameters
    ----------
    axes : sequence of three Axes, or None
        Where to draw; with None, a new figure.
    times : Index of shape (n_rows,)
        The times of the series.
    labels : list of three str
        The label of each panel, from the top.

    Returns
    -------
    axes : ndarray of shape (3,)
        The panels.
    x : ndarray of shape (n_rows,)
        The coordinate of each time.
    """
    if axes is None:
        _, axes = pyplot().subplots(
            3,
            sharex=True,
            figsize=(9, 6),
            height_ratios=[2, 1, 1],
            layout="constrained",
        )
    if np.size(axes) != 3:
        raise ValueError(f"axes must be three Axes, one for each panel; got {axes!r}.")
    axes = np.ravel(axes)
    for ax, label in zip(axes, labels, strict=True):
        x = time_axis(ax, times)
        ax.set_ylabel(label, **LITERAL)
        if ax is not axes[-1]:
            ax.set_xlabel("")
    return axes, x
