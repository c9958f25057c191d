"""A series split into its trend, season and remainder."""

from typing import Any, Self

import numpy as np
import pandas as pd

from skcpd.detectors._auto import AutoSegmenter
from skcpd.plotting._common import (
    CHANGE_COLOR,
    DATA_COLOR,
    SIGNAL_COLOR,
    breaks_of,
    kinds_of,
    legend,
    mark_changes,
    segment,
    unwrap,
)
from skcpd.plotting._panels import column_place, three_panels

_EFFECT_COLORS = {"calendar": "#E69F00", "covariates": "#009E73"}


class ComponentsDisplay:
    """One column of a series with its trend, above its season and its remainder.

    Use `from_estimator` to make one.

    Parameters
    ----------
    components : DataFrame
        The ``trend``, ``season`` and ``remainder``, indexed by time. The effects of the
        ``calendar`` and the ``covariates``, if given, are drawn beside the season.
    change_points : ndarray of int
        The first row of each new segment.
    outliers : ndarray of int
        The rows to mark as outliers.
    name : str, default="series"
        The label of the top panel.
    kinds : DataFrame, default=None
        Each change's ``kind``, which sets its colour, and its ``p_value``; a change
        without one is dotted.

    Attributes
    ----------
    axes_ : ndarray of Axes
        The three panels, from the top.
    figure_ : Figure
        Their figure.
    series_line_, trend_line_, season_line_, remainder_line_ : Line2D
        The series and its components.
    effect_lines_ : dict of Line2D
        The effects of the ``calendar`` and the ``covariates``, where there are any.
    outlier_markers_ : Line2D
        The outliers, in the top panel.
    change_lines_ : list of Line2D
        A vertical line for each change, in the top panel.

    Examples
    --------
    >>> from skcpd import AutoSegmenter
    >>> from skcpd.datasets import load_nile
    >>> from skcpd.plotting import ComponentsDisplay
    >>> nile = load_nile()
    >>> display = ComponentsDisplay.from_estimator(AutoSegmenter().fit(nile), nile)
    """

    def __init__(
        self,
        components: pd.DataFrame,
        change_points: np.ndarray,
        outliers: np.ndarray,
        *,
        name: str = "series",
        kinds: pd.DataFrame | None = None,
    ) -> None:
        self.components = components
        self.change_points = change_points
        self.outliers = outliers
        self.name = name
        self.kinds = kinds

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any, *, column: Any = None, axes: Any = None
    ) -> Self:
        """Decompose ``X`` and draw it as it reaches the detector.

        Parameters
        ----------
        estimator : AutoSegmenter, Pipeline or search
            Fitted.
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            The series.
        column : str or int, default=None
            The name or position of the column to draw; by default the first.
        axes : sequence of three Axes, default=None
            Where to draw; by default a new figure.

        Returns
        -------
        ComponentsDisplay
            The drawn display.
        """
        detector, X = unwrap(estimator, X, AutoSegmenter)
        series, findings = segment(detector, X)
        names = list(series.columns)
        j = column_place(names, column)
        values = series.to_numpy()
        parts = detector._components(values, findings)
        ignored = np.isnan(findings.without_outliers(values)) & ~np.isnan(values)
        return cls(
            pd.DataFrame(
                {name: part[:, j] for name, part in parts.items()}, series.index
            ),
            findings.change_points,
            np.flatnonzero(ignored[:, j]),
            name="series" if names == ["x0"] else str(names[j]),
            kinds=kinds_of(findings),
        ).plot(axes)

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
        parts, points = self.components, self.change_points
        labels = [self.name, "season", "remainder"]
        self.axes_, x = three_panels(axes, parts.index, labels)
        top, middle, bottom = self.axes_
        self.figure_ = top.figure
        values = parts.sum(axis=1, skipna=False).to_numpy()
        thin = {"color": DATA_COLOR, "linewidth": 0.8}
        (self.series_line_,) = top.plot(x, values, **thin)
        steps = breaks_of(points, self.kinds)
        (self.trend_line_,) = top.plot(
            np.insert(x, steps, x[steps]),
            np.insert(parts["trend"].to_numpy(), steps, np.nan),
            color=SIGNAL_COLOR,
            linewidth=2,
            label="trend",
        )
        (self.outlier_markers_,) = top.plot(
            x[self.outliers],
            values[self.outliers],
            "x",
            color=CHANGE_COLOR,
            label="outlier" if len(self.outliers) else None,
        )
        (self.season_line_,) = middle.plot(x, parts["season"].to_numpy(), **thin)
        self.effect_lines_ = {
            name: middle.plot(x, parts[name], color=color, linewidth=0.8, label=name)[0]
            for name, color in _EFFECT_COLORS.items()
            if name in parts
        }
        if self.effect_lines_:
            self.season_line_.set_label("season")
            middle.set_ylabel("effects")
            legend(middle)
        (self.remainder_line_,) = bottom.plot(x, parts["remainder"].to_numpy(), **thin)
        self.change_lines_ = mark_changes(top, x[points], self.kinds)
        mark_changes(bottom, x[points], self.kinds)
        legend(top)
        return self
