"""Streams that the monitor's tests share."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from skcpd import ChangeMonitor
from skcpd._cli._monitoring._state import _encoded

T = np.arange(1500)
DAYS = pd.date_range("2020-01-01", periods=1500)
QUIET = 10**7  # a run length at which these tests meet no false alarm


def noise(seed, n=1500, phi=0.0):
    shocks = np.random.default_rng(seed).normal(size=n + 100)
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], shocks)[100:]


def with_gaps(x):
    return np.where(np.random.default_rng(1).random(len(x)) < 0.2, np.nan, x)


def alarms(x, n_history=500, run_length=QUIET, **options):
    rows = getattr(x, "iloc", x)
    monitor = ChangeMonitor(run_length, **options).fit(rows[:n_history])
    return monitor.partial_fit(rows[n_history:]).alarms_


def changes(*args, **options):
    return pytest.approx(alarms(*args, **options)["change_position"].tolist(), abs=4)


def stored(monitor):
    """Equal for monitors in the same state."""
    arrays = io.BytesIO()
    return repr(_encoded(monitor.__getstate__(), arrays)), arrays.getvalue()
