"""BayesianLRT's search, and what it reports of each change."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._inference._likelihood_scan import LikelihoodScan
from skcpd._algorithms._inference._ragged import Curves
from skcpd._algorithms._search._splitting import Split, split_recursively
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

# From about this many changes on, treating them one by one costs more than the
# arithmetic that is wasted in treating them together.
_MANY = 100

Sampler = Callable[[int, int], tuple[Curves, Any]]
"""From the rows of a change to its sampled posterior and the draws."""


class Changes(NamedTuple):
    """Changes, each judged on the rows between its neighbours."""

    ratios: FloatArray
    p_values: FloatArray
    log_bayes_factors: FloatArray
    posteriors: Curves
    draws: list[Any]
    """The sampler's positions and parameters; None for an exact posterior."""

    @classmethod
    def join(cls, parts: list["Changes"]) -> "Changes":
        ratios, p_values, logs = (
            np.concatenate([np.empty(0), *(part[i] for part in parts)])
            for i in range(3)
        )
        posteriors = Curves.join([part.posteriors for part in parts])
        draws = [each for part in parts for each in part.draws]
        return cls(ratios, p_values, logs, posteriors, draws)


def find_splits(
    scan: LikelihoodScan, n_samples: int, alpha: float, max_changes: int | None
) -> IntArray:
    """Split while the test rejects, the strongest first. The priors play no part."""
    found: dict[tuple[int, int], Split[None]] = {}

    def test(starts: IntArray, stops: IntArray) -> tuple[IntArray, ...]:
        positions, ratios, p_values = scan.test(starts, stops)
        real = p_values <= alpha
        starts, stops, positions = starts[real], stops[real], positions[real]
        if max_changes is not None:
            parts = (part.tolist() for part in (starts, stops, positions, ratios[real]))
            for start, stop, position, ratio in zip(*parts, strict=True):
                found[start, stop] = Split(position, ratio, None)
        return starts, stops, positions

    all_at_once = max_changes is None or max_changes > _MANY
    if all_at_once:
        starts, stops, levels = np.array([0]), np.array([n_samples]), []
        while len(starts):
            starts, stops, positions = test(starts, stops)
            starts, stops = np.append(starts, positions), np.append(positions, stops)
            levels.append(positions)
        if max_changes is None:
            return np.sort(np.concatenate(levels))

    def find_split(start: int, stop: int) -> Split[None] | None:
        if not all_at_once:
            test(np.array([start]), np.array([stop]))
        return found.get((start, stop))

    splits = split_recursively(find_split, n_samples, max_changes)
    return np.array([split.position for split in splits], np.int64)


def judge_splits(
    scan: LikelihoodScan,
    splits: IntArray,
    n_samples: int,
    alpha: float,
    sample: Sampler | None,
) -> Changes:
    """Judge each split again, from the change before it to the split after it.

    An early split was judged on rows that held other changes too, so it may lie
    between two real ones or beside one that was found again.
    """
    bounds = bounds_of(splits, n_samples)
    if sample is None and len(splits) > _MANY:
        return _judge(scan, _settled_starts(scan, bounds, alpha), bounds[2:], alpha)[1]
    start, parts = 0, []
    for stop in bounds[2:].tolist():
        kept, change = _judge(scan, np.array([start]), np.array([stop]), alpha)
        if kept[0]:
            if sample:
                posterior, draws = sample(start, stop)
                change = change._replace(posteriors=posterior, draws=[draws])
            start = int(change.posteriors.modes()[0])
            parts.append(change)
    return Changes.join(parts)


def _judge(
    scan: LikelihoodScan, starts: IntArray, stops: IntArray, alpha: float
) -> tuple[BoolArray, Changes]:
    """Which stretches hold a change, and those changes."""
    _, ratios, p_values = scan.test(starts, stops)
    if not (kept := p_values <= alpha).any():
        return kept, Changes.join([])
    posteriors, logs = scan.posterior(starts[kept], stops[kept])
    return kept, Changes(
        ratios[kept], p_values[kept], logs, posteriors, [None] * len(logs)
    )


def _settled_starts(scan: LikelihoodScan, bounds: IntArray, alpha: float) -> IntArray:
    """The row from which each split is judged when they are taken from left to right.

    Each depends on the outcome before it. So all are judged together from the previous
    split, and then from any other start that an outcome calls for.
    """
    stops = bounds[2:]
    following: dict[tuple[int, int], int] = {}
    waiting = list(enumerate(bounds[:-2].tolist()))
    while waiting:
        numbers, starts = np.array(waiting).T
        kept, changes = _judge(scan, starts, stops[numbers], alpha)
        starts[kept] = changes.posteriors.modes()
        following.update(zip(waiting, starts.tolist(), strict=True))
        called = zip((numbers + 1).tolist(), starts.tolist(), strict=True)
        waiting = sorted(
            {c for c in called if c[0] < len(stops) and c not in following}
        )
    settled = [0]
    for number in range(len(stops) - 1):
        settled.append(following[number, settled[-1]])
    return np.array(settled)


def parameter_evidence(
    scan: LikelihoodScan | None,
    names: tuple[str, ...],
    bounds: IntArray,
    varies: np.ndarray,
) -> dict[str, FloatArray]:
    """Each parameter before and after each change; NaN for a constant column."""
    estimates = np.full((len(names), 2, len(bounds) - 2, len(varies)), np.nan)
    if scan is not None and len(bounds) > 2:
        for side, edges in enumerate([bounds[:-1], bounds[1:]]):
            columns = scan.describe("estimate", edges[:-1], edges[1:], after=side == 1)
            estimates[:, side][..., varies] = np.stack(columns, axis=-1)
    evidence: dict[str, FloatArray] = {}
    for name, (before, after) in zip(names, estimates, strict=True):
        percent = 100 * (after - before) / np.where(before == 0, np.nan, np.abs(before))
        evidence |= {
            f"{name}_before": before,
            f"{name}_after": after,
            f"{name}_percent_change": percent,
        }
    return evidence
