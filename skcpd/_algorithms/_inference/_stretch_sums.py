"""What a stretch saves about the usual level, and what it would save by chance."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from skcpd._algorithms._core._sums import prefix_sums
from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._algorithms._noise._noise import Noise, fit_noise
from skcpd._algorithms._selection._significance import tail_weight
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

_MAX_LAGS = 4096  # over which an autoregression's covariances are summed
_MIN_BASELINE_ROWS = 10
# Times the factor that persistence adds to a variance: the rows that are worth one.
# benchmarks/stretches.py sets it.
_ROWS_PER_DOF = 3.0


class Sums(NamedTuple):
    """Prefix sums about the usual level, and the noise."""

    sums: FloatArray
    noise: Noise
    factors: FloatArray
    """The variance of a sum of 1, 2, 3... rows over their number."""
    counts: IntArray
    """Prefix sums of the rows that gave the usual level."""
    n_rows: int
    """Those that gave the noise."""

    def savings(self, starts: IntArray, stops: IntArray) -> FloatArray:
        return (self.sums[:, stops] - self.sums[:, starts]) ** 2 / (stops - starts)

    def variances(self, starts: IntArray, stops: IntArray) -> FloatArray:
        """The saving of a stretch by chance, with the error of the usual level."""
        shared = self.counts[stops] - self.counts[starts]
        return self.variances_of(stops - starts, shared)

    def variances_of(self, lengths: IntArray, shared: IntArray) -> FloatArray:
        """`variances` for stretches with ``shared`` of the rows that gave that level."""
        own = self.factors[:, np.minimum(lengths, self.factors.shape[1]) - 1]
        octaves = np.minimum(
            np.log2(lengths).round(), self.noise.inflation.shape[1] - 1
        )
        slow = self.noise.inflation[:, octaves.astype(np.int64)]
        # Rows that helped to set that level lie the nearer to it.
        error = self.factors[:, -1:] * (lengths - 2 * shared) / self.counts[-1]
        return np.maximum(own + error, own / 2) * slow

    def ratios(self, starts: IntArray, stops: IntArray) -> FloatArray:
        """Each column's squared standardised sum, as rare as a normal one's."""
        savings = self.savings(starts, stops)
        return self.ratios_of(savings, self.variances(starts, stops), stops - starts)

    def ratios_of(
        self, savings: FloatArray, variances: FloatArray, lengths: IntArray
    ) -> FloatArray:
        """`ratios` from savings and variances that are at hand."""
        ratios = savings / variances
        # A persistent noise is worth fewer rows when its variance is estimated.
        dof = self.n_rows / (
            1 + _ROWS_PER_DOF * np.maximum(variances / self.factors[:, :1] - 1, 0)
        )
        tails = tail_weight(self.n_rows) * self.noise.tails[:, None] / lengths
        return dof * np.log1p(np.maximum(ratios - tails, 0) / dof)


def outside(spans: IntArray, n: int) -> BoolArray:
    is_inside = np.bincount(spans[:, 0], minlength=n + 1) - np.bincount(
        spans[:, 1], minlength=n + 1
    )
    return is_inside.cumsum()[:n] == 0


def sums_about_baseline(columns: FloatArray, spans: IntArray) -> Sums:
    is_baseline = outside(spans, columns.shape[1])
    is_baseline |= is_baseline.sum() < _MIN_BASELINE_ROWS
    baseline = columns[:, is_baseline]
    return fit_sums(
        columns,
        is_baseline,
        np.ascontiguousarray(baseline - baseline.mean(axis=1, keepdims=True)),
        1,
    )


def fit_sums(
    columns: FloatArray, is_baseline: BoolArray, residuals: FloatArray, n_means: int
) -> Sums:
    centred = columns - columns[:, is_baseline].mean(axis=1, keepdims=True)
    noise = fit_noise(residuals, n_means)
    filters = noise.filters[np.arange(len(centred)), noise.orders]
    spectra = 1 / np.maximum(np.abs(fft.rfft(filters, 2 * _MAX_LAGS)) ** 2, NOISE_FLOOR)
    covariances = fft.irfft(spectra)[:, : min(_MAX_LAGS, centred.shape[1])]
    totals = (2 * covariances.cumsum(axis=1) - covariances[:, :1]).cumsum(axis=1)
    factors = np.maximum(totals / np.arange(1, totals.shape[1] + 1), NOISE_FLOOR)
    return Sums(
        prefix_sums(centred),
        noise,
        factors,
        np.append(0, is_baseline.cumsum()),
        residuals.shape[1],
    )
