"""Changes of a proportion."""

from skcpd._utils._typing import FloatArray
from skcpd.costs._base import COLUMN_CONSTRAINT, BaseCost
from skcpd.costs._weighted import ProportionCost
from skcpd.io._weights import WeightColumn


class BinomialCost(BaseCost):
    """A proportion changes: the binomial log likelihood of successes among trials.

    The other columns of ``X`` hold numbers of successes, or their shares from 0 to 1.
    Percentages must be divided by 100 first.
    ``penalty="auto"`` allows for overdispersion, where the proportion varies from row to
    row by more than the trials explain. ``segments_`` gains the ``proportion`` of all the
    segment's trials, and the ``dispersion``: the variance over the binomial one.
    ``jump`` is that of the proportion.

    Parameters
    ----------
    trials : str or int, default=-1
        The name or position of the column of ``X`` that holds each row's number of
        trials. A row with none is a gap.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from skcpd import PELT
    >>> from skcpd.costs import BinomialCost
    >>> rng = np.random.default_rng(0)
    >>> visits = rng.integers(2, 2000, 100)
    >>> sales = rng.binomial(visits, np.repeat([0.2, 0.3], 50))
    >>> X = pd.DataFrame({"sales": sales, "visits": visits})
    >>> PELT(BinomialCost("visits")).fit(X).segments_["proportion"].round(2).tolist()
    [0.2, 0.3]
    """

    _parameter_constraints = {"trials": COLUMN_CONSTRAINT}

    def __init__(self, trials: int | str = -1) -> None:
        self.trials = trials

    def _weight_column(self) -> WeightColumn:
        return WeightColumn("trials", self.trials)

    def _weighted(self, weights: FloatArray) -> BaseCost:
        return ProportionCost(self, weights)
