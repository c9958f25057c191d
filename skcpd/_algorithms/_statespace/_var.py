"""Vector autoregressions (VARs), chosen and fitted from the products of lagged rows.

``products`` is the mean outer product of ``(x[t], x[t-1], ... x[t-reach])``. It is all
that the likelihood needs, and a smoother can give its expectation where there are gaps.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from skcpd._utils._typing import FloatArray

# The share added to each variance, which keeps duplicated columns solvable.
RIDGE = 1e-7
# Roots are kept this far inside the unit circle, so that a stationary start exists.
_MAX_ROOT = 0.99999
# Fewer rows than this for each coefficient of an equation make BIC unreliable.
_ROWS_PER_COEFFICIENT = 4


class Var(NamedTuple):
    """``x[t] = sum(coefficients[l] @ x[t - 1 - l]) + shock``."""

    coefficients: FloatArray
    """Of shape ``(order, n_columns, n_columns)``."""
    covariance: FloatArray
    """Of the shocks."""

    @property
    def order(self) -> int:
        return len(self.coefficients)

    @property
    def lag_polynomial(self) -> FloatArray:
        """The matrix that takes ``(x[t], ... x[t-order])`` to the shock."""
        return np.hstack([np.eye(len(self.covariance)), *-self.coefficients])

    @property
    def transition(self) -> FloatArray:
        """The companion matrix, for the state ``(x[t], ... x[t-order+1])``."""
        k = len(self.covariance)
        transition = np.eye(self.order * k, k=-k)
        transition[:k] = np.hstack(list(self.coefficients))
        return transition


class VarStructure(NamedTuple):
    """Each column depends on its own lags, and on those of ``n_factors`` factors.

    The factors are principal components. With ``n_columns - 1`` of them every column
    depends freely on every other.
    """

    order: int
    n_factors: int

    @property
    def n_coefficients(self) -> int:
        """In the equation of one column."""
        return self.order * (1 + self.n_factors)


def var_structures(
    orders: Iterable[int], n_columns: int, n_rows: float
) -> list[VarStructure]:
    """The candidates that ``n_rows`` can support; the simplest is always among them."""
    counts = {0, n_columns - 1} | {r for r in (1, 2, 4, 8, 16) if 2 * r <= n_columns}
    every = [VarStructure(p, r) for p in orders for r in sorted(counts)]
    most = n_rows / _ROWS_PER_COEFFICIENT
    return [s for s in every if s.n_coefficients <= most] or every[:1]


def fit_var(
    products: FloatArray, n_columns: int, n_rows: float, candidates: list[VarStructure]
) -> tuple[Var, VarStructure]:
    """The least-squares fit of the candidate with the lowest BIC."""
    products = products + RIDGE * np.diag(np.diag(products))
    _, axes = np.linalg.eigh(products[:n_columns, :n_columns])

    def fits() -> Iterator[tuple[float, Var, VarStructure]]:
        for structure in candidates:
            size = (structure.order + 1) * n_columns
            used = products[:size, :size]
            weights = _regress(used, axes[:, ::-1], structure)
            polynomial = np.hstack([np.eye(n_columns), -weights])
            shocks, bic = factor_covariance(polynomial @ used @ polynomial.T, n_rows)
            count = structure.n_coefficients
            lags = np.stack(np.hsplit(weights, structure.order))
            yield bic + n_columns * count * np.log(n_rows), Var(lags, shocks), structure

    _, var, structure = min(fits(), key=lambda fit: fit[0])
    return _stationary(var), structure


def _regress(
    products: FloatArray, axes: FloatArray, structure: VarStructure
) -> FloatArray:
    """The weights of each column on the stacked lags, ``(n_columns, order * n_columns)``."""
    k, (order, n_factors) = len(axes), structure
    past, cross = products[k:, k:], products[k:, :k]
    if n_factors >= k - 1:
        return np.linalg.solve(past, cross).T.astype(np.float64)
    # The factors are common to all equations, so they are partialled out once.
    factors = np.kron(np.eye(order), axes[:, :n_factors])
    projection = factors @ np.linalg.solve(factors.T @ past @ factors, factors.T)
    explained = past @ projection
    past_left, cross_left = past - explained @ past, cross - explained @ cross
    own, column = np.arange(order * k).reshape(order, k).T, np.arange(k)[:, None]
    # A column may itself be a factor, and then nothing of it is left.
    past_left += RIDGE * np.diag(np.diag(past))
    weights = np.zeros_like(cross)
    weights[own, column] = np.linalg.solve(
        past_left[own[:, :, None], own[:, None, :]], cross_left[own, column, None]
    )[..., 0]
    return (weights + projection @ (cross - past @ weights)).T


def factor_covariance(sample: FloatArray, n_rows: float) -> tuple[FloatArray, float]:
    """``sample`` as the number of factors that BIC prefers, plus noise; and that BIC.

    The smaller eigenvalues of the correlation matrix are replaced by their mean, which
    is the probabilistic principal component model of Tipping and Bishop (1999).
    """
    k, deviations = len(sample), np.sqrt(np.diag(sample))
    scales = np.outer(deviations, deviations)
    eigenvalues, axes = np.linalg.eigh(sample / scales)
    eigenvalues, axes = np.maximum(eigenvalues[::-1], RIDGE), axes[:, ::-1]
    kept = np.arange(k)
    noise = np.cumsum(eigenvalues[::-1])[::-1] / (k - kept)
    logs = np.log(eigenvalues)
    log_determinants = np.cumsum(logs) - logs + (k - kept) * np.log(noise)
    n_parameters = kept * k - kept * (kept + 1) / 2
    bics = n_rows * log_determinants + n_parameters * np.log(n_rows)
    best = int(np.where(kept <= n_rows / 2, bics, np.inf).argmin())
    eigenvalues[best:] = noise[best]
    bic = bics[best] + 2 * n_rows * np.log(deviations).sum()
    return (axes * eigenvalues) @ axes.T * scales, float(bic)


def _stationary(var: Var) -> Var:
    """``var``, with its roots drawn in if the largest exceeds `_MAX_ROOT`."""
    largest = np.abs(np.linalg.eigvals(var.transition)).max()
    if largest <= _MAX_ROOT:
        return var
    shrinkage = (_MAX_ROOT / largest) ** np.arange(1, var.order + 1)
    return Var(var.coefficients * shrinkage[:, None, None], var.covariance)
