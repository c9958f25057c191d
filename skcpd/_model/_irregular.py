"""The irregular: its moments, the weight of its tails, and how its variance moves."""

import numpy as np
from scipy import ndimage, special

from skcpd._algorithms._core._sums import moments
from skcpd._algorithms._seasons._fixed_pattern import Season, fit_season
from skcpd._algorithms._seasons._season_test import recurs
from skcpd._model._fit import Fit
from skcpd._model._kalman import AR_VAR, OUTLIER, PACF_1, PACF_2, WHITE_VAR
from skcpd._model._numerics import TINY
from skcpd._model._terms import has_term
from skcpd._utils._typing import FloatArray

# The degrees of freedom of Student's t to try.
_T_DOFS = np.array([2.5, 4.0, 7.0, 15.0])
# What the normalising constant of each adds to a row's deviance.
_T_CONSTANTS = 2 * (
    special.gammaln(_T_DOFS / 2) - special.gammaln(_T_DOFS / 2 + 0.5)
) + np.log(_T_DOFS / 2)
_TAIL_PENALTY = 2.0  # in deviance: a few rows cannot show heavy tails
# The squared innovation that each outlier in the model counts as.
_OUTLIER_SQUARE = 20.0
_NORMAL_KURTOSIS = 3.3  # under this, Student's t is not worth fitting
# The scale of t starts at the variance times one less this over the degrees of freedom.
_START_OFFSET = 1.5
_SCALE_ROUNDS = 4
_LARGEST_SQUARE = 6.0  # in variances, so that a step does not pass for a high variance
_WIDTHS = (30, 30, 10)  # in rows: the deviations of the Gaussian windows, used in turn
_WINDOW_REACH = 3  # in those deviations
# A local variance is shrunk to the series' own as if by this many rows.
_PRIOR_ROWS = 8.0
_MIN_CYCLES = 3  # the fewest that show a season in the variance
_MIN_ROOT = 0.2  # a floor on the cube root of a phase's relative variance


def irregular_variances(parameters: FloatArray) -> tuple[float, float]:
    """The stationary variances of its AR(2) part and of its white part, over `Fit.scale`."""
    first, second = parameters[[PACF_1, PACF_2]]
    return parameters[AR_VAR] / (1 - first**2) / (1 - second**2), parameters[WHITE_VAR]


def lag_one_correlation(parameters: FloatArray) -> float:
    """The lag-one autocorrelation of the irregular, with its white part."""
    autoregressive, white = irregular_variances(parameters)
    return float(parameters[PACF_1] * autoregressive / (autoregressive + white))


class Tails:
    """The normal law or Student's t, whichever fits some errors of mean zero better.

    Parameters
    ----------
    squares : ndarray of shape (n_errors,)
        The squared errors.
    count : int
        The number of observations that they are worth.

    Attributes
    ----------
    deviance : float
        Under the better law, with a penalty if that is Student's t.
    dof : float
        Its degrees of freedom; infinite for the normal law.
    scale : float
        The square of its scale.
    """

    def __init__(self, squares: FloatArray, count: int) -> None:
        variance = squares.sum() / count + TINY
        self.deviance = count * (np.log(variance) + 1)
        self.dof = np.inf
        self.scale = variance
        if ((squares / variance) ** 2).sum() < _NORMAL_KURTOSIS * count:
            return
        # The EM algorithm for the scale, with one row for each of the degrees of freedom.
        dofs = _T_DOFS[:, None]
        scales = variance * (dofs - _START_OFFSET) / dofs
        for _ in range(_SCALE_ROUNDS):
            weighted = (dofs + 1) * squares / (dofs + squares / scales)
            scales = weighted.sum(axis=1, keepdims=True) / count
        costs = (dofs + 1) * np.log1p(squares / scales / dofs)
        deviances = costs.sum(axis=1) + count * (np.log(scales[:, 0]) + _T_CONSTANTS)
        best = deviances.argmin()
        if deviances[best] + _TAIL_PENALTY < self.deviance:
            self.deviance = deviances[best] + _TAIL_PENALTY
            self.dof = _T_DOFS[best]
            self.scale = scales[best, 0]

    @classmethod
    def of_bulk(cls, fit: Fit) -> "Tails":
        """The tails of all innovations but the largest, which may be a step not yet fitted."""
        squares = fit.innovations[fit.informative] ** 2
        outliers = np.full(has_term(fit.system.terms, OUTLIER).sum(), _OUTLIER_SQUARE)
        squares = np.sort(np.append(squares, outliers))[:-1]
        return cls(squares, max(len(squares), 1))

    def as_normal(self, errors: FloatArray) -> FloatArray:
        """Shrink each error to the standard normal value that adds as much deviance.

        Parameters
        ----------
        errors : ndarray of shape (n_rows,)
            In the units of those to which the tails were fitted.
        """
        if np.isinf(self.dof):
            return errors
        squares = errors**2
        costs = (self.dof + 1) * np.log1p(squares / self.scale / self.dof)
        return np.sign(errors) * np.sqrt(np.minimum(costs, squares))


