"""AutoSegmenter on simulated series with the features of analysts' own.

A quiet series is wrong if it gets a tested change, or more than three described ones. A
changed one is right if each true change is found and tested, with at most one other.
"""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from _common import Rows, fewer, make_tables, simulate
from numpy.random import Generator
from scipy.signal import lfilter

from skcpd import AutoSegmenter

DAYS = pd.date_range("2021", periods=1096)
MONTHS = pd.date_range("2008", periods=180, freq="MS")
WEEK = np.array([1.05, 1.08, 1.06, 1.04, 1.0, 0.9, 0.87])[DAYS.day_of_week]
YEAR = 0.2 * np.sin(np.arange(180) * np.pi / 6)


def noise(rng: Generator, n: int, phi: float = 0.3) -> np.ndarray:
    return lfilter([1], [1, -phi], rng.normal(size=n + 100))[100:]


def daily(effect: Any, rng: Generator) -> pd.Series:
    return pd.Series(1000 * WEEK * np.exp(effect + 0.03 * noise(rng, len(DAYS))), DAYS)


def during(start: int, stop: int, n: int = len(DAYS)) -> np.ndarray:
    return np.isin(np.arange(n), range(start, stop))


def month_ends(step: float, rng: Generator) -> pd.Series:
    is_turn = (DAYS.day <= 2) | (DAYS.days_in_month - DAYS.day <= 2)
    return daily(0.3 * is_turn + step * during(500, len(DAYS)), rng)


def working_days(rng: Generator) -> pd.Series:
    firsts = MONTHS.to_numpy("M8[M]")
    days = np.busday_count(firsts.astype("M8[D]"), (firsts + 1).astype("M8[D]"))
    return pd.Series(100 * days * np.exp(0.01 * noise(rng, 180)), MONTHS)


def summer_time(rng: Generator) -> pd.Series:
    hours = pd.date_range("2022", periods=17_520, freq="h", tz="Australia/Melbourne")
    hour = hours.hour.to_numpy()
    peaks = np.exp(-((hour - 8) ** 2) / 4.5) + 1.4 * np.exp(-((hour - 18) ** 2) / 8)
    return pd.Series(100 + 30 * peaks + noise(rng, len(hours), 0.7), hours)


def loud_summers(rng: Generator) -> pd.Series:
    days = pd.date_range("2018", periods=1826)
    warmth = np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 200) / 365.25)
    return pd.Series(50 + (1 + 1.5 * warmth.clip(0)) * noise(rng, len(days)), days)


def airline(step: float, rng: Generator) -> pd.Series:
    """Box and Jenkins' model, in which the level, the slope and the season wander."""
    moving_average = np.convolve([1, -0.5], [1, *[0] * 11, -0.6])
    differences = np.convolve([1, -1], [1, *[0] * 11, -1])
    walk = lfilter(moving_average, differences, rng.normal(size=180))
    logs = 0.02 * walk + YEAR + step * during(100, 180, 180)
    return pd.Series(200 * np.exp(logs), MONTHS)


def growth(step: float, rng: Generator) -> pd.Series:
    logs = 0.015 * np.arange(180) + YEAR + 0.03 * noise(rng, 180)
    return pd.Series(100 * np.exp(logs + step * during(60, 180, 180)), MONTHS)


def slow_and_quick(rng: Generator) -> pd.Series:
    x = lfilter([1, -0.8], [1, -0.95], rng.normal(size=700))[200:]
    return pd.Series(x, DAYS[:500])


def stuck(rng: Generator) -> pd.Series:
    x = 20 + noise(rng, len(DAYS), 0.8)
    x[500:540] = x[499]
    return pd.Series(x, DAYS)


CHRISTMAS = (DAYS.month == 12) & (DAYS.day >= 23) | (DAYS.day_of_year <= 2)
# Each kind's series, its true changes, and the margin in rows.
KINDS: dict[str, tuple[Callable[[Generator], pd.Series], list[int], int]] = {
    "busy days at the turn of each month": (partial(month_ends, 0), [], 0),
    "a quiet week at Christmas": (partial(daily, -0.5 * CHRISTMAS), [], 0),
    "months that follow their working days": (working_days, [], 0),
    "hours in a zone with summer time": (summer_time, [], 0),
    "noise that is louder in summer": (loud_summers, [], 0),
    "a drifting season": (partial(airline, 0), [], 0),
    "steady growth": (partial(growth, 0), [], 0),
    "slow noise under quick noise": (slow_and_quick, [], 0),
    "a campaign of three days": (partial(daily, 0.3 * during(600, 603)), [600, 603], 0),
    "two closures": (
        partial(daily, -0.6 * (during(400, 405) | during(700, 714))),
        [400, 405, 700, 714],
        1,
    ),
    "a step of 6% among busy month ends": (partial(month_ends, 0.06), [500], 7),
    "a step of 14% in growth": (partial(growth, -0.15), [60], 1),
    "a step of 11% in a drifting season": (partial(airline, -0.12), [100], 1),
    "a sensor that sticks for 40 days": (stuck, [500, 540], 2),
}


def is_right(kind: str, seed: int) -> bool:
    make, truth, margin = KINDS[kind]
    changes = AutoSegmenter().fit(make(np.random.default_rng(seed))).changes_
    tested = changes.dropna(subset="p_value")["position"].to_numpy()
    if not truth:
        return not len(tested) and len(changes) <= 3
    is_found = (np.abs(tested[:, None] - truth) <= margin).any(axis=0)
    return bool(is_found.all()) and len(tested) <= len(truth) + 1


def field(arguments: argparse.Namespace) -> Rows:
    seeds = fewer(arguments.seeds, 0.06)
    return [
        {
            "series": kind,
            "true changes": len(truth),
            "runs": len(seeds),
            "right": f"{simulate(partial(is_right, kind), seeds, arguments.jobs).mean():.2f}",
        }
        for kind, (_, truth, _) in KINDS.items()
    ]


if __name__ == "__main__":
    make_tables(__doc__, field)
