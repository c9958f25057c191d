"""Notice k-fold cross-validation, which scikit-learn uses unless told otherwise."""

from typing import Any

import pandas as pd

from skcpd._warnings import warn


def warn_if_held_out(detector: Any, X: Any) -> None:
    """Warn when ``X`` looks like a piece that was cut from the fitted series."""
    fitted = getattr(detector, "_times", None)
    if fitted is None:
        return
    scored = detector._read_fitted(X).times
    if _are_positions(fitted) and _are_positions(scored):
        # Only the lengths are known. From three folds up, a fold is this short.
        held_out = 2 * (len(scored) - 1) <= len(fitted) and len(scored) < len(fitted)
    else:
        comparable = fitted.dtype == scored.dtype
        held_out = comparable and not fitted.equals(scored)
        held_out = held_out and not scored.isin(fitted).any()
    if held_out:
        warn(
            "The detector is scored on other rows than it was fitted to, as in k-fold "
            "cross-validation. Folds cut a series into pieces that mostly hold no "
            "change, which rewards finding nothing. In a search, pass "
            "cv=skcpd.model_selection.WholeSeriesSplit(), with groups for many series. "
            "To score another series, fit the detector to it first."
        )


def _are_positions(times: pd.Index) -> bool:
    return isinstance(times, pd.RangeIndex) and times.equals(pd.RangeIndex(len(times)))
