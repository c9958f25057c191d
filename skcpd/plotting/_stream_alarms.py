"""A stream's latest rows, with the monitor's statistic and alarms."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skcpd.detectors._monitor import ChangeMonitor
from skcpd.plotting._common import (
    CHANGE_COLOR,
    DATA_COLOR,
    LITERAL,
    SIGNAL_COLOR,
    legend,
    mark_changes,
    pyplot,
    time_axis,
)


class MonitorDisplay:
    """The rows that a `ChangeMonitor` has watched, above its statistic and threshold.

    Use `from_estimator` to make one.

    Parameters
    ----------
    series : DataFrame
        The values, indexed by time.
    statistic : ndarray of shape (n_samples,)
        The statistic at each row; NaN in the history and at gaps.
    threshold : float
        The statistic that raises an alarm.
    alarms : ndarray of int
        The rows of ``series`` that raised one.

    Attributes
    ----------
    axes_ : ndarray of Axes
        Those of the series and of the statistic.
    figure_ : Figure
        Their figure.
    series_lines_ : list of Line2D
        A line for each column.
    statistic_line_, threshold_line_ : Line2D
        The lines of the lower axes.
    alarm_lines_ : list of Line2D
        A vertical line through the series for each alarm.

    Examples
    --------
    >>> from skcpd import ChangeMonitor
    >>> from skcpd.datasets import load_nile
    >>> from skcpd.plotting import MonitorDisplay
    >>> nile = load_nile()
    >>> monitor = ChangeMonitor(500).fit(nile.iloc[:25]).partial_fit(nile.iloc[25:])
    >>> display = MonitorDisplay.from_estimator(monitor)
    """

    def __init__(
        self,
        series: pd.DataFrame,
        statistic: np.ndarray,
        threshold: float,
        alarms: np.ndarray,
    ) -> None:
        self.series = series
        self.statistic = statistic
        self.threshold = threshold
        self.alarms = alarms

    @classmethod
    def from_estimator(
        cls, estimator: ChangeMonitor, *, n_rows: int | None = None, axes: Any = None
    ) -> Self:
        """Draw the latest rows of a monitor, which keeps 20,000.

        Parameters
        ----------
        estimator : ChangeMonitor
            Fitted.
        n_rows : int, default=None
            How many rows to show; by default all that are kept.
        axes : pair of Axes, default=None
            Where to draw; by default a new figure.

        Returns
        -------
        MonitorDisplay
            The drawn display.
        """
        if not isinstance(estimator, ChangeMonitor):
            raise TypeError(
                f"This plot needs a ChangeMonitor; got {type(estimator).__name__}."
            )
        check_is_fitted(estimator)
        if n_rows is not None and n_rows < 1:
            raise ValueError(f"n_rows must be 1 or more; got {n_rows!r}.")
        buffer, names = estimator._stream.buffer, estimator._names
        start = (
            buffer.first
            if n_rows is None
            else max(buffer.n_seen - n_rows, buffer.first)
        )
        rows = buffer.rows(start)
        values = buffer.values[rows, : len(names)].copy()
        series = pd.DataFrame(values, pd.Index(buffer.times(start)), names)
        statistic = buffer.statistics[rows].copy()
        alarms = estimator.alarms_["position"].to_numpy() - start
        return cls(series, statistic, estimator.threshold_, alarms[alarms >= 0]).plot(
            axes
        )

    def plot(self, axes: Any = None) -> Self:
        """Draw the display.

        Parameters
        ----------
        axes : pair of Axes, default=None
            Where to draw; by default a new figure.

        Returns
        -------
        self
            This display, with its artists.
        """
        if axes is None:
            _, axes = pyplot().subplots(
                2, sharex=True, figsize=(9, 5), layout="constrained"
            )
        upper, lower = self.axes_ = np.ravel(axes)
        self.figure_ = upper.figure
        x = time_axis(lower, self.series.index)
        is_alone = self.series.shape[1] == 1
        self.series_lines_ = upper.plot(x, self.series.to_numpy(), linewidth=0.8)
        for line, name in zip(self.series_lines_, self.series, strict=True):
            line.set(**{"color": DATA_COLOR} if is_alone else {"label": str(name)})
        if is_alone and self.series.columns[0] != "x0":
            upper.set_ylabel(str(self.series.columns[0]), **LITERAL)
        self.alarm_lines_ = mark_changes(upper, x[self.alarms])
        for line in self.alarm_lines_:
            line.set_label("alarm")
        legend(upper, [] if is_alone else self.series_lines_)
        (self.statistic_line_,) = lower.plot(
            x, self.statistic, color=SIGNAL_COLOR, linewidth=0.8
        )
        self.threshold_line_ = lower.axhline(
            self.threshold, color=CHANGE_COLOR, label="threshold"
        )
        lower.set_ylabel("statistic")
        legend(lower)
        return self
