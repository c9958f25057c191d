"""Several columns: make them independent, so that their evidence adds up."""

import numpy as np
from scipy import special

from skcpd._algorithms._core._jit import inlined
from skcpd._algorithms._core._sums import column, standardize
from skcpd._utils._typing import FloatArray

# Each further column brings the error of its own estimated variance.
_ESTIMATION_ALLOWANCE = 1.25
_REDUNDANT = 1e-9  # of the largest eigenvalue: a component with less repeats the others
# For d independent columns of n rows, the roots of the eigenvalues lie within about
# sqrt(d / n) of 1 (Marchenko and Pastur). That ratio is raised by a factor, up to a limit.
_SCATTER_FACTOR = 1.5
_MAX_SCATTER = 0.9


def decorrelate(X: FloatArray) -> FloatArray:
    """Standardised, uncorrelated components of a series, in the layout that searches take.

    The correlation is that of the first differences, which shifts hardly touch. Constant
    and redundant columns drop out.

    Parameters
    ----------
    X : ndarray of shape (n_samples, n_columns)

    Returns
    -------
    ndarray of shape (n_components, n_samples)
    """
    Z, _, _, varies = standardize(X)
    if varies.sum() <= 1:
        return column(Z, int(varies.argmax()))[None]
    Z = Z[:, varies]
    if Z.shape[1] >= len(Z) - 1:
        # Too few rows to tell any correlation.
        return np.ascontiguousarray(Z.T)
    differences = np.diff(Z, axis=0)
    norms = np.sqrt((differences**2).sum(axis=0))
    eigenvalues, axes = np.linalg.eigh((differences / norms).T @ (differences / norms))
    kept = eigenvalues > _REDUNDANT * eigenvalues[-1]
    # Eigenvalues that lie as near 1 as those of independent columns count as 1.
    scatter = min(np.sqrt(_SCATTER_FACTOR * len(eigenvalues) / len(Z)), _MAX_SCATTER)
    eigenvalues[np.abs(np.sqrt(np.abs(eigenvalues)) - 1) < scatter] = 1.0
    mixing = axes[:, kept] / np.sqrt(eigenvalues[kept])
    if kept.all():
        # The symmetric root leaves uncorrelated columns as they are.
        mixing = mixing @ axes.T
    return np.ascontiguousarray(standardize(Z / norms @ mixing).values.T)


def pooled_threshold(threshold: float, n_columns: int) -> float:
    """The level that a root sum of squares passes as rarely as one score passes its own.

    Parameters
    ----------
    threshold : float
        For the absolute value of one standard normal score.
    n_columns : int
        The number of independent scores in the sum.
    """
    if n_columns == 1:
        return threshold
    single, tail = threshold**2, special.erfc(threshold / np.sqrt(2))
    if tail > 1e-300:
        rise = special.chdtri(n_columns, tail) - single
    else:
        rise = (n_columns - 1) * np.log(single)
    return float(np.sqrt(single + _ESTIMATION_ALLOWANCE * rise))


@inlined
def as_one_column(pooled: float, n_columns: int) -> float:
    """The squared score that is as rare as this sum of ``n_columns`` of them.

    It equates the leading terms of the two chi-square tails.
    """
    if pooled <= n_columns:
        return pooled / n_columns
    return pooled - (n_columns - 1) * (1.0 + np.log(pooled / n_columns))


def pooled_scores(squares: FloatArray) -> FloatArray:
    """The evidence of several columns, on the scale of one column's squared score.

    It is the larger of that in all columns together and that in the leading one.

    Parameters
    ----------
    squares : ndarray of shape (n_columns, n_candidates)

    Returns
    -------
    ndarray of shape (n_candidates,)
    """
    if (d := len(squares)) == 1:
        return squares[0]
    pooled = np.maximum(squares.sum(axis=0), d)
    in_all = pooled - (d - 1) * (1 + np.log(pooled / d))
    return np.maximum(in_all, squares.max(axis=0) - 2 * np.log(d))
