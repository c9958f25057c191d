"""AutoSegmenter on simulated shapes, mixtures and noise.

"sheet" makes no table. It draws every labelled series with its answer in
build/auto_contact_sheet.png, and needs SKCPD_DATA.
"""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from _common import Rows, fewer, parse_arguments, report, simulate
from _labelled import labelled
from _noises import Noise, garch, unit_ar
from kinds import found_and_invented
from numpy.random import Generator
from statsmodels.datasets import macrodata

from skcpd import AutoSegmenter
from skcpd.datasets._shapes import SHAPES, make_shape
from skcpd.metrics import to_change_points

COLORS = {
    "level": "tab:red",
    "trend": "tab:green",
    "season": "tab:cyan",
    "variance": "tab:purple",
}
# A varied shape has its length, size and noise multiplied or divided by up to these.
VARIATION = [1.5, 1.25, 1.25]


def shape_found(shape: str, varied: bool, seed: int) -> bool:
    """Every true change within 3% of the length or one row, and few others."""
    rng = np.random.default_rng(seed)
    length, size, noise = np.power(VARIATION, varied * rng.uniform(-1, 1, 3))
    n = max(round(length * SHAPES[shape][1]), 20)
    x, labels = make_shape(shape, n_samples=n, size=size, noise=noise, random_state=rng)
    truth, found = to_change_points(labels), AutoSegmenter().fit(x).change_points_
    misses = np.abs(truth[:, None] - found).min(axis=1, initial=n)
    others = 4 if shape == "collapse" else 2
    return (misses <= max(0.03 * n, 1)).all() and len(found) <= len(truth) + others


def season(rng: Generator, n: int) -> np.ndarray:
    turns = np.arange(n) / rng.choice([7, 12, 24, 36.5]) + rng.random()
    return rng.uniform(1, 10) * np.sin(2 * np.pi * turns) + unit_ar(0.5, rng, n)


NOISES: dict[str, Noise] = {
    "a line that rises by 2 to 50 deviations, in AR(1) 0.5": lambda rng, n: (
        np.linspace(0, 2 * 25 ** rng.random(), n) + unit_ar(0.5, rng, n)
    ),
    "a season of 1 to 10 deviations, in AR(1) 0.5": season,
    "Poisson counts with a mean of 0.1 to 100": lambda rng, n: rng.poisson(
        10 ** rng.uniform(-1, 2), n
    ),
    "GARCH(1,1) 0.15, 0.8": garch,
    "a random walk: any change": lambda rng, n: rng.normal(size=n).cumsum(),
}


def alarm(name: str, n: int, seed: int) -> list[bool]:
    """Whether any change is reported, and whether any has a p-value."""
    changes = AutoSegmenter().fit(NOISES[name](np.random.default_rng(seed), n)).changes_
    return [len(changes) > 0, changes["p_value"].notna().any()]


def draw(ax: Any, name: str, X: Any, labels: Any) -> None:
    auto = AutoSegmenter()
    values, trend = (
        np.reshape(np.asarray(v), (len(X), -1)) for v in (X, auto.fit_transform(X))
    )
    center, scale = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
    offsets = 5 * np.arange(values.shape[1])
    values, trend = ((v - center) / scale + offsets for v in (values, trend))
    ax.plot(values, color="0.6", linewidth=0.5)
    ax.plot(trend, color="tab:blue", linewidth=1)
    if values.shape[1] == 1:
        ax.plot(auto.outliers_, values[auto.outliers_], "kx", markersize=4)
    for change in auto.changes_.itertuples():
        style = ":" if np.isnan(change.p_value) else "-"
        ax.axvline(change.position, color=COLORS[change.kind], linestyle=style)
    for i, marks in enumerate(
        [] if labels is None else np.reshape(np.asarray(labels), (len(X), -1)).T
    ):
        points = to_change_points(marks)
        height = np.nanmin(values) - 0.05 * (i + 1) * (
            np.nanmax(values) - np.nanmin(values)
        )
        ax.plot(points, np.full(len(points), height), "k^", markersize=3)
    ax.set(title=name, xticks=[], yticks=[])


def contact_sheet(series: dict[str, Any], path: Path, n_columns: int = 7) -> None:
    n_rows = -(-len(series) // n_columns)
    figure, axes = plt.subplots(
        n_rows, n_columns, figsize=(3.2 * n_columns, 1.9 * n_rows), layout="constrained"
    )
    for ax, (name, (X, labels)) in zip(axes.flat, series.items(), strict=False):
        draw(ax, name, X, labels)
    for ax in axes.flat[len(series) :]:
        ax.remove()
    figure.suptitle(
        "Red: level. Green: trend. Cyan: season. Purple: variance. "
        "Dotted: described, not tested. "
        "Crosses: outliers. Triangles: the collections' own labels."
    )
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=90)
    print(f"The contact sheet is {path}")


def simulated(arguments: argparse.Namespace) -> Rows:
    run = partial(simulate, jobs=arguments.jobs)
    seeds = fewer(arguments.seeds, 0.1)
    results = [
        (f"`{shape}`", "found", run(partial(shape_found, shape, True), seeds))
        for shape in SHAPES
    ]
    found, invented = run(found_and_invented, fewer(arguments.seeds, 0.3)).T
    results += [
        ("mixtures", "steps found", found[~np.isnan(found)]),
        ("mixtures", "a step invented", invented),
    ]
    # false_alarms.py has the other noises.
    for name in list(NOISES)[:3]:
        alarms = run(partial(alarm, name, 200), fewer(arguments.seeds, 0.2))[:, 0]
        results.append((name, "false alarm", alarms))
    return [
        {
            "series": name,
            "outcome": outcome,
            "runs": len(runs),
            "share": f"{runs.mean():.2f}",
        }
        for name, outcome, runs in results
    ]


def sheet() -> None:
    turing, crime, skab = map(labelled, ("tcpd", "crime", "skab"))
    economy = macrodata.load_pandas().data[
        ["tbilrate", "unemp", "cpi", "realgdp", "realinv"]
    ]
    economy.index = pd.period_range("1959Q1", periods=len(economy), freq="Q")
    contact_sheet(
        turing | {name: (x, None) for name, x in economy.items()} | crime | skab,
        Path(__file__).parents[1] / "build" / "auto_contact_sheet.png",
    )


if __name__ == "__main__":
    chosen = parse_arguments(__doc__, 1000, ["simulated", "sheet"])
    if "sheet" in chosen.tables:
        sheet()
    if chosen.tables != ["sheet"]:
        report("auto_simulated", simulated(chosen), chosen.write)
