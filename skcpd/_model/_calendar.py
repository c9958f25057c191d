"""Effects of the calendar that no season of a fixed period can follow."""

from typing import NamedTuple

import numpy as np
from dateutil.easter import easter

from skcpd._utils._typing import IntArray

_NEW_YEAR = range(-14, 3)  # days from 1 January
_MONTH_TURN = range(-3, 3)  # days from the first of a month
_EASTER = range(-3, 2)
_MIN_REPEATS = 2  # of a day, for its effect to be more than an accident
_MONTH = 365.25 / 12  # in days
_MONTH_TOLERANCE = 0.1  # of that, for rows to count as monthly
_DAILY_STEP = 1.5  # in days: the longest step of daily rows, which may lack weekends
_MIN_MONTHS = 3  # that a series must span to show the turn of the month
_EASTER_YEARS = (1583, 4099)  # for which dateutil gives the date
YEAR_SPAN = 367
"""The days that a series must span to have effects that come once a year."""
# How many days before a holiday each of these effects lies.
_NEIGHBOURS = {"holidays": 0, "the eves of holidays": 1, "the days after holidays": -1}


class CalendarEffect(NamedTuple):
    """An effect of days, with a height for each category, or a regressor for months.

    Attributes
    ----------
    name : str
    values : ndarray of shape (n_rows,)
        For days, each row's category from 0, and -1 where the effect is absent. For
        months, the regressor.
    rows_per_day : float
        0 for an effect of months.
    slots : int
        The parts of a day that have categories of their own.
    min_repeats : int
        The days in a category that it takes to give that a height.
    """

    name: str
    values: np.ndarray
    rows_per_day: float = 0.0
    slots: int = 1
    min_repeats: int = _MIN_REPEATS

    def subset(self, rows: IntArray) -> "CalendarEffect":
        return self._replace(values=self.values[rows])


def calendar_effects(
    stamps: np.ndarray,
    step_days: float,
    holidays: dict[str, np.ndarray],
    span_days: float | None = None,
) -> tuple[CalendarEffect, ...]:
    """The effects that a series could show.

    Parameters
    ----------
    stamps : ndarray of datetime64, of shape (n_rows,)
        The local time of each row.
    step_days : float
        The usual distance between rows, in days.
    holidays : dict
        The days of each holiday, by its name, which may be empty.
    span_days : float, default=None
        The length of the whole series, if these rows are only a part of it.
    """
    dates = stamps.astype("M8[D]")
    if is_monthly(step_days):
        return _of_months(dates.astype("M8[M]"), holidays)
    if is_weekly(step_days):
        return _of_weeks(dates, holidays)
    if not is_daily(step_days):
        return ()
    rows_per_day = max(1 / step_days, 1.0)
    effects = _of_holidays(stamps, rows_per_day, holidays) if holidays else []
    span = (dates[-1] - dates[0]).astype(int) if span_days is None else span_days
    anchors = {}
    if span >= _MIN_MONTHS * _MONTH:
        months = np.arange(dates[0].astype("M8[M]"), dates[-1].astype("M8[M]") + 2)
        anchors["the turn of the month"] = months, _MONTH_TURN
    if span >= YEAR_SPAN:
        years = np.arange(dates[0].astype("M8[Y]"), dates[-1].astype("M8[Y]") + 2)
        anchors |= {
            "New Year": (years, _NEW_YEAR),
            "Easter": (_easters(years), _EASTER),
        }
    for name, (days, offsets) in anchors.items():
        effects.append(
            CalendarEffect(name, _days_from(dates, days, offsets), rows_per_day)
        )
    return tuple(effects)


def is_daily(step_days: float) -> bool:
    """Whether rows are a day or less apart; weekends may be missing."""
    return step_days <= _DAILY_STEP


def is_weekly(step_days: float) -> bool:
    """Whether rows that are so many days apart are weeks."""
    return round(step_days) == 7


def is_monthly(step_days: float) -> bool:
    """Whether rows that are so many days apart are months."""
    return abs(step_days / _MONTH - 1) < _MONTH_TOLERANCE


