"""Cross-validation that keeps a series whole."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import BaseCrossValidator

from skcpd._typing import IntArray

__all__ = ["WholeSeriesSplit"]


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
    With ``groups``, give the search ``refit=False``: its last step would fit all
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
        y : ignored
            Accepted for compatibility.
        groups : array-like of shape (n_samples,), default=None
            The series that each row belongs to.

        Yields
        ------
        train, test : ndarray of int
            The same rows, in their given order.
        """
        codes = np.zeros(len(X), np.int64) if groups is None else _codes(groups)
        if len(codes) != len(X):
            raise ValueError(
                f"groups has {len(codes)} entries and X has {len(X)} rows; name the "
                "series of every row."
            )
        order = np.argsort(codes, kind="stable")
        for rows in np.split(order, np.cumsum(np.bincount(codes))[:-1]):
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
        return 1 if groups is None else int(_codes(groups).max()) + 1


def _codes(groups: Any) -> IntArray:
    codes, _ = pd.factorize(np.ravel(np.asarray(groups, dtype=object)))
    if (codes < 0).any():
        raise ValueError(f"groups is missing in row {codes.argmin()}; name its series.")
    return codes
