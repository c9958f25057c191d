"""A series with its changes and fitted signal."""

from typing import Any, Self

import numpy as np
import pandas as pd

from skcpd.plotting._common import (
    CHANGE_COLOR,
    DATA_COLOR,
    LITERAL,
    SIGNAL_COLOR,
    Display,
    as_frame,
    breaks_of,
    kinds_of,
    legend,
    mark_changes,
    shade_intervals,
    shade_spans,
    time_axis,
    unwrap,
)


class SegmentationDisplay(Display):
    """A series, its fitted signal and its change points.

    Use `from_estimator` to make one.

    Parameters
    ----------
    series : DataFrame
        The values, indexed by time.
    signal : ndarray of shape (n_samples, n_columns)
        The fitted signal.
    change_points : ndarray of int
        The first row of each new segment.
    intervals : DataFrame, default=None
        The rows ``lower`` and ``upper`` to shade around each change.
    anomalies : ndarray of shape (n_anomalies, 2), default=None
        The start and the stop of each stretch to shade, as `CAPA` finds them.
    kinds : DataFrame, default=None
        Each change's ``kind``, which sets its colour, and its ``p_value``; a change
        without one is dotted.

    Attributes
    ----------
    ax_ : Axes
        The axes drawn on.
    figure_ : Figure
        Their figure.
    series_lines_, signal_lines_ : list of Line2D
        A line for each column.
    change_lines_ : list of Line2D
        A vertical line for each change; over 500 changes are one line of ticks.
    interval_patches_ : list of Patch
        A band for each interval; over 500 are one collection.
    anomaly_patches_ : list of Patch
        Likewise for each stretch.

    Examples
    --------
    >>> from skcpd import WBS2TAVC
    >>> from skcpd.datasets import load_nile
    >>> from skcpd.plotting import SegmentationDisplay
    >>> nile = load_nile()
    >>> display = SegmentationDisplay.from_estimator(WBS2TAVC().fit(nile), nile)
    """

    def __init__(
        self,
        series: pd.DataFrame,
        signal: np.ndarray,
        change_points: np.ndarray,
        *,
        intervals: pd.DataFrame | None = None,
        anomalies: np.ndarray | None = None,
        kinds: pd.DataFrame | None = None,
    ) -> None:
        self.series = series
        self.signal = signal
        self.change_points = change_points
        self.intervals = intervals
        self.anomalies = anomalies
        self.kinds = kinds

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any, *, level: float | None = None, ax: Any = None
    ) -> Self:
        """Segment ``X`` and draw it as it reaches the detector.

        Parameters
        ----------
        estimator : detector, Pipeline or search
            Fitted.
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            The series.
        level : float, default=None
            Shade each change's confidence interval at this level, such as 0.9.
        ax : Axes, default=None
            Where to draw; by default a new figure.

        Returns
        -------
        SegmentationDisplay
            The drawn display.
        """
        detector, X = unwrap(estimator, X)
        if level is not None and not hasattr(detector, "confidence_intervals"):
            raise ValueError(
                f"{type(detector).__name__} has no confidence_intervals to shade; "
                "leave level=None."
            )
        series = detector._read_fitted(X)
        findings, intervals = detector._find(series), None
        if level is not None and hasattr(detector, "_intervals"):
            intervals = detector._intervals(series, findings, level)
        elif level is not None:
            # A detector of the user's own has only the public method.
            intervals = detector.confidence_intervals(X, level)
        signal = detector._signal(series.values, findings)
        return cls(
            as_frame(series),
            signal,
            findings.change_points,
            intervals=intervals,
            anomalies=findings.attributes.get("_spans"),
            kinds=kinds_of(findings),
        ).plot(ax)

    def _draw(self, ax: Any) -> None:
        x, alone = time_axis(ax, self.series.index), self.series.shape[1] == 1
        self.series_lines_, self.signal_lines_ = [], []
        steps = breaks_of(self.change_points, self.kinds)
        for j, (name, values) in enumerate(self.series.items()):
            self.series_lines_ += ax.plot(
                x,
                values.to_numpy(),
                color=DATA_COLOR if alone else f"C{j}",
                alpha=1.0 if alone else 0.4,
                linewidth=0.8,
            )
            self.signal_lines_ += ax.plot(
                np.insert(x, steps, x[steps]),
                np.insert(self.signal[:, j], steps, np.nan),
                color=SIGNAL_COLOR if alone else f"C{j}",
                linewidth=2,
            )
            self.signal_lines_[-1].set_label("fitted signal" if alone else str(name))
        self.change_lines_ = mark_changes(ax, x[self.change_points], self.kinds)
        self.interval_patches_ = []
        if self.intervals is not None:
            self.interval_patches_ = shade_intervals(
                ax, x, self.intervals, "confidence interval"
            )
        self.anomaly_patches_ = []
        if self.anomalies is not None:
            spans = x[np.minimum(self.anomalies, len(x) - 1)]
            style = {"color": CHANGE_COLOR, "alpha": 0.15, "label": "anomaly"}
            self.anomaly_patches_ = shade_spans(ax, spans, **style)
        if alone and self.series.columns[0] != "x0":
            ax.set_ylabel(str(self.series.columns[0]), **LITERAL)
        legend(ax, self.signal_lines_)
