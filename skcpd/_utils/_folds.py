"""Keep scikit-learn's cross-validation from cutting a series, or joining several."""

from typing import Any

import numpy as np
import pandas as pd

from skcpd._utils._sklearn import Stage, running_stages
from skcpd._utils._typing import IntArray
from skcpd._utils._warnings import warn

_JOINING_SPLITTERS = (
    "GroupKFold",
    "GroupShuffleSplit",
    "LeavePGroupsOut",
    "StratifiedGroupKFold",
)
_USE_COLLECTION = (
    "Use skcpd.model_selection.CollectionSearchCV, or pass cv=WholeSeriesSplit() and "
    "refit=False with the groups."
)
_CUT = (
    "The detector is scored on other rows than it was fitted to, as in k-fold "
    "cross-validation. Folds cut a series into pieces that mostly hold no change, which "
    "rewards finding nothing, or they join several series. In a search, pass "
    "cv=skcpd.model_selection.WholeSeriesSplit(), with groups for many series. To score "
    "another series, fit the detector to it first."
)


def group_codes(groups: Any) -> IntArray:
    """The number of each row's series, in order of first appearance."""
    given = np.asarray(groups) if hasattr(groups, "dtype") else np.array(groups, object)
    codes, _ = pd.factorize(given.ravel())
    if (codes < 0).any():
        raise ValueError(f"groups is missing in row {codes.argmin()}; name its series.")
    return codes


def rows_by_code(codes: IntArray) -> list[IntArray]:
    """The rows that hold each code, in their given order."""
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)


def check_fit() -> None:
    """Object to a detector's fit by which a search would mislead."""
    stage, *outer = running_stages() or [Stage()]
    if stage.test is not None:
        if not stage.knows_groups and _splits_by(stage, *_JOINING_SPLITTERS):
            raise ValueError(
                f"{type(stage.splitter).__name__} puts several series in a fold, and with "
                "n_jobs scikit-learn does not tell its workers where each ends. Leave "
                f"n_jobs out, or search in parallel another way. {_USE_COLLECTION}"
            )
    elif outer and outer[0].test is not None:
        # The outer fold takes only the settings from this refit.
        if stage.has_labels and np.array_equal(outer[0].train, outer[0].test):
            warn(
                "A search is scored on the series that it was tuned on, because the outer "
                "WholeSeriesSplit holds nothing out, so its score is too high. Use "
                "LeaveOneGroupOut outside, or the held_out_score_ of "
                "skcpd.model_selection.CollectionSearchCV."
            )
    elif stage.groups is not None and group_codes(stage.groups).any():
        warn(
            "The search refits its winner to all the groups joined end to end, so the "
            "changes of best_estimator_ mean nothing. Pass refit=False and use "
            "best_params_, or use skcpd.model_selection.CollectionSearchCV."
        )


def explain_joined(error: ValueError, n_rows: int, *, is_fit: bool) -> None:
    """Raise ``error`` with a remedy, if it arose from series that a search joined."""
    stage = _current_stage()
    rows = stage.train if is_fit else stage.test
    if rows is not None and len(rows) != n_rows:
        return
    is_joined = is_fit and _splits_by(stage, "LeaveOneGroupOut")
    if stage.groups is not None:
        codes = group_codes(stage.groups)
        is_joined = bool(np.ptp(codes if rows is None else codes[np.asarray(rows)]))
    if is_joined:
        raise ValueError(
            f"The search passes several series joined as one. {_USE_COLLECTION} Joined, "
            f"they fail: {error}"
        ) from error


def held_out_series(n_rows: int) -> list[IntArray] | None:
    """The rows of each series among the ``n_rows`` being scored, if a fold holds some out.

    None unless these rows are a running fold's test set, made of whole groups.
    """
    stage = _current_stage()
    if stage.test is None or len(stage.test) != n_rows:
        return None
    if stage.groups is None:
        is_one = _splits_by(stage, "LeaveOneGroupOut")
        return [np.arange(n_rows)] if is_one else None
    if np.array_equal(stage.train, stage.test) or not _is_whole(stage):
        return None
    return rows_by_code(group_codes(stage.groups)[stage.test])


def refuse_joined(n_rows: int) -> None:
    """Refuse to segment a fold's test set as one series if it holds several."""
    if len(held_out_series(n_rows) or []) > 1:
        raise ValueError(
            "This fold holds several series, which predict would segment as one. Score "
            "with a scorer of skcpd.metrics, which takes them one by one. "
            f"{_USE_COLLECTION}"
        )


def warn_if_cut(detector: Any, X: Any) -> None:
    """Warn when ``X`` is, or looks like, a piece that was cut from the fitted series."""
    stage = _current_stage()
    if stage.test is None:
        is_cut = _looks_cut(detector, X)
    elif stage.groups is not None:
        is_cut = not _is_whole(stage)
    else:
        is_cut = not _splits_by(stage, "LeaveOneGroupOut")
        is_cut = is_cut and not np.array_equal(stage.train, stage.test)
    if is_cut:
        warn(_CUT)


def _current_stage() -> Stage:
    """The innermost one; outside any search, one without rows or groups."""
    return next(iter(running_stages()), Stage())


def _is_whole(stage: Stage) -> bool:
    codes = group_codes(stage.groups)
    return bool(np.isin(codes, codes[stage.test]).sum() == len(stage.test))


def _looks_cut(detector: Any, X: Any) -> bool:
    fitted = getattr(detector, "_times", None)
    if fitted is None:
        return False
    scored = detector._read_fitted(X).times
    if _are_positions(fitted) and _are_positions(scored):
        # Only the lengths are known. From three folds up, a fold is this short.
        return 2 * (len(scored) - 1) <= len(fitted) and len(scored) < len(fitted)
    comparable = fitted.dtype == scored.dtype and not fitted.equals(scored)
    return comparable and not scored.isin(fitted).any()


def _are_positions(times: pd.Index) -> bool:
    return isinstance(times, pd.RangeIndex) and times.equals(pd.RangeIndex(len(times)))


def _splits_by(stage: Stage, *names: str) -> bool:
    """Whether the stage's splitter is one of scikit-learn's with these names."""
    # Imported here, since it is slow to load and a fit outside a search never needs it.
    from sklearn import model_selection

    return isinstance(stage.splitter, tuple(getattr(model_selection, n) for n in names))
