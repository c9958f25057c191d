"""Noise without any change, by name. Each entry takes a generator and a length."""

from collections.abc import Callable

import numpy as np
from _common import MODELS
from numpy.random import Generator
from scipy.signal import lfilter

from skcpd.datasets import make_mean_shifts

Noise = Callable[[Generator, int], np.ndarray]


def arma(
    ar: list[float], ma: list[float], shocks: Noise = Generator.standard_normal
) -> Noise:
    return lambda rng, n: lfilter(
        [1, *ma], [1, *np.negative(ar)], shocks(rng, n + 500)
    )[500:]


def unit_ar(phi: float, rng: Generator, n: int) -> np.ndarray:
    """AR(1) noise with variance 1."""
    return np.sqrt(1 - phi**2) * arma([phi], [])(rng, n)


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


def drifting_walk(shocks: Noise = Generator.standard_normal) -> Noise:
    """Growth by irregular amounts, as in many yearly statistics."""
    return lambda rng, n: (0.7 + shocks(rng, n)).cumsum()


def two_modes(share: float) -> Noise:
    """Timings that fall at random into a fast mode, or a slow one 20 deviations away."""
    return lambda rng, n: 20 * (rng.random(n) < share) + rng.standard_normal(n)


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
    "two modes, 15% and 85%": two_modes(0.15),
    "two modes, half each": two_modes(0.5),
    "long memory, d = 0.3": long_memory,
    "limit: ARMA(1,1) 0.95, -0.8": arma([0.95], [-0.8]),
    "limit: AR(1) 0.98": arma([0.98], []),
    "limit: AR(1) 0.9, t(3) shocks": arma(
        [0.9], [], lambda rng, n: rng.standard_t(3, n)
    ),
    "limit: random walk": arma([1.0], []),
}
