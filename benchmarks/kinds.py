"""Each detector on the kinds of change that it is meant for.

The mixtures of steps, trends, seasons, spikes and gaps serve auto.py and calibrate.py.
"""

import argparse
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from _common import Rows, changes, fewer, make_tables, simulate
from _noises import two_modes, unit_ar
from numpy.random import Generator

from skcpd import MOSUMTAVC, PELT, AutoSegmenter, SeededBinarySegmentation


def regimes(
    rng: Generator, levels: Any, spreads: Any, lengths: list[int]
) -> np.ndarray:
    parts = (
        np.broadcast_to(v, len(lengths)).repeat(lengths) for v in (levels, spreads)
    )
    return rng.normal(*parts)


def slump(rng: Generator) -> np.ndarray:
    x = regimes(rng, 0, [2.2, 1], [100, 100])
    x[195:199] -= [3, 4, 4.5, 2]
    return x


def changing_season(
    rng: Generator, size: float, delay: float, slope: float
) -> np.ndarray:
    rows = np.arange(480)
    late = rows >= 200
    wave = np.sin(2 * np.pi * (rows / 12 + rng.random() - delay * late))
    return slope * rows + 5 * np.where(late, size, 1) * wave + unit_ar(0.5, rng, 480)


def shrinking_week(rng: Generator) -> pd.Series:
    week = np.tile([0.4] * 5 + [-1] * 2, 60) * np.repeat([20, 2], 210)
    return pd.Series(
        rng.normal(100 + week, 2), pd.date_range("2023-01-02", periods=420)
    )


LEVELS = (AutoSegmenter(), MOSUMTAVC(), PELT())
SPREADS = (AutoSegmenter(), None, SeededBinarySegmentation("variance"))
# Each kind's series, its true changes, the margin in rows, and the detectors.
KINDS: dict[str, tuple[Any, Any, int, tuple[Any, ...]]] = {
    "two modes both move by their distance": (
        lambda rng: two_modes(0.3)(rng, 240) + np.repeat([0, 20], [140, 100]),
        [140],
        8,
        LEVELS,
    ),
    "two modes both move by a tenth of their distance": (
        lambda rng: two_modes(0.3)(rng, 400) + np.repeat([0, 2], [170, 230]),
        [170],
        8,
        LEVELS,
    ),
    "counts fall from 3.3 to 1.1 in 78 rows": (
        lambda rng: rng.poisson(np.repeat([3.3, 1.1], [56, 22])),
        [56],
        6,
        LEVELS,
    ),
    "waiting times grow 3.5-fold": (
        lambda rng: np.append(rng.exponential(100, 125), rng.gamma(0.7, 500, 65)),
        [125],
        15,
        LEVELS,
    ),
    "three plateaus with their own spreads in 100 rows": (
        lambda rng: regimes(rng, [1, -1.5, 4.5], [1, 2, 2.2], [45, 30, 25]),
        [45, 75],
        3,
        LEVELS,
    ),
    "the noise grows 1.8-fold in 160 rows": (
        lambda rng: regimes(rng, 0, [1, 1.8], [90, 70]),
        [90],
        15,
        SPREADS,
    ),
    "the noise falls 2.2-fold, and four late rows slump": (slump, [100], 15, SPREADS),
    "the last 150 of 1,000 rows are ten times as quiet": (
        lambda rng: regimes(rng, 0, [1, 0.1], [850, 150]),
        [850],
        10,
        SPREADS,
    ),
    "27 changes of spread in 7,000 rows": (
        lambda rng: regimes(rng, 0, [1, 0.45, 1.2, 2.6] * 7, [250] * 28),
        range(250, 7000, 250),
        40,
        SPREADS,
    ),
    "a weekly swing shrinks tenfold": (
        shrinking_week,
        [210],
        7,
        (AutoSegmenter(), None, None),
    ),
    "a season of 12 rows and 5 deviations comes a quarter of a cycle later": (
        partial(changing_season, size=1, delay=0.25, slope=0),
        [200],
        12,
        (AutoSegmenter(), None, None),
    ),
    "that season shrinks fourfold, on a rising line": (
        partial(changing_season, size=0.25, delay=0, slope=0.1),
        [200],
        12,
        (AutoSegmenter(), None, None),
    ),
}


