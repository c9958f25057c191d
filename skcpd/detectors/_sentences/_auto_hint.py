"""A hint that outliers on the same dates of several years are holidays."""

import numpy as np
import pandas as pd
from scipy import special

_HINT_LEVEL = 0.01  # the chance that outliers on random days prompt it
_DATES_TOLD = 3
_WEEKS = ("first", "second", "third", "fourth", "fifth")


def holiday_hint(times: pd.Index, outliers: np.ndarray) -> str:
    """A sentence, or nothing. ``outliers`` flags some ``times``, a day or less apart."""
    stamps = times[outliers]
    stamps = stamps.to_timestamp() if isinstance(stamps, pd.PeriodIndex) else stamps
    days = stamps.tz_localize(None).normalize().unique()
    years = len(times.year.unique())
    # Outliers on adjacent days are one occasion, whose days do not recur independently.
    days = days[np.diff(days.to_numpy("M8[D]").astype(int), prepend=-(10**9)) > 1]
    weekdays = [
        f"the {_WEEKS[(day.day - 1) // 7]} {day.day_name()} of {day.month_name()}"
        for day in days
    ]
    dates = [f"{day.day} {day.month_name()}" for day in days]
    told = []
    for labels in (dates, weekdays):
        counts = pd.Series(labels, dtype=object).value_counts()
        # Of each count, how many of a year's days reach it, and how many would by chance.
        reached = np.searchsorted(-counts.to_numpy(), -counts.to_numpy(), "right")
        rate = min(len(days) / (365 * years), 1)
        expected = 365 * special.bdtrc(counts.to_numpy() - 1, years, rate)
        is_rare = special.pdtrc(reached - 1, expected) < _HINT_LEVEL / 2
        told += counts.index[is_rare & (counts > 1)].tolist()
    if not told:
        return ""
    return (
        f"Outliers recur on {' and on '.join(told[:_DATES_TOLD])}. If such days are "
        "holidays, pass a country or their dates as holidays=."
    )
