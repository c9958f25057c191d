"""The power of each estimator in a simulation, against one factor."""

from typing import Any, Self

import numpy as np
import pandas as pd

from skcpd.benchmark._results import score_table, standard_errors
from skcpd.plotting._common import LITERAL, Display, legend
from skcpd.plotting._factor_axis import are_numbers, level_axis

_DODGE = 0.25  # of the space between two levels


class PowerCurveDisplay(Display):
    """The share of series in which each estimator reports a change, against a factor.

    Use `from_results` to make one. Any other column of the results can be drawn instead.

    Parameters
    ----------
    means : DataFrame
        One row for each level of the factor, and one column for each estimator.
    errors : DataFrame
        The standard errors of those means.
    factor : str
        The name of the factor.
    metric : str
        The name of what was averaged.

    Attributes
    ----------
    ax_ : Axes
        The axes drawn on.
    figure_ : Figure
        Their figure.
    curves_ : list of ErrorbarContainer
        Each estimator's means, with one standard error to each side.
    """

    _size = (7.0, 4.0)

    def __init__(
        self, means: pd.DataFrame, errors: pd.DataFrame, factor: str, metric: str
    ) -> None:
        self.means = means
        self.errors = errors
        self.factor = factor
        self.metric = metric

    @classmethod
    def from_results(
        cls,
        results: pd.DataFrame,
        factor: str,
        metric: str = "detected",
        *,
        ax: Any = None,
    ) -> Self:
        """Draw the output of `skcpd.benchmark.simulate`.

        Parameters
        ----------
        results : DataFrame
            What `simulate` returned. Its other factors are averaged over, so select the
            rows of one level to see that level alone.
        factor : str
            The column for the horizontal axis.
        metric : str, default="detected"
            The column to average, over the fits that worked.
        ax : Axes, default=None
            Where to draw; by default a new figure.

        Returns
        -------
        PowerCurveDisplay
            The drawn display.
        """
        if factor not in results:
            raise ValueError(f"factor must be one of {list(results)}; got {factor!r}.")
        levels = results.groupby(factor, sort=False, dropna=False, observed=True)
        tables = [score_table(part, metric) for _, part in levels]
        index = pd.Index([level for level, _ in levels], tupleize_cols=False)
        order = results["estimator"].unique()
        means = pd.DataFrame([table.mean() for table in tables], index)[order]
        errors = pd.DataFrame(list(map(standard_errors, tables)), index)[order]
        return cls(means, errors, factor, metric).plot(ax)

    def _draw(self, ax: Any) -> None:
        levels = self.means.index.tolist()
        x = level_axis(ax, levels, self.factor)
        order, is_curve = np.argsort(x), are_numbers(levels)
        # Without lines to follow, estimators that agree would hide each other.
        places = np.linspace(-1, 1, self.means.shape[1] + 2)[1:-1]
        shifts = places * (0 if is_curve else _DODGE)
        self.curves_ = [
            ax.errorbar(
                x[order] + shift,
                self.means[name].iloc[order],
                self.errors[name].iloc[order],
                fmt="o-" if is_curve else "o",
                markersize=4,
                label=str(name),
            )
            for name, shift in zip(self.means, shifts, strict=True)
        ]
        if self.metric == "detected":
            ax.set(ylabel="share with a change reported", ylim=(-0.03, 1.03))
        else:
            ax.set_ylabel(self.metric, **LITERAL)
        legend(ax, self.curves_)
