"""Tell counts from the rates and percentages that are passed in their place."""

import numpy as np

from skcpd._utils._typing import FloatArray
from skcpd._utils._warnings import warn

_FEWEST_PAIRS = 10  # under this, a standard error is itself too rough
_SURE_ERRORS = 3.0  # standard errors: a wrong call in about one series of a thousand
_HALFWAY = 0.5  # between the elasticities of a rate, 0, and of a count, 1
_WHOLE_TOLERANCE = 1e-6  # relative; a share times its trials is whole to about this


def check_counts(
    X: FloatArray, weights: FloatArray | None, *, are_successes: bool = False
) -> None:
    """Refuse a column that is no count, and warn of one that may be none.

    ``X`` is ``(n_samples, n_columns)``, and ``weights`` has each row's exposure or trials.
    """
    weights = np.ones(len(X)) if weights is None else weights
    seen = weights > 0
    for x in np.nan_to_num(X[seen]).T:
        least, most = _elasticity(x, weights[seen])
        if least > _HALFWAY:
            continue
        is_flat = max(-least, most) < _HALFWAY
        fractions = x[np.abs(x - np.rint(x)) > _WHOLE_TOLERANCE * x]
        # A few fractions are gaps that were filled.
        is_fractional = 2 * len(fractions) > np.count_nonzero(x)
        if not (is_fractional or is_flat):
            continue
        message = _message(fractions[0] if is_fractional else None, are_successes)
        if is_fractional and (is_flat or (are_successes and x.max() <= 100)):
            raise ValueError(message)
        warn(message)


def _elasticity(x: FloatArray, weights: FloatArray) -> tuple[float, float]:
    """Bounds on how far ``x`` grows in proportion to the weights.

    Only neighbouring rows are compared, so a change of the rate hardly matters.
    """
    contrasts = np.diff(weights) / (weights[1:] + weights[:-1])
    expected = contrasts**2 * (x[1:] + x[:-1])
    if np.count_nonzero(expected) < _FEWEST_PAIRS:
        return -np.inf, np.inf
    observed = contrasts * np.diff(x)
    slope = observed.sum() / expected.sum()
    error = np.linalg.norm(observed - slope * expected) / expected.sum()
    return slope - _SURE_ERRORS * error, slope + _SURE_ERRORS * error


def _message(fraction: float | None, are_successes: bool) -> str:
    sign = "are no larger in the rows that should have more"
    if fraction is not None:
        sign = f"are mostly not whole, as {fraction:g} is not"
    if are_successes:
        return (
            f"BinomialCost takes numbers of successes, but the values {sign}. If they "
            "are percentages, divide them by 100."
        )
    return (
        f"The cost 'poisson' takes counts, but the values {sign}. If they are rates or "
        "percentages, pass the counts with PoissonCost(exposure=...), or use cost='mean'."
    )
