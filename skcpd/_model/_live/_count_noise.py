"""Small counts and values of 0 and 1, whose variance and skewness follow their mean."""

import numpy as np

from skcpd._algorithms._core._jit import vector_inner
from skcpd._model._live._fields import (
    BERNOULLI,
    COUNT_CENTER,
    COUNT_UNIT,
    COUNT_VARIANCE,
    FAMILY,
    NORMAL,
    POISSON,
)
from skcpd._utils._typing import FloatArray

_MAX_MEAN = 30.0  # larger counts are as good as normal
_MIN_RATE = 0.05  # rarer ones among zeros are like Poisson counts, and may be such
# Whole numbers whose variance is a smaller share of their mean do not count events.
_MIN_DISPERSION = 0.5
_MIN_LEVEL_SHARE = (
    0.05  # no season takes the mean of a count under this share of its level
)
_UNSEEN_EVENTS = 3.0  # the rule of three: so many may be expected where none has come


def choose_family(x: FloatArray) -> int:
    """Decide whether a history counts events.

    Parameters
    ----------
    x : ndarray of shape (n_observed,)
        Its values without gaps, in the units of the series.

    Returns
    -------
    int
        BERNOULLI for values of 0 and 1 whose ones are not rare, POISSON for other small
        whole numbers that vary as counts do, and otherwise NORMAL.
    """
    if x.min() < 0 or x.mean() > _MAX_MEAN or (x != np.rint(x)).any():
        return NORMAL
    if x.max() == 1 and _MIN_RATE < x.mean() < 1:
        return BERNOULLI
    is_dispersed = np.diff(x).var() / 2 >= _MIN_DISPERSION * x.mean()
    return POISSON if is_dispersed else NORMAL


@vector_inner
def count_moments(
    expected: float, level: float, n_rows: float, constants: FloatArray
) -> tuple[float, float]:
    """Give the variance and the skewness of a count from its mean.

    Parameters
    ----------
    expected : float
        The standardised forecast of the count.
    level : float
        The same without the seasons and the other known effects.
    n_rows : float
        The values that the level rests on.
    constants : ndarray of shape (N_CONSTANTS,)
        Those of a `LiveModel` whose family is not NORMAL.

    Returns
    -------
    variance_factor : float
        The variance, over that at the history's mean.
    skewness : float
        That of the family at this mean.
    """
    center, unit = constants[COUNT_CENTER], constants[COUNT_UNIT]
    mean = max(
        center + unit * expected, _MIN_LEVEL_SHARE * (center + unit * level), 0.0
    )
    # A few rows without an event do not show that there can be none.
    if constants[FAMILY] == BERNOULLI:
        rate = (n_rows * min(mean, 1.0) + 1) / (n_rows + 2)
        variance = rate * (1 - rate)
        return variance / constants[COUNT_VARIANCE], (1 - 2 * rate) / np.sqrt(variance)
    variance = mean + _UNSEEN_EVENTS / (n_rows + 1)
    return variance / constants[COUNT_VARIANCE], 1 / np.sqrt(variance)
