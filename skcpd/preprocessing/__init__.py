"""Steps that prepare a series for a detector."""

from importlib import import_module
from typing import Any

_HOMES = {
    "KalmanImputer": "._kalman_imputer",
    "Resampler": "._resampler",
    "SeasonalAdjuster": "._seasonal_adjuster",
    "CenterRadius": "._center_radius",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(name)
    return getattr(import_module(_HOMES[name], __name__), name)
