"""BayesianLRT's Gibbs chains: running them, checking them and naming their draws."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skcpd._algorithms._inference._gibbs import gelman_rubin, sample_chains
from skcpd._algorithms._inference._likelihood_scan import LikelihoodScan
from skcpd._algorithms._inference._ragged import Curves
from skcpd._utils._parallel import count_workers, map_in_order
from skcpd._utils._typing import IntArray
from skcpd._utils._warnings import warn

# The bound of Gelman and Rubin, which Khan and Sarkar (2019) use.
_MAX_R_HAT = 1.1


def sample_posterior(
    scan: LikelihoodScan,
    start: int,
    stop: int,
    *,
    n_chains: int,
    n_draws: int,
    burn_in: int,
    seed: int,
    n_jobs: int | None,
) -> tuple[Curves, Any]:
    """The sampled posterior of the change in ``[start, stop)``, and the kept draws."""
    room = stop - start - 2 * scan.min_size
    # Starts spread over the stretch let R show a chain that is stuck.
    offsets = (np.linspace(0.1, 0.9, n_chains) * room).astype(np.int64)
    firsts = start + scan.min_size + offsets
    sample = partial(_sample_group, scan, start, stop, firsts, seed, burn_in + n_draws)
    n_groups = min(count_workers(n_jobs), n_chains)
    groups = map_in_order(sample, np.array_split(np.arange(n_chains), n_groups), n_jobs)
    draws = tuple(
        np.concatenate(part)[:, burn_in:] for part in zip(*groups, strict=True)
    )
    positions, counts = np.unique(draws[0], return_counts=True)
    return Curves(positions, counts / counts.sum(), np.array([len(counts)])), draws


def _sample_group(
    scan: LikelihoodScan,
    start: int,
    stop: int,
    firsts: IntArray,
    seed: int,
    n_steps: int,
    chains: IntArray,
) -> Any:
    seeds = [(seed, start, chain) for chain in chains]
    return sample_chains(scan, start, stop, firsts[chains], seeds, n_steps)


def checked_r_hat(draws: Any, position: int) -> float:
    """The largest Gelman-Rubin R of a change, with a warning if it is too large."""
    positions, parameters = draws
    traces = np.moveaxis(parameters.reshape(*positions.shape, -1), -1, 0)
    worst = max(map(gelman_rubin, [positions, *traces]))
    if worst > _MAX_R_HAT:
        warn(
            f"The chains for the change at row {position} disagree: R is "
            f"{worst:.2f}, above {_MAX_R_HAT}. The stretch may hold several changes. Raise "
            "n_draws and burn_in, or use inference='exact'.",
            ConvergenceWarning,
        )
    return worst


def named_draws(detail: dict[str, Any], names: Sequence[Hashable]) -> dict[str, Any]:
    """One change's draws under the names of the columns of ``draws_``."""
    positions, parameters = detail["draws"]
    named = {"position": positions}
    for j, i, side in np.ndindex(parameters.shape[2:]):
        label = f"{detail['parameters'][i]}_{('before', 'after')[side]}"
        suffix = f"_{names[detail['columns'][j]]}" * (len(names) > 1)
        named[label + suffix] = parameters[:, :, j, i, side]
    return named
