"""A column that says how precise each row of the others is: weights, exposures or trials."""

from collections.abc import Hashable, Sequence
from numbers import Integral
from typing import NamedTuple

import numpy as np

from skcpd._utils._typing import FloatArray


class WeightColumn(NamedTuple):
    parameter: str
    """The parameter that names it, for messages."""
    key: int | str
    """Its name, or its position among the columns of numbers."""

    def position(self, names: Sequence[Hashable]) -> int:
        if len(names) < 2:
            raise ValueError(
                f"{self.parameter}={self.key!r} needs X to hold that column beside the "
                "measurements, but X has 1 feature(s). Pass a table with both."
            )
        if isinstance(self.key, Integral) and self.key not in names:
            if -len(names) <= self.key < len(names):
                return int(self.key) % len(names)
        elif str(self.key) in (labels := list(map(str, names))):
            return labels.index(str(self.key))
        raise ValueError(
            f"{self.parameter}={self.key!r} is neither the name nor the position of a "
            f"column of X. Its columns are {list(names)}."
        )

    def split(self, X: FloatArray, position: int) -> tuple[FloatArray, FloatArray]:
        """The other columns, with NaN in the rows without weight; and the weights."""
        weights = X[:, position].copy()
        values = np.delete(X, position, axis=1)
        is_gap = np.isnan(weights) & np.isnan(values).all(axis=1)
        if (is_wrong := ~(weights >= 0) & ~is_gap).any():
            row = int(is_wrong.argmax())
            raise ValueError(
                f"The {self.parameter} column has {weights[row]:g} in row {row}, but must "
                "not be negative or missing. Give 0 to leave a row out."
            )
        weights[is_gap] = 0
        if not weights.any():
            raise ValueError(
                f"The {self.parameter} column is all 0; give some rows more."
            )
        values[weights == 0] = np.nan
        return values, weights


def are_equal(weights: FloatArray | None) -> bool:
    return weights is None or bool((weights == weights[0]).all())
