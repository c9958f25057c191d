"""The fit of one column of a series, around its gaps and the runs where it is stuck."""

from typing import NamedTuple

import numpy as np

from skcpd._algorithms._noise._weighted_noise import Weights
from skcpd._algorithms._seasons._period_search import MIN_ROWS
from skcpd._algorithms._selection._shifts import Changes
from skcpd._model._clock import Clock
from skcpd._model._episodes import Episodes, stuck_runs
from skcpd._model._fit_column import fit_column
from skcpd._model._structural_model import StructuralModel
from skcpd._utils._typing import FloatArray, IntArray


class ColumnResult(NamedTuple):
    """One column's model, and the rows of the series that it was fitted to.

    Attributes
    ----------
    model : StructuralModel
    rows : ndarray of shape (n_observed,)
        For each row of the model, that of the series.
    stuck : Episodes
        The runs of one value that were left out, in rows of the series.
    """

    model: StructuralModel
    rows: IntArray
    stuck: Episodes

    def on_series_rows(self, changes: Changes) -> Changes:
        """Changes of the model, with their rows counted in the series."""
        return changes._replace(rows=self.rows[changes.rows])


def fit_observed_rows(
    x: FloatArray, clock: Clock, weights: Weights, alpha: float, scale: str
) -> ColumnResult | None:
    """Fit the model to the rows of a column that are neither missing nor stuck.

    Parameters
    ----------
    x : ndarray of shape (n_rows,)
        With NaN in gaps.
    clock : Clock
    weights : ndarray of shape (n_rows,) or None
        Positive wherever ``x`` has a value.
    alpha : float
        The level at which changes are tested.
    scale : {"auto", "linear", "log"}

    Returns
    -------
    ColumnResult or None
        None for a column that is constant or has too few values.
    """
    n = len(x)
    rows = np.arange(n)
    if (gaps := np.isnan(x)).any():
        rows = rows[~gaps]
        x = x[rows]
    if len(x) < MIN_ROWS or (x[0] == x[-1] and np.ptp(x) == 0):
        return None
    stuck = stuck_runs(x, alpha)
    if len(stuck.starts):
        if x[stuck.starts].min() < 0:
            scale = "linear"  # the stuck value is reported on the model's scale
        is_moving = ~stuck.flags(len(x))
        stuck = stuck.on_series_rows(rows, n)
        rows, x = rows[is_moving], x[is_moving]
    if weights is not None:
        weights = weights[rows] / weights[rows].mean()
    model = fit_column(x, clock.subset(rows), weights, alpha, scale)
    return ColumnResult(model, rows, stuck)