def seasonal_volatility(
    errors: FloatArray, times: FloatArray, periods: tuple[float, ...]
) -> FloatArray:
    """The product of the `volatility_patterns` at each row."""
    factors = np.ones(len(errors))
    for pattern in volatility_patterns(errors, times, periods):
        factors *= pattern.values(times)
    return factors


def volatility_patterns(
    errors: FloatArray,
    times: FloatArray,
    periods: tuple[float, ...],
    local: FloatArray | None = None,
) -> list[Season]:
    """The seasons in the standard deviation of some errors.

    Parameters
    ----------
    errors : ndarray of shape (n_rows,)
        With a variance near 1.
    times : ndarray of shape (n_rows,)
        In steps.
    periods : tuple of float
        The periods to try, in steps.
    local : ndarray of shape (n_rows,), default=None
        The times on the local clock, if the patterns are to follow that.

    Returns
    -------
    list of Season
        One for each period that recurs. Its values multiply the standard deviation.
    """
    factors = np.ones(len(errors))
    patterns = []
    for period in periods:
        if times[-1] - times[0] + 1 < _MIN_CYCLES * period:
            continue
        # The cube root of a squared normal value is nearly normal (Wilson and Hilferty).
        roots = np.minimum((errors / factors) ** 2, _LARGEST_SQUARE) ** (1 / 3)
        mean, deviation = moments(roots)
        if not deviation:
            break
        roots = (roots - mean) / deviation
        evenly_spaced = np.interp(np.arange(times[0], times[-1] + 1), times, roots)
        if not recurs(evenly_spaced, period):
            continue
        season = fit_season(roots, times, period, np.zeros(len(roots)), clock=local)
        if season is None:
            continue
        relative_roots = np.maximum(1 + season.pattern * deviation / mean, _MIN_ROOT)
        patterns.append(Season(period, relative_roots ** (3 / 2), None))
        factors *= patterns[-1].values(times if local is None else local)
    return patterns


def local_variances(errors: FloatArray, is_known: FloatArray) -> FloatArray:
    """The variance of each error as its neighbours predict it, where volatility clusters.

    Parameters
    ----------
    errors : ndarray of shape (n_rows,)
        With a variance near 1.
    is_known : ndarray of shape (n_rows,)
        1.0 at the errors that count, and 0.0 at the others.

    Returns
    -------
    ndarray of shape (n_rows,)
        All ones, unless the neighbours predict better than a constant does.
    """
    variances = np.ones(len(errors))
    for width in _WIDTHS:
        squares = np.minimum(errors**2 / variances, _LARGEST_SQUARE) * is_known
        squares /= squares.sum() / max(is_known.sum(), 1) + TINY
        reach = _WINDOW_REACH * width
        window = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
        window[reach] = 0  # a row does not predict itself
        sums, counts = ndimage.convolve1d([squares, is_known], window, mode="constant")
        factors = (sums + _PRIOR_ROWS) / (counts + _PRIOR_ROWS)
        saving = squares.sum() - is_known @ np.log(factors) - squares @ (1 / factors)
        if saving > 0:
            variances *= factors
    return variances
