"""The irregular beyond its memory: the weight of its tails, and how its size varies."""

import numpy as np
from scipy import ndimage, special

from skcpd._algorithms._core._sums import moments
from skcpd._algorithms._seasons._fixed_pattern import Season, fit_season
from skcpd._algorithms._seasons._season_test import recurs
from skcpd._model._fit import Fit, has_term
from skcpd._model._kalman import AR_VAR, OUTLIER, PACF_1, PACF_2, WHITE_VAR
from skcpd._utils._typing import FloatArray

_T_DOFS = np.array([2.5, 4.0, 7.0, 15.0])  # of Student's t
_T_CONSTANTS = 2 * (
    special.gammaln(_T_DOFS / 2) - special.gammaln(_T_DOFS / 2 + 0.5)
) + np.log(_T_DOFS / 2)
_TAIL_PENALTY = 2.0  # in deviance: a few rows cannot show heavy tails
_OUTLIER_SQUARE = 20.0  # what each outlier in the model counts as among the errors
_NORMAL_KURTOSIS = 3.3  # under this, Student's t is not worth fitting
_SCALE_ROUNDS = 4
_LARGEST_SQUARE = 6.0  # in variances, so that a step does not pass for loud noise
_WIDTHS = (30, 30, 10)  # in rows, of the windows over which the size is averaged
_PRIOR_ROWS = 8.0  # a local size is drawn to the series' own as if by this many rows
_MIN_CYCLES = 3  # the fewest that show a season in the size


def irregular_variances(parameters: FloatArray) -> tuple[float, float]:
    """Those of its autoregressive part and of its white part."""
    first, second = parameters[[PACF_1, PACF_2]]
    return parameters[AR_VAR] / (1 - first**2) / (1 - second**2), parameters[WHITE_VAR]


def lag_one_correlation(parameters: FloatArray) -> float:
    """That of the irregular, with its white part."""
    slow, white = irregular_variances(parameters)
    return float(parameters[PACF_1] * slow / (slow + white))


class Tails:
    """The normal law or Student's t, whichever suits some standardised errors better."""

    def __init__(self, squares: FloatArray, count: int) -> None:
        """``squares`` are those of the errors, which are worth ``count`` observations."""
        variance = squares.sum() / count + 1e-200
        self.deviance = count * (np.log(variance) + 1)
        self.dof = np.inf
        self.scale = variance
        if ((squares / variance) ** 2).sum() < _NORMAL_KURTOSIS * count:
            return
        freedoms = _T_DOFS[:, None]
        scales = variance * (freedoms - 1.5) / freedoms
        for _ in range(_SCALE_ROUNDS):
            weighted = (freedoms + 1) * squares / (freedoms + squares / scales)
            scales = weighted.sum(axis=1, keepdims=True) / count
        costs = (freedoms + 1) * np.log1p(squares / scales / freedoms)
        deviances = costs.sum(axis=1) + count * (np.log(scales[:, 0]) + _T_CONSTANTS)
        best = deviances.argmin()
        if deviances[best] + _TAIL_PENALTY < self.deviance:
            self.deviance = deviances[best] + _TAIL_PENALTY
            self.dof = _T_DOFS[best]
            self.scale = scales[best, 0]

    @classmethod
    def of_bulk(cls, fit: Fit) -> "Tails":
        """Those of the innovations but the largest, which may be a step not yet fitted."""
        squares = fit.innovations[fit.informative] ** 2
        outliers = np.full(has_term(fit.system.terms, OUTLIER).sum(), _OUTLIER_SQUARE)
        squares = np.sort(np.append(squares, outliers))[:-1]
        return cls(squares, max(len(squares), 1))

    def as_normal(self, errors: FloatArray) -> FloatArray:
        """Each error, shrunk to the normal one that is as unlikely."""
        if np.isinf(self.dof):
            return errors
        squares = errors**2
        costs = (self.dof + 1) * np.log1p(squares / self.scale / self.dof)
        return np.sign(errors) * np.sqrt(np.minimum(costs, squares))


def seasonal_volatility(
    errors: FloatArray, times: FloatArray, periods: tuple[float, ...]
) -> FloatArray:
    """The factor on the standard deviation of ``errors`` that repeats with the ``periods``."""
    sizes = np.ones(len(errors))
    for pattern in volatility_patterns(errors, times, periods):
        sizes *= pattern.values(times)
    return sizes


def volatility_patterns(
    errors: FloatArray,
    times: FloatArray,
    periods: tuple[float, ...],
    local: FloatArray | None = None,
) -> list[Season]:
    """The factors of `seasonal_volatility`; they follow the ``local`` clock if given."""
    sizes = np.ones(len(errors))
    patterns = []
    for period in periods:
        if times[-1] - times[0] + 1 < _MIN_CYCLES * period:
            continue
        # This power makes the size of normal noise nearly normal (Wilson and Hilferty).
        roots = np.minimum((errors / sizes) ** 2, _LARGEST_SQUARE) ** (1 / 3)
        mean, spread = moments(roots)
        if not spread:
            break
        roots = (roots - mean) / spread
        even = np.interp(np.arange(times[0], times[-1] + 1), times, roots)
        if recurs(even, period) and (
            season := fit_season(
                roots, times, period, np.zeros(len(roots)), clock=local
            )
        ):
            factors = np.maximum(1 + season.pattern * spread / mean, 0.2) ** 1.5
            patterns.append(Season(period, factors, None))
            sizes *= patterns[-1].values(times if local is None else local)
    return patterns


def local_variances(errors: FloatArray, is_known: FloatArray) -> FloatArray:
    """The variance of standardised ``errors`` as their neighbours foretell it, or all ones.

    Only those where ``is_known`` is 1 count.
    """
    variances = np.ones(len(errors))
    for width in _WIDTHS:
        squares = np.minimum(errors**2 / variances, _LARGEST_SQUARE) * is_known
        squares /= squares.sum() / max(is_known.sum(), 1) + 1e-200
        window = np.exp(-0.5 * (np.arange(-3 * width, 3 * width + 1) / width) ** 2)
        window[len(window) // 2] = 0
        sums, counts = ndimage.convolve1d([squares, is_known], window, mode="constant")
        factors = (sums + _PRIOR_ROWS) / (counts + _PRIOR_ROWS)
        saving = squares.sum() - is_known @ np.log(factors) - squares @ (1 / factors)
        if saving > 0:
            variances *= factors
    return variances
