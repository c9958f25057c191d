"""Every private scikit-learn name that the package uses, so a break shows here."""

from typing import Any

from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils._set_output import _get_output_config

__all__ = ["Interval", "StrOptions", "output_container"]


def output_container(estimator: Any) -> str:
    """What ``transform`` is set to give: "default", "pandas" or "polars"."""
    return _get_output_config("transform", estimator)["dense"]
