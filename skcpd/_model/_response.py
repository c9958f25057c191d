"""How a column responds to its covariates: shrunken lines, and curves where those pay."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skcpd._utils._typing import FloatArray, IntArray

# The quantiles at which a restricted cubic spline has its knots. The outer ones lie further
# out than Harrell's (2015), since a response such as that to heat is strongest there.
_KNOTS = (0.01, 0.2, 0.5, 0.8, 0.99)
_ROWS_FOR_CURVE = 10  # for each coefficient, which is the usual rule of thumb
_CURVE_PENALTY = (
    2.0  # times log(n) for each coefficient: twice BIC's, as curves extrapolate
)
ROWS_PER_COEFFICIENT = 4.0
"""The fewest rows for each effective coefficient. Many controls can match a short history
exactly, which the likelihood favours and the following rows do not bear out.
Chosen on the cigarette sales of Abadie et al. (2010), where 1 to 8 predict about alike."""
_PRIOR_VARIANCES = np.logspace(-4, 6, 51)

Whitener = Callable[[FloatArray], FloatArray]
"""Turns each column of ``(n_rows, k)`` into what a model of the noise cannot foresee."""


class Response(NamedTuple):
    """A function of ``(n_rows, n_covariates)`` values, in the units of the model's scale."""

    centers: FloatArray
    units: FloatArray
    curved: IntArray
    """The covariates that have a curve."""
    knots: FloatArray
    """Of each of those, standardised; of shape ``(n_curved, 5)``."""
    coefficients: FloatArray
    """Of the `basis`, like the next two."""
    means: FloatArray
    priors: FloatArray
    """The standard deviation that shrinks each, in units of the whitened noise's."""

    def basis(self, covariates: FloatArray) -> FloatArray:
        """The standardised covariates and then their curves, each about its mean."""
        lines = (covariates - self.centers) / self.units
        curves = map(_curves, lines.T[self.curved], self.knots)
        return np.hstack([lines, *curves]) - self.means

    def values(self, covariates: FloatArray) -> FloatArray:
        return self.basis(covariates) @ self.coefficients


def _curves(x: FloatArray, knots: FloatArray) -> FloatArray:
    """The columns that bend a line in ``x`` into a cubic spline with straight tails."""
    cubes = np.maximum(x[:, None] - knots, 0) ** 3
    parts = (cubes[:, :-1] - cubes[:, -1:]) / (knots[-1] - knots[:-1])
    return parts[:, :-1] - parts[:, -1:]


class _Ridge(NamedTuple):
    deviance: float
    coefficients: FloatArray
    priors: FloatArray


def fit_response(
    z: FloatArray, covariates: FloatArray, whiten: Whitener, freedom: int
) -> Response:
    """Generalised least squares of ``z``, whose whitened values have that ``freedom``."""
    centers = covariates.mean(axis=0)
    units = np.where(np.ptp(covariates, axis=0) > 0, covariates.std(axis=0), np.inf)
    lines = (covariates - centers) / units
    target, white = np.split(whiten(np.column_stack([z, lines])), [1], axis=1)
    bends = np.empty((len(white), 0))
    best = _ridge(target[:, 0], white, bends, freedom)
    curved, kept_knots, means = [], [], [np.zeros(len(units))]
    n_curves = len(_KNOTS) - 2
    for j, line in enumerate(lines.T):
        if freedom < _ROWS_FOR_CURVE * (len(best.coefficients) + n_curves):
            break
        knots = np.quantile(line, _KNOTS)
        if not (np.diff(knots) > 1e-6).all():
            continue
        curves = _curves(line, knots)
        more = np.hstack([bends, whiten(curves)])
        tried = _ridge(target[:, 0], white, more, freedom)
        if (
            tried.deviance + n_curves * _CURVE_PENALTY * math.log(freedom)
            < best.deviance
        ):
            best, bends = tried, more
            curved.append(j)
            kept_knots.append(knots)
            means.append(curves.mean(axis=0))
    return Response(
        centers,
        units,
        np.array(curved, np.int64),
        np.reshape(kept_knots, (len(curved), len(_KNOTS))),
        best.coefficients,
        np.concatenate(means),
        best.priors,
    )


def _ridge(
    y: FloatArray, lines: FloatArray, curves: FloatArray, freedom: int
) -> _Ridge:
    """Shrink the coefficients of ``lines`` by the amount that is likeliest.

    Those of the ``curves`` are free. All three arrays are whitened.
    """
    sizes = np.linalg.norm(lines, axis=0)
    # What the trend and the seasons leave nothing of has no effect of its own.
    sizes = np.where(sizes > 1e-3, sizes, np.inf)
    table = np.column_stack([y, lines / sizes])
    on_curves = np.linalg.lstsq(curves, table)[0]
    table -= curves @ on_curves
    y = table[:, 0]
    left, singular, right = np.linalg.svd(table[:, 1:], full_matrices=False)
    along = y @ left
    inflation = 1 + _PRIOR_VARIANCES[:, None] * singular**2
    squares = max(y @ y - along @ along, 0) + (along**2 / inflation).sum(axis=1)
    deviances = freedom * np.log(squares + 1e-200) + np.log(inflation).sum(axis=1)
    n_effective = (1 - 1 / inflation).sum(axis=1)
    best = deviances[n_effective <= max(freedom / ROWS_PER_COEFFICIENT, 1)].argmin()
    prior = _PRIOR_VARIANCES[best]
    slopes = (prior * singular * along / inflation[best]) @ right
    return _Ridge(
        deviances[best],
        np.append(slopes / sizes, on_curves @ np.append(1, -slopes)),
        np.append(math.sqrt(prior) / sizes, np.full(curves.shape[1], np.inf)),
    )


def differences(table: FloatArray) -> FloatArray:
    """The `Whitener` of a random walk with a slope, which steps hardly disturb."""
    moves = np.diff(table, axis=0)
    return moves - moves.mean(axis=0)
