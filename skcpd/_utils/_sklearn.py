"""Every private scikit-learn name that the package uses, so a break shows here."""

import sys
from types import FrameType
from typing import Any, NamedTuple

from sklearn.utils import _safe_indexing
from sklearn.utils._param_validation import HasMethods, Interval, StrOptions
from sklearn.utils._set_output import _get_output_config
from sklearn.utils.validation import _num_samples

__all__ = [
    "HasMethods",
    "Interval",
    "Stage",
    "StrOptions",
    "count_rows",
    "output_container",
    "running_stages",
    "take_rows",
]

_FOLD_FUNCTIONS = {"_fit_and_score", "_fit_and_predict"}
_SEARCH_MODULES = {
    "sklearn.model_selection._search",
    "sklearn.model_selection._validation",
}


def output_container(estimator: Any) -> str:
    """What ``transform`` is set to give: "default", "pandas" or "polars"."""
    return _get_output_config("transform", estimator)["dense"]


def count_rows(X: Any) -> int:
    """The rows of any container; 0 for what is none, which its reader will refuse."""
    try:
        return _num_samples(X)
    except TypeError:
        return 0


def take_rows(X: Any, rows: Any) -> Any:
    """The given rows of any container, as a fold has them; None stays None."""
    return None if X is None else _safe_indexing(X, rows)


class Stage(NamedTuple):
    """A fold that scikit-learn is running, or without rows the refit of a search."""

    train: Any = None
    test: Any = None
    """The rows that are scored."""
    groups: Any = None
    splitter: Any = None
    has_labels: bool = False
    knows_groups: bool = False
    """False in a parallel worker, to which a search does not send its groups."""


def running_stages() -> list[Stage]:
    """The folds and refits within which this call runs, innermost first.

    scikit-learn gives ``groups`` to the splitter alone, so an estimator or a scorer can
    learn only from the call stack that its rows are several series.
    """
    stages: list[Stage] = []
    awaits_groups, scored = False, None
    frame: FrameType | None = sys._getframe(1)
    while frame:
        if frame.f_globals.get("__name__") in _SEARCH_MODULES:
            name, local = frame.f_code.co_name, frame.f_locals
            shared = frame.f_code.co_freevars
            has_labels = local.get("y") is not None
            if name == "_score":
                scored = local.get("X_test")
            elif name in _FOLD_FUNCTIONS and "test" in local:
                splitter = getattr(local.get("caller"), "cv", None)
                rows = local.get("train"), local["test"]
                if scored is not None and scored is local.get("X_train"):
                    rows = rows[::-1]  # for return_train_score
                stages.append(Stage(*rows, None, splitter, has_labels))
                awaits_groups = True
            # A search's own frame counts, and not those of the closures within it.
            elif "routed_params" in local and "routed_params" not in shared:
                routed = local["routed_params"].get("splitter", {})
                stage = stages.pop() if awaits_groups else Stage(has_labels=has_labels)
                groups = routed.get("split", {}).get("groups")
                stages.append(stage._replace(groups=groups, knows_groups=True))
                awaits_groups = False
        frame = frame.f_back
    return stages
