"""The Gibbs sampler for one change: parameters given the position, then the reverse."""

from collections.abc import Sequence

import numpy as np

from skcpd._algorithms._core._jit import kernel
from skcpd._algorithms._inference._likelihood_scan import LikelihoodScan
from skcpd._utils._typing import FloatArray, IntArray


def sample_chains(
    scan: LikelihoodScan,
    start: int,
    stop: int,
    first_positions: IntArray,
    seeds: Sequence[Sequence[int]],
    n_draws: int,
) -> tuple[IntArray, FloatArray]:
    """Run chains side by side. Each depends on its own seed alone.

    Returns the positions, ``(n_chains, n_draws)``, and the parameters,
    ``(n_chains, n_draws, n_columns, n_parameters, 2)``: before and after.
    """
    shape = (len(scan.families), len(scan.families[0].parameter_names), 2)
    size, n_chains = int(np.prod(shape)), len(seeds)
    uniforms = np.stack(
        [
            np.random.default_rng(seed).uniform(1e-16, 1, (n_draws, size + 1))
            for seed in seeds
        ],
        axis=-1,
    )
    for_parameters = uniforms[:, :size].reshape(n_draws, *shape, n_chains)
    low, high = start + scan.min_size, stop - scan.min_size + 1
    local = [sums[:, start : stop + 1] - sums[:, start, None] for sums in scan.sums]
    features = np.vstack([*local, np.arange(stop - start + 1.0)])[
        :, low - start : high - start
    ].copy()
    positions, parameters = (
        np.empty((n_draws, n_chains), np.int64),
        np.empty(for_parameters.shape),
    )
    k, signs = first_positions - start, np.array([[1], [-1]])
    whole = [np.array([0.0, 1.0])[:, None] * sums[:, -1, None, None] for sums in local]
    lengths, slopes = (
        np.array([[0.0], [stop - start]]),
        np.empty((len(features), n_chains)),
    )
    current = first_positions - low
    for draw in range(n_draws):
        n, row = lengths + signs * k, 0
        slopes[-1] = 0.0
        for j, family in enumerate(scan.families):
            totals = whole[j] + signs * local[j][:, None, k]
            parameters[draw, j] = family.draw(n, totals, for_parameters[draw, j])
            if (after := scan.families_after[j]) is not family:
                drawn = after.draw(n, totals, for_parameters[draw, j])
                parameters[draw, j, :, 1] = drawn[:, 1]
            weights, normalizer = family.natural_form(parameters[draw, j])
            slopes[row : row + len(weights)] = weights[:, 0] - weights[:, 1]
            slopes[-1] -= normalizer[0] - normalizer[1]
            row += len(weights)
        _draw_positions(features, slopes, uniforms[draw, size], current)
        positions[draw], k = current, current + scan.min_size
    return positions.T + low, np.moveaxis(parameters, -1, 0)


@kernel
def _draw_positions(
    features: FloatArray, slopes: FloatArray, uniforms: FloatArray, current: IntArray
) -> None:
    """Move each chain to a column of ``features`` with log weight ``slopes @ it``."""
    size = features.shape[1]
    logs, running = np.empty(size), np.empty(size)
    likely = np.empty(size, np.int64)
    for chain in range(len(current)):
        for f in range(len(features)):
            slope = slopes[f, chain]
            for i in range(size):
                logs[i] = (
                    logs[i] + slope * features[f, i] if f else slope * features[f, i]
                )
        # Rows far below the current one weigh under 1e-13, and exp is the costly step.
        count, top, total = 0, logs[current[chain]], 0.0
        for i in range(size):
            if logs[i] > top - 30.0:
                likely[count], top = i, max(top, logs[i])
                count += 1
        for c in range(count):
            total += np.exp(logs[likely[c]] - top)
            running[c] = total
        pick = 0
        while pick < count - 1 and running[pick] < uniforms[chain] * total:
            pick += 1
        if count:
            current[chain] = likely[pick]


def gelman_rubin(draws: FloatArray) -> float:
    """The potential scale reduction of draws of shape ``(n_chains, n_draws)``."""
    extent = np.ptp(draws)
    if extent == 0:
        return 1.0
    scaled, n = (draws - draws[0, 0]) / extent, draws.shape[1]
    within, between = scaled.var(axis=1, ddof=1).mean(), scaled.mean(axis=1).var(ddof=1)
    return float(np.sqrt((n - 1) / n + between / within)) if within else np.inf
