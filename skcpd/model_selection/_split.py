"""Cross-validation that keeps a series whole."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.model_selection import BaseCrossValidator

from skcpd._utils._folds import group_codes, rows_by_code
from skcpd._utils._typing import IntArray
from skcpd._utils._warnings import warn


class _OrderedRows(np.ndarray):
    """The rows of a fold, which refuse to be shuffled.

    Successive halving draws its random subsamples from whatever a splitter yields. The
    detector would get an array that looks like any other series, so only the fold can
    object. Arrays derived from a fold behave as usual.
    """

    is_fold = False

    def __getitem__(self, key: Any) -> Any:
        rows = np.asarray(self)[key]
        picks = key[0] if isinstance(key, tuple) and key else key
        if self.is_fold and np.ndim(picks) == 1 and (np.diff(rows) < 0).any():
            raise ValueError(
                "A fold of WholeSeriesSplit was shuffled or subsampled, which destroys "
                "the order of the series. HalvingGridSearchCV and HalvingRandomSearchCV "
                "do so with resource='n_samples'. Use GridSearchCV, or halve over a "
                "parameter, such as resource='n_intervals' with max_resources=100."
            )
        return rows


class WholeSeriesSplit(BaseCrossValidator):
    """Fit and score on the whole of each series.

    A detector learns nothing from labels, so nothing needs holding out, and a
    piece of a series does not have the changes of the whole. Without ``groups``
    there is one fold; with ``groups`` there is one for each series.

    Notes
    -----
    The best score of a search is too high for new series, as its labels chose the
    winner. Nesting searches in this splitter does not mend that; `CollectionSearchCV`
    does. With ``groups``, give the search ``refit=False``: its last step would fit all
    the series as one. Successive halving over ``resource="n_samples"`` shuffles the
    rows, and is refused; halve over a parameter instead.

    Examples
    --------
    >>> from skcpd.model_selection import WholeSeriesSplit
    >>> for train, test in WholeSeriesSplit().split([5, 6, 7, 8], groups=list("aabb")):
    ...     print(train, test)
    [0 1] [0 1]
    [2 3] [2 3]
    """

    __metadata_request__split = {"groups": True}

    def split(
        self, X: Any, y: Any = None, groups: Any = None
    ) -> Iterator[tuple[IntArray, IntArray]]:
        """Yield the rows of each series, as both the training and the test set.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            One series, or several stacked.
        y : array-like of shape (n_samples,) or (n_samples, n_annotators), default=None
            The labels, which only serve to notice series joined without ``groups``.
        groups : array-like of shape (n_samples,), default=None
            The series that each row belongs to.

        Yields
        ------
        train, test : ndarray of int
            The same rows, in their given order.
        """
        codes = np.zeros(len(X), np.int64) if groups is None else group_codes(groups)
        if len(codes) != len(X):
            raise ValueError(
                f"groups has {len(codes)} entries and X has {len(X)} rows; name the "
                "series of every row."
            )
        if groups is None and (n_series := _count_numberings(y)) > 1:
            warn(
                f"The segment numbers in y start anew {n_series - 1} times, so X seems to "
                f"be {n_series} series joined, which will be scored as one. Pass groups, "
                "or use skcpd.model_selection.CollectionSearchCV. If it is one series "
                "whose regimes recur, pass to_labels(to_change_points(y), len(y))."
            )
        for rows in rows_by_code(codes):
            train = rows.view(_OrderedRows)
            train.is_fold = True
            yield train, rows

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return the number of series.

        Parameters
        ----------
        X : ignored
            Accepted for compatibility.
        y : ignored
            Accepted for compatibility.
        groups : array-like of shape (n_samples,), default=None
            The series that each row belongs to.

        Returns
        -------
        int
            1 without ``groups``.
        """
        return 1 if groups is None else int(group_codes(groups).max()) + 1


def _count_numberings(y: Any) -> int:
    """How many numberings 0, 1, 2, ... were joined to give ``y``; 1 if it is no such thing."""
    labels = np.asarray(y)
    if labels.dtype.kind not in "iuf" or labels.ndim not in (1, 2) or not labels.size:
        return 1
    labels = labels.reshape(len(labels), -1).astype(float)
    labels = labels[(labels >= 0).all(axis=1)]
    steps = np.diff(labels, axis=0)
    falls = (steps < 0).any(axis=1)
    restarts = (labels[1:][falls] == labels[:1]).all()
    # Labels such as 0, 1, 0 tell of one episode, and not of a second series.
    is_episode = falls.sum() == 1 and labels.max() == labels[-1].max() + 1 == 1
    if restarts and steps.max(initial=0) <= 1 and not is_episode:
        return int(falls.sum()) + 1
    return 1
