"""Choose among candidates from their scores on each series, with some series held out."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.model_selection import check_cv

from skcpd._utils._typing import FloatArray, IntArray
from skcpd.benchmark._collection import Member
from skcpd.benchmark._criteria import Criterion, Judge
from skcpd.benchmark._recipes import Fit
from skcpd.benchmark._running import error_text

# Totals that differ by less than this share of the largest score differ by rounding.
_TIE = 1e-10


def judges_for(criterion: Criterion, members: list[Member]) -> list[Judge | None]:
    """A `Judge` for each series; None for each if a scorer has scored it in the fit."""
    metric = criterion.metric
    return [None if metric is None else Judge(each, metric) for each in members]


def scored(fit: Fit, judge: Judge | None) -> Fit:
    """``fit`` with a finite score, or with NaN and an error."""
    score, error = fit.score, fit.error
    if judge is not None and fit.change_points is not None:
        try:
            score = judge.score(fit.change_points, fit.n_samples)
        except ValueError as trouble:
            error = error_text(trouble)
    if error is None and (score is None or not -np.inf < score < np.inf):
        error = f"ValueError: the score is {score}, which cannot be averaged."
    return fit._replace(score=np.nan if error else score, error=error)


class ScoreTable:
    """The scores of each candidate on each series.

    Parameters
    ----------
    scores : ndarray of shape (n_candidates, n_series)
        NaN where a fit failed. That counts as 0 for a share such as covering, and
        otherwise as the worst score on that series, the baseline's included.
    criterion : Criterion
        What was scored.
    baseline : ndarray of shape (n_series,)
        The score of reporting no change, or NaN.
    """

    def __init__(
        self, scores: FloatArray, criterion: Criterion, baseline: FloatArray
    ) -> None:
        sign = criterion.sign
        self.failed = np.isnan(scores)
        baseline = np.where(np.isfinite(baseline), baseline, np.nan)
        self.worst = sign * np.fmin.reduce(sign * np.vstack([scores, baseline]))
        if criterion.is_share:
            self.worst = np.zeros(len(baseline))
        self.scores = np.where(self.failed, self.worst, scores)
        # A series that nothing could score has no say.
        self._gains = np.nan_to_num(sign * self.scores)
        self._tie = _TIE * np.abs(self._gains).max()

    def best(self, series: Any = slice(None)) -> int:
        """The candidate with the best mean over the given series."""
        return self._winner(
            self._gains[:, series].sum(axis=1), self.failed[:, series].sum(axis=1)
        )

    def ranks(self) -> IntArray:
        """1 for the best; candidates with the same mean and failures share a rank."""
        totals, failures = self._gains.sum(axis=1), self.failed.sum(axis=1)
        ranks = np.empty(len(totals), np.int64)
        for i, (total, n_failed) in enumerate(zip(totals, failures, strict=True)):
            is_tied = np.abs(totals - total) <= self._tie
            ranks[i] = 1 + np.where(is_tied, failures < n_failed, totals > total).sum()
        return ranks

    def held_out(self, folds: list[Any] | None) -> Iterator[tuple[int, int]]:
        """Choose a candidate for each tested series, without that series.

        Parameters
        ----------
        folds : list or None
            What `folds_of` gave. None leaves out one series at a time.

        Yields
        ------
        series, candidate : int
            Their numbers, once for each fold that tests the series.
        """
        if folds is not None:
            for train, test in folds:
                chosen = self.best(train)
                yield from ((int(j), chosen) for j in test)
        elif self.scores.shape[1] > 1:
            totals, failures = self._gains.sum(axis=1), self.failed.sum(axis=1)
            for j, gains in enumerate(self._gains.T):
                yield j, self._winner(totals - gains, failures - self.failed[:, j])

    def _winner(self, totals: FloatArray, failures: IntArray) -> int:
        """The candidate with the highest total; among equals, the first that failed least."""
        tied = np.flatnonzero(totals >= totals.max() - self._tie)
        return int(tied[failures[tied].argmin()])


def folds_of(cv: Any, n_series: int, groups: Any = None) -> list[Any] | None:
    """Divide the series of a collection into folds.

    Parameters
    ----------
    cv : int, splitter, iterable or None
        As `CollectionSearchCV` takes it.
    n_series : int
        The number of series.
    groups : array-like of shape (n_series,), default=None
        A group for each series, for a splitter that reads them.

    Returns
    -------
    list of tuple, or None
        The numbers of the training series and of the test series in each fold; None if
        ``cv`` is None.
    """
    if cv is None:
        return None
    try:
        splits = check_cv(cv).split(np.arange(n_series), None, groups)
        folds = [(np.asarray(train), np.asarray(test)) for train, test in splits]
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"cv divides the {n_series} series, and {cv!r} cannot: {error}"
        ) from error
    if any(np.isin(test, train).any() or not len(train) for train, test in folds):
        raise ValueError(
            f"cv must choose on some series and test on others, which {cv!r} does not. "
            "Each series is always fitted whole; leave cv out to hold out one at a time."
        )
    return folds
