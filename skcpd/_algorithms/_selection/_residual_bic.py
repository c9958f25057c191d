"""The BIC of the noise around a fitted signal, which may itself change by segment.

The noise of each column is an autoregression with normal or heavy-tailed innovations.
Its coefficients, its size, its shape and the correlation of the columns are each either
shared by all segments or fitted to every one, whichever has the lower BIC. So a change
of variance earns its place although it leaves the signal as it was.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import special

from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._algorithms._noise._noise import fit_noise
from skcpd._algorithms._noise._outliers import without_spikes
from skcpd._algorithms._noise._rounding import tie_variance
from skcpd._utils._typing import FloatArray, IntArray

# A segment's own estimate is drawn towards the shared one as if by this many rows;
# otherwise a segment of one or two rows would fit perfectly.
_SHARED_ROWS = 2.0
_SEGMENT_ORDERS = (1, 2, 3)
# The usual degrees of freedom for a robust t model (Lange, Little and Taylor, 1989).
_T_DOF = 4.0
_REWEIGHTINGS = 8
# Minus twice the log of t's normalising constant, less what the normal deviance omits.
_T_CONSTANT = (
    2 * special.betaln(_T_DOF / 2, 0.5) + np.log(_T_DOF) - 1 - np.log(2 * np.pi)
)
# Degrees 1 and 2 would count the level and the variance a second time.
_SHAPE_DEGREES = np.arange(3, 7)
_SHAPE_ROWS = 20
# The 97.5% point of the sizes of normal values over their median, and the standard
# error of that ratio times the root of their number.
_NORMAL_TAIL_RATIO = 3.32
_TAIL_RATIO_ERROR = 4.7


class NoiseTraits(NamedTuple):
    """What is settled from the series alone, so that all candidates are judged alike."""

    hidden: float
    """The variance that rounding may hide."""
    heavy_tails: bool
    """Whether Student's t is an option. It would pass a few missed shifts as outliers."""


def noise_traits(x: FloatArray) -> NoiseTraits:
    """The traits of a standardised column without gaps."""
    innovations = x.copy()
    fit_noise(innovations[None], 1)
    middle, far = np.quantile(np.abs(innovations), [0.5, 0.975])
    limit = _NORMAL_TAIL_RATIO + 2 * _TAIL_RATIO_ERROR / np.sqrt(len(x))
    has_spikes = (without_spikes(x[:, None])[:, 0] != x).any()
    return NoiseTraits(
        tie_variance(np.diff(x)), bool(has_spikes or far > limit * middle)
    )


def residual_bic(
    residuals: FloatArray, points: IntArray, traits: list[NoiseTraits]
) -> float:
    """The BIC of the noise around a signal, without the signal's own parameters.

    Parameters
    ----------
    residuals : ndarray of shape (n_columns, n_samples)
        Of standardised columns, with NaN in gaps.
    points : ndarray of int
        The change points.
    traits : list of NoiseTraits
        One for each column.
    """
    bic, scores = 0.0, np.zeros(residuals.shape)
    for x, score, noise in zip(residuals, scores, traits, strict=True):
        seen = np.flatnonzero(~np.isnan(x))
        bounds = np.unique(bounds_of(seen.searchsorted(points), len(seen)))
        column_bic, score[seen] = _column_bic(x[seen], bounds, noise)
        bic += column_bic
    return bic - _correlation_gain(scores, bounds_of(points, residuals.shape[1]))


def _column_bic(
    x: FloatArray, bounds: IntArray, noise: NoiseTraits
) -> tuple[float, FloatArray]:
    """The BIC of one column, and its innovations in units of their size."""
    hidden, heavy_tails = noise
    n_changes, log_n = len(bounds) - 2, np.log(len(x))
    shared = x.copy()
    model = fit_noise(shared[None], n_changes + 1)
    # Back to the units of x, in which the hidden variance is stated.
    unit = model.filters[0, -1, 0]
    options = [(model.deviance + 2 * len(x) * np.log(unit), shared / unit)]
    if n_changes:
        options += [
            (order * (2 + n_changes * log_n), _segment_innovations(x, bounds, order))
            for order in _SEGMENT_ORDERS
        ]
    laws = [_normal_deviance, _t_deviance] if heavy_tails else [_normal_deviance]
    # One variance for the whole column, or one for each segment.
    variance_bounds = [bounds[[0, -1]], bounds] if n_changes else [bounds]
    best, scores = np.inf, x
    for overhead, innovations in options:
        squares = np.maximum(innovations**2 + hidden, NOISE_FLOOR)
        for edges in variance_bounds:
            for law in laws:
                deviance, variances = law(squares, edges)
                bic = overhead + deviance + (len(edges) - 2) * log_n
                if bic < best:
                    best, scores = bic, innovations / np.sqrt(variances)
    # Tied values would be ranked by their segment's mean, not by their shape.
    if n_changes and not hidden and 2 * len(np.unique(x.round(6))) > len(x):
        best -= _shape_gain(scores, bounds)
    return float(best), scores


