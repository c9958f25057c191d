"""The effect of known events: observed and expected, their difference, and its total."""

from typing import Any, Self

import numpy as np
import pandas as pd

from skcpd._model._assessment import ROW_FIELDS
from skcpd.detectors._interrupted import InterruptedTimeSeries
from skcpd.plotting._common import (
    CHANGE_COLOR,
    SIGNAL_COLOR,
    legend,
    shade_spans,
    unwrap,
)
from skcpd.plotting._panels import column_place, three_panels


class EffectDisplay:
    """A series and what was expected of it, above their difference and its running total.

    Use `from_estimator` to make one.

    Parameters
    ----------
    counterfactual : DataFrame
        That of `InterruptedTimeSeries`, for one column.
    events : ndarray of shape (n_events, 2)
        The first row of each event, and the row after its last.
    name : str, default="series"
        The label of the top panel.

    Attributes
    ----------
    axes_ : ndarray of Axes
        The three panels, from the top.
    figure_ : Figure
        Their figure.
    observed_line_, expected_line_, difference_line_, total_line_ : Line2D
        The columns of ``counterfactual`` with those names.
    bands_ : list of PolyCollection
        The band of each panel.

    Examples
    --------
    >>> from skcpd import InterruptedTimeSeries
    >>> from skcpd.datasets import load_nile
    >>> from skcpd.plotting import EffectDisplay
    >>> display = EffectDisplay.from_estimator(InterruptedTimeSeries(1899).fit(load_nile()))
    """

    def __init__(
        self, counterfactual: pd.DataFrame, events: np.ndarray, *, name: str = "series"
    ) -> None:
        self.counterfactual = counterfactual
        self.events = events
        self.name = name

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any = None, *, column: Any = None, axes: Any = None
    ) -> Self:
        """Draw the series that the estimator was fitted to.

        Parameters
        ----------
        estimator : InterruptedTimeSeries or Pipeline
            Fitted.
        X : ignored
            Accepted for likeness to the other displays.
        column : str or int, default=None
            The name or position of the column to draw; by default the first.
        axes : sequence of three Axes, default=None
            Where to draw; by default a new figure.

        Returns
        -------
        EffectDisplay
            The drawn display.
        """
        study, _ = unwrap(estimator, kind=InterruptedTimeSeries)
        names = list(study._names)
        j = column_place(names, column)
        table = study.counterfactual_.iloc[:, j :: len(names)].set_axis(
            ROW_FIELDS, axis=1
        )
        name = "series" if names == ["x0"] else str(names[j])
        return cls(table, study._events, name=name).plot(axes)

    def plot(self, axes: Any = None) -> Self:
        """Draw the display.

        Parameters
        ----------
        axes : sequence of three Axes, default=None
            Where to draw; by default a new figure.

        Returns
        -------
        self
            This display, with its artists.
        """
        table = self.counterfactual
        labels = [self.name, "difference", "running total"]
        self.axes_, x = three_panels(axes, table.index, labels)
        top, middle, bottom = self.axes_
        self.figure_ = top.figure
        observed, expected, lower, upper, difference, total, *bounds = (
            table[name].to_numpy() for name in ROW_FIELDS
        )
        data = {"color": "0.2", "linewidth": 0.8}
        model = {"color": SIGNAL_COLOR, "linewidth": 1.2}
        (self.expected_line_,) = top.plot(x, expected, label="expected", **model)
        (self.observed_line_,) = top.plot(x, observed, label="observed", **data)
        (self.difference_line_,) = middle.plot(x, difference, **data)
        (self.total_line_,) = bottom.plot(x, total, **model)
        bands = (lower, upper), (observed - upper, observed - lower), bounds
        self.bands_ = [
            ax.fill_between(x, *band, color=SIGNAL_COLOR, alpha=0.2, linewidth=0)
            for ax, band in zip(self.axes_, bands, strict=True)
        ]
        ended = self.events[self.events[:, 1] < len(x)]
        for ax in self.axes_:
            shade_spans(ax, x[ended - [0, 1]], color=CHANGE_COLOR, alpha=0.08)
            for start in x[self.events[:, 0]]:
                ax.axvline(start, color=CHANGE_COLOR, ls="--", lw=1, label="event")
        for ax in (middle, bottom):
            ax.axhline(0, color="0.5", linewidth=0.6)
        legend(top)
        return self
