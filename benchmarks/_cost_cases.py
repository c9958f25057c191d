"""For each cost, a series of its own kind: without a change, or with some."""

import numpy as np
from scipy import stats
from scipy.signal import lfilter

from skcpd.costs import RegressionCost

KINDS = ["mean", "median", "variance", "meanvar", "covariance", "linear", "ar"]
KINDS += ["regression", "poisson", "rank", "kernel"]
_BURN_IN = 200


def cost_of(kind: str) -> object:
    return RegressionCost(0) if kind == "regression" else kind


def normal_noise(rng: np.random.Generator, phi: float, *shape: int) -> np.ndarray:
    """AR(1) noise with unit variance."""
    shocks = rng.normal(size=(shape[0] + _BURN_IN, *shape[1:]))
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], shocks, axis=0)[_BURN_IN:]


def make_series(
    kind: str, n: int, n_changes: int, seed: int, phi: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """A series that alternates between two regimes, and its segment labels.

    ``phi`` is the lag-1 autocorrelation of the normal noise behind it.
    """
    rng = np.random.default_rng(seed)
    labels = np.arange(n) * (n_changes + 1) // n
    on, noise = labels % 2, normal_noise(rng, phi, n)
    if kind == "mean":
        return noise + 2 * on, labels
    if kind in ("median", "rank"):
        heavy = lfilter([np.sqrt(1 - phi**2)], [1, -phi], rng.standard_t(3, n))
        return heavy + 2 * on, labels
    if kind == "variance":
        return noise * (1 + 2 * on), labels
    if kind == "meanvar":
        return noise * (1 + on) + 1.5 * on, labels
    if kind == "covariance":
        share = 0.7 * on[:, None]
        own = normal_noise(rng, phi, n, 5)
        return np.sqrt(1 - share) * own + np.sqrt(share) * noise[:, None], labels
    if kind == "linear":
        slope = 10 * (n_changes + 1) / n
        return np.cumsum(slope * (1 - 2 * on)) + 3 * on + noise, labels
    if kind == "ar":
        x = rng.normal(size=n)
        for t in range(1, n):
            x[t] += (-0.5 if on[t] else 0.5 if n_changes else phi) * x[t - 1]
        return x, labels
    if kind == "regression":
        Z = normal_noise(rng, phi, n, 2)
        return np.column_stack([(1 - 2 * on) * Z[:, 0] + Z[:, 1] + noise, Z]), labels
    if kind == "poisson":
        rates = 4.0 + 5 * on
        counts = stats.poisson.ppf(stats.norm.cdf(noise), rates) if phi else None
        return rng.poisson(rates) * 1.0 if counts is None else counts, labels
    # Two modes, with the mean and the variance of the standard normal.
    bimodal = 0.95 * rng.choice([-1, 1], n) + np.sqrt(1 - 0.95**2) * noise
    return np.where(on, bimodal, noise), labels
