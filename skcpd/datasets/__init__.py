"""The papers' simulated scenarios, and real series."""

from skcpd.datasets._beijing import load_beijing
from skcpd.datasets._bundled import load_co2, load_nile
from skcpd.datasets._intervals import make_interval_series
from skcpd.datasets._level_signals import make_level_signal
from skcpd.datasets._mean_shifts import make_mean_shifts
from skcpd.datasets._seasonal_shifts import make_seasonal_shifts
from skcpd.datasets._shapes import make_shape
from skcpd.datasets._tcpd import load_tcpd
from skcpd.datasets._trend_turn import make_trend_turn

__all__ = [
    "load_beijing",
    "load_co2",
    "load_nile",
    "load_tcpd",
    "make_interval_series",
    "make_level_signal",
    "make_mean_shifts",
    "make_seasonal_shifts",
    "make_shape",
    "make_trend_turn",
]
