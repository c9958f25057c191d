"""WaveformSegmenter on labelled recordings, on noise, and on a long series.

Needs SKCPD_DATA. The table "speed" needs the bench extra and
`pip install --no-deps claspy`, whose own requirements would lower numpy and numba.
"""

import argparse
import time
from functools import partial

import numpy as np
from _common import Rows, parse_arguments, report, simulate
from _labelled import waveforms
from _noises import unit_ar
from numpy.random import Generator
from scipy import signal

from skcpd import SeededBinarySegmentation, WaveformSegmenter
from skcpd._algorithms._waveforms import _feature_shifts
from skcpd.metrics import covering_score, to_labels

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


def real(arguments: argparse.Namespace) -> Rows:
    search = SeededBinarySegmentation("ar")
    scores = {
        "no change": [covering_score(y, 0 * y) for _, y in waveforms().values()],
        '`SeededBinarySegmentation("ar")`': [
            search.fit(x).score(x, y) for x, y in waveforms().values()
        ],
        "`WaveformSegmenter()`, mean of five seeds": coverings(5),
    }
    return [
        {
            "answer": name,
            "covering": f"{np.mean(each):.2f} ± {np.std(each) / len(each) ** 0.5:.2f}",
        }
        for name, each in scores.items()
    ]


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
            for n in (500, 2000, 20_000)
        }
        for name in NOISES
    ]


def many_changes(rng: Generator, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Segments of about 2,000 rows; each has another frequency or another shape."""
    labels = np.arange(n // 1000).repeat(rng.integers(1000, 3000, n // 1000))[:n]
    shape, period = 0, 30.0
    parts = []
    for length in np.bincount(labels):
        if rng.random() < 0.5:
            shape = (shape + rng.integers(1, 3)) % 3
        else:
            period *= rng.uniform(1.3, 1.8) ** (1 if period < 35 else -1)
        x = SHAPES[shape](2 * np.pi * np.arange(length) / period)
        parts.append(x / x.std() + rng.normal(0, 0.3, length))
    return np.concatenate(parts), labels


def long(arguments: argparse.Namespace) -> Rows:
    rows: Rows = []
    for n in (20_000, 200_000, 2_000_000):
        x, labels = many_changes(np.random.default_rng(arguments.seed), n)
        WaveformSegmenter().fit(x[:1000])
        start = time.perf_counter()
        found = WaveformSegmenter().fit_predict(x)
        seconds = f"{time.perf_counter() - start:.2f}"
        score = covering_score(labels, found)
        rows.append(
            {
                "rows": f"{n:,}",
                "changes": labels[-1],
                "covering": score,
                "seconds": seconds,
            }
        )
    return rows


def speed(arguments: argparse.Namespace) -> Rows:
    from _peer_searches import claspy_default

    x, labels = many_changes(np.random.default_rng(arguments.seed), 20_000)
    fits = {
        "`WaveformSegmenter`": lambda x: WaveformSegmenter().fit(x).change_points_,
        "claspy": claspy_default,
    }
    rows: Rows = []
    for name, fit in fits.items():
        fit(x[:3000])
        start = time.perf_counter()
        points = np.sort(fit(x))
        seconds = f"{time.perf_counter() - start:.2f}"
        score = covering_score(labels, to_labels(points, len(x)))
        rows.append({"20,000 rows": name, "covering": score, "seconds": seconds})
    return rows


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


TABLES = {"real": real, "false_alarms": false_alarms, "long": long, "speed": speed}

if __name__ == "__main__":
    every = TABLES | {"allowance": allowance}
    chosen = parse_arguments(__doc__, 100, every)
    for name in chosen.tables or TABLES:
        report(f"waveform_{name}", every[name](chosen), chosen.write and name in TABLES)
