"""WaveformSegmenter's false alarms. "allowance" sets a constant, and needs SKCPD_DATA."""

import argparse
from functools import partial

import numpy as np
from _common import Rows, parse_arguments, report, simulate
from _labelled import waveforms
from _noises import unit_ar
from numpy.random import Generator
from scipy import signal

from skcpd import WaveformSegmenter
from skcpd._algorithms._waveforms import _feature_shifts

SHAPES = (np.sin, signal.sawtooth, signal.square, partial(signal.sawtooth, width=0.5))


def coverings(n_seeds: int) -> np.ndarray:
    return np.mean(
        [
            [
                WaveformSegmenter(random_state=seed).fit(x).score(x, y)
                for x, y in waveforms().values()
            ]
            for seed in range(n_seeds)
        ],
        axis=0,
    )


def wave(shape: int, rng: Generator, n: int) -> np.ndarray:
    return SHAPES[shape](2 * np.pi * np.arange(n) / rng.uniform(15, 100)) + rng.normal(
        0, 0.3, n
    )


NOISES = {
    "independent noise": partial(unit_ar, 0.0),
    "AR(1) 0.9": partial(unit_ar, 0.9),
    "a noisy sine": partial(wave, 0),
    "a noisy sawtooth": partial(wave, 1),
}


def alarms(name: str, n: int, seed: int) -> bool:
    x = NOISES[name](np.random.default_rng(seed), n)
    return len(WaveformSegmenter(random_state=seed).fit(x).change_points_) > 0


def false_alarms(arguments: argparse.Namespace) -> Rows:
    return [
        {"series": name}
        | {
            f"n = {n:,}": simulate(
                partial(alarms, name, n), arguments.seeds, arguments.jobs
            ).mean()
            for n in (500, 2000)
        }
        for name in NOISES
    ]


def allowance(arguments: argparse.Namespace) -> Rows:
    """Take the least factor whose false alarms in persistent noise stay under 0.05."""
    rows: Rows = []
    for factor in (1.03, 1.1, 1.17, 1.24):
        _feature_shifts._ALLOWANCE = factor
        rate = simulate(partial(alarms, "AR(1) 0.9", 2000), arguments.seeds, 1).mean()
        rows.append(
            {
                "_ALLOWANCE": factor,
                "false alarms": rate,
                "covering": coverings(2).mean(),
            }
        )
    return rows


TABLES = {"false_alarms": false_alarms}

if __name__ == "__main__":
    every = TABLES | {"allowance": allowance}
    chosen = parse_arguments(__doc__, 100, every)
    for name in chosen.tables or TABLES:
        report(f"waveform_{name}", every[name](chosen), chosen.write and name in TABLES)
