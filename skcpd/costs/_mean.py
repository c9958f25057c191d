"""Changes of level."""

import numpy as np

from skcpd._algorithms._core._decorrelation import decorrelate
from skcpd._utils._typing import FloatArray
from skcpd.costs._squares import in_noise_units
from skcpd.costs._weighable import WeighableCost


class MeanCost(WeighableCost):
    """The level changes: the sum of squares around each segment's mean.

    Its name as a ``cost`` is ``"mean"``.

    Parameters
    ----------
    scale : float, default=None
        The unit of the residuals. By default the columns are decorrelated and each is
        divided by its noise deviation, taken from the steps between rows, so that a
        penalty does not depend on units. 1 gives the plain sum of squares.
    weight : str or int, default=None
        The name or position of a column of ``X`` that holds each row's weight: one over
        its variance, in any unit. A row of weight 0 is a gap.

    Examples
    --------
    >>> import numpy as np
    >>> from skcpd.costs import MeanCost
    >>> MeanCost(scale=1).fit([1, 3, 10, 12]).evaluate(np.array([0, 0]), np.array([2, 4]))
    array([ 2., 85.])
    """

    def _features(self, X: FloatArray) -> FloatArray:
        if self.scale is None:
            return in_noise_units(decorrelate(X))
        return np.ascontiguousarray((X - X.mean(axis=0)).T / self.scale)
