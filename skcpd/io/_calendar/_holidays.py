"""The ``holidays`` parameter, as named dates."""

import copy
import datetime
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from skcpd.io._dates import as_dates

HOLIDAYS_CONSTRAINT = [None, Iterable, datetime.date, np.datetime64]
UNNAMED = ""
_CODE = re.compile(r"([^\W\d_][^-\d]*)(?:-([\w ]+))?")
_REMARK = re.compile(r"\s*\(.*\)")  # such as "(observed)"


def holiday_dates(holidays: Any, years: range) -> dict[str, np.ndarray]:
    """Read the parameter ``holidays``.

    Parameters
    ----------
    holidays : object
        A code such as "US-CA", a date, a collection of either, or a mapping from dates
        to names.
    years : range
        The years for which a code stands for its holidays.

    Returns
    -------
    dict of str to ndarray of datetime64
        The sorted days of each holiday, by its name; a date without one is `UNNAMED`.
    """
    days = defaultdict(set)
    for day, names in _named_days(holidays, years):
        for name in names.split("; "):
            days[_REMARK.sub("", name)].add(day)
    return {name: np.array(sorted(days[name]), "M8[D]") for name in sorted(days)}


def _named_days(holidays: Any, years: range) -> Iterator[tuple[datetime.date, str]]:
    if isinstance(holidays, Mapping):
        if hasattr(holidays, "expand"):
            # A calendar of the holidays package fills in a year when it is asked about it.
            holidays = copy.deepcopy(holidays)
            for year in years:
                holidays.get(datetime.date(year, 1, 1))
        yield from zip(_days(list(holidays)), map(str, holidays.values()), strict=True)
        return
    if isinstance(holidays, pd.DataFrame):
        raise ValueError("holidays is a table. Pass its column of dates instead.")
    is_one = isinstance(holidays, str) or not isinstance(holidays, Iterable)
    dates = []
    for item in [holidays] if is_one else holidays:
        if isinstance(item, str) and (code := _CODE.fullmatch(item)):
            yield from _of_country(code[1], code[2], years).items()
        else:
            dates.append(item)
    yield from ((day, UNNAMED) for day in _days(dates))


def _of_country(country: str, region: str | None, years: range) -> Mapping[Any, str]:
    import holidays

    regions = holidays.list_supported_countries().get(country.upper())
    if regions is None:
        raise ValueError(
            f"holidays names the unknown country {country!r}. Give its ISO 3166 code, "
            "such as 'DE', a region such as 'US-CA', or a list of dates."
        )
    spellings = {each.upper(): each for each in regions}
    if region is not None and region.upper() not in spellings:
        raise ValueError(
            f"holidays names the unknown region {region!r} of {country.upper()}. "
            f"Its regions are: {', '.join(regions) or 'none'}."
        )
    subdivision = None if region is None else spellings[region.upper()]
    # Without a language, the names would depend on the machine's.
    return holidays.country_holidays(
        country.upper(), subdivision, years, language="en_US"
    )


def _days(items: list[Any]) -> list[datetime.date]:
    """The local day of each date, time, period or text."""
    texts = pd.Index([item for item in items if isinstance(item, str)])
    read = as_dates(texts, "holidays") if len(texts) else None
    as_read = {} if read is None else dict(zip(texts, read, strict=True))
    days = []
    for item in items:
        date = as_read.get(item, item) if isinstance(item, str) else item
        date = date.start_time if isinstance(date, pd.Period) else date
        if not isinstance(date, datetime.date | np.datetime64) or pd.isna(date):
            raise ValueError(
                f"holidays has {item!r}, which is no date. Give dates such as "
                "'2024-12-25', or the code of a country such as 'DE'."
            )
        days.append(pd.Timestamp(date).date())
    return days
