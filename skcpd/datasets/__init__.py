"""Simulated scenarios and real series."""

from importlib import import_module
from typing import Any

_HOMES = {
    "make_mean_shifts": "._mean_shifts",
    "make_seasonal_shifts": "._seasonal_shifts",
    "make_interval_series": "._intervals",
    "make_trend_turn": "._trend_turn",
    "load_nile": "._bundled",
    "load_co2": "._bundled",
    "load_tcpd": "._tcpd",
    "load_beijing": "._beijing",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(name)
    return getattr(import_module(_HOMES[name], __name__), name)
