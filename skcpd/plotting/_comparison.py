"""The scores of several estimators on several series."""

from typing import Any, Self

import numpy as np
import pandas as pd

from skcpd.benchmark._summary import score_table
from skcpd.plotting._common import (
    DATA_COLOR,
    LITERAL,
    SIGNAL_COLOR,
    Display,
    legend,
)


class ComparisonDisplay(Display):
    """Each estimator's score on each series, and its mean.

    Use `from_results` to make one.

    Parameters
    ----------
    scores : DataFrame
        One row for each series and one column for each estimator.
    metric : str
        The name of the score.

    Attributes
    ----------
    ax_ : Axes
        The axes drawn on.
    figure_ : Figure
        Their figure.
    points_ : list of Line2D
        The scores of each estimator.
    means_ : Line2D
        Their means.
    """

    _size = (8.0, 4.5)

    def __init__(self, scores: pd.DataFrame, metric: str) -> None:
        self.scores = scores
        self.metric = metric

    @classmethod
    def from_results(
        cls, results: pd.DataFrame, metric: str = "covering", *, ax: Any = None
    ) -> Self:
        """Draw the output of `skcpd.benchmark.compare`.

        Parameters
        ----------
        results : DataFrame
            What `compare` returned.
        metric : str, default="covering"
            The column to draw.
        ax : Axes, default=None
            Where to draw; by default a new figure.

        Returns
        -------
        ComparisonDisplay
            The drawn display.
        """
        return cls(score_table(results, metric), metric).plot(ax)

    def _draw(self, ax: Any) -> None:
        means = self.scores.mean().sort_values(na_position="first")
        jitter = np.linspace(-0.15, 0.15, len(self.scores))
        self.points_ = [
            ax.plot(
                self.scores[name], i + jitter, ".", color=DATA_COLOR, label="one series"
            )[0]
            for i, name in enumerate(means.index)
        ]
        (self.means_,) = ax.plot(
            means, range(len(means)), "D", color=SIGNAL_COLOR, label="mean"
        )
        failed = self.scores.isna().sum()
        names = [
            f"{name} ({failed[name]} failed)" if failed[name] else name
            for name in means.index
        ]
        ax.set_yticks(range(len(means)), names, **LITERAL)
        ax.set_xlabel(self.metric, **LITERAL)
        legend(ax)
