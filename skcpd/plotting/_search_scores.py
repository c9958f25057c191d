"""The score of a search's candidates against one parameter."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skcpd.model_selection import CollectionSearchCV
from skcpd.plotting._common import (
    CHANGE_COLOR,
    DATA_COLOR,
    LITERAL,
    SIGNAL_COLOR,
    Display,
    legend,
)
from skcpd.plotting._factor_axis import are_numbers, level_axis

_REFERENCE_STYLES = {
    "held out": (CHANGE_COLOR, "-"),
    "default": ("black", "--"),
    "no change": (DATA_COLOR, ":"),
}


class SearchDisplay(Display):
    """The mean score against one parameter, beside the default and the baseline.

    Use `from_search` to make one. Where other parameters vary too, the curve follows the
    best candidate at each value, and the rest are dots.

    Parameters
    ----------
    candidates : DataFrame
        For each candidate, best first: the parameter's ``value``, the mean ``score`` and
        its standard ``error``.
    references : dict of str to float
        The scores "held out", "default" and "no change".
    parameter : str
        The name of the parameter.
    metric : str
        The name of the score.

    Attributes
    ----------
    ax_ : Axes
        The axes drawn on.
    figure_ : Figure
        Their figure.
    curve_ : ErrorbarContainer
        The best score at each value, with one standard error to each side.
    points_ : Line2D
        The other candidates.
    lines_ : dict of str to Line2D
        A level line for each of the references that is known.
    """

    _size = (7.0, 4.0)

    def __init__(
        self,
        candidates: pd.DataFrame,
        references: dict[str, float],
        parameter: str,
        metric: str,
    ) -> None:
        self.candidates = candidates
        self.references = references
        self.parameter = parameter
        self.metric = metric

    @classmethod
    def from_search(
        cls, search: CollectionSearchCV, parameter: str | None = None, *, ax: Any = None
    ) -> Self:
        """Draw a fitted `CollectionSearchCV`.

        Parameters
        ----------
        search : CollectionSearchCV
            Fitted.
        parameter : str, default=None
            Its name in the grid; by default the one with the most values.
        ax : Axes, default=None
            Where to draw; by default a new figure.

        Returns
        -------
        SearchDisplay
            The drawn display.
        """
        if not isinstance(search, CollectionSearchCV):
            raise TypeError(
                f"This plot needs a CollectionSearchCV; got {type(search).__name__}."
            )
        check_is_fitted(search)
        results = search.cv_results_
        params = results["params"]
        names = list(dict.fromkeys(name for each in params for name in each))
        if parameter is None and names:
            parameter = max(names, key=lambda k: len({repr(p.get(k)) for p in params}))
        if parameter is None or parameter not in names:
            raise ValueError(f"parameter must be one of {names}; got {parameter!r}.")
        candidates = pd.DataFrame(
            {
                "value": pd.Series([p.get(parameter) for p in params], dtype=object),
                "score": results["mean_test_score"],
                "error": results["sem_test_score"],
            }
        ).iloc[np.argsort(results["rank_test_score"], kind="stable")]
        is_set = [parameter in params[i] for i in candidates.index]
        references = search.summary_["score"].drop("best").to_dict()
        return cls(candidates[is_set], references, parameter, search.score_name_).plot(
            ax
        )

    def _draw(self, ax: Any) -> None:
        # The axis lists the values in the order of the grid.
        values = self.candidates["value"].sort_index()
        places = pd.Series(
            level_axis(ax, values.tolist(), self.parameter), values.index
        )
        table = self.candidates.assign(x=places)
        is_beaten = table["x"].duplicated()
        best, others = table[~is_beaten].sort_values("x"), table[is_beaten]
        label = "others" if len(others) else None
        (self.points_,) = ax.plot(
            others["x"], others["score"], ".", color=DATA_COLOR, label=label
        )
        self.curve_ = ax.errorbar(
            best["x"],
            best["score"],
            best["error"],
            fmt="o-" if are_numbers(values) else "o",
            color=SIGNAL_COLOR,
            label="mean ± standard error",
        )
        self.lines_ = {
            name: ax.axhline(score, color=color, linestyle=dashes, lw=1, label=name)
            for name, (color, dashes) in _REFERENCE_STYLES.items()
            if np.isfinite(score := self.references.get(name, np.nan))
        }
        ax.set_ylabel(self.metric, **LITERAL)
        legend(ax)
