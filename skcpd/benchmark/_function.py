"""Any function from an array to change points, as a detector."""

import inspect
from collections.abc import Callable, Iterable
from typing import Any, Self

import numpy as np

from skcpd._utils._typing import FloatArray, IntArray
from skcpd.base import BaseDetector
from skcpd.io._series import TimeSeries


class FunctionDetector(BaseDetector):
    """Make a detector of any function that returns change points.

    This is how another package's method enters `compare`, a ``Pipeline`` or a grid
    search. It gains the input handling, dates, tables and plots of every detector.

    Parameters
    ----------
    function : callable
        Called as ``function(X, **keywords)`` with a copy of the series as finite
        floats: of shape ``(n_samples,)`` if it was given as a 1-D array or a Series,
        and else ``(n_samples, n_columns)``. If it answers the former with a ValueError
        or an IndexError, it is called again with one column. It returns the 0-based
        first row of each new segment, in any order. A 0 and the number of rows, which
        ruptures appends, are dropped.
    **keywords : dict
        Arguments for ``function``. Each is a parameter of this detector, so that
        ``set_params`` and a grid search can set it, whether or not it was given here.

    Attributes
    ----------
    change_points_ : ndarray of int
        The first row of each new segment.
    changes_ : DataFrame
        Each change's ``position``, ``time`` and ``jump``.
    segments_ : DataFrame
        Each segment's rows, times, ``mean`` and ``std``.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, when ``X`` was a frame with string column names.

    See Also
    --------
    skcpd.base.BaseDetector : For a detector that also reports its evidence.

    Notes
    -----
    ``function`` is not called for a constant series, which has no change. To store the
    detector with ``pickle``, define the function at the top of a module.

    Examples
    --------
    >>> import numpy as np
    >>> from skcpd.benchmark import FunctionDetector
    >>> def large_steps(x, size):
    ...     return np.flatnonzero(np.abs(np.diff(x)) > size) + 1
    >>> FunctionDetector(large_steps, size=2).fit([1, 2, 6, 7, 1]).change_points_
    array([2, 4])
    """

    _parameter_constraints = {"function": [callable]}

    def __init__(self, function: Callable[..., Any], **keywords: Any) -> None:
        self.function = function
        self._keywords = keywords

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return ``function`` and the keywords that were set for it.

        Parameters
        ----------
        deep : bool, default=True
            Whether to add the parameters of ``function``, if it is an estimator.

        Returns
        -------
        dict
            The parameters by name.
        """
        return super().get_params(deep) | self._keywords

    def set_params(self, **params: Any) -> Self:
        """Set ``function`` or any of its keywords.

        Parameters
        ----------
        **params : dict
            The parameters by name.

        Returns
        -------
        self
            This detector.
        """
        own = {k: v for k, v in params.items() if k.partition("__")[0] == "function"}
        keywords = {k: v for k, v in params.items() if k not in own}
        _check_keywords(own.get("function", self.function), keywords)
        self._keywords = self._keywords | keywords
        return super().set_params(**own)

    def _detect(self, X: FloatArray) -> IntArray:
        return _change_points(self.function(X.copy(), **self._keywords), len(X))

    def _detect_series(self, series: TimeSeries) -> IntArray:
        _check_keywords(self.function, self._keywords)
        if not series.is_1d:
            return self._detect(series.values)
        try:
            found = self.function(series.values[:, 0].copy(), **self._keywords)
        except (IndexError, ValueError):
            # Packages in scikit-learn's manner, such as skchange, take tables only.
            return self._detect(series.values)
        return _change_points(found, len(series.values))


def _check_keywords(function: Any, names: Iterable[str]) -> None:
    """Refuse a misspelt keyword at once; in a grid search it would fail every fit."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return  # Compiled functions may have none.
    try:
        signature.bind_partial(None, **dict.fromkeys(names))
    except TypeError as error:
        raise ValueError(
            f"The function of FunctionDetector takes {signature}, and cannot be given "
            f"the series and the keywords {list(names)}: {error}."
        ) from None


def _change_points(found: Any, n_samples: int) -> IntArray:
    is_unordered = isinstance(found, Iterable) and not hasattr(found, "__getitem__")
    try:
        points = np.asarray(list(found) if is_unordered else found)
    except ValueError:
        points = np.asarray(None)
    if points.size == 0:
        return np.empty(0, np.int64)
    is_list = points.shape[1:] in ((), (1,))
    if (
        not is_list
        or points.dtype.kind not in "iuf"
        or (points != points.round()).any()
    ):
        trouble = "something else"
    elif points.min() < 0 or points.max() > n_samples:
        trouble = f"a row outside 0 to {n_samples}"
    elif points.size == n_samples > len(np.unique(points)):
        trouble = "a label for each row, which skcpd.metrics.to_change_points converts"
    else:
        return np.setdiff1d(points, [0, n_samples]).astype(np.int64)
    with np.printoptions(threshold=10):
        raise ValueError(
            "The function of FunctionDetector must return a list of row numbers, the "
            f"first of each new segment. It returned {trouble}: {points}."
        )
