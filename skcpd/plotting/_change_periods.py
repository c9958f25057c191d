"""A series with its fuzzy change periods."""

from typing import Any, Self

import pandas as pd
from sklearn.base import clone

from skcpd.detectors._fuzzy import FuzzyChangePeriod
from skcpd.io._series import read_series
from skcpd.plotting._common import (
    CHANGE_COLOR,
    DATA_COLOR,
    MAX_ARTISTS,
    SIGNAL_COLOR,
    Display,
    as_frame,
    legend,
    shade_spans,
    time_axis,
    unwrap,
)

_COLORS = {"peak": CHANGE_COLOR, "trough": SIGNAL_COLOR, "pause": DATA_COLOR}


class ChangePeriodDisplay(Display):
    """A series with its change periods shaded.

    Use `from_estimator` to make one.

    Parameters
    ----------
    series : DataFrame
        The values, indexed by time.
    periods : DataFrame
        ``start``, ``stop`` and ``kind``, with one row for each period.

    Attributes
    ----------
    ax_ : Axes
        The axes drawn on.
    figure_ : Figure
        Their figure.
    series_lines_ : list of Line2D
        A line for each column.
    period_patches_ : list of Patch
        A band for each period; over 500 are one collection of each kind.
    """

    def __init__(self, series: pd.DataFrame, periods: pd.DataFrame) -> None:
        self.series = series
        self.periods = periods

    @classmethod
    def from_estimator(cls, estimator: Any, X: Any, *, ax: Any = None) -> Self:
        """Find the periods of ``X`` and draw them.

        Parameters
        ----------
        estimator : FuzzyChangePeriod, Pipeline or search
            Fitted.
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            The series.
        ax : Axes, default=None
            Where to draw; by default a new figure.

        Returns
        -------
        ChangePeriodDisplay
            The drawn display.
        """
        detector, X = unwrap(estimator, X, FuzzyChangePeriod)
        frame = as_frame(read_series(X))
        return cls(frame, clone(detector).fit(X).periods_).plot(ax)

    def _draw(self, ax: Any) -> None:
        x = time_axis(ax, self.series.index)
        self.series_lines_ = ax.plot(
            x, self.series.to_numpy(), color="0.25", linewidth=0.9
        )
        spans = x[self.periods[["start", "stop"]].to_numpy() - [0, 1]]
        kinds = self.periods["kind"].to_numpy()
        if len(spans) <= MAX_ARTISTS:
            groups = [(spans[i : i + 1], kind) for i, kind in enumerate(kinds)]
        else:
            groups = [(spans[kinds == kind], kind) for kind in _COLORS]
        self.period_patches_ = [
            band
            for group, kind in groups
            for band in shade_spans(
                ax, group, color=_COLORS[kind], alpha=0.3, label=kind
            )
        ]
        legend(ax)
