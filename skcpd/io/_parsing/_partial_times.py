"""Times that no single cell gives away: 01.2010, 31032023, 230101 or a day without a year.

Every way to read the column's fields is tried. A reading counts only if it is plausible,
and it is taken only if it is more regular than all others, the plain numbers included.
"""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from skcpd._utils._typing import FloatArray, IntArray
from skcpd.io._parsing import _names, _number_times
from skcpd.io._parsing import _plausibility as plausibility
from skcpd.io._parsing._date_fields import MONTH_NAME, NO_ZONE, split_cells
from skcpd.io._parsing._field_times import Fields, times_of_fields
from skcpd.io._parsing._month_names import in_english
from skcpd.io._parsing._time_labels import spans_two_years

# In these, y, m, w and d are the year, month, week and day, and H, M and S the clock.
_SHORT_CODES = ("yymm", "mmyy", "mmdd", "ddmm", "HHMM")
_CODES: tuple[str, ...] = ("yymmdd", "ddmmyy", "mmddyy", "mmyyyy", "wwyyyy", "HHMMSS")
_CODES += ("ddmmyyyy", "mmddyyyy", "yymmddHHMM", "yymmddHHMMSS", "ddmmyyyyHHMM")
_PAIRS = ("my", "ym", "dm", "md", "wy", "yw")
_DECIMALS = (1, 2, 4)  # as in 31.3, 31.03 and 3.2023
_DOTTED = re.compile(r"\d{1,4}\.\d{1,4}")
_CLOCK = re.compile(r"\d\d?[.h]\d\d")
_MIN_NAMED = 3  # times, which give two steps to compare


class PartialTimes(NamedTuple):
    times: pd.Index
    has_year: bool


def partial_times(
    cells: pd.Series, others: pd.DataFrame, is_named: bool
) -> PartialTimes | None:
    """The one best reading of ``cells``, which are text or numbers.

    ``others`` is for `count_turns`. Less is asked of a column that ``is_named`` as a time.
    """
    codes, distinct = pd.factorize(cells)
    fewest = _MIN_NAMED if is_named else plausibility.MIN_ROWS
    if len(distinct) < fewest or codes.min() < 0:
        return None
    numbers = pd.to_numeric(distinct.to_numpy(), errors="coerce").astype(float)
    are_numbers = bool(np.isfinite(numbers).all())
    if are_numbers and not is_dotted(distinct[0]):
        splits = _split_numbers(numbers, cells.name)
    else:
        splits = _split_text([str(cell).strip() for cell in distinct])
    scored = []
    for fields in splits:
        times = times_of_fields(fields, codes, others)
        if times is not None and _is_plausible(times, fields, is_named):
            # 042009 is April 2009 sooner than the 20th of April 09.
            rank = (plausibility.irregularity(times), not _has_full_year(fields))
            scored.append((rank, times, fields))
    if not scored:
        return None
    least, best, fields = min(scored, key=lambda each: each[0])
    if any(
        rank == least and not np.array_equal(best, times) for rank, times, _ in scored
    ):
        return None
    if are_numbers and _plain_is_as_good(numbers, least[0]):
        return None
    return PartialTimes(
        pd.Index(best, name=cells.name), "y" in fields or "m" not in fields
    )


def may_be_coded(numbers: pd.Series | pd.Index) -> bool:
    """Whether some reading makes a time of every number, in whatever order they are."""
    x = pd.unique(numbers.to_numpy(float))
    if len(x) < plausibility.MIN_ROWS or not np.isfinite(x).all():
        return False
    codes = np.arange(len(x))
    return any(
        # Any narrow range of numbers, such as 1.10 to 1.30, fits under one first field.
        sum(np.ptp(values) > 0 for values in fields.values()) > 1
        and times_of_fields(fields, codes, pd.DataFrame()) is not None
        for fields in _split_numbers(x, numbers.name)
    )


