"""How a column responds to its covariates: shrunken lines, and curves where needed."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skcpd._model._numerics import TINY
from skcpd._utils._typing import FloatArray, IntArray

# The quantiles at which a restricted cubic spline has its knots. The outer ones lie further
# out than Harrell's (2015), since a response such as that to heat is strongest there.
_KNOTS = (0.01, 0.2, 0.5, 0.8, 0.99)
_ROWS_FOR_CURVE = 10  # for each coefficient, which is the usual rule of thumb
# Times log(n) for each coefficient: twice BIC's, since curves extrapolate badly.
_CURVE_PENALTY = 2.0
ROWS_PER_COEFFICIENT = 4.0
"""The fewest rows for each effective coefficient. Many controls can match a short history
exactly, which the likelihood favours and the following rows do not bear out.
Chosen on the cigarette sales of Abadie et al. (2010), where 1 to 8 predict about alike."""
# The ridge priors to try, relative to the noise.
_PRIOR_VARIANCES = np.logspace(-4, 6, 51)
_MIN_KNOT_GAP = 1e-6  # in deviations: a covariate whose knots tie gets no curve
# Of a whitened covariate; the trend and the seasons explain one with less.
_MIN_NORM = 1e-3

Whitener = Callable[[FloatArray], FloatArray]
"""Turns each column of ``(n_rows, k)`` into what a model of the noise cannot predict."""


class Response(NamedTuple):
    """The effect of the covariates on a column, in the units of the model's scale.

    Attributes
    ----------
    centers, units : ndarray of shape (n_covariates,)
        The mean and the deviation that standardise each; a constant one's is infinite.
    curved : ndarray of shape (n_curved,)
        The covariates that have a spline beside their line.
    knots : ndarray of shape (n_curved, 5)
        Those of each spline, standardised.
    coefficients, means : ndarray of shape (n_basis,)
        For each column of the `basis`: its coefficient, and the mean taken out of it.
    priors : ndarray of shape (n_basis,)
        The prior deviation of each coefficient, over that of the whitened noise.
    """

    centers: FloatArray
    units: FloatArray
    curved: IntArray
    knots: FloatArray
    coefficients: FloatArray
    means: FloatArray
    priors: FloatArray

    def basis(self, covariates: FloatArray) -> FloatArray:
        """The standardised covariates and then their curves, each about its mean.

        Parameters
        ----------
        covariates : ndarray of shape (n_rows, n_covariates)

        Returns
        -------
        ndarray of shape (n_rows, n_basis)
        """
        lines = (covariates - self.centers) / self.units
        curves = map(_curves, lines.T[self.curved], self.knots)
        return np.hstack([lines, *curves]) - self.means

    def values(self, covariates: FloatArray) -> FloatArray:
        """The effect at each row of the ``covariates``."""
        return self.basis(covariates) @ self.coefficients


def _curves(x: FloatArray, knots: FloatArray) -> FloatArray:
    """The columns that bend a line into a cubic spline with straight tails.

    Parameters
    ----------
    x : ndarray of shape (n_rows,)
    knots : ndarray of shape (n_knots,)
        Rising.

    Returns
    -------
    ndarray of shape (n_rows, n_knots - 2)
    """
    cubes = np.maximum(x[:, None] - knots, 0) ** 3
    parts = (cubes[:, :-1] - cubes[:, -1:]) / (knots[-1] - knots[:-1])
    return parts[:, :-1] - parts[:, -1:]


class _Ridge(NamedTuple):
    """A ridge regression; its ``coefficients`` and ``priors`` are as in `Response`."""

    deviance: float
    coefficients: FloatArray
    priors: FloatArray


def fit_response(
    z: FloatArray, covariates: FloatArray, whiten: Whitener, dof: int
) -> Response:
    """Ridge regression on the covariates, with a spline for each that earns one.

    Parameters
    ----------
    z : ndarray of shape (n_rows,)
        The column on the model's scale.
    covariates : ndarray of shape (n_rows, n_covariates)
    whiten : Whitener
    dof : int
        The degrees of freedom of the whitened values.

    Returns
    -------
    Response
    """
    centers = covariates.mean(axis=0)
    units = np.where(np.ptp(covariates, axis=0) > 0, covariates.std(axis=0), np.inf)
    lines = (covariates - centers) / units
    target, white_lines = np.split(whiten(np.column_stack([z, lines])), [1], axis=1)
    white_curves = np.empty((len(white_lines), 0))
    best = _ridge(target[:, 0], white_lines, white_curves, dof)
    curved, kept_knots, means = [], [], [np.zeros(len(units))]
    n_curves = len(_KNOTS) - 2
    for j, line in enumerate(lines.T):
        if dof < _ROWS_FOR_CURVE * (len(best.coefficients) + n_curves):
            break
        knots = np.quantile(line, _KNOTS)
        if not (np.diff(knots) > _MIN_KNOT_GAP).all():
            continue
        curves = _curves(line, knots)
        more = np.hstack([white_curves, whiten(curves)])
        tried = _ridge(target[:, 0], white_lines, more, dof)
        if tried.deviance + n_curves * _CURVE_PENALTY * math.log(dof) < best.deviance:
            best, white_curves = tried, more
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


def _ridge(y: FloatArray, lines: FloatArray, curves: FloatArray, dof: int) -> _Ridge:
    """Regress ``y``, with the shrinkage that maximises the marginal likelihood.

    Parameters
    ----------
    y : ndarray of shape (n_whitened,)
    lines : ndarray of shape (n_whitened, n_covariates)
        Whitened like ``y``. Their coefficients are shrunk.
    curves : ndarray of shape (n_whitened, k)
        Whitened too. Their coefficients are free.
    dof : int
    """
    norms = np.linalg.norm(lines, axis=0)
    norms = np.where(norms > _MIN_NORM, norms, np.inf)
    table = np.column_stack([y, lines / norms])
    on_curves = np.linalg.lstsq(curves, table)[0]
    table -= curves @ on_curves
    y = table[:, 0]
    left, singular, right = np.linalg.svd(table[:, 1:], full_matrices=False)
    along = y @ left
    inflation = 1 + _PRIOR_VARIANCES[:, None] * singular**2
    squares = max(y @ y - along @ along, 0) + (along**2 / inflation).sum(axis=1)
    deviances = dof * np.log(squares + TINY) + np.log(inflation).sum(axis=1)
    n_effective = (1 - 1 / inflation).sum(axis=1)
    best = deviances[n_effective <= max(dof / ROWS_PER_COEFFICIENT, 1)].argmin()
    prior = _PRIOR_VARIANCES[best]
    slopes = (prior * singular * along / inflation[best]) @ right
    return _Ridge(
        deviances[best],
        np.append(slopes / norms, on_curves @ np.append(1, -slopes)),
        np.append(math.sqrt(prior) / norms, np.full(curves.shape[1], np.inf)),
    )


def differences(table: FloatArray) -> FloatArray:
    """The `Whitener` of a random walk with a slope, which steps hardly disturb."""
    moves = np.diff(table, axis=0)
    return moves - moves.mean(axis=0)
