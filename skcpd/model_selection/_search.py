"""Tune a detector over many series."""

from collections.abc import Hashable, Mapping
from numbers import Integral
from os import PathLike
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.metadata_routing import UNUSED

from skcpd._utils._sklearn import Interval
from skcpd._utils._stored_estimator import StoredEstimator
from skcpd._utils._warnings import warn
from skcpd.benchmark._choice import ScoreTable, folds_of
from skcpd.benchmark._collection import Member, read_collection
from skcpd.benchmark._fits import warn_of_column
from skcpd.benchmark._running import seeded_clone
from skcpd.benchmark._search_candidates import candidates_of
from skcpd.model_selection._evaluation import evaluate
from skcpd.model_selection._search_tables import (
    candidate_results,
    fit_table,
    score_summary,
)


class CollectionSearchCV(StoredEstimator):
    """Choose a detector's settings on many series, and say how they do on new ones.

    Each candidate is fitted once to each whole series, and the best mean score wins. That
    score is too high, because the same labels chose the winner. So each series is also
    scored under the candidate that wins *without* it, which needs no further fit.

    Parameters
    ----------
    estimator : detector, Pipeline or function
        The first steps of a Pipeline run once for a series, for all the candidates that
        set them alike. No step is given the labels.
    param_grid : dict or list of dicts
        The values to try for each parameter, as in ``GridSearchCV``. With ``n_iter``, a
        value may also be a distribution of ``scipy.stats``.
    scoring : callable or str, default=None
        Any metric or scorer of `skcpd.metrics`, your own function of ``(y_true, y_pred)``
        or of ``(estimator, X, y)``, or one of "covering" (the default), "f1", "precision",
        "recall", "hausdorff", "n_changes_error", "relative_mse" and "neg_bic". Scores keep
        their own sign, and for a distance the lowest wins.
    cv : int or splitter, default=None
        How the *series* are divided for the held-out score. By default each is left out in
        turn; a number is that many folds.
    n_iter : int, default=None
        Draw this many candidates at random, and not the whole grid.
    n_jobs : int, default=None
        The number of joblib workers. The result does not depend on it.
    cache_dir : str or path, default=None
        Keep each finished fit here, as `compare` does, so that an interrupted search resumes.
    progress : bool, default=None
        Whether to show a progress bar; by default only on a terminal.
    random_state : int, default=0
        The seed for the draws, and for estimators that have none.

    Attributes
    ----------
    best_params_ : dict
        The settings with the best mean score. Among equals, those that failed least win,
        and then the first.
    best_estimator_ : detector or Pipeline
        Unfitted, with those settings; ready for any series, or for `detect_many`.
    best_index_ : int
        Their place in ``cv_results_``.
    best_score_ : float
        Their mean score, which flatters them.
    held_out_score_ : float
        The mean of ``held_out_scores_``: what to expect of tuning on a new series.
    held_out_scores_ : Series
        Each series' score under the settings that were chosen without it.
    default_score_ : float
        The mean score of ``estimator`` as it was given.
    no_change_score_ : float
        The mean score of reporting no change.
    summary_ : DataFrame
        Those four means in the rows "held out", "best", "default" and "no change": the
        ``score``, its ``standard_error`` over the series, and the paired difference
        ``vs_default`` with its ``vs_default_error``.
    cv_results_ : dict of arrays
        For each candidate: ``params``, ``param_<name>``, ``mean_test_score``, its standard
        error ``sem_test_score``, ``std_test_score``, ``rank_test_score``, ``n_failed``,
        ``mean_n_changes`` and ``mean_fit_time`` in seconds.
    fits_ : DataFrame
        One row for each ``candidate`` and ``series``: the ``score`` as it was counted,
        ``n_changes``, ``fit_time``, ``error`` and ``warnings``.
    score_name_ : str
        The name of the metric or scorer.
    greater_is_better_ : bool
        Its direction.

    See Also
    --------
    skcpd.plotting.SearchDisplay : A plot of the score against a parameter.
    WholeSeriesSplit : For scikit-learn's own searches, as on a single series.

    Notes
    -----
    A fit that fails scores 0 on a share such as covering. On any other scale it gets the
    worst score that a candidate, or reporting no change, has on that series.

    Examples
    --------
    >>> from skcpd import ARTSegmenter
    >>> from skcpd.datasets import make_mean_shifts
    >>> from skcpd.model_selection import CollectionSearchCV
    >>> labelled = {k: make_mean_shifts("M1", random_state=k) for k in range(5)}
    >>> search = CollectionSearchCV(ARTSegmenter(), {"n_changes": [1, 4, 12]}).fit(labelled)
    >>> search.best_params_, round(search.held_out_score_, 2)
    ({'n_changes': 4}, 0.99)
    """

    _searches_collections = True
    # These describe the collection, and are no metadata of rows for a router to pass on.
    __metadata_request__fit = dict.fromkeys(
        ["collection", "id_column", "label_column", "groups"], UNUSED
    )
    _parameter_constraints = {
        "param_grid": [Mapping, list],
        "n_iter": [Interval(Integral, 1, None, closed="left"), None],
        "n_jobs": [Integral, None],
        "random_state": [Interval(Integral, 0, None, closed="left"), None],
    }

    def __init__(
        self,
        estimator: Any,
        param_grid: Mapping[str, Any] | list[Mapping[str, Any]],
        *,
        scoring: Any = None,
        cv: Any = None,
        n_iter: int | None = None,
        n_jobs: int | None = None,
        cache_dir: str | PathLike[str] | None = None,
        progress: bool | None = None,
        random_state: int | None = 0,
    ) -> None:
        self.estimator = estimator
        self.param_grid = param_grid
        self.scoring = scoring
        self.cv = cv
        self.n_iter = n_iter
        self.n_jobs = n_jobs
        self.cache_dir = cache_dir
        self.progress = progress
        self.random_state = random_state

    def fit(
        self,
        collection: Any,
        y: None = None,
        *,
        id_column: Hashable | list[Hashable] | None = None,
        label_column: Hashable | list[Hashable] | None = None,
        groups: Any = None,
    ) -> Self:
        """Fit every candidate to every series, and choose.

        Parameters
        ----------
        collection : dict, list or DataFrame
            ``{name: (X, y)}``, or any other layout that `compare` takes. Only a scorer
            such as `neg_bic_scorer` does without labels.
        y : None
            The labels belong in ``collection``.
        id_column : str or list of str, default=None
            The columns of a long table that name the series of each row.
        label_column : str or list of str, default=None
            Its columns of true labels, one for each annotator.
        groups : dict or array-like of shape (n_series,), default=None
            A group for each series, by name or in order, for a ``cv`` such as
            ``LeaveOneGroupOut`` that holds related series out together.

        Returns
        -------
        self
            The fitted search.
        """
        if y is not None:
            raise ValueError(
                "CollectionSearchCV takes each series with its labels, as "
                "fit({'name': (X, y), ...}), or a long table with id_column and "
                "label_column. For one series use GridSearchCV with WholeSeriesSplit."
            )
        self._validate_params()
        search = candidates_of(self, self.random_state)
        assert search is not None
        members = read_collection(
            collection, search.estimators, id_column, label_column
        )
        folds = self._folds(members, groups)
        default = seeded_clone(self.estimator, self.random_state)
        options = self.n_jobs, self.cache_dir, self.progress
        fits, defaults, baseline = evaluate(search, default, members, *options)
        scores = np.array([[fit.score for fit in row] for row in fits])
        table = ScoreTable(scores, search.criterion, baseline)
        names = pd.Index([m.name for m in members], name="series", tupleize_cols=False)
        if table.failed.all():
            raise ValueError(
                f"Every fit failed. The first, to {names[0]!r}: {fits[0][0].error}"
            )
        self.fits_ = fit_table(fits, table, names)
        self.cv_results_ = candidate_results(search.params, table, self.fits_)
        self.best_index_ = table.best()
        self.best_params_ = search.params[self.best_index_]
        self.best_estimator_ = search.estimators[self.best_index_]
        self.held_out_scores_, self.summary_ = score_summary(
            table, folds, defaults, baseline, names
        )
        means = self.summary_["score"].tolist()
        self.held_out_score_, self.best_score_ = means[:2]
        self.default_score_, self.no_change_score_ = means[2:]
        self.score_name_ = search.criterion.name
        self.greater_is_better_ = search.criterion.sign > 0
        self._warn(len(members), search.criterion.sign)
        return self

    def _folds(self, members: list[Member], groups: Any) -> list[Any] | None:
        """The folds of ``cv``, as `folds_of` gives them; ``groups`` is as in `fit`."""
        if groups is not None and self.cv is None:
            raise ValueError(
                "groups needs a cv that reads them, such as LeaveOneGroupOut()."
            )
        if isinstance(groups, Mapping):
            if absent := [m.name for m in members if m.name not in groups]:
                raise ValueError(f"groups has no entry for the series {absent[0]!r}.")
            groups = [groups[member.name] for member in members]
        return folds_of(self.cv, len(members), groups)

    def _warn(self, n_series: int, sign: int) -> None:
        """Warn of failed fits and of a poor winner; ``sign`` is 1 if higher is better."""
        names = "candidate", "series"
        failed = "failed, which counts against their candidates"
        warn_of_column(self.fits_, "error", failed, "fits_", *names)
        # A grid is meant to hold poor settings, so only the winner's warnings are news.
        winner = self.fits_[self.fits_["candidate"] == self.best_index_]
        warn_of_column(winner, "warnings", "of the winner warned", "fits_", *names)
        if n_series == 1:
            warn("One series leaves none to hold out, so held_out_score_ is NaN.")
        if sign * self.best_score_ < sign * self.no_change_score_:
            warn(
                f"Even the best candidate scores {self.best_score_:.3g}, and reporting no "
                f"change scores {self.no_change_score_:.3g}. Add settings that report "
                "fewer changes, or try another detector."
            )
