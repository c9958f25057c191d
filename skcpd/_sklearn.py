"""Every private scikit-learn name that the package uses, so a break shows here."""

import sys
from types import FrameType
from typing import Any

from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils._set_output import _get_output_config

__all__ = ["Interval", "StrOptions", "is_scoring_a_fold", "output_container"]


def output_container(estimator: Any) -> str:
    """What ``transform`` is set to give: "default", "pandas" or "polars"."""
    return _get_output_config("transform", estimator)["dense"]


def is_scoring_a_fold() -> bool:
    """Whether a search or a cross-validation is asking for the current score."""
    frame: FrameType | None = sys._getframe()
    while frame is not None:
        if frame.f_code.co_name == "_score" and (
            frame.f_globals.get("__name__") == "sklearn.model_selection._validation"
        ):
            return True
        frame = frame.f_back
    return False
