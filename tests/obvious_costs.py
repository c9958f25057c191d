"""Each cost written the slow and obvious way, from its definition."""

import numpy as np
from scipy import special, stats

from skcpd import costs


def _squares(design, y):
    return ((y - design @ np.linalg.lstsq(design, y)[0]) ** 2).sum()


def _ar(X, a, b):
    rows = np.arange(max(a, 1), b)
    return sum(_squares(np.c_[np.ones(len(rows)), x[rows - 1]], x[rows]) for x in X.T)


def _rank(X, a, b):
    ranks = stats.rankdata(X, axis=0)
    inverse = np.linalg.pinv(np.atleast_2d(np.cov(ranks.T, bias=True)))
    centred = ranks[a:b] - ranks[a:b].mean(axis=0)
    return np.trace(centred @ inverse @ centred.T)


def _kernel(X, a, b):
    gram = np.exp(-0.1 * ((X[a:b, None] - X[a:b]) ** 2).sum(axis=2))
    return np.trace(gram) - gram.sum() / (b - a)


# The cost object, and the cost of rows a to b of X.
OBVIOUS = {
    "mean": (costs.MeanCost(1), lambda X, a, b: (b - a) * X[a:b].var(axis=0).sum()),
    "median": (
        costs.MedianCost(1),
        lambda X, a, b: np.abs(X[a:b] - np.median(X[a:b], axis=0)).sum(),
    ),
    "variance": (
        costs.VarianceCost(),
        lambda X, a, b: (b - a) * np.log(((X[a:b] - X.mean(0)) ** 2).mean(0)).sum(),
    ),
    "meanvar": (
        costs.MeanVarCost(),
        lambda X, a, b: (b - a) * np.log(X[a:b].var(axis=0)).sum(),
    ),
    "covariance": (
        costs.CovarianceCost(),
        lambda X, a, b: (
            (b - a) * np.linalg.slogdet(np.atleast_2d(np.cov(X[a:b].T, bias=True)))[1]
        ),
    ),
    "linear": (
        costs.LinearCost(1),
        lambda X, a, b: _squares(np.vander(np.arange(b - a), 2), X[a:b]),
    ),
    "ar": (costs.ARCost(1, scale=1), _ar),
    "regression": (
        costs.RegressionCost(0, scale=1),
        lambda X, a, b: _squares(np.c_[np.ones(b - a), X[a:b, 1:]], X[a:b, 0]),
    ),
    "poisson": (
        costs.PoissonCost(),
        lambda X, a, b: -2 * special.xlogy(X[a:b], X[a:b].mean(axis=0)).sum(),
    ),
    "rank": (costs.RankCost(), _rank),
    "kernel": (costs.KernelCost(0.1, n_components=200), _kernel),
}


def random_series(seed, n, columns):
    """Positive, with changes of level and spread."""
    rng = np.random.default_rng(seed)
    segments = np.sort(rng.integers(4, size=n))
    levels, scales = (
        rng.uniform(20, 26, (4, columns)),
        rng.uniform(0.5, 3, (4, columns)),
    )
    return levels[segments] + scales[segments] * rng.normal(size=(n, columns))
