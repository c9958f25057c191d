"""What the sums of squares that take a column of weights share."""

import numpy as np

from skcpd._utils._typing import FloatArray
from skcpd.costs._base import COLUMN_CONSTRAINT, BaseCost
from skcpd.costs._squares import SCALE_CONSTRAINT, SquaresCost
from skcpd.costs._weighted import WeightedSquaresCost
from skcpd.io._weights import WeightColumn, are_equal


class WeighableCost(SquaresCost):
    _parameter_constraints = {**SCALE_CONSTRAINT, "weight": [*COLUMN_CONSTRAINT, None]}
    # For a subclass whose constructor is older than the parameter.
    weight: int | str | None = None

    def __init__(
        self, scale: float | None = None, *, weight: int | str | None = None
    ) -> None:
        self.scale = scale
        self.weight = weight

    def _weight_column(self) -> WeightColumn | None:
        return None if self.weight is None else WeightColumn("weight", self.weight)

    def _weighted(self, weights: FloatArray) -> BaseCost:
        if are_equal(weights):
            scale = self.scale and self.scale / np.sqrt(weights[0])
            return type(self)(scale)._for_columns(self._names)
        return WeightedSquaresCost(self, weights)
