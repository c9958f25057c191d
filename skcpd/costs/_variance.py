"""Changes of spread, alone or with the level."""

import numpy as np
from scipy import special

from skcpd._findings import Findings
from skcpd._tables import level_signal
from skcpd._typing import FloatArray, IntArray
from skcpd.costs._scored import SumsCost, varying_columns
from skcpd.families import Normal
from skcpd.stats._core._sums import bounds_of, column, segment_moments
from skcpd.stats._search._gram import COLLINEAR
from skcpd.stats._selection._score_noise import ScoreNoise

_NORMAL = Normal()


def normal_statistics(x: FloatArray) -> FloatArray:
    """The standardised values, and their squares plus the variance that ties hide."""
    return Normal().adapt(x).statistics(x) if np.ptp(x) else np.zeros((2, len(x)))


def normal_noise(
    noise: ScoreNoise, min_size: int, n_columns: int, fits_mean: bool
) -> ScoreNoise:
    """``noise`` for a normal likelihood ratio with a covariance of ``n_columns``.

    Weights are 1 for normal rows, and a sample's kurtosis is too often low to be
    believed below that. The shortest segments gain more than chi-squared says, by a
    factor that is known (Bartlett's correction).
    """
    freedom = min_size - fits_mean - np.arange(n_columns)
    expected = min_size * (np.log(min_size / 2) - special.digamma(freedom / 2)).sum()
    parameters = n_columns * (n_columns + 1) / 2 + n_columns * fits_mean
    shortfall = max(1 - float(noise.independent.mean()), 0.0)
    noise = noise.mapped(lambda weights: weights + shortfall)
    # Missed changes of spread pass for heavy tails, so the search starts without any.
    noise = noise._replace(local=np.minimum(noise.local, 1.0))
    return noise.times(expected / parameters)


class MeanVarCost(SumsCost):
    """The level and the spread change: each column's normal log likelihood.

    Its name as a ``cost`` is ``"meanvar"``. It shares its likelihood with
    `skcpd.families.Normal`. ``segments_`` gains the ``variance``.
    """

    min_size = 10
    n_parameters = 2
    _has_likelihood = False  # each segment's scores are in its own units

    def _segment_sizes(self, n_columns: int) -> tuple[int, int]:
        return 2, self.min_size

    def _prepare(self, X: FloatArray) -> None:
        each = [normal_statistics(column(X, j)) for j in varying_columns(X)]
        self._keep(each[0][:, None] if len(each) == 1 else np.stack(each, axis=1))

    def _log_likelihood(self, n: FloatArray, totals: FloatArray) -> FloatArray:
        return _NORMAL.log_likelihood(n, totals)

    def _scores(self, bounds: IntArray, at: IntArray, counts: IntArray) -> FloatArray:
        means, squares = self._averages(bounds)
        deviations = np.sqrt(np.maximum(squares - means**2, COLLINEAR))
        z = self._first_statistic(at) - means.repeat(counts, axis=1)
        z /= deviations.repeat(counts, axis=1)
        return np.concatenate([z, spread_scores(z * z, counts)])

    def _noise(self, points: IntArray, n_absorbed: float, min_size: int) -> ScoreNoise:
        return normal_noise(super()._noise(points, n_absorbed, 0), min_size, 1, True)

    def _summary(self, X: FloatArray, points: IntArray) -> Findings:
        deviations = segment_moments(X, bounds_of(points, len(X)))[1]
        return Findings(points, segments={"variance": deviations**2})


class VarianceCost(MeanVarCost):
    """The spread changes, around a level that stays the mean of the whole series.

    Its name as a ``cost`` is ``"variance"``. ``segments_`` gains the ``variance``
    around that level, which is also the fitted signal. Where the level moves as well,
    use `MeanVarCost`.
    """

    n_parameters = 1
    _signal_parameters = 0

    def _keep(self, statistics: FloatArray) -> None:
        super()._keep(statistics[1:])

    def _log_likelihood(self, n: FloatArray, totals: FloatArray) -> FloatArray:
        return _NORMAL.log_likelihood(n, (0.0, totals[0]))  # type: ignore[arg-type]

    def _scores(self, bounds: IntArray, at: IntArray, counts: IntArray) -> FloatArray:
        variances = np.maximum(self._averages(bounds)[0], COLLINEAR)
        squares = self._first_statistic(at) / variances.repeat(counts, axis=1)
        return spread_scores(squares, counts)

    def _noise(self, points: IntArray, n_absorbed: float, min_size: int) -> ScoreNoise:
        noise = SumsCost._noise(self, points, n_absorbed, 0)
        return normal_noise(noise, min_size, 1, False)

    def _signal(self, X: FloatArray, points: IntArray) -> FloatArray:
        return level_signal(X, points[:0])

    def _summary(self, X: FloatArray, points: IntArray) -> Findings:
        bounds = bounds_of(points, len(X))
        means, deviations = segment_moments(X, bounds)
        offsets = means - segment_moments(X, bounds[[0, -1]])[0]
        return Findings(
            points,
            segments={"variance": deviations**2 + offsets**2},
            jumps=np.zeros((len(points), X.shape[1])),
        )


def spread_scores(squares: FloatArray, counts: IntArray) -> FloatArray:
    """The scores for a variance, from squared standard scores that are overwritten."""
    return centred_by_segment(squares, counts) * np.sqrt(0.5)


def centred_by_segment(rows: FloatArray, counts: IntArray) -> FloatArray:
    """Subtract in place each segment's own mean, which ties can move from 1."""
    counts = counts[counts > 0]
    totals = np.add.reduceat(rows, counts.cumsum() - counts, axis=1)
    rows -= (totals / counts).repeat(counts, axis=1)
    return rows