def _easters(years: np.ndarray) -> np.ndarray:
    numbers = (years.astype(int) + 1970).clip(*_EASTER_YEARS)
    return np.array([easter(int(year)) for year in numbers], "M8[D]")


def _days_from(dates: np.ndarray, anchors: np.ndarray, offsets: range) -> IntArray:
    """Where each date lies around the latest anchor.

    Parameters
    ----------
    dates : ndarray of datetime64[D], of shape (n_rows,)
    anchors : ndarray of datetime64
        In order.
    offsets : range
        The days from an anchor that count.

    Returns
    -------
    ndarray of shape (n_rows,)
        The index into ``offsets``, or -1 outside them.
    """
    firsts = anchors.astype("M8[D]") + offsets[0]
    latest = firsts[np.maximum(firsts.searchsorted(dates, "right") - 1, 0)]
    categories = (dates - latest).astype(np.int64)
    return np.where((categories >= 0) & (categories < len(offsets)), categories, -1)


def _all_days(holidays: dict[str, np.ndarray]) -> np.ndarray:
    return np.concatenate([np.empty(0, "M8[D]"), *holidays.values()])


def _of_holidays(
    stamps: np.ndarray, rows_per_day: float, holidays: dict[str, np.ndarray]
) -> list[CalendarEffect]:
    """What all holidays share, hour by hour, and then how each named one differs.

    A holiday takes less from a weekend than from a working day, so those differ too.

    Parameters
    ----------
    stamps : ndarray of datetime64, of shape (n_rows,)
    rows_per_day : float
    holidays : dict
        As for `calendar_effects`.

    Returns
    -------
    list of CalendarEffect
        For the holidays themselves, then for their eves, then for the days after.
    """
    dates = stamps.astype("M8[D]")
    is_weekend = ~np.is_busday(dates)
    slots = min(round(rows_per_day), 24)
    slot = ((stamps - dates) * slots // np.timedelta64(1, "D")).astype(np.int64)
    every = _all_days(holidays)
    is_holiday = np.isin(dates, every)

    def categories(days: np.ndarray, lead: int, inside: IntArray) -> IntArray:
        is_hit = np.isin(dates + lead, days) & (is_holiday == (lead == 0))
        return np.where(is_hit, inside, -1)

    effects = []
    for name, lead in _NEIGHBOURS.items():
        # The user vouches for a holiday itself, so once is enough.
        min_repeats = _MIN_REPEATS if lead else 1
        shared = categories(every, lead, 2 * slot + is_weekend)
        effects.append(CalendarEffect(name, shared, rows_per_day, slots, min_repeats))
        for holiday, days in holidays.items():
            if holiday:
                own = categories(days, lead, is_weekend.astype(np.int64))
                effects.append(
                    CalendarEffect(
                        f"{name}: {holiday}", own, rows_per_day, 1, min_repeats
                    )
                )
    return effects


def _of_weeks(
    dates: np.ndarray, holidays: dict[str, np.ndarray]
) -> tuple[CalendarEffect, ...]:
    """An effect for each holiday, on the week before it and on the week after.

    A week may be dated by its first day or by its last, so either may hold the holiday.
    """
    effects = []
    for name, days in holidays.items():
        distances = _days_from(dates, days, range(-6, 7))
        categories = np.where(distances < 0, -1, distances > 6)
        effects.append(CalendarEffect(f"holidays: {name}", categories, 1 / 7))
    return tuple(effects)


def _of_months(
    months: np.ndarray, holidays: dict[str, np.ndarray]
) -> tuple[CalendarEffect, ...]:
    """The regressors for rows that are these ``months``, of type datetime64[M]."""
    starts, stops = months.astype("M8[D]"), (months + 1).astype("M8[D]")
    years = np.unique(months.astype("M8[Y]"))
    regressors = {
        "working days": np.busday_count(starts, stops, holidays=_all_days(holidays)),
        "the length of the month": (stops - starts).astype(int),
        "Easter": np.isin(months, _easters(years).astype("M8[M]")),
    }
    return tuple(
        CalendarEffect(name, each.astype(float)) for name, each in regressors.items()
    )
