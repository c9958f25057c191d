"""False alarms of the calibrated detectors by length, noise and alpha."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from _common import MAIN_DETECTORS, MODELS, Rows, changes, fewer, make_tables, simulate
from numpy.random import Generator
from scipy.signal import lfilter

from skcpd import MOSUMTAVC, AutoSegmenter
from skcpd.datasets import make_mean_shifts

Noise = Callable[[Generator, int], np.ndarray]


def arma(
    ar: list[float], ma: list[float], shocks: Noise = Generator.standard_normal
) -> Noise:
    return lambda rng, n: lfilter(
        [1, *ma], [1, *np.negative(ar)], shocks(rng, n + 500)
    )[500:]


def garch(rng: Generator, n: int) -> np.ndarray:
    values, variance = rng.standard_normal(n), 1.0
    for t in range(n):
        values[t] *= variance**0.5
        variance = 0.05 + 0.15 * values[t] ** 2 + 0.8 * variance
    return values


def long_memory(rng: Generator, n: int) -> np.ndarray:
    lags = np.arange(1, 2 * n)
    weights = np.append(1, np.cumprod((lags - 0.7) / lags))
    return np.fft.irfft(np.fft.rfft(weights) * np.fft.rfft(rng.standard_normal(2 * n)))[
        :n
    ]


NOISES: dict[str, Noise] = {
    **{
        m: lambda rng, n, m=m: make_mean_shifts(
            m, n_samples=n, shifts=False, random_state=rng
        )[0]
        for m in MODELS
    },
    "ARMA(1,1) 0.6, 0.3": arma([0.6], [0.3]),
    "ARMA(1,1) 0.8, -0.4": arma([0.8], [-0.4]),
    "ARMA(2,2) 0.75, -0.5; 0.8, 0.7": arma([0.75, -0.5], [0.8, 0.7]),
    "AR(1) -0.6": arma([-0.6], []),
    "MA(4) 0.9, 0.8, 0.7, 0.6": arma([], [0.9, 0.8, 0.7, 0.6]),
    "GARCH(1,1) 0.15, 0.8": arma([], [], garch),
    "chi-square, 2 degrees": lambda rng, n: rng.chisquare(2, n),
    "AR(1) 0.8, gamma shocks": arma([0.8], [], lambda rng, n: rng.gamma(2, size=n)),
    "limit: ARMA(1,1) 0.95, -0.8": arma([0.95], [-0.8]),
    "limit: AR(1) 0.98": arma([0.98], []),
    "limit: AR(1) 0.9, t(3) shocks": arma(
        [0.9], [], lambda rng, n: rng.standard_t(3, n)
    ),
    "limit: long memory, d = 0.3": long_memory,
    "limit: random walk": arma([1.0], []),
}


def trial(detectors: list[Any], noise: Noise, n: int, seed: int) -> list[bool]:
    x = noise(np.random.default_rng(seed), n)
    return [len(changes(detector, x)) > 0 for detector in detectors]


def false_alarms(arguments: argparse.Namespace) -> Rows:
    detectors, rows = [cls() for cls in MAIN_DETECTORS], []
    for name, noise in NOISES.items():
        rows.append({"noise": name})
        for n in (60, 200, 1000, 10_000):
            # M1 to M6 at 1,000 rows are in mean_shifts.py.
            if n == 1000 and name in MODELS:
                rows[-1]["n = 1,000"] = "above"
                continue
            share = 0.1 if n == 10_000 else 0.2 if name.startswith("limit") else 1
            rates = simulate(
                partial(trial, detectors, noise, n),
                fewer(arguments.seeds, share),
                arguments.jobs,
            ).mean(axis=0)
            rows[-1][f"n = {n:,}"] = " / ".join(f"{rate:.2f}" for rate in rates)
    return rows


def alpha(arguments: argparse.Namespace) -> Rows:
    levels = np.array([0.01, 0.05, 0.2])
    detectors = {
        "MOSUMTAVC": [MOSUMTAVC(alpha=level) for level in levels],
        # AutoSegmenter tests at the level 0.05 ** (1 / sensitivity).
        "AutoSegmenter": [
            AutoSegmenter(sensitivity=s) for s in np.log(0.05) / np.log(levels)
        ],
    }
    rows = []
    for name, settings in detectors.items():
        for model in ("M1", "M4"):
            rates = simulate(
                partial(trial, settings, NOISES[model], 1000),
                arguments.seeds,
                arguments.jobs,
            ).mean(axis=0)
            cells = {f"alpha = {a}": r for a, r in zip(levels, rates, strict=True)}
            rows.append({"detector": name, "noise": model, **cells})
    return rows


if __name__ == "__main__":
    make_tables(__doc__, false_alarms, alpha)
