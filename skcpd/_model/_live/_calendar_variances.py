"""The days of the calendar on which the model's forecast is less sure."""

import numpy as np

from skcpd._model._calendar import CalendarEffect
from skcpd._model._calendar_fit import Calendar, without_trend
from skcpd._utils._typing import FloatArray

# These were chosen on the even-numbered series of `python benchmarks/monitor.py real`.
# The days of an effect are unsteady if the fit misses them by so many times the usual.
_UNSTEADY, _FEWEST_DAYS = 2.0, 8
_VARYING_SHARE = 0.3  # of a fitted effect, by which it may differ next time


def calendar_doubts(
    left: FloatArray, calendar: Calendar, effects: tuple[CalendarEffect, ...]
) -> dict[str, float]:
    """By a daily effect's name, the further variance that its days will have next time.

    ``left`` is what the fitted ``calendar`` and the seasons leave, with its outliers.
    """
    if not effects or not (rows_a_day := effects[0].rows_per_day):
        return {}
    distances = np.abs(without_trend(left, rows_a_day))
    usual = np.quantile(distances, 0.75)
    doubts = {}
    for effect in effects:
        own = distances[effect.values >= 0]
        if (
            len(own) >= _FEWEST_DAYS * rows_a_day
            and np.quantile(own, 0.75) > _UNSTEADY * usual
        ):
            doubts[effect.name] = float(np.quantile(own, 0.75)) ** 2
        elif effect.name in calendar:
            doubts[effect.name] = _VARYING_SHARE**2 * float(
                np.mean(calendar[effect.name] ** 2)
            )
    return doubts


def doubt_values(
    doubts: dict[str, float], effects: tuple[CalendarEffect, ...], n: int
) -> FloatArray:
    """The largest of the ``doubts`` at each of the ``n`` rows of ``effects``."""
    variances = np.zeros(n)
    for effect in effects:
        if effect.name in doubts:
            variances = np.maximum(
                variances, (effect.values >= 0) * doubts[effect.name]
            )
    return variances
