"""The information criterion of Cappelli et al. for a least-squares partition."""

import math
from typing import Any, NamedTuple

import numpy as np

from skcpd.stats._noise._autoregression import NOISE_FLOOR


class Criterion(NamedTuple):
    """``log(SSR / n) + price * (n_changes + 1) / n``, for a standardised series."""

    n_samples: int
    price: float
    """What a segment costs: its levels, its slopes and its position."""
    max_changes: int
    """Beyond this the parameters outnumber the rows, and SSR falls to nothing."""

    @classmethod
    def of(
        cls, name: str, n_samples: int, n_columns: int, per_segment: int = 1
    ) -> "Criterion":
        each = math.log(n_samples) if name == "bic" else 2.0
        most = max(n_samples // (per_segment + 1) - 1, 0)
        return cls(n_samples, each * (per_segment * n_columns + 1), most)

    def __call__(self, ssr: Any, n_changes: Any) -> Any:
        variance = np.maximum(ssr / self.n_samples, NOISE_FLOOR)
        return np.log(variance) + self.price * (n_changes + 1) / self.n_samples

    def penalty(self, ssr: float) -> float:
        """The sum of squares that one change is worth at a partition with this SSR."""
        return self.price * max(ssr / self.n_samples, NOISE_FLOOR)
