"""The tests of Pettitt (1979), Alexandersson (1986) and Buishand (1982) for one shift.

All three look at the running total of the deviations from the mean; Pettitt's takes
ranks. A *score* is a statistic in units that make its law nearly free of the length.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import signal, stats

from skcpd._algorithms._core._sums import prefix_sums, standardize
from skcpd._algorithms._core._ties import first_maximum
from skcpd._algorithms._inference._range_law import OVERSHOOT
from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._algorithms._noise._noise import fit_noise
from skcpd._algorithms._selection._find_shifts import find_shifts
from skcpd._algorithms._selection._ramps import subtract_levels
from skcpd._utils._typing import FloatArray, IntArray

METHODS = ("pettitt", "snht", "buishand")
# So low that the shifts taken out of the noise hardly add to the size.
_PLAIN_LEVEL = 0.005
_N_SIMULATED = 5000  # which fixes a p-value of 0.05 to within 0.003
_MAX_ROWS = 500  # a longer series takes the law of this many, corrected for its length
_TAIL_SCORES = 25  # beyond the largest of them the law is continued as a power
_COEFFICIENT_STEP = 0.05  # laws are simulated on a grid, so that they can be reused
_MAX_COEFFICIENT = 0.98
# Around its best split, n rows of noise lose up to this over n of their lag-one correlation.
_CORRELATION_BIAS = 8.0
# A standard error and a half of a long-run variance with one lag, times the root of n.
_FACTOR_ERROR = 3.0


class Homogeneity(NamedTuple):
    position: int
    statistic: float
    independent_p_value: float
    p_value: float
    """Allowing for autocorrelation."""


class _Scan(NamedTuple):
    """An entry for each series."""

    positions: IntArray
    scores: FloatArray
    residuals: FloatArray
    """About the means of the two sides, in deviations of the series."""


def homogeneity(x: FloatArray, method: str) -> Homogeneity:
    """The test of ``x``, which is not constant."""
    n = len(x)
    values = stats.rankdata(x) if method == "pettitt" else x
    series = standardize(values[:, None]).values.T
    scan = _scan(series, method)
    score = float(scan.scores[0])
    if method == "pettitt":
        statistic = _rank_total(values)
        textbook = min(2 * math.exp(-6 * statistic**2 / (n**3 + n**2)), 1.0)
    else:
        statistic = score**2 * (n - 1) / n if method == "snht" else score
        textbook = _tail(
            score, _null_scores(method, min(n, _MAX_ROWS), 0.0)[0], method, n
        )
    residuals = scan.residuals
    # Further shifts, or the width of a gradual one, would pass for autocorrelation.
    if len((shifts := find_shifts(series, _PLAIN_LEVEL)).positions):
        around = subtract_levels(
            series, prefix_sums(series), shifts.bounds, shifts.ends
        )
        residuals = min(residuals, around, key=np.var)
    left = float(residuals.var())
    # The simulation allows for the error of a first lag, so a longer memory must exceed it.
    longer = _fitted_factor(residuals) / (1 + _FACTOR_ERROR / math.sqrt(n))
    factor = max(float(_first_lag_factors(residuals)[0]), longer)
    coefficient = (factor - 1) / (factor + 1) + _CORRELATION_BIAS / n
    steps = round(min(coefficient, _MAX_COEFFICIENT) / _COEFFICIENT_STEP)
    grid = min(steps * _COEFFICIENT_STEP, _MAX_COEFFICIENT)
    law = _null_scores(method, min(n, _MAX_ROWS), grid)[1]
    allowed = _tail(score / math.sqrt(factor * left + NOISE_FLOOR), law, method, n)
    return Homogeneity(int(scan.positions[0]), statistic, textbook, allowed)


def _rank_total(ranks: FloatArray) -> float:
    """Pettitt's statistic: the largest excess of the pairs that fall over those that rise."""
    return float(np.abs(np.cumsum(2 * ranks - (len(ranks) + 1))).max())


def _scan(series: FloatArray, method: str) -> _Scan:
    """``series`` are standardised series."""
    n = series.shape[1]
    before = np.arange(1, n)
    totals = series.cumsum(axis=1)[:, :-1]
    sizes = np.abs(totals) / np.sqrt(
        before * (n - before) / n if method == "snht" else n
    )
    cuts = (
        np.array([first_maximum(sizes[0])])
        if len(series) == 1
        else sizes.argmax(axis=1)
    )
    scores = sizes.max(axis=1)
    if method == "buishand":
        scores = (
            totals.max(axis=1, initial=0) - totals.min(axis=1, initial=0)
        ) / math.sqrt(n)
    positions = cuts[:, None] + 1
    total = np.take_along_axis(totals, cuts[:, None], axis=1)
    means = np.where(
        np.arange(n) < positions, total / positions, total / (positions - n)
    )
    return _Scan(positions[:, 0], scores, series - means)


def _first_lag_factors(residuals: FloatArray) -> FloatArray:
    """The long-run variance over the variance under AR(1), and at least 1."""
    products = np.einsum("ij,ij->i", residuals[:, 1:], residuals[:, :-1])
    squares = np.einsum("ij,ij->i", residuals, residuals) + NOISE_FLOOR
    correlations = np.maximum(products / squares, 0)
    return (1 + correlations) / (1 - correlations)


def _fitted_factor(residuals: FloatArray) -> float:
    """The same under the noise model, which knows longer memories."""
    if (deviation := residuals.std()) ** 2 < NOISE_FLOOR:
        return 1.0
    noise = fit_noise(residuals / deviation, 2)
    return float(noise.inflation_at(residuals.shape[1] / 4)[0] / noise.precisions[0])


@lru_cache(maxsize=256)
def _null_scores(
    method: str, n: int, coefficient: float
) -> tuple[FloatArray, FloatArray]:
    """Sorted scores of AR(1) noise: as they are, and over the noise that each leaves."""
    shocks = np.random.default_rng(0).normal(size=(_N_SIMULATED, n))
    shocks[:, 0] /= math.sqrt(1 - coefficient**2)
    series = signal.lfilter([1], [1, -coefficient], shocks)
    if method == "pettitt":
        np.put_along_axis(series, series.argsort(axis=1), np.arange(n)[None], axis=1)
    scan = _scan(stats.zscore(series, axis=1), method)
    long_run = _first_lag_factors(scan.residuals) * scan.residuals.var(axis=1)
    return np.sort(scan.scores), np.sort(scan.scores / np.sqrt(long_run + NOISE_FLOOR))


def _tail(score: float, law: FloatArray, method: str, n: int) -> float:
    """The chance of a higher score in ``n`` rows."""
    trials = 1.0
    if n > _MAX_ROWS and method == "snht":
        trials = math.log(n) / math.log(_MAX_ROWS)
    elif n > _MAX_ROWS:
        extremes = 2 if method == "buishand" else 1
        score -= extremes * OVERSHOOT * (_MAX_ROWS**-0.5 - n**-0.5)
    chance = (len(law) - law.searchsorted(score)) / len(law)
    threshold = law[-_TAIL_SCORES]
    # In a few rows the largest scores may all be equal.
    if score > threshold and (decay := np.log(law[-_TAIL_SCORES:] / threshold).mean()):
        chance = _TAIL_SCORES / len(law) * (threshold / score) ** (1 / decay)
    return float(-np.expm1(trials * np.log1p(-chance))) if chance < 1 else 1.0
