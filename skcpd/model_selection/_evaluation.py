"""Score a search's candidates, its default and the baseline on every series."""

from os import PathLike
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from skcpd._utils._typing import FloatArray
from skcpd.base import BaseDetector
from skcpd.benchmark._choice import judges_for, scored
from skcpd.benchmark._collection import Member
from skcpd.benchmark._criteria import Judge, is_ours
from skcpd.benchmark._fits import Job, Runner
from skcpd.benchmark._recipes import Fit
from skcpd.benchmark._running import progress_bar
from skcpd.benchmark._search_candidates import Candidates
from skcpd.metrics._annotations import read_truth


class _NoChange(BaseDetector):
    """The baseline, for a scorer that needs a fitted detector."""

    _allows_gaps = True

    def _detect(self, X: FloatArray) -> list[int]:
        return []


def evaluate(
    search: Candidates,
    default: Any,
    members: list[Member],
    n_jobs: int | None,
    cache_dir: str | PathLike[str] | None,
    progress: bool | None,
) -> tuple[list[list[Fit]], FloatArray, FloatArray]:
    """Fit and score every candidate on every series.

    Parameters
    ----------
    search : Candidates
        The candidates, and what scores them.
    default : estimator
        The estimator with its own settings.
    members : list of Member
        The series.
    n_jobs, cache_dir, progress
        As for `CollectionSearchCV`.

    Returns
    -------
    fits : list of list of Fit
        By candidate and then by series. A score is NaN where its fit failed.
    defaults, baseline : ndarray of shape (n_series,)
        The scores of the default, and of reporting no change.
    """
    scorer = search.criterion.scorer
    judges = judges_for(search.criterion, members)
    for judge in filter(None, judges):
        _check_labels(judge)
    estimators = [*search.estimators, default]
    if scorer is not None:
        estimators.append(_without_changes(default))
    jobs = [Job("The estimator", each, scorer) for each in estimators]
    fits = [[Fit()] * len(members) for _ in jobs]
    with progress_bar(len(jobs) * len(members), progress) as bar:
        # Scored as they come, while the workers go on.
        for i, j, fit in Runner(jobs, n_jobs, cache_dir).run(members, bar):
            fits[i][j] = scored(fit, judges[j])
    if scorer is None:
        baseline: list[Any] = [judge.no_change() for judge in filter(None, judges)]
    else:
        baseline = [fit.score for fit in fits.pop()]
    defaults = [fit.score for fit in fits.pop()]
    return fits, np.array(defaults), np.array(baseline)


def _check_labels(judge: Judge) -> None:
    """Refuse bad labels before any fit, as they are no fault of a candidate."""
    name = judge.member.name
    if judge.member.y is None:
        raise ValueError(
            f"The series {name!r} has no labels. Give it as (X, y), name a long table's "
            "label_column, or tune without labels by scoring='neg_bic'."
        )
    try:
        if is_ours(judge.metric):
            read_truth(judge.member.y)
    except ValueError as error:
        raise ValueError(f"The labels of the series {name!r}: {error}") from error


def _without_changes(estimator: Any) -> Any:
    """An estimator that prepares a series as this one does, and then finds nothing."""
    if not isinstance(estimator, Pipeline):
        return _NoChange()
    *before, (name, last) = estimator.steps
    return Pipeline([*before, (name, _without_changes(last))])
