"""Changes of location, free of any distribution."""

import numpy as np

from skcpd._algorithms._core._sums import standardize
from skcpd._algorithms._search._gram import inverse_roots
from skcpd._algorithms._search._ranks import average_ranks
from skcpd._utils._typing import FloatArray
from skcpd.costs._median import MedianSignal
from skcpd.costs._squares import SquaresCost


class RankCost(MedianSignal, SquaresCost):
    """The location changes: the sum of squares of each column's ranks.

    Its name as a ``cost`` is ``"rank"``. The ranks are scaled by their covariance, as
    in Lung-Yut-Fong, Lévy-Leduc and Cappé (2015), so no increasing transformation of a
    column changes the result. ``segments_`` gains the ``median``, which is also the
    fitted signal.
    """

    def _features(self, X: FloatArray) -> FloatArray:
        columns = standardize(np.column_stack([average_ranks(x) for x in X.T])).values.T
        if len(columns) > 1:
            columns = inverse_roots((columns @ columns.T / len(X))[None])[0] @ columns
        return np.ascontiguousarray(columns)
