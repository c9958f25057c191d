"""Effects at known times. Needs SKCPD_DATA, and "controls" needs pycausalimpact.

"placebos" names a random date in real series, "known_time" in simulated ones, and
"controls" compares intervals with those of two peers where there are control series.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import planted
from _common import Rows, background_lines, event_table, fewer, make_tables, simulate
from _noises import unit_ar
from numpy.random import Generator
from scipy import stats
from scipy.signal import lfilter
from statsmodels.tsa.statespace.mlemodel import MLEResults
from statsmodels.tsa.statespace.structural import (
    UnobservedComponents,
    UnobservedComponentsResults,
)

from skcpd import InterruptedTimeSeries, change_at


def placebo_trial(name: str, half: int, seed: int) -> list[bool]:
    """Whether the jump and the slope seem to change; and whether half a step is seen."""
    x = planted.background(name, half, seed)
    stepped, row = planted.with_step(name, half, seed)
    none, some = (change_at(v, x.index[row]) for v in (x, np.sqrt(x * stepped)))
    return [
        none["p_value"] < 0.05,
        none["slope_p_value"] < 0.05,
        some["p_value"] < 0.05,
    ]


def placebos(arguments: argparse.Namespace) -> Rows:
    rows: Rows = []
    for name, design in planted.DESIGNS.items():
        seeds = fewer(arguments.seeds, 0.3 if design.frequency.endswith("S") else 0.1)
        trial = partial(placebo_trial, name, planted.REPORTING)
        rates = simulate(trial, seeds, arguments.jobs).mean(axis=0)
        names = "size, jump", "size, slope", "power"
        rows.append({"collection": name, "runs": len(seeds)})
        rows[-1] |= {k: f"{rate:.2f}" for k, rate in zip(names, rates, strict=True)}
    return rows


def told_gls(x: np.ndarray, phi: float, row: int, has_season: bool) -> float:
    """The p-value of the same step by least squares that knows the noise and the period."""
    t = np.arange(len(x)) - row
    columns = [np.ones(len(x)), t, t >= 0, np.maximum(t, 0)]
    columns += [np.sin(np.pi * t / 6), np.cos(np.pi * t / 6)] * has_season
    table = np.column_stack([*columns, x])
    white = lfilter([1, -phi], [np.sqrt(1 - phi**2)], table, axis=0)
    white[0] = table[0]
    inverse = np.linalg.inv(white[:, :-1].T @ white[:, :-1])
    jump = (inverse @ white[:, :-1].T @ white[:, -1])[2]
    return 2 * stats.norm.sf(abs(jump) / np.sqrt(inverse[2, 2]))


TRENDS: dict[str, Callable[[Generator, np.ndarray], np.ndarray]] = {
    "none": lambda rng, t: 0.0 * t,
    "a line and a season": lambda rng, t: (
        5 * t / len(t) + 2 * np.sin(np.pi * t / 6 + rng.uniform(0, 7))
    ),
    "a curve": lambda rng, t: (
        rng.uniform(1, 10) * np.sin(rng.uniform(2, 6) * t / len(t) + rng.uniform(0, 7))
    ),
    "a slow walk": lambda rng, t: rng.normal(0, 0.2, len(t)).cumsum(),
    "a quick walk": lambda rng, t: rng.normal(0, 1, len(t)).cumsum(),
}
STEADY = list(TRENDS)[:2]


def known_time_trial(n: int, phi: float, trend: str, seed: int) -> list[float]:
    rng = np.random.default_rng(seed)
    t = np.arange(n)
    row = int(rng.integers(n // 4, 3 * n // 4))
    x = unit_ar(phi, rng, n) + TRENDS[trend](rng, t)
    # A size that the test which is told the noise finds about four times in five.
    jump = min(11.5 * np.sqrt((1 + phi) / (1 - phi) / n), 1.6 if phi > 0.7 else 1.8)
    jump = jump if trend in STEADY else 2.0
    moved = x + jump * (t >= row)
    none, some = change_at(x, row), change_at(moved, row)
    return [
        none["p_value"] <= 0.05,
        none["slope_p_value"] <= 0.05,
        some["lower"] <= jump <= some["upper"],
        some["p_value"] <= 0.05,
        told_gls(moved, phi, row, trend != "none") <= 0.05,
    ]


def known_time(arguments: argparse.Namespace) -> Rows:
    names = ["size, jump", "size, slope", "coverage", "power", "power, told the noise"]
    cases = [(100, phi, STEADY[1]) for phi in (0, 0.5, 0.8)] + [(1000, 0.5, "none")]
    cases += [(200, 0.0, trend) for trend in TRENDS if trend not in STEADY]
    rows: Rows = []
    for n, phi, trend in cases:
        trial = partial(known_time_trial, n, phi, trend)
        rates = simulate(trial, fewer(arguments.seeds, 0.15), arguments.jobs).mean(
            axis=0
        )
        rates = rates if trend in STEADY else rates[:-1]
        rows.append({"rows": n, "AR(1)": f"{phi:g}", "trend": trend})
        rows[-1] |= {k: f"{rate:.2f}" for k, rate in zip(names, rates, strict=False)}
    return rows


class Study(NamedTuple):
    table: pd.DataFrame
    """The target, and then its controls."""
    row: int
    period: int | None


def one_walk(rng: Generator) -> Study:
    control = 100 + rng.normal(size=100).cumsum()
    return Study(
        pd.DataFrame(np.c_[1.2 * control + rng.normal(size=100), control]), 70, None
    )


def shared_walk(rng: Generator) -> Study:
    shared = rng.normal(0, 0.5, 200).cumsum() + np.resize(rng.normal(0, 2, 7), 200)
    columns = [
        100 + rng.uniform(0.5, 1.5) * shared + unit_ar(0.5, rng, 200) for _ in range(6)
    ]
    return Study(pd.DataFrame(np.transpose(columns)), 170, 7)


def cities(rng: Generator) -> Study:
    sales = event_table("texas_housing").pivot(columns="city", values="sales")
    sales = sales.dropna(axis=1).set_axis(pd.to_datetime(sales.index))
    start = int(rng.integers(len(sales) - 96))
    return Study(
        sales.iloc[start : start + 96, rng.permutation(sales.shape[1])[:6]], 84, 12
    )


def stations(rng: Generator) -> Study:
    lines = background_lines("rail")
    lines = lines[lines[:, 1] == rng.choice(lines[:, 1])]
    values = [
        np.array(text.split(), float) for text in rng.permutation(lines[:, 2])[:6]
    ]
    dates = pd.date_range(lines[0, 1], periods=len(values[0]))
    start = int(rng.integers(len(dates) - 210))
    # CausalImpact takes no gaps.
    table = pd.DataFrame(np.transpose(values), dates).interpolate().bfill()
    return Study(table[start : start + 210], 182, 7)


def states(rng: Generator) -> Study:
    sales = event_table("cigarette_sales").drop(columns="California")
    return Study(sales.iloc[:, rng.permutation(sales.shape[1])], 19, None)


STUDIES = {
    "simulated, one control": one_walk,
    "simulated, five controls": shared_walk,
    "house sales, five other cities": cities,
    "rail entries, five other stations": stations,
    "cigarettes, 37 other states": states,
}


def ours(shape: str, study: Study) -> Any:
    table = study.table
    estimator = InterruptedTimeSeries(
        table.index[study.row], shape=shape, covariates=list(table.columns[1:])
    )
    effect = estimator.fit(table).effects_.iloc[0]
    return effect[["total_lower", "total_upper"]] / (len(table) - study.row)


def causal_impact(study: Study) -> Any:
    from causalimpact import CausalImpact

    # Its last release needs a method that pandas has renamed, and passes statsmodels an
    # argument that was ignored and is now refused.
    pd.DataFrame.applymap = pd.DataFrame.map
    UnobservedComponentsResults.get_forecast = lambda self, steps, exog, alpha: (
        MLEResults.get_forecast(self, steps, exog=exog)
    )
    table = pd.DataFrame(study.table.to_numpy())
    seasons = [{"period": study.period}] if study.period else []
    periods = [0, study.row - 1], [study.row, len(table) - 1]
    found = CausalImpact(table, *periods, nseasons=seasons, prior_level_sd=None)
    return found.summary_data.loc[["abs_effect_lower", "abs_effect_upper"], "average"]


def components(study: Study) -> Any:
    values = study.table.to_numpy()
    unit = values[:, 0].std()
    values = (values - values.mean(axis=0)) / values.std(axis=0)
    regressors = np.c_[values[:, 1:], np.arange(len(values)) >= study.row]
    model = UnobservedComponents(
        values[:, 0], "local level", seasonal=study.period, exog=regressors
    )
    return unit * model.fit(disp=False).conf_int()[-1]


METHODS = {
    '`shape="step"`': partial(ours, "step"),
    '`shape="free"`': partial(ours, "free"),
    "CausalImpact": causal_impact,
    "UnobservedComponents": components,
}


def controls_trial(name: str, method: str, seed: int) -> list[float]:
    """Whether the interval holds the effect, and its width over that effect."""
    study = STUDIES[name](np.random.default_rng(seed))
    table = study.table.astype(float)
    effect = 0.1 * table.iloc[study.row :, 0].mean()
    table.iloc[study.row :, 0] += effect
    with warnings.catch_warnings(action="ignore"):
        lower, upper = METHODS[method](study._replace(table=table))
    return [lower <= effect <= upper, (upper - lower) / effect]


def controls(arguments: argparse.Namespace) -> Rows:
    rows: Rows = []
    for name in STUDIES:
        rows.append({"series": name})
        for method in METHODS:
            trial = partial(controls_trial, name, method)
            runs = simulate(trial, fewer(arguments.seeds, 0.04), arguments.jobs)
            width = np.nanmedian(runs[:, 1])
            rows[-1][method] = f"{runs[:, 0].mean():.2f} / {10 * width:.1f}%"
    return rows


if __name__ == "__main__":
    make_tables(__doc__, placebos, known_time, controls)
