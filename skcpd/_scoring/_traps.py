"""Mistakes in tuning that scikit-learn would let pass, or bury in a NaN score."""

from collections.abc import Callable
from typing import Any, NoReturn

from skcpd._composition import last_step
from skcpd._sklearn import is_scoring_a_fold
from skcpd._warnings import warn


class _Refusal:
    """Carries an error past the handler that would turn it into a NaN score.

    A search whose scores are all NaN picks its first candidate. scikit-learn does
    stop at a score that is not a number, and prints it: that raises the error.
    """

    def __init__(self, error: ValueError) -> None:
        self.error = error

    def __str__(self) -> NoReturn:
        raise self.error


def score_labels(
    metric: Callable[[Any, Any], float], estimator: Any, X: Any, y: Any
) -> Any:
    """``metric`` of the estimator's labels for ``X``; a wrong ``y`` stops a search."""
    last, prepared = last_step(estimator, X)
    predicted = last.predict(prepared)
    try:
        score = metric(y, predicted)
    except ValueError as error:
        if is_scoring_a_fold():
            return _Refusal(error)
        raise
    warn_of_folds(last, prepared)
    return score


def warn_of_folds(detector: Any, X: Any) -> None:
    """Warn when a search scores other rows than it fitted."""
    is_detector = hasattr(detector, "_was_fitted_to")
    if is_detector and is_scoring_a_fold() and not detector._was_fitted_to(X):
        warn(
            "The detector is scored on other rows than it was fitted to, as in k-fold "
            "cross-validation. Folds cut a series into pieces that mostly hold no "
            "change, which rewards finding nothing. Pass "
            "cv=skcpd.model_selection.WholeSeriesSplit(), with groups for many series."
        )
