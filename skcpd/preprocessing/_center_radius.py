"""Intervals as centres and radii."""

from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skcpd.io._estimator import SeriesTransformer
from skcpd.io._series import TimeSeries, read_series


class CenterRadius(SeriesTransformer):
    """Turn intervals ``[lower, upper]`` into centres and radii.

    A detector on the result finds changes of level and of range alike; with
    `ARTSegmenter` this is interval ART. The columns come in pairs, lower first.

    Attributes
    ----------
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, when ``X`` was a frame with string column names.

    See Also
    --------
    Resampler : Builds intervals with ``how="interval"``.

    References
    ----------
    Cappelli et al. (2015).

    Examples
    --------
    >>> from skcpd.preprocessing import CenterRadius
    >>> CenterRadius().fit_transform([[1, 3], [2, 8]])
    array([[2., 1.],
           [5., 3.]])
    """

    _allows_gaps = True

    _reshapes = True
    _keeps_straight_columns = True

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check that ``X`` holds intervals.

        Parameters
        ----------
        X : array-like of shape (n_samples, 2 * n_series)
            The lower and upper ends.
        y : ignored
            Accepted so that labels can pass through a Pipeline.

        Returns
        -------
        self
            The fitted transformer.
        """
        self._ends(self._start_fit(X))
        return self

    def transform(self, X: Any) -> Any:
        """Return the centre and the radius of each interval.

        Parameters
        ----------
        X : array-like of shape (n_samples, 2 * n_series)
            The lower and upper ends.

        Returns
        -------
        array or DataFrame
            The columns ``center`` and ``radius``, numbered for several series.
        """
        series = self._read_fitted(X)
        lower, upper = self._ends(series)
        values = np.stack([lower / 2 + upper / 2, upper / 2 - lower / 2], axis=2)
        names = self._rename([str(name) for name in series.names])
        return series.wrap_anew(values.reshape(len(values), -1), names=names)

    def inverse_transform(self, X: Any) -> Any:
        """Return the intervals with these centres and radii.

        Parameters
        ----------
        X : array-like of shape (n_samples, 2 * n_series)
            Centres and radii, such as a detector's fitted signal.

        Returns
        -------
        array or DataFrame
            The lower and upper ends, named as in `fit`.
        """
        check_is_fitted(self)
        series = read_series(X, by_name_only=True)
        names = self._value_names(self._input_names)
        if series.values.shape[1] != len(names):
            raise ValueError(
                f"X has {series.values.shape[1]} columns, but CenterRadius gives "
                f"{len(names)}: a centre and a radius for each series."
            )
        center, radius = series.values[:, 0::2], series.values[:, 1::2]
        if (radius < 0).any():
            row, pair = np.argwhere(radius < 0)[0]
            cell = series.describe_cell(row, 2 * pair + 1)
            raise ValueError(
                f"The radius in {cell} is negative. Pass centre, then radius."
            )
        values = np.stack([center - radius, center + radius], axis=2)
        return series.wrap_anew(values.reshape(len(values), -1), names=names)

    def _rename(self, names: list[str]) -> list[str]:
        suffixes = (
            [""] if len(names) == 2 else [f"_{i}" for i in range(len(names) // 2)]
        )
        return [part + suffix for suffix in suffixes for part in ("center", "radius")]

    def _ends(self, series: TimeSeries) -> tuple[np.ndarray, np.ndarray]:
        if series.values.shape[1] % 2:
            raise ValueError(
                "CenterRadius needs pairs of columns, lower then upper, but X has "
                f"{series.values.shape[1]} feature(s). Resampler(how='interval') "
                "builds such pairs."
            )
        lower, upper = series.values[:, 0::2], series.values[:, 1::2]
        if (lower > upper).any():
            row, pair = np.argwhere(lower > upper)[0]
            raise ValueError(
                f"The lower end is above the upper in {series.describe_cell(row, 2 * pair)}: "
                f"{lower[row, pair]:g} > {upper[row, pair]:g}. Put the lower column "
                "first, or correct that row."
            )
        return lower, upper
