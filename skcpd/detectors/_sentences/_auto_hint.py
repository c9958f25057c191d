"""A hint that outliers on the same dates of several years are holidays."""

import numpy as np
import pandas as pd
from scipy import special

_HINT_LEVEL = 0.01  # the chance that outliers on random days prompt it
_MAX_DATES_LISTED = 3
_DAYS_IN_YEAR = 365
_WEEKS = ("first", "second", "third", "fourth", "fifth")


def holiday_hint(times: pd.Index, outliers: np.ndarray) -> str:
    """Suggest ``holidays`` if outliers recur on the same days of the year.

    Parameters
    ----------
    times : DatetimeIndex or PeriodIndex
        The times of the rows, a day or less apart.
    outliers : ndarray of bool, of shape (n_rows,)
        Whether each row has an outlier.

    Returns
    -------
    str
        Two sentences, or nothing.
    """
    stamps = times[outliers]
    if isinstance(stamps, pd.PeriodIndex):
        stamps = stamps.to_timestamp()
    days = stamps.tz_localize(None).normalize().unique()
    # Outliers on adjacent days are one occasion, whose days do not recur independently.
    days = days[np.diff(days.to_numpy("M8[D]").astype(float), prepend=-np.inf) > 1]
    dates = [f"{day.day} {day.month_name()}" for day in days]
    weekdays = [
        f"the {_WEEKS[(day.day - 1) // 7]} {day.day_name()} of {day.month_name()}"
        for day in days
    ]
    n_years = len(times.year.unique())
    recurring = _recurring(dates, n_years) + _recurring(weekdays, n_years)
    if not recurring:
        return ""
    return (
        f"Outliers recur on {' and on '.join(recurring[:_MAX_DATES_LISTED])}. If such days "
        "are holidays, pass a country or their dates as holidays=."
    )


def _recurring(labels: list[str], n_years: int) -> list[str]:
    """The ``labels`` of days that occur in more of ``n_years`` than chance explains."""
    table = pd.Series(labels, dtype=object).value_counts()
    counts = table.to_numpy()
    # For each count, how many of a year's days reach it, and how many would by chance.
    reached = np.searchsorted(-counts, -counts, "right")
    rate = min(len(labels) / (_DAYS_IN_YEAR * n_years), 1)
    expected = _DAYS_IN_YEAR * special.bdtrc(counts - 1, n_years, rate)
    # The level is shared between the two ways of naming a day.
    is_rare = special.pdtrc(reached - 1, expected) < _HINT_LEVEL / 2
    return table.index[is_rare & (counts > 1)].tolist()
