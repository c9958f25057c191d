"""The elbow plot of a penalty path."""

from typing import Any, Self

import numpy as np
import pandas as pd

from skcpd._utils._composition import last_step
from skcpd.plotting._common import CHANGE_COLOR, SIGNAL_COLOR, Display, legend

_MAX_LABELS = 4
_STABLE_RATIO = 2.0  # the steps that noise makes are closer together than this


class PenaltyPathDisplay(Display):
    """The least cost for each number of changes.

    Real changes lower the cost steeply and noise lowers it slowly, so look for the
    elbow between the two. The segmentations that hold over the widest ratios of
    penalties are labelled with those penalties.

    Parameters
    ----------
    path : DataFrame
        What ``penalty_path`` returns.

    Attributes
    ----------
    ax_ : Axes
        The axes drawn on.
    figure_ : Figure
        Their figure.
    line_ : Line2D
        The cost against the number of changes.
    auto_marker_ : Line2D or None
        The segmentation of ``penalty="auto"``, if the path has it.
    annotations_ : list of Annotation
        The ranges of penalties.
    """

    _size = (6.5, 4.0)

    def __init__(self, path: pd.DataFrame) -> None:
        self.path = path

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        *,
        min_penalty: float | None = None,
        max_penalty: float | None = None,
        ax: Any = None,
    ) -> Self:
        """Compute the penalty path of ``X`` and draw it.

        Parameters
        ----------
        estimator : PELT, SeededBinarySegmentation, Pipeline or search
            A detector alone need not be fitted.
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            The series.
        min_penalty : float, default=None
            As in ``penalty_path``.
        max_penalty : float, default=None
            As in ``penalty_path``.
        ax : Axes, default=None
            Where to draw; by default a new figure.

        Returns
        -------
        PenaltyPathDisplay
            The drawn display.
        """
        detector, X = last_step(estimator, X)
        if not hasattr(detector, "penalty_path"):
            raise TypeError(
                "This plot needs PELT or SeededBinarySegmentation, alone or ending a "
                f"Pipeline; got {type(detector).__name__}."
            )
        return cls(detector.penalty_path(X, min_penalty, max_penalty)).plot(ax)

    def _draw(self, ax: Any) -> None:
        path, auto = self.path, self.path[self.path["auto"]]
        (self.line_,) = ax.plot(
            path["n_changes"], path["cost"], "o-", color=SIGNAL_COLOR, markersize=4
        )
        self.auto_marker_ = None
        if len(auto):
            (self.auto_marker_,) = ax.plot(
                auto["n_changes"],
                auto["cost"],
                "o",
                color=CHANGE_COLOR,
                fillstyle="none",
                markersize=12,
                label='penalty="auto"',
            )
        ratios = path["max_penalty"] / path["min_penalty"]
        stable = path.loc[ratios[ratios >= _STABLE_RATIO].nlargest(_MAX_LABELS).index]
        self.annotations_ = [
            ax.annotate(
                _range_text(row.min_penalty, row.max_penalty),
                (row.n_changes, row.cost),
                xytext=(8, 6),
                textcoords="offset points",
                fontsize="small",
            )
            for row in stable.itertuples()
        ]
        ax.set(xlabel="number of changes", ylabel="cost, without the penalty")
        ax.locator_params(axis="x", integer=True)
        ax.margins(y=0.12)
        legend(ax)


def _range_text(low: float, high: float) -> str:
    ends = [np.format_float_positional(x, 3, False, False, "-") for x in (low, high)]
    return f"penalty over {ends[0]}" if high == np.inf else f"{ends[0]} to {ends[1]}"