def _segment_innovations(x: FloatArray, bounds: IntArray, order: int) -> FloatArray:
    """The errors of an autoregression fitted to each segment by least squares."""
    padded = np.append(np.zeros(order), x)
    lags = np.stack([padded[first : first + len(x)] for first in range(order)])
    products = np.add.reduceat(lags[:, None] * lags, bounds[:-1], axis=-1).T
    products += (_SHARED_ROWS * np.mean(x**2) + NOISE_FLOOR) * np.eye(order)
    targets = np.add.reduceat(lags * x, bounds[:-1], axis=-1).T
    coefficients = np.linalg.solve(products, targets[..., None])[..., 0]
    return x - (np.repeat(coefficients.T, np.diff(bounds), axis=1) * lags).sum(axis=0)


def _variances(squares: FloatArray, bounds: IntArray) -> FloatArray:
    """For each row, the mean of ``squares`` in its segment."""
    lengths = np.diff(bounds)
    totals = np.add.reduceat(squares, bounds[:-1])
    # The geometric mean, so that a segment of high variance does not swamp the others.
    shared = np.exp(np.average(np.log(totals / lengths), weights=lengths))
    return np.repeat(
        (totals + _SHARED_ROWS * shared) / (lengths + _SHARED_ROWS), lengths
    )


def _normal_deviance(squares: FloatArray, bounds: IntArray) -> tuple[float, FloatArray]:
    variances = _variances(squares, bounds)
    return float((np.log(variances) + squares / variances - 1).sum()), variances


def _t_deviance(squares: FloatArray, bounds: IntArray) -> tuple[float, FloatArray]:
    """The same for Student's t, whose scale is found by reweighting."""
    scales = _variances(np.sqrt(squares), bounds) ** 2
    for _ in range(_REWEIGHTINGS):
        weights = (_T_DOF + 1) / (_T_DOF + squares / scales)
        scales = _variances(weights * squares, bounds)
    terms = np.log(scales) + (_T_DOF + 1) * np.log1p(squares / scales / _T_DOF)
    return float(terms.sum() + len(squares) * _T_CONSTANT), scales


def _shape_gain(scores: FloatArray, bounds: IntArray) -> float:
    """What the BIC gains from letting the distribution of the ranks differ by segment.

    This is Neyman's smooth test: each Legendre polynomial of the ranks is one parameter
    of shape, and is used if it earns its cost.
    """
    n, lengths = len(scores), np.diff(bounds)
    ranks = (2 * scores.argsort().argsort() + 1) / n - 1
    polynomials = np.polynomial.legendre.legvander(ranks, _SHAPE_DEGREES[-1])
    totals = np.add.reduceat(polynomials[:, _SHAPE_DEGREES], bounds[:-1])
    # A segment must be long enough for its total to be nearly normal.
    weights = (lengths >= _SHAPE_ROWS) / lengths
    gains = (2 * _SHAPE_DEGREES + 1) * (weights @ totals**2)
    return float(np.maximum(gains - (len(lengths) - 1) * np.log(n), 0).sum())


def _correlation_gain(scores: FloatArray, bounds: IntArray) -> float:
    """What the BIC gains, if anything, from a correlation matrix for each segment."""
    n_columns, n = scores.shape
    n_parameters = (len(bounds) - 2) * n_columns * (n_columns - 1) // 2
    if not 0 < n_parameters < n:
        return 0.0
    parts = [scores[:, a:b] for a, b in pairwise(bounds)]
    parts = [
        p / np.sqrt((p**2).mean(axis=1, keepdims=True) + NOISE_FLOOR) for p in parts
    ]
    products = np.array([part @ part.T for part in parts])
    lengths = np.diff(bounds)[:, None, None]
    # The ridge keeps columns that repeat one another from being singular.
    products += np.sqrt(NOISE_FLOOR) * lengths * np.eye(n_columns)
    shared, weight = products.sum(axis=0) / n, _SHARED_ROWS + n_columns
    own = (products + weight * shared) / (lengths + weight)
    deviance = lengths.ravel() @ np.linalg.slogdet(own)[1]
    deviance += np.trace(np.linalg.solve(own, products), axis1=1, axis2=2).sum()
    gain = n * (np.linalg.slogdet(shared)[1] + n_columns) - deviance
    return max(float(gain - n_parameters * np.log(n)), 0.0)
