"""BayesianLRT's search, and what it reports of each change."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._ties import first_maximum
from skcpd.stats._inference._likelihood_scan import LikelihoodScan
from skcpd.stats._search._splitting import Split, split_recursively


class Change(NamedTuple):
    """A change, judged on the rows ``[start, stop)`` between its neighbours."""

    start: int
    stop: int
    ratio: float
    p_value: float
    log_bayes_factor: float
    positions: IntArray
    probabilities: FloatArray
    draws: Any = None
    """The sampler's positions and parameters."""

    @property
    def position(self) -> int:
        """The posterior mode."""
        return int(self.positions[first_maximum(self.probabilities)])

    def credible_interval(self, level: float) -> IntArray:
        """The first and last position of the central interval, widened to the mode."""
        tails = np.cumsum(self.probabilities).searchsorted(
            [(1 - level) / 2, (1 + level) / 2]
        )
        lower, upper = self.positions[tails.clip(max=len(self.positions) - 1)]
        return np.array([min(lower, self.position), max(upper, self.position)])


def find_changes(
    scan: LikelihoodScan,
    n_samples: int,
    alpha: float,
    max_changes: int | None,
    resample: Callable[[Change], Change] | None,
) -> list[Change]:
    """Split while the test rejects, then judge each change between its neighbours.

    An early split was judged on rows that held other changes too, so it may lie
    between two real ones or beside one that was found again.
    """

    def find_split(start: int, stop: int) -> Split[None] | None:
        position, ratio, p_value = scan.test(start, stop)
        return Split(position, ratio, None) if p_value <= alpha else None

    splits = split_recursively(find_split, n_samples, max_changes)
    stops = [split.position for split in splits[1:]] + [n_samples] * bool(splits)
    changes: list[Change] = []
    for stop in stops:
        start = changes[-1].position if changes else 0
        _, ratio, p_value = scan.test(start, stop)
        if p_value <= alpha:
            positions, probabilities, log_factor = scan.posterior(start, stop)
            change = Change(
                start, stop, ratio, p_value, log_factor, positions, probabilities
            )
            changes.append(resample(change) if resample else change)
    return changes


def parameter_evidence(
    scan: LikelihoodScan | None,
    names: tuple[str, ...],
    bounds: IntArray,
    varies: np.ndarray,
) -> dict[str, FloatArray]:
    """Each parameter before and after each change; NaN for a constant column."""
    estimates = np.full((len(names), len(bounds) - 1, len(varies)), np.nan)
    if scan is not None:
        estimates[..., varies] = np.stack(
            scan.describe("estimate", bounds[:-1], bounds[1:]), axis=-1
        )
    evidence: dict[str, FloatArray] = {}
    for name, values in zip(names, estimates, strict=True):
        before, after = values[:-1], values[1:]
        percent = 100 * (after - before) / np.where(before == 0, np.nan, np.abs(before))
        evidence |= {
            f"{name}_before": before,
            f"{name}_after": after,
            f"{name}_percent_change": percent,
        }
    return evidence
