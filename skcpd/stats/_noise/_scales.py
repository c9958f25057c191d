"""The noise level against which a scan measures a difference of means."""

from dataclasses import dataclass

import numpy as np

from skcpd._typing import FloatArray
from skcpd.stats._noise._autoregression import NOISE_FLOOR
from skcpd.stats._noise._tavc import block_tavc, local_tavc


@dataclass(frozen=True)
class TavcSettings:
    """How a detector estimates the TAVC."""

    max_block: int
    use_median: bool
    local: bool

    def n_cells(self, n_samples: int) -> int:
        """The number of equal parts of the series that each get their own value."""
        return min(max(2 * n_samples // self.max_block, 1), 2000) if self.local else 1

    def estimate(self, sums: FloatArray, block: int) -> FloatArray:
        """The TAVC, ``(n_columns, n_cells)``, from sums of shape ``(n_columns, n + 1)``."""
        options = (min(block, self.max_block), self.use_median)
        n_cells = self.n_cells(sums.shape[1] - 1)
        estimates = np.empty((len(sums), n_cells))
        for j, row in enumerate(sums):
            if self.local:
                estimates[j] = local_tavc(row, *options, n_cells)
            else:
                estimates[j] = block_tavc(row, *options)
        return np.maximum(estimates, NOISE_FLOOR)


class Scales:
    """A series' prefix sums and its TAVC by block length, computed on demand."""

    def __init__(self, sums: FloatArray, settings: TavcSettings) -> None:
        self.sums, self.settings = sums, settings
        self._known: dict[int, FloatArray] = {}

    def variances(self, block: int) -> FloatArray:
        """The TAVC at scale ``2 * block``, of shape ``(n_columns, n_cells)``."""
        block = min(block, self.settings.max_block)
        if block not in self._known:
            self._known[block] = self.settings.estimate(self.sums, block)
        return self._known[block]
