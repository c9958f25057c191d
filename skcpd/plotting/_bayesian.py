"""The posteriors and the chains of a BayesianLRT."""

from typing import Any, Self

import numpy as np
import pandas as pd

from skcpd.detectors._bayesian_lrt import BayesianLRT
from skcpd.plotting._common import (
    DATA_COLOR,
    LITERAL,
    MAX_ARTISTS,
    SIGNAL_COLOR,
    Display,
    legend,
    shade_intervals,
    time_axis,
    unwrap,
)

_STEMS = 10_000


class PosteriorDisplay(Display):
    """The posterior of each change's position, with its credible interval.

    Use `from_estimator` to make one.

    Parameters
    ----------
    times : Index
        The time of each row.
    posteriors : list of DataFrame
        ``position`` and ``probability``, for each change.
    changes : DataFrame
        ``lower`` and ``upper``, with one row for each change.

    Attributes
    ----------
    ax_ : Axes
        The axes drawn on.
    figure_ : Figure
        Their figure.
    stems_ : list of LineCollection
        The probabilities of each change; over 500 changes share one collection.
    interval_patches_ : list of Patch
        A band for each credible interval.
    """

    def __init__(
        self, times: pd.Index, posteriors: list[pd.DataFrame], changes: pd.DataFrame
    ) -> None:
        self.times = times
        self.posteriors = posteriors
        self.changes = changes

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Draw the fitted posteriors.

        Parameters
        ----------
        estimator : BayesianLRT, Pipeline or search
            Fitted.
        ax : Axes, default=None
            Where to draw; by default a new figure.

        Returns
        -------
        PosteriorDisplay
            The drawn display.
        """
        fitted, _ = unwrap(estimator, kind=BayesianLRT)
        if len(fitted.change_points_) <= MAX_ARTISTS:
            return cls(fitted._times, fitted.posteriors_, fitted.changes_).plot(ax)
        parts = zip(*(detail["posterior"] for detail in fitted._details), strict=True)
        positions, probabilities = map(np.concatenate, parts)
        table = pd.DataFrame({"position": positions, "probability": probabilities})
        # Of the rows that share a fraction of a pixel, only the highest can be seen.
        cells = positions * _STEMS // len(fitted._times)
        highest = table.loc[table.groupby(cells)["probability"].idxmax()]
        return cls(fitted._times, [highest], fitted.changes_).plot(ax)

    def _draw(self, ax: Any) -> None:
        x = time_axis(ax, self.times)
        ax.plot(x[[0, -1]], [0, 0], color=DATA_COLOR, linewidth=0.8)
        self.stems_ = [
            ax.vlines(
                x[table["position"]],
                0,
                table["probability"],
                color=SIGNAL_COLOR,
                label="posterior",
            )
            for table in self.posteriors
        ]
        self.interval_patches_ = shade_intervals(
            ax, x, self.changes, "credible interval"
        )
        ax.set_ylabel("probability")
        legend(ax)


class ChainDisplay(Display):
    """The trace of each Gibbs chain for one quantity.

    Use `from_estimator` to make one.

    Parameters
    ----------
    draws : DataFrame
        One row for each draw and one column for each chain.
    name : str
        The quantity.
    r_hat : float
        Its Gelman-Rubin R.

    Attributes
    ----------
    ax_ : Axes
        The axes drawn on.
    figure_ : Figure
        Their figure.
    lines_ : list of Line2D
        A line for each chain.
    """

    def __init__(self, draws: pd.DataFrame, name: str, r_hat: float) -> None:
        self.draws = draws
        self.name = name
        self.r_hat = r_hat

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        change: int = 0,
        parameter: str = "position",
        ax: Any = None,
    ) -> Self:
        """Draw the chains of a fit with ``inference="gibbs"``.

        Parameters
        ----------
        estimator : BayesianLRT, Pipeline or search
            Fitted.
        change : int, default=0
            Which change, counted from the start.
        parameter : str, default="position"
            A column of ``draws_``.
        ax : Axes, default=None
            Where to draw; by default a new figure.

        Returns
        -------
        ChainDisplay
            The drawn display.
        """
        fitted, _ = unwrap(estimator, kind=BayesianLRT)
        draws, r_hat = fitted.draws_, fitted.r_hat_
        if change not in r_hat.index or parameter not in draws:
            raise ValueError(
                f"The fit has {len(r_hat)} changes and the parameters {list(draws)}; got "
                f"change={change!r} and parameter={parameter!r}."
            )
        chains = draws.loc[change, parameter].unstack("chain")
        return cls(chains, parameter, r_hat.loc[change, parameter]).plot(ax)

    def _draw(self, ax: Any) -> None:
        self.lines_ = ax.plot(self.draws.to_numpy(), linewidth=0.5, alpha=0.7)
        ax.set_xlabel("draw")
        ax.set_ylabel(self.name, **LITERAL)
        ax.set_title(
            f"{self.draws.shape[1]} chains, R = {self.r_hat:.3f}",
            loc="right",
            fontsize="small",
        )
