"""The candidates of a search, be it ours or scikit-learn's."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from sklearn.base import clone
from sklearn.metrics import get_scorer
from sklearn.model_selection import ParameterGrid, ParameterSampler
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skcpd.benchmark._criteria import Criterion, read_scoring
from skcpd.benchmark._running import as_estimator, seeded_clone
from skcpd.metrics import neg_bic_scorer


class Candidates(NamedTuple):
    """What a search would try, and how it would choose.

    Attributes
    ----------
    params : list of dict
        The settings of each candidate.
    estimators : list of estimator
        An unfitted and seeded estimator with each of those.
    criterion : Criterion
        What scores them.
    cv : object
        The splitter of series; None leaves one out at a time.
    is_per_series : bool
        Whether each series chooses for itself, which is fair when that needs no labels.
    """

    params: list[dict[str, Any]]
    estimators: list[Any]
    criterion: Criterion
    cv: Any = None
    is_per_series: bool = False


def candidates_of(search: Any, random_state: int | None) -> Candidates | None:
    """List the candidates of a search.

    Parameters
    ----------
    search : estimator
        Our search or one of scikit-learn's, or a Pipeline that ends in one.
    random_state : int or None
        The seed for drawing and fitting candidates, unless the search has its own.

    Returns
    -------
    Candidates or None
        None for any other estimator.
    """
    if isinstance(search, Pipeline) and search.steps:
        *before, (name, last) = search.steps
        if (inner := candidates_of(last, random_state)) is None:
            return None
        pipes = [Pipeline([*before, (name, each)]) for each in inner.estimators]
        return inner._replace(estimators=[seeded_clone(p, random_state) for p in pipes])
    grid = getattr(search, "param_grid", getattr(search, "param_distributions", None))
    if grid is None or not hasattr(search, "estimator"):
        return None
    if (own := getattr(search, "random_state", None)) is not None:
        random_state = own
    n_iter = getattr(search, "n_iter", getattr(search, "n_candidates", None))
    if isinstance(n_iter, str):
        n_iter = None  # a halving search's "exhaust"
    params = _settings(grid, n_iter, random_state)
    base = as_estimator(search.estimator)
    estimators = [
        seeded_clone(clone(base).set_params(**clone(each, safe=False)), random_state)
        for each in params
    ]
    scoring = search.scoring
    if _is_over_series(search):
        return Candidates(params, estimators, read_scoring(scoring), search.cv)
    if isinstance(scoring, Mapping) and search.refit in scoring:
        scoring = scoring[search.refit]
    if isinstance(scoring, str):
        scoring = get_scorer(scoring)
    is_per_series = scoring is neg_bic_scorer
    return Candidates(params, estimators, read_scoring(scoring), None, is_per_series)


def chosen_estimator(estimator: Any) -> Any:
    """The winner of a search over series; any other estimator as it is."""
    if not _is_over_series(estimator):
        return estimator
    message = "This %(name)s has no winner yet. Fit it to a collection first."
    check_is_fitted(estimator, msg=message)
    return estimator.best_estimator_


def _is_over_series(search: Any) -> bool:
    return getattr(search, "_searches_collections", False)


def _settings(grid: Any, n_iter: int | None, seed: Any) -> list[dict[str, Any]]:
    """Every combination of the ``grid``, or ``n_iter`` that are drawn from it."""
    if n_iter is not None:
        return list(ParameterSampler(grid, n_iter, random_state=seed))
    for part in grid if isinstance(grid, list) else [grid]:
        for name, values in part.items() if isinstance(part, Mapping) else ():
            if hasattr(values, "rvs"):
                raise ValueError(
                    f"{name!r} is given a distribution; say with n_iter how many "
                    "candidates to draw."
                )
    if not (settings := list(ParameterGrid(grid))):
        raise ValueError("param_grid holds no candidate; pass a dict of lists.")
    return settings
