"""The noise level against which a scan measures a difference of means."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._algorithms._noise._tavc import block_tavc, local_spans, sampled_tavc
from skcpd._utils._typing import FloatArray

# These bound the time that local noise takes.
_MAX_CELLS = 2000
_SCAN_CELLS = 8
_GROWTH_ERROR = 1.07  # one standard error of the ratio of two sampled estimates
# A random walk's TAVC grows 3-fold in the first doubling, and 4-fold in the later ones.
_GROWTH_EXPONENT = math.log(4) / math.log(3)
_CLEARLY_LOWER = 0.6  # a long scale is rough, and is often this low by chance


@dataclass(frozen=True)
class TavcSettings:
    """How a detector estimates the TAVC.

    Attributes
    ----------
    max_block : int
        Half the largest scale, in rows.
    use_median : bool
        Whether the pilot estimate is a median, and not a trimmed mean.
    local : bool
        Whether the TAVC may differ along the series.
    """

    max_block: int
    use_median: bool = False
    local: bool = False

    def n_cells(self, n_samples: int) -> int:
        """The number of equal parts of the series that each get their own value."""
        cells = min(max(2 * n_samples // self.max_block, 1), _MAX_CELLS)
        return cells if self.local else 1


class Scales:
    """A series' prefix sums and its TAVC by block length, computed on demand.

    Parameters
    ----------
    sums : ndarray of shape (n_columns, n_samples + 1)
    settings : TavcSettings
    """

    def __init__(self, sums: FloatArray, settings: TavcSettings) -> None:
        self.sums = sums
        self.settings = settings
        self.n_cells = settings.n_cells(sums.shape[1] - 1)
        self._known: dict[int, FloatArray] = {}

    def variances(self, block: int) -> FloatArray:
        """The TAVC at scale ``2 * block``, of shape ``(n_columns, n_cells)``."""
        block = min(block, self.settings.max_block)
        if block not in self._known:
            self._known[block] = self._estimate(block_tavc, block)
        return self._known[block]

    def _estimate(self, estimator: Callable[..., float], block: int) -> FloatArray:
        n = self.sums.shape[1] - 1
        spans = local_spans(n, block, self.n_cells) if self.settings.local else [(0, n)]
        estimates = np.empty((len(self.sums), self.n_cells))
        for j, row in enumerate(self.sums):
            for cell, (start, stop) in enumerate(spans):
                tavc = estimator(row[start : stop + 1], block, self.settings.use_median)
                estimates[j, cell] = max(tavc, NOISE_FLOOR)
        return estimates


class ScanScales(Scales):
    """The TAVC for a scan that only proposes shifts, and so must not hide any.

    It is estimated from a sample, at blocks of 1, 2, 4... rows. That of noise grows
    ever more slowly with the scale, while shifts make it grow ever faster. So no
    doubling may raise it by much more than an earlier one did.
    """

    def __init__(
        self, sums: FloatArray, settings: TavcSettings, short_block: int
    ) -> None:
        """Blocks of up to ``short_block`` rows take the TAVC of single rows."""
        super().__init__(sums, settings)
        self.n_cells = min(self.n_cells, _SCAN_CELLS)
        self.short_block = short_block
        octaves = range(settings.max_block.bit_length())
        estimates = np.array([self._estimate(sampled_tavc, 2**k) for k in octaves])
        totals = estimates.sum(axis=2, keepdims=True)
        own = totals / totals[0]
        slowest = np.maximum(np.minimum.accumulate(own[1:] / own[:-1]), 1.0)
        limits = _GROWTH_ERROR * slowest**_GROWTH_EXPONENT
        factors = np.maximum(own, 1.0)
        for k, limit in enumerate(limits, start=1):
            factors[k] = np.minimum(factors[k], factors[k - 1] * limit)
        # Under negative autocorrelation it falls instead.
        self._table = estimates[0] * np.where(own < _CLEARLY_LOWER, own, factors)

    def variances(self, block: int) -> FloatArray:
        octave = 0 if block <= self.short_block else round(math.log2(block))
        return self._table[min(octave, len(self._table) - 1)]

    def least_variances(self) -> FloatArray:
        """A low guess at each column's long-run variance."""
        return np.minimum(self._table[0], self._table[-1]).min(axis=1)
