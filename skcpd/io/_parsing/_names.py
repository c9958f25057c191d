"""What a column's name hints at. Its values decide."""

import re
from collections.abc import Hashable

_TIME_WORDS = {"time", "timestamp", "datetime", "date", "year", "ts", "t", "epoch"}
_TIME_WORDS |= {"elapsed", "unix", "unixtime", "datum", "zeit", "jahr", "fecha", "ds"}
# These name measurements too, so the column must spell dates, as 202403 does.
_PERIOD_WORDS = {"day", "week", "month", "quarter", "period", "yearmonth", "yyyymm"}
_PERIOD_WORDS |= {"yyyymmdd", "yymmdd", "periode", "periodo", "jour", "uhrzeit"}
_COUNTER_WORDS = {
    "id",
    "index",
    "idx",
    "no",
    "nr",
    "row",
    "key",
    "unnamed",
    "seq",
    "obs",
}
_UNIT = re.compile(r"\(.*\)|\[.*\]")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_FIELD_NAMES = {
    "year": ("year", "yr", "yyyy", "yy", "jahr", "jaar", "anno"),
    "quarter": ("quarter", "qtr"),
    "month": ("month", "mon", "mo", "monat", "mois", "mes", "mese", "maand"),
    "week": ("week", "wk", "woche", "kw", "semaine", "semana", "settimana"),
    "day": ("day", "dy", "dd"),
    "dayofyear": ("doy", "dayofyear", "yday"),
    "hour": ("hour", "hr", "hh"),
    "minute": ("minute", "min"),
    "second": ("second", "sec", "ss"),
}
_FIELDS = {name: field for field, names in _FIELD_NAMES.items() for name in names}


def _words(name: Hashable) -> list[str]:
    return [word.lower() for word in _WORD.findall(_UNIT.sub("", str(name)))]


def names_time(name: Hashable) -> bool:
    """Whether the name says time and nothing else, as "Time (s)" does."""
    return bool(words := _words(name)) and "".join(words) in _TIME_WORDS


def names_period(name: Hashable) -> bool:
    """Whether the name says time or a period and nothing else, as "Week" does."""
    return names_time(name) or "".join(_words(name)) in _PERIOD_WORDS


def hints_at_time(name: Hashable) -> bool:
    return not (_TIME_WORDS | _PERIOD_WORDS).isdisjoint(_words(name))


def names_date(name: Hashable) -> bool:
    return not {"date", "datetime", "datum", "fecha"}.isdisjoint(_words(name))


def may_be_time(name: Hashable) -> bool:
    """Whether the name hints at a time, or at a part of one."""
    return hints_at_time(name) or calendar_field(name) is not None


def hints_at_counter(name: Hashable) -> bool:
    # In capitals, NO is nitric oxide; and a price index is a measurement.
    words = _words(name)
    is_counter = bool(words) and (set(words) <= _COUNTER_WORDS or words[-1] == "id")
    return (is_counter and name != "NO") or name in ("", "#")


def is_saved_index(name: Hashable) -> bool:
    """Whether pandas gave the name to an index that was saved without one."""
    return str(name).strip().lower() == "unnamed: 0"


def calendar_field(name: Hashable) -> str | None:
    """The part of a date that the name stands for, such as "month"."""
    # In this case, kW is power and not a Kalenderwoche.
    return None if name == "kW" else _FIELDS.get("".join(_words(name)))