def finds(detector: Any, kind: str, seed: int) -> bool:
    """Whether every true change is found, with at most one other."""
    make, truth, margin, _ = KINDS[kind]
    found = changes(detector, make(np.random.default_rng(seed)))
    is_near = np.abs(found[:, None] - np.array(truth)) <= margin
    return bool(is_near.any(axis=0).all() and len(found) <= len(truth) + 1)


def kinds(arguments: argparse.Namespace) -> Rows:
    trials = {
        name: (partial(finds, kind=name), kind[3]) for name, kind in KINDS.items()
    }
    names, seeds, rows = (
        ["AutoSegmenter", "MOSUMTAVC", "penalised search"],
        fewer(arguments.seeds, 0.15),
        [],
    )
    for kind, (trial, detectors) in trials.items():
        rows.append({"series": kind})
        for name, detector in zip(names, detectors, strict=True):
            if detector is not None:
                runs = simulate(
                    lambda seed, d=detector, t=trial: t(d, seed=seed),
                    seeds,
                    arguments.jobs,
                )
                rows[-1][name] = f"{runs.mean():.2f}"
    return rows


MIXED_NOISES = {
    "normal": Generator.standard_normal,
    "AR(1) 0.5": partial(unit_ar, 0.5),
    "AR(1) 0.8": partial(unit_ar, 0.8),
    "t(3)": lambda rng, n: rng.standard_t(3, n) / 1.3,
    "lognormal": lambda rng, n: rng.lognormal(0, 0.6, n) / 0.78,
    "a walk under quick noise": lambda rng, n: (
        rng.normal(0, 0.7, n) + rng.normal(0, 0.3, n).cumsum()
    ),
}
CURVES = {
    "flat": lambda rng, u: 0 * u,
    "line": lambda rng, u: u,
    "wave": lambda rng, u: np.sin(rng.uniform(2, 5) * u + rng.uniform(0, 6)) / 2,
    "exponential": lambda rng, u: np.exp(3 * (u - 1)),
    "logarithm": lambda rng, u: np.log1p(9 * u) / np.log(10),
    "S-curve": lambda rng, u: 1 / (1 + np.exp(10 * (rng.uniform(0.3, 0.7) - u))),
}


def mixture(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """A series of 80 to 5,000 rows, and the rows of its steps."""
    rng = np.random.default_rng(seed)
    n, rise = round(80 * 62.5 ** rng.random()), 3 * 20 ** rng.random()
    noise, curve = rng.choice(list(MIXED_NOISES)), rng.choice(list(CURVES))
    x = MIXED_NOISES[noise](rng, n) + rise * CURVES[curve](rng, np.arange(n) / n)
    if (period := rng.choice([7, 12, 24])) * 6 <= n and rng.random() < 0.5:
        x += np.resize(rng.normal(0, rng.uniform(1, 6), period), n)
    margin, count = n // 20 + 5, rng.choice([0, 0, 1, 1, 2, 4])
    spacing = max(12, n // 25)
    steps = np.sort(
        rng.integers(margin, n - margin - spacing * max(count - 1, 0), count)
    )
    steps += spacing * np.arange(count)
    x += (
        rng.choice([-1, 1], count)
        * rng.uniform(6, 10, count)
        @ (np.arange(n) >= steps[:, None])
    )
    if rng.random() < 0.25:
        x[rng.choice(n, n // 150 + 1, replace=False)] += rng.uniform(6, 20)
    if rng.random() < 0.25:
        x[rng.random(n) < 0.08] = np.nan
    return x, steps


def found_and_invented(seed: int) -> tuple[float, bool]:
    x, steps = mixture(seed)
    levels = AutoSegmenter().fit(x).changes_.query("kind == 'level'")
    is_near = np.abs(levels["position"].to_numpy()[:, None] - steps) <= 3
    found = is_near.any(axis=0).mean() if len(steps) else np.nan
    return found, not is_near.any(axis=1).all()


if __name__ == "__main__":
    make_tables(__doc__, kinds)
