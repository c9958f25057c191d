"""The further variance of a forecast on holidays and other days of the calendar."""

import numpy as np

from skcpd._model._calendar import CalendarEffect
from skcpd._model._calendar_fit import Calendar, without_trend
from skcpd._utils._typing import FloatArray

# These were chosen on the even-numbered series of `python benchmarks/monitor.py real`.
# An effect is unsteady if it has this many days, and the upper quartile of their absolute
# residuals is more than this many times that of all rows.
_MIN_DAYS = 8
_UNSTEADY_RATIO = 2.0
# Any other fitted effect may differ next time by this share of its size.
_VARYING_SHARE = 0.3


def calendar_variances(
    residuals: FloatArray, calendar: Calendar, effects: tuple[CalendarEffect, ...]
) -> dict[str, float]:
    """Estimate the further variance that the days of each effect will have next time.

    Parameters
    ----------
    residuals : ndarray of shape (n_rows,)
        The standardised values less the seasons and the calendar, with their trend and
        their outliers.
    calendar : dict
        The coefficients of the effects that were fitted, by name.
    effects : tuple of CalendarEffect
        All the effects that these rows could show.

    Returns
    -------
    dict
        A standardised variance by the name of each effect that is unsteady or fitted.
        It is empty unless the effects are those of single days.
    """
    if not effects or not (rows_per_day := effects[0].rows_per_day):
        return {}
    distances = np.abs(without_trend(residuals, rows_per_day))
    limit = _UNSTEADY_RATIO * _upper_quartile(distances)
    variances = {}
    for effect in effects:
        own = distances[effect.values >= 0]
        if len(own) >= _MIN_DAYS * rows_per_day and _upper_quartile(own) > limit:
            variances[effect.name] = _upper_quartile(own) ** 2
        elif effect.name in calendar:
            mean_square = float(np.mean(calendar[effect.name] ** 2))
            variances[effect.name] = _VARYING_SHARE**2 * mean_square
    return variances


def variances_by_row(
    variances: dict[str, float], effects: tuple[CalendarEffect, ...], n_rows: int
) -> FloatArray:
    """Give each row the largest of the `calendar_variances` that apply on its day.

    Parameters
    ----------
    variances : dict
        The variance of each effect, by name.
    effects : tuple of CalendarEffect
        The effects, laid out on the rows in question.
    n_rows : int
        The number of those rows.

    Returns
    -------
    ndarray of shape (n_rows,)
        It is 0 on ordinary days.
    """
    result = np.zeros(n_rows)
    for effect in effects:
        if effect.name in variances:
            result = np.maximum(result, (effect.values >= 0) * variances[effect.name])
    return result


def _upper_quartile(x: FloatArray) -> float:
    return float(np.quantile(x, 0.75))
