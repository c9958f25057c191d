"""AutoSegmenter on real series into which one step was planted. Needs SKCPD_DATA.

The step multiplies the series from a row in its middle 60%. Its size is in standard
deviations of the one-step errors of an autoregression of the logarithms. The constants
of the model were chosen on the even-numbered series, so the table has the odd ones.
"""

import argparse
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from _common import Rows, background_lines, fewer, make_tables, simulate

from skcpd import AutoSegmenter

TUNING, REPORTING = 0, 1


class Design(NamedTuple):
    frequency: str
    period: int
    size: float
    margin: int
    """The rows by which a change that counts as found may be off."""


DESIGNS = {
    "yearly": Design("YS", 1, 5.0, 0),
    "quarterly": Design("QS", 4, 4.0, 1),
    "monthly": Design("MS", 12, 4.0, 1),
    "cash": Design("D", 7, 1.5, 3),
    "rail": Design("D", 7, 1.0, 3),
    "hourly": Design("h", 24, 5.0, 2),
}


def background(name: str, half: int, seed: int) -> pd.Series:
    """A series of one half of a collection; consecutive seeds go through them all."""
    lines = background_lines(name)[half::2]
    order = np.random.default_rng(0).permutation(len(lines))
    key, start, text = lines[order[seed % len(lines)]]
    values = np.array(text.split(), dtype=float)
    dates = pd.date_range(start, periods=len(values), freq=DESIGNS[name].frequency)
    return pd.Series(values, dates, name=key)


def error_size(x: pd.Series, period: int) -> float:
    """The standard deviation of the one-step errors of the logarithms."""
    logs, n = np.log(x.to_numpy()), len(x)
    lags = sorted({1, 2, 3, period, period + 1})
    past = [logs[lags[-1] - lag : -lag] for lag in lags]
    table = np.column_stack([logs[lags[-1] :], np.ones(n - lags[-1]), *past])
    table = table[~np.isnan(table).any(axis=1)]
    return np.sqrt(np.linalg.lstsq(table[:, 1:], table[:, 0])[1].item() / len(table))


def with_step(name: str, half: int, seed: int) -> tuple[pd.Series, int]:
    """A background with its step, and the step's row."""
    x, design = background(name, half, seed), DESIGNS[name]
    n, error = len(x), error_size(x, design.period)
    rng = np.random.default_rng(seed)
    row = int(rng.integers(0.2 * n, 0.8 * n))
    step = rng.choice([-1, 1]) * design.size * error
    return x * np.exp(step * (np.arange(n) >= row)), row


def outcome(name: str, half: int, seed: int, holidays: str | None = None) -> list[bool]:
    """Whether the step is found, and whether another tested change of level is."""
    x, row = with_step(name, half, seed)
    changes = AutoSegmenter(holidays=holidays).fit(x).changes_
    steps = changes.query("kind == 'level' and p_value.notna()")["position"].to_numpy()
    is_near = np.abs(steps - row) <= DESIGNS[name].margin
    return [is_near.any(), not is_near.all()]


def planted(arguments: argparse.Namespace) -> Rows:
    rows = []
    for name, holidays in [*((name, None) for name in DESIGNS), ("rail", "US")]:
        design = DESIGNS[name]
        seeds = fewer(arguments.seeds, 1 if design.frequency.endswith("S") else 0.2)
        trial = partial(outcome, name, REPORTING, holidays=holidays)
        found, others = simulate(trial, seeds, arguments.jobs).mean(axis=0)
        rows.append(
            {
                "collection": f'{name}, `holidays="US"`' if holidays else name,
                "series": len(background_lines(name)[REPORTING::2]),
                "runs": len(seeds),
                "size of the step": f"{design.size:g}",
                "margin, rows": design.margin,
                "found": f"{found:.2f}",
                "another step": f"{others:.2f}",
            }
        )
    return rows


if __name__ == "__main__":
    make_tables(__doc__, planted)
