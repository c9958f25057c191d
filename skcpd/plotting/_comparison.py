"""The scores of several estimators on several series."""

from typing import Any, Self

import numpy as np
import pandas as pd

from skcpd._utils._confidence import check_level
from skcpd.benchmark._results import is_gain, mean_ranks, score_table, with_baseline
from skcpd.plotting._common import (
    DATA_COLOR,
    LITERAL,
    SIGNAL_COLOR,
    Display,
    legend,
)
from skcpd.plotting._critical_difference import critical_difference, draw_ranks

_KINDS = ("scores", "critical_difference")


class ComparisonDisplay(Display):
    """Each estimator's scores on several series, or which of their ranks differ.

    Use `from_results` to make one.

    The critical-difference diagram (Demšar, 2006) places each estimator at its mean rank
    over the series. A bar joins those whose ranks differ by less than chance allows,
    by Nemenyi's test. With few series or many estimators, that test tells few apart.

    Parameters
    ----------
    scores : DataFrame
        One row for each series and one column for each estimator.
    metric : str
        The name of the score.
    kind : {"scores", "critical_difference"}, default="scores"
        Whether to draw each score and their means, or the diagram of mean ranks.
    greater_is_better : bool, default=True
        False for a distance or a time.
    level : float, default=0.95
        The chance that bars join all the estimators if none is better than another.

    Attributes
    ----------
    ax_ : Axes
        The axes drawn on.
    figure_ : Figure
        Their figure.
    points_ : list of Line2D
        The scores of each estimator; empty in the diagram of ranks.
    means_ : Line2D
        Their means, or the mean ranks.
    critical_difference_ : float
        In the diagram, the least difference of mean ranks that is significant.
    bars_ : list of Line2D
        In the diagram, the bar of each group that cannot be told apart.
    """

    _size = (8.0, 4.5)
    # For a display that an earlier release pickled.
    kind = "scores"
    greater_is_better = True

    def __init__(
        self,
        scores: pd.DataFrame,
        metric: str,
        *,
        kind: str = "scores",
        greater_is_better: bool = True,
        level: float = 0.95,
    ) -> None:
        self.scores = scores
        self.metric = metric
        self.kind = kind
        self.greater_is_better = greater_is_better
        self.level = level

    @classmethod
    def from_results(
        cls,
        results: pd.DataFrame,
        metric: str = "covering",
        *,
        kind: str = "scores",
        greater_is_better: bool = True,
        level: float = 0.95,
        baseline: bool = False,
        ax: Any = None,
    ) -> Self:
        """Draw the output of `skcpd.benchmark.compare`.

        Parameters
        ----------
        results : DataFrame
            What `compare` or `simulate` returned. Replicates of a series are averaged.
        metric : str, default="covering"
            The column to draw.
        kind : {"scores", "critical_difference"}, default="scores"
            Whether to draw each score and their means, or the diagram of mean ranks.
        greater_is_better : bool, default=True
            False for a column of your own in which lower is better. ``fit_time``, and a
            metric that says so itself, are always drawn so.
        level : float, default=0.95
            The chance that bars join all the estimators if none is better than another.
        baseline : bool, default=False
            Whether reporting no change is drawn as one more estimator.
        ax : Axes, default=None
            Where to draw; by default a new figure.

        Returns
        -------
        ComparisonDisplay
            The drawn display.
        """
        if kind not in _KINDS:
            raise ValueError(f"kind must be one of {_KINDS}; got {kind!r}.")
        check_level(level)
        results = with_baseline(results, metric) if baseline else results
        scores = score_table(results, metric)
        if kind == "critical_difference" and scores.shape[1] < 2:
            raise ValueError(
                "A diagram of ranks needs two estimators or more; got one."
            )
        gain = is_gain(results, metric, greater_is_better)
        return cls(scores, metric, kind=kind, greater_is_better=gain, level=level).plot(
            ax
        )

    def _draw(self, ax: Any) -> None:
        if self.kind == "critical_difference":
            self._draw_ranks(ax)
        else:
            self._draw_scores(ax)

    def _draw_ranks(self, ax: Any) -> None:
        n_series, n_estimators = self.scores.shape
        ranks = mean_ranks(self.scores, self.greater_is_better).sort_values(
            kind="stable"
        )
        self.critical_difference_ = critical_difference(
            n_estimators, n_series, self.level
        )
        self.points_: list[Any] = []
        self.means_, self.bars_ = draw_ranks(
            ax, ranks.set_axis(self._labels(ranks.index)), self.critical_difference_
        )
        ax.set_xlabel(
            f"mean rank by {self.metric} on {n_series} series; 1 is best\n"
            f"bars join ranks within the critical difference, {self.critical_difference_:.2f}",
            **LITERAL,
        )

    def _labels(self, names: pd.Index) -> list[str]:
        failed = self.scores.isna().sum()
        return [
            f"{name} ({failed[name]} failed)" if failed[name] else str(name)
            for name in names
        ]

    def _draw_scores(self, ax: Any) -> None:
        means = self.scores.mean().sort_values(
            ascending=self.greater_is_better, na_position="first"
        )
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
        ax.set_yticks(range(len(means)), self._labels(means.index), **LITERAL)
        ax.set_xlabel(self.metric, **LITERAL)
        legend(ax)
