"""Straightforward numpy versions of two resampling methods, as baselines for speed."""

import numpy as np


def cusum_bootstrap(x: np.ndarray, n_resamples: int = 1000) -> list[int]:
    rng, points, waiting = np.random.default_rng(0), [], [(0, len(x))]
    while waiting:
        start, stop = waiting.pop()
        if stop - start < 4:
            continue
        centred = x[start:stop] - x[start:stop].mean()
        path = np.cumsum(centred)
        swings = [
            np.ptp(np.cumsum(rng.permutation(centred))) for _ in range(n_resamples)
        ]
        if np.mean(np.array(swings) < np.ptp(path)) >= 0.95:
            points.append(start + int(np.abs(path[:-1]).argmax()) + 1)
            waiting += [(start, points[-1]), (points[-1], stop)]
    return sorted(points)


def gibbs(x: np.ndarray, n_chains: int = 10, n_draws: int = 1100) -> list[int]:
    """The posterior mode of one change in a normal mean and variance."""
    rng, n, kept = np.random.default_rng(0), len(x), []
    for k in np.linspace(0.1 * n, 0.9 * n, n_chains).astype(int):
        for draw in range(n_draws):
            logs = []
            for side in (x[:k], x[k:]):
                variance = (1 + len(side) * side.var()) / rng.chisquare(len(side) + 1)
                mean = rng.normal(side.mean(), np.sqrt(variance / len(side)))
                logs.append(-0.5 * (np.log(variance) + (x - mean) ** 2 / variance))
            total = np.cumsum(logs[0] - logs[1])[4:-5]
            weights = np.exp(total - total.max())
            k = 5 + rng.choice(len(weights), p=weights / weights.sum())
            kept += [k] * (draw >= 100)
    return [int(np.bincount(kept).argmax())]
