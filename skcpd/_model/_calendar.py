"""Effects of the calendar that no season of a fixed period can follow."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from dateutil.easter import easter
from scipy import ndimage

from skcpd._typing import FloatArray, IntArray

_NEW_YEAR = range(-14, 3)  # days from 1 January
_MONTH_TURN = range(-3, 3)  # days from the first of a month
_EASTER = range(-3, 2)
_FEWEST_REPEATS = 2  # of a day, for its effect to be told from an accident
_TREND_DAYS = 61  # a running median of so many days is not moved by any of these
_MONTH = 365.25 / 12
# Times log(n) for each coefficient: BIC's price, doubled for autocorrelation.
_DAY_PRICE = 2.0
_MONTH_PRICE = 2.0


class Effect(NamedTuple):
    """Either one coefficient for each of some days, or one for a number in each month."""

    name: str
    values: np.ndarray
    """The number at each row; or the place of its day, from 0, and -1 on other days."""
    is_daily: bool = True

    def at(self, rows: IntArray) -> "Effect":
        return self._replace(values=self.values[rows])


def calendar_effects(dates: np.ndarray, step_days: float) -> tuple[Effect, ...]:
    """Those that rows on these local ``dates``, usually ``step_days`` apart, could show."""
    if abs(step_days / _MONTH - 1) < 0.1:
        return _of_months(dates.astype("M8[M]"))
    span = (dates[-1] - dates[0]).astype(int)
    if step_days > 1.5 or span < 3 * _MONTH:
        return ()
    months = np.arange(dates[0].astype("M8[M]"), dates[-1].astype("M8[M]") + 2)
    effects = [Effect("the turn of the month", _days_from(dates, months, _MONTH_TURN))]
    if span > 366:
        years = np.arange(dates[0].astype("M8[Y]"), dates[-1].astype("M8[Y]") + 2)
        effects.append(Effect("New Year", _days_from(dates, years, _NEW_YEAR)))
        effects.append(Effect("Easter", _days_from(dates, _easters(years), _EASTER)))
    return tuple(effects)


def _easters(years: np.ndarray) -> np.ndarray:
    numbers = (years.astype(int) + 1970).clip(1583, 4099)
    return np.array([easter(int(year)) for year in numbers], "M8[D]")


def _days_from(dates: np.ndarray, anchors: np.ndarray, offsets: range) -> IntArray:
    """The place in ``offsets`` of each date's distance from one of the ``anchors``, or -1."""
    firsts = anchors.astype("M8[D]") + offsets[0]
    latest = firsts[np.maximum(firsts.searchsorted(dates, "right") - 1, 0)]
    places = (dates - latest).astype(np.int64)
    return np.where((places >= 0) & (places < len(offsets)), places, -1)


def _of_months(months: np.ndarray) -> tuple[Effect, ...]:
    starts, stops = months.astype("M8[D]"), (months + 1).astype("M8[D]")
    years = np.unique(months.astype("M8[Y]"))
    amounts = {
        "working days": np.busday_count(starts, stops),
        "the length of the month": (stops - starts).astype(int),
        "Easter": np.isin(months, _easters(years).astype("M8[M]")),
    }
    return tuple(
        Effect(name, each.astype(float), False) for name, each in amounts.items()
    )


def fit_calendar(
    x: FloatArray, effects: tuple[Effect, ...], cycle: int
) -> tuple[list[Effect], FloatArray]:
    """The ``effects`` that pay their price in ``x``, and their sum at each row.

    ``x`` has a trend and outliers, but no season; ``cycle`` is the rows in a day or,
    for months, in the season that was taken out.
    """
    kept = []
    total = np.zeros(len(x))
    if any(effect.is_daily for effect in effects):
        x = x - ndimage.median_filter(
            x, min(_TREND_DAYS * cycle, len(x)), mode="reflect"
        )
    for effect in effects:
        fit = _fit_days if effect.is_daily else _fit_amounts
        fitted = fit(x - total, effect.values, cycle)
        if fitted is not None:
            kept.append(effect)
            total += fitted
    return kept, total


def _fit_days(left: FloatArray, days: IntArray, rows_a_day: int) -> FloatArray | None:
    """What most years, or months, agree that each day adds; None if that does not pay."""
    inside = days >= 0
    groups = pd.Series(left[inside]).groupby(days[inside])
    low, high = (
        groups.quantile(0.5, interpolation=side) for side in ("lower", "higher")
    )
    repeats = groups.size() / rows_a_day
    sizes = np.clip(0, low, high) * (repeats >= _FEWEST_REPEATS)
    variance = np.median(left**2) / 0.455 + 1e-12
    # A median is worth two thirds of a mean.
    saved = (repeats * sizes**2).sum() / variance / 1.5
    if saved <= len(sizes) * _DAY_PRICE * math.log(len(left)) / 2:
        return None
    return sizes.reindex(range(-1, days.max() + 1), fill_value=0.0).to_numpy()[days + 1]


def _fit_amounts(x: FloatArray, amounts: FloatArray, cycle: int) -> FloatArray | None:
    """The share of ``x`` that follows the ``amounts``, judged on differences."""
    phases = np.arange(len(x)) % cycle
    amounts = amounts - (np.bincount(phases, amounts) / np.bincount(phases))[phases]
    moves, causes = np.diff(x), np.diff(amounts)
    moves = moves - np.median(moves)
    limit = 4 * np.median(np.abs(moves)) / 0.675
    moves = moves.clip(-limit, limit)
    if causes @ causes < 1e-9:
        return None
    size = causes @ moves / (causes @ causes)
    # Differences double the noise of quick waves, where these effects lie.
    variance = np.mean((moves - size * causes) ** 2)
    if size**2 * (causes @ causes) <= _MONTH_PRICE * math.log(len(x)) * variance:
        return None
    return size * amounts
