"""False alarms of the calibrated detectors at other lengths and in other noise."""

from collections.abc import Callable
from functools import partial

import numpy as np
from _common import MODELS, parse_arguments, report, simulate
from numpy.random import Generator
from scipy.signal import lfilter

from skcpd import MOSUMTAVC, WBS2TAVC, AutoSegmenter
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


def trial(noise: Noise, n: int, seed: int) -> list[bool]:
    x = noise(np.random.default_rng(seed), n)
    return [cls().fit_predict(x).any() for cls in (MOSUMTAVC, WBS2TAVC, AutoSegmenter)]


arguments = parse_arguments(__doc__, runs=1000)
rows = []
for name, noise in NOISES.items():
    rows.append({"noise": name})
    # M1 to M6 at 1,000 rows are in mean_shifts.py.
    for n in (200, 1000, 10_000):
        if n == 1000 and name in MODELS:
            rows[-1]["n = 1,000"] = "above"
            continue
        rates = simulate(
            partial(trial, noise, n), arguments.seeds, arguments.jobs
        ).mean(axis=0)
        rows[-1][f"n = {n:,}"] = " / ".join(f"{rate:.2f}" for rate in rates)
report("false_alarms", rows, arguments.write)
