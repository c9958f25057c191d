"""The CUSUM chart."""

from typing import Any, Self

import numpy as np
import pandas as pd

from skcpd.detectors._cusum_bootstrap import CUSUMBootstrap
from skcpd.plotting._common import (
    DATA_COLOR,
    SIGNAL_COLOR,
    Display,
    legend,
    mark_changes,
    segment,
    time_axis,
    unwrap,
)

# A cumulative sum is continuous, so this many points draw it to within a pixel.
_PATH_POINTS = 20_000


class CUSUMDisplay(Display):
    """The cumulative sum of a series, over those of its reorderings.

    Use `from_estimator` to make one.

    Parameters
    ----------
    path : Series
        The cumulative sum of the deviations from the mean, indexed by time.
    resampled : ndarray of shape (n_paths, n_samples)
        The same for reorderings.
    change_points : ndarray of int
        The first row of each new segment.

    Attributes
    ----------
    ax_ : Axes
        The axes drawn on.
    figure_ : Figure
        Their figure.
    line_ : Line2D
        The cumulative sum.
    resampled_lines_ : list of Line2D
        A line for each reordering.
    change_lines_ : list of Line2D
        A vertical line for each change; over 500 changes are one line of ticks.
    """

    def __init__(
        self, path: pd.Series, resampled: np.ndarray, change_points: np.ndarray
    ) -> None:
        self.path = path
        self.resampled = resampled
        self.change_points = change_points

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        *,
        column: int = 0,
        n_paths: int = 50,
        ax: Any = None,
    ) -> Self:
        """Segment ``X`` and draw its chart.

        Parameters
        ----------
        estimator : CUSUMBootstrap, Pipeline or search
            Fitted.
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            The series.
        column : int, default=0
            The column to draw.
        n_paths : int, default=50
            The number of reorderings to draw.
        ax : Axes, default=None
            Where to draw; by default a new figure.

        Returns
        -------
        CUSUMDisplay
            The drawn display.
        """
        detector, X = unwrap(estimator, X, CUSUMBootstrap)
        series, findings = segment(detector, X)
        x = series.iloc[:, column] - series.iloc[:, column].mean()
        size, rng = (
            findings.attributes["block_size_"],
            np.random.default_rng(detector._seed),
        )
        blocks = np.arange(len(x) + -len(x) % size).reshape(-1, size)
        paths = np.empty((n_paths, len(x)))
        for path in paths:
            order = blocks[rng.permutation(len(blocks))].ravel()
            np.cumsum(x.to_numpy()[order[order < len(x)]], out=path)
        return cls(x.cumsum(), paths, findings.change_points).plot(ax)

    def _draw(self, ax: Any) -> None:
        x = time_axis(ax, self.path.index)
        rows = np.linspace(0, len(x) - 1, min(len(x), _PATH_POINTS)).round().astype(int)
        self.resampled_lines_ = [
            ax.plot(
                x[rows],
                path[rows],
                color=DATA_COLOR,
                linewidth=0.5,
                alpha=0.5,
                label="reordered",
            )[0]
            for path in self.resampled
        ]
        (self.line_,) = ax.plot(
            x, self.path.to_numpy(), color=SIGNAL_COLOR, linewidth=2, label="observed"
        )
        self.change_lines_ = mark_changes(ax, x[self.change_points])
        ax.set_ylabel("cumulative sum")
        legend(ax)