def is_dotted(cell: object) -> bool:
    """Whether it is text such as 1.10, whose last zero a number would lose."""
    return isinstance(cell, str) and _DOTTED.fullmatch(cell) is not None


def _split_numbers(x: FloatArray, name: object) -> Iterator[Fields]:
    if x.min() < 0 or x.max() >= 10.0 ** len(max(_CODES, key=len)):
        return
    if not _number_times.is_whole(x):
        for decimals in _DECIMALS:
            if (scaled := _scaled(x, decimals)) is not None:
                pair = np.divmod(scaled, 10**decimals)
                for order in (*_PAIRS, "HM"):
                    yield dict(zip(order, pair, strict=True))
                break
        return
    # Four digits are a year or a count, unless the name says otherwise.
    may_be_short = _names.hints_at_time(name) and _names.calendar_field(name) != "year"
    digits = len(str(int(x.max())))
    for code in _CODES + _SHORT_CODES * may_be_short:
        if len(code) - digits in (0, 1):
            fields, rest = {}, x.astype(np.int64)
            for letter, run in groupby(reversed(code)):
                rest, fields[letter] = np.divmod(rest, 10 ** len(list(run)))
            if (
                "yyyy" not in code
                or fields["y"].min() >= _number_times.CREDIBLE_YEARS[0]
            ):
                yield fields


def _scaled(x: FloatArray, decimals: int) -> IntArray | None:
    """``x`` in units of its last decimal; None if it has more decimals."""
    scaled = (x * 10**decimals).round(4)
    return scaled.astype(np.int64) if _number_times.is_whole(scaled) else None


def _split_text(cells: list[str]) -> Iterator[Fields]:
    if all(map(_CLOCK.fullmatch, cells)):
        pairs = np.array([re.split("[.h]", cell) for cell in cells], np.int64)
        yield dict(zip("HM", pairs.T, strict=True))
    if all(map(spans_two_years, cells)):
        return
    fields, clocks, offsets, is_valid = split_cells(in_english(cells))
    values, digits = fields[:, :2, 0].T, fields[:, :, 1].T
    if not (is_valid.all() and digits[1].all()) or digits[2].any():
        return
    has_clock = clocks.any() or (offsets != NO_ZONE).any()
    for order in _PAIRS:
        lengths = dict(zip(order, digits, strict=False))
        if any((lengths[k] == MONTH_NAME).any() for k in order if k != "m"):
            continue
        if "y" not in order:
            clock = {"clock": clocks} if has_clock else {}
            yield dict(zip(order, values, strict=True)) | clock
        elif not has_clock and np.isin(lengths["y"], (2, 4)).all():
            yield dict(zip(order, values, strict=True))


def _is_plausible(times: np.ndarray, fields: Fields, is_named: bool) -> bool:
    ticks = times.view(np.int64)
    if plausibility.is_ordered(ticks):
        # The events of a log come in bursts.
        return "clock" in fields or plausibility.has_like_steps(ticks)
    is_dated = _has_full_year(fields) or {"y", "d"} <= fields.keys()
    return is_named and is_dated and plausibility.fills_a_grid(times)


def _has_full_year(fields: Fields) -> bool:
    return "y" in fields and bool(fields["y"].min() > 99)


def _plain_is_as_good(x: FloatArray, irregularity: tuple[int, float]) -> bool:
    """Whether the numbers need no other reading: as they are, or as 202403 and the like."""
    dates = _number_times.coded_dates(x)
    dates = _number_times.dotted_months(x) if dates is None else dates
    if dates is not None:
        is_credible = _number_times.are_credible(dates)
        return is_credible and plausibility.irregularity(dates.values) <= irregularity
    if len(x) < plausibility.MIN_ROWS and plausibility.disorder(x) == 0:
        return True
    ticks = np.rint(x * 10 ** _DECIMALS[-1]).astype(np.int64)
    return plausibility.irregularity(ticks) <= irregularity
