"""Coefficients of a regression whose noise is autocorrelated to an unknown degree.

Treating a fitted autocorrelation as known gives intervals that are too narrow. So the
restricted likelihood averages over the first one, while the rest of the noise model's
autoregression stays as it was fitted.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage, optimize, special

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._noise._autoregression import NOISE_FLOOR
from skcpd.stats._noise._noise import Noise, fit_noise

_GRID_POINTS = 25
_GRID_REACH = 7.0  # in standard errors of the first autocorrelation
_MOST_CORRELATION = 0.999
# In usual steps: rows that lie further apart have a gap between them.
_LONGEST_STEP = 1.5
_NEARBY_ROWS = 21  # over which the size of the noise is taken as constant
_DEPENDENT = 1e-10  # a term with less of its size left is made up of the earlier ones


class Effects(NamedTuple):
    """A mixture of Student's t laws; the arrays have a row for each of its parts."""

    odds: FloatArray
    """They add up to 1."""
    coefficients: FloatArray
    errors: FloatArray
    freedom: int

    @property
    def estimates(self) -> FloatArray:
        return self.odds @ self.coefficients

    @property
    def ratios(self) -> FloatArray:
        """The square of each coefficient over its standard error."""
        spreads = self.errors**2 + (self.coefficients - self.estimates) ** 2
        return self.estimates**2 / (self.odds @ spreads)

    def below(self, term: int, value: float) -> float:
        """The probability that the coefficient is under ``value``."""
        scores = (value - self.coefficients[:, term]) / self.errors[:, term]
        return float(self.odds @ special.stdtr(self.freedom, scores))

    def p_value(self, term: int) -> float:
        mirrored = self._replace(coefficients=-self.coefficients)
        return min(2 * min(self.below(term, 0), mirrored.below(term, 0)), 1.0)

    def quantile(self, term: int, share: float) -> float:
        each = self.coefficients[:, term] + self.errors[:, term] * special.stdtrit(
            self.freedom, share
        )
        margin = self.errors[:, term].min()
        return optimize.brentq(
            lambda value: self.below(term, value) - share,
            each.min() - margin,
            each.max() + margin,
            xtol=margin * NOISE_FLOOR**0.5,
        )


def _triangle(table: FloatArray) -> FloatArray:
    return np.asarray(np.linalg.qr(table, mode="r"))


def independent_terms(design: FloatArray) -> IntArray:
    """The columns that are no combination of earlier ones."""
    triangle = _triangle(design)
    left = np.abs(np.diagonal(triangle))
    return np.flatnonzero(
        left > _DEPENDENT * np.linalg.norm(design, axis=0)[: len(left)]
    )


def fit_effects(x: FloatArray, design: FloatArray, times: FloatArray) -> Effects:
    """Regress standardised ``x`` on ``design``, whose rows lie at ``times``."""
    n, n_terms = design.shape
    residuals = x - design @ np.linalg.lstsq(design, x)[0]
    deviation = residuals.std() + NOISE_FLOOR
    noise = fit_noise(residuals[None] / deviation, min(n_terms, 4))
    partials = _partial_correlations(noise)
    centre = np.arcsin(partials[0])
    limit = np.arcsin(_MOST_CORRELATION)
    reach = _GRID_REACH / np.sqrt(n)
    # Even steps of the arcsine are Jeffreys' prior.
    angles = np.linspace(
        max(centre - reach, -limit), min(centre + reach, limit), _GRID_POINTS
    )
    table = np.column_stack([design, x])
    freedom = n - n_terms
    deviances = np.empty(_GRID_POINTS)
    coefficients, errors = np.empty((2, _GRID_POINTS, n_terms))
    for i, angle in enumerate(angles):
        white, scales = _whitened(table, times, np.append(np.sin(angle), partials[1:]))
        triangle = _triangle(white)
        inverse = linalg.solve_triangular(triangle[:-1, :-1], np.eye(n_terms))
        variance = triangle[-1, -1] ** 2 / freedom + NOISE_FLOOR
        coefficients[i] = inverse @ triangle[:-1, -1]
        errors[i] = np.sqrt(variance * (inverse**2).sum(axis=1))
        logs = np.log(scales).sum() + np.log(np.abs(np.diagonal(triangle)[:-1])).sum()
        deviances[i] = freedom * np.log(variance) + 2 * logs
    best = deviances.argmin()
    odds = np.exp((deviances[best] - deviances) / 2)
    partials[0] = np.sin(angles[best])
    white, _ = _whitened(table, times, partials)
    # The slope takes the slowest swings, so a step rests on about a sixteenth of the rows.
    factors = _loudness(white[:, :-1], white[:, -1]) * max(
        noise.inflation_at(n / 16)[0], 1.0
    )
    return Effects(odds / odds.sum(), coefficients, errors * np.sqrt(factors), freedom)


def _loudness(design: FloatArray, x: FloatArray) -> FloatArray:
    """How much the variance exceeds the usual one in the rows that bear on each term.

    It is taken lower by its own standard error, and counts only above 1.
    """
    pulls = np.linalg.pinv(design / np.linalg.norm(design, axis=0))
    squares = (
        x - design / np.linalg.norm(design, axis=0) @ (pulls @ x)
    ) ** 2 + NOISE_FLOOR
    shares = ndimage.uniform_filter1d(pulls**2, _NEARBY_ROWS)
    shares /= shares.sum(axis=1, keepdims=True)
    errors = np.sqrt(2 * (shares**2).sum(axis=1))
    return np.maximum(shares @ squares / squares.mean() - errors, 1.0)


def _partial_correlations(noise: Noise) -> FloatArray:
    filters = noise.filters[0, 1 : noise.orders[0] + 1]
    return -np.diagonal(filters, 1) / filters[:, 0] if len(filters) else np.zeros(1)


def _whitened(
    table: FloatArray, times: FloatArray, partials: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Each row's prediction error over its size, and those sizes, for a variance of 1.

    Across a gap only the first correlation carries, and fades; so AR(1) is exact.
    """
    steps = np.diff(times, prepend=-np.inf)
    is_gap = steps > _LONGEST_STEP
    rows = np.arange(len(times))
    # The rows that directly precede each.
    depths = rows - np.maximum.accumulate(rows * is_gap)
    correlations = np.where(is_gap, max(partials[0], 0.0) ** steps, partials[0])
    variances = 1 - correlations**2
    forward = table.copy()
    backward = table
    for order, partial in enumerate(partials, start=1):
        weights = correlations if order == 1 else partial * (depths >= order)
        variances = variances * (1 - weights**2) if order > 1 else variances
        earlier = np.roll(backward, 1, axis=0)
        backward = earlier - weights[:, None] * forward
        forward -= weights[:, None] * earlier
    scales = np.sqrt(variances)
    return forward / scales[:, None], scales
