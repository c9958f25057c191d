"""Several columns: make them independent, so that their evidence adds up."""

import numpy as np
from scipy import special

from skcpd._algorithms._core._jit import inlined
from skcpd._algorithms._core._sums import column, standardize
from skcpd._utils._typing import FloatArray

# Each further column brings the error of its own estimated variance.
_ESTIMATION_ALLOWANCE = 1.25


def decorrelate(X: FloatArray) -> FloatArray:
    """Standardised, uncorrelated components of ``X``, one in each *row*.

    Correlation is taken from first differences, which shifts hardly touch.
    Constant and redundant columns drop out.
    """
    Z, _, _, varies = standardize(X)
    if varies.sum() <= 1:
        return column(Z, int(varies.argmax()))[None]
    Z = Z[:, varies]
    if Z.shape[1] >= len(Z) - 1:
        # Too few rows to tell any correlation.
        return np.ascontiguousarray(Z.T)
    steps = np.diff(Z, axis=0)
    sizes = np.sqrt((steps**2).sum(axis=0))
    spreads, axes = np.linalg.eigh((steps / sizes).T @ (steps / sizes))
    kept = spreads > 1e-9 * spreads[-1]
    # Independent columns scatter this far around 1 by chance (Marchenko-Pastur).
    chance = np.abs(np.sqrt(np.abs(spreads)) - 1) < min(
        np.sqrt(1.5 * len(spreads) / len(Z)), 0.9
    )
    spreads[chance] = 1.0
    mixing = axes[:, kept] / np.sqrt(spreads[kept])
    if kept.all():
        # The symmetric root leaves uncorrelated columns as they are.
        mixing = mixing @ axes.T
    return np.ascontiguousarray(standardize(Z / sizes @ mixing).values.T)


def pooled_threshold(threshold: float, n_columns: int) -> float:
    """The level that a root sum of squares passes as rarely as one score does."""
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
    """The evidence in a row of squared scores for each column, as that of one column.

    It lies in all the columns, or in whichever one leads.
    """
    if (d := len(squares)) == 1:
        return squares[0]
    pooled = np.maximum(squares.sum(axis=0), d)
    in_all = pooled - (d - 1) * (1 + np.log(pooled / d))
    return np.maximum(in_all, squares.max(axis=0) - 2 * np.log(d))
