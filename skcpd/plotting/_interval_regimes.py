"""An interval-valued series with its regimes."""

from typing import Any, Self

import numpy as np
import pandas as pd

from skcpd._algorithms._core._sums import bounds_of, step_signal
from skcpd.plotting._common import (
    DATA_COLOR,
    MAX_ARTISTS,
    SIGNAL_COLOR,
    Display,
    legend,
    mark_changes,
    segment,
    time_axis,
    unwrap,
)

# In a longer series one bar spans the intervals of several rows.
_MAX_BARS = 10_000


class IntervalDisplay(Display):
    """Intervals as error bars, with the mean interval of each regime.

    Use `from_estimator` to make one.

    Parameters
    ----------
    intervals : DataFrame
        Two columns, centre and radius, indexed by time.
    change_points : ndarray of int
        The first row of each new regime.

    Attributes
    ----------
    ax_ : Axes
        The axes drawn on.
    figure_ : Figure
        Their figure.
    errorbars_ : ErrorbarContainer
        The intervals.
    regime_bands_ : list of PolyCollection
        A band for each regime; over 500 are one band.
    change_lines_ : list of Line2D
        A vertical line for each change; over 500 changes are one line of ticks.
    """

    def __init__(self, intervals: pd.DataFrame, change_points: np.ndarray) -> None:
        self.intervals = intervals
        self.change_points = change_points

    @classmethod
    def from_estimator(cls, estimator: Any, X: Any, *, ax: Any = None) -> Self:
        """Segment the intervals of ``X`` and draw them.

        Parameters
        ----------
        estimator : Pipeline or search
            Fitted, with `CenterRadius` just before the detector.
        X : array-like
            What the Pipeline takes.
        ax : Axes, default=None
            Where to draw; by default a new figure.

        Returns
        -------
        IntervalDisplay
            The drawn display.
        """
        series, findings = segment(*unwrap(estimator, X))
        names = list(series.columns)
        if (
            names not in (["center", "radius"], ["x0", "x1"])
            or (series.iloc[:, 1] < 0).any()
        ):
            raise ValueError(
                "IntervalDisplay needs one centre and one radius to reach the detector, "
                f"not the columns {names}. Put CenterRadius() before it."
            )
        return cls(series, findings.change_points).plot(ax)

    def _draw(self, ax: Any) -> None:
        x, values = (
            time_axis(ax, self.intervals.index),
            self.intervals.to_numpy(),
        )
        firsts = np.arange(0, len(x), -(-len(x) // _MAX_BARS))
        low = np.fmin.reduceat(values[:, 0] - values[:, 1], firsts)
        high = np.fmax.reduceat(values[:, 0] + values[:, 1], firsts)
        self.errorbars_ = ax.errorbar(
            x[firsts],
            (low + high) / 2,
            (high - low) / 2,
            fmt="none",
            ecolor=DATA_COLOR,
            elinewidth=0.7,
            label="interval",
        )
        center, radius = step_signal(values, self.change_points).T
        self.regime_bands_ = []
        bounds = bounds_of(self.change_points, len(x))
        regimes = np.column_stack([bounds[:-1], bounds[1:] - 1])
        for rows in regimes if len(regimes) <= MAX_ARTISTS else [regimes.ravel()]:
            ends = center[rows] - radius[rows], center[rows] + radius[rows]
            band = ax.fill_between(
                x[rows],
                *ends,
                color=SIGNAL_COLOR,
                alpha=0.35,
                zorder=3,
                label="mean interval",
            )
            self.regime_bands_.append(band)
        self.change_lines_ = mark_changes(ax, x[self.change_points])
        legend(ax)
