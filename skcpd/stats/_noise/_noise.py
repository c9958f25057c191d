"""What is left around a set of segment means: its dependence, level and tails."""

from typing import NamedTuple

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._jit import kernel
from skcpd.stats._core._sums import bounds_of
from skcpd.stats._noise._autoregression import fit_autoregression, stack_filters, whiten
from skcpd.stats._noise._scales import TavcSettings
from skcpd.stats._noise._tavc import window_starts

# The TAVC of white innovations often exceeds their variance this much by chance.
_TAVC_TOLERANCE = 1.2


class Noise(NamedTuple):
    """The noise of each column; every array has a row a column."""

    filters: FloatArray
    """Whitening filters, padded to one size."""
    orders: IntArray
    energy: FloatArray
    """Prefix sums of the squared innovations."""
    variances: FloatArray
    """The innovations' variance in each cell: 1, unless the noise is local."""
    inflation: FloatArray
    """How far their TAVC exceeds that: dependence that the filters missed."""
    jump_weights: FloatArray
    """How far one large step counts for a shift: 1, or less under heavy tails."""
    deviance: float
    """Minus twice the log likelihood, with AIC's price for the coefficients."""


@kernel
def subtract_means(
    x: FloatArray, sums: FloatArray, bounds: IntArray, out: FloatArray
) -> None:
    """Fill ``out`` with ``x`` less the mean of each row's segment."""
    for s in range(len(bounds) - 1):
        start, stop = bounds[s], bounds[s + 1]
        mean = (sums[stop] - sums[start]) / (stop - start)
        source, target = x[start:stop], out[start:stop]
        for i in range(len(source)):
            target[i] = source[i] - mean


@kernel
def _accumulate_powers(sums: FloatArray, energy: FloatArray) -> float:
    """Turn ``sums[1:]`` into prefix sums, fill ``energy``, and sum fourth powers."""
    first, second, fourth = 0.0, 0.0, 0.0
    sums[0] = energy[0] = 0.0
    for t in range(1, len(sums)):
        square = sums[t] ** 2
        first, second, fourth = first + sums[t], second + square, fourth + square**2
        sums[t], energy[t] = first, second
    return fourth


class NoiseFitter:
    """Fits `Noise` around change points; each fit reuses the last one's memory."""

    def __init__(
        self, rows: FloatArray, sums: FloatArray, settings: TavcSettings
    ) -> None:
        self.rows, self.sums, self.settings = rows, sums, settings
        self._scratch, self._energy = np.empty_like(sums), np.empty_like(sums)

    def residual_sums(self, change_points: IntArray) -> FloatArray:
        """Prefix sums of the series less its segment means."""
        for j in range(len(self.rows)):
            self._residuals(j, change_points)
            _accumulate_powers(self._scratch[j], self._energy[j])
        return self._scratch

    def _residuals(self, j: int, change_points: IntArray) -> FloatArray:
        bounds, out = bounds_of(change_points, self.rows.shape[1]), self._scratch[j, 1:]
        subtract_means(self.rows[j], self.sums[j], bounds, out)
        return out

    def fit(self, change_points: IntArray) -> Noise:
        n_columns, n = self.rows.shape
        models, jump_weights, deviance = [], np.ones(n_columns), 0.0
        for j in range(n_columns):
            residuals = self._residuals(j, change_points)
            model = fit_autoregression(residuals, len(change_points) + 1)
            whiten(residuals, model.filters)
            fourth = _accumulate_powers(self._scratch[j], self._energy[j])
            if fourth > 0:
                kurtosis = n * fourth / self._energy[j, -1] ** 2
                # Normal noise has 3, and a short sample often more.
                jump_weights[j] = min((3 + 24 / n) / kurtosis, 1.0) ** 2
            deviance += model.overhead(n)
            models.append(model)
        filters, orders = stack_filters(models)
        variances, misfit = self._levels(np.array([[m.variance_floor] for m in models]))
        tavc = self.settings.estimate(self._scratch, self.settings.max_block)
        inflation = np.maximum(tavc / variances / _TAVC_TOLERANCE, 1.0)
        return Noise(
            filters,
            orders,
            self._energy,
            variances,
            inflation,
            jump_weights,
            deviance + misfit,
        )

    def _levels(self, floor: FloatArray) -> tuple[FloatArray, float]:
        """The innovations' variance by cell, and their part of the deviance."""
        n, energy = self.rows.shape[1], self._energy
        if not self.settings.local:
            spread = np.maximum(energy[:, -1:] / n, floor)
            return np.ones_like(spread), n * float(np.log(spread).sum())
        n_cells = self.settings.n_cells(n)
        width = min(4 * self.settings.max_block, n)
        starts = window_starts(n, width, n_cells)
        variances = np.maximum(
            (energy[:, starts + width] - energy[:, starts]) / width, floor
        )
        edges = np.arange(n_cells + 1) * n // n_cells
        terms = (
            np.diff(edges) * np.log(variances) + np.diff(energy[:, edges]) / variances
        )
        return variances, float(terms.sum())
