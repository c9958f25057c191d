"""Turn a scan's generous candidates into confirmed, well placed mean shifts.

Noise estimated around too few changes is inflated, and around too many it is
deflated. So the noise is refitted as candidates fall, and the sets of changes
that hold up under their own noise are compared by penalised likelihood.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._columns import pooled_threshold
from skcpd.stats._core._sums import bounds_of, row_sums
from skcpd.stats._noise._noise import Noise, NoiseFitter
from skcpd.stats._noise._scales import Scales, TavcSettings
from skcpd.stats._selection._ramps import merge_ramps
from skcpd.stats._selection._shift_evidence import evidence, relocate

Scan = Callable[[Scales, float], IntArray]
"""Gives rough positions of whatever exceeds a level."""

_MAX_SCANS = 4
# Up to this length the best single split is tried even if the scan offers nothing.
_SHORT_SERIES = 2000
# A change whose ratio is this many times the threshold is charged less.
_CLEAR = 2.0
# Changes this many times the threshold are no artefact of deflated noise.
_BEYOND_DOUBT = 4.0


class _Shifts(NamedTuple):
    positions: IntArray
    evidence: FloatArray
    """Each one's discounted likelihood ratio, a squared normal score."""
    cost: float
    """The deviance plus the squared threshold for each shift."""


def refine(
    rows: FloatArray,
    scan: Scan,
    threshold: float,
    settings: TavcSettings,
    margin: int,
) -> tuple[IntArray, FloatArray]:
    """The shifts of standardised ``rows`` that pass ``threshold``, and their ratios.

    Segments have ``margin`` rows or more.
    """
    n_columns, n = rows.shape
    fitter = NoiseFitter(rows, row_sums(rows), settings)
    generous = min(threshold, np.sqrt(max(2 * np.log(n) - 5, 4.0)))
    generous = pooled_threshold(generous, n_columns)
    price = pooled_threshold(threshold, n_columns) ** 2
    scales = Scales(fitter.sums, settings, capped=True)
    best = _Shifts(np.empty(0, np.int64), np.empty(0), np.inf)
    for round_ in range(_MAX_SCANS):
        offered = scan(scales, generous)
        if round_ == 0:
            offered = _first_candidates(rows, offered, margin)
        candidates = _merge(best.positions, offered, margin, n)
        if len(candidates) == len(best.positions):
            break
        found = _select(fitter, candidates, price, margin)
        grew = len(found.positions) > len(best.positions)
        if found.cost >= best.cost:
            break
        best = found
        if not grew:
            break
        scales = Scales(fitter.residual_sums(best.positions), settings)
        # The TAVC is no longer inflated, so there is less to be generous about.
        generous = max(generous, 0.8 * np.sqrt(price))
    return merge_ramps(rows, fitter.sums, best.positions, best.evidence)


def _first_candidates(rows: FloatArray, offered: IntArray, margin: int) -> IntArray:
    """Help for the first scan where shifts spoil every block of the TAVC."""
    n = rows.shape[1]
    if (rows[:, 0] == rows[:, 1]).all():
        steps = np.flatnonzero((rows[:, 1:] != rows[:, :-1]).any(axis=0)) + 1
        if np.diff(bounds_of(steps, n)).min() >= margin:
            return steps  # a staircase without noise
    return np.array([n // 2]) if len(offered) == 0 and n <= _SHORT_SERIES else offered


def _merge(kept: IntArray, offered: IntArray, margin: int, n: int) -> IntArray:
    """``kept``, and each of ``offered`` in turn that lies ``margin`` from the rest."""
    taken = np.zeros(n + 1, dtype=bool)
    taken[:margin] = taken[n - margin + 1 :] = True
    merged = []
    for position in [*kept.tolist(), *offered.tolist()]:
        if not taken[position]:
            taken[position - margin + 1 : position + margin] = True
            merged.append(position)
    return np.array(sorted(merged), np.int64)


def _select(
    fitter: NoiseFitter, points: IntArray, price: float, margin: int
) -> _Shifts:
    """The cheapest self-consistent subset met on the way from ``points`` to none."""
    best = _Shifts(points[:0], np.empty(0), np.inf)
    points, moved = _least_squares_rows(fitter.sums, points, margin), False
    while True:
        noise = fitter.fit(points)
        settled, ratios = _settle(fitter.sums, points, noise, price, margin)
        if len(settled) == 0 and best.cost == np.inf:
            return best  # nothing held up, so there is nothing to compare with
        doubtful = np.flatnonzero(ratios < _BEYOND_DOUBT * price)
        unsettled = len(doubtful) and not moved and not np.array_equal(settled, points)
        if len(settled) < len(points) or unsettled:
            moved, points = len(settled) == len(points), settled
            continue
        cost = noise.deviance + _charge(ratios, price)
        if cost < best.cost:
            best = _Shifts(settled, ratios, cost)
        # Fewer changes only fit worse, so nothing below can win any more.
        if len(doubtful) == 0 or noise.deviance > best.cost:
            return best
        weakest = doubtful[np.argsort(ratios[doubtful])[: len(points) // 4 + 1]]
        moved, points = True, np.delete(settled, weakest)


def _charge(ratios: FloatArray, price: float) -> float:
    """What a set of changes must gain in deviance over having none.

    Chance leaves its changes just above the threshold, so one far above it is
    charged less. Otherwise many clear shifts would lose to persistent noise.
    """
    return price * float(np.minimum(_CLEAR * price / ratios, 1.0).sum())


def _settle(
    sums: FloatArray, points: IntArray, noise: Noise, price: float, margin: int
) -> tuple[IntArray, FloatArray]:
    """Move each change to its best row and drop the weakest, until all pass."""
    bounds = bounds_of(points, sums.shape[1] - 1)
    stale = np.ones(len(bounds), dtype=bool)
    while True:
        relocate(sums, noise.filters, noise.orders, bounds, stale, margin)
        ratios = evidence(sums, bounds, *noise[:-1])
        inner = ratios[1:-1]
        # A change that is weaker than both neighbours goes first: they may gain.
        weakest = (inner < np.minimum(ratios[:-2], price)) & (inner <= ratios[2:])
        if not weakest.any():
            return bounds[1:-1], inner
        kept = np.flatnonzero(np.concatenate([[True], ~weakest, [True]]))
        bounds, stale = bounds[kept], np.zeros(len(kept), dtype=bool)
        stale[1:-1] = kept[2:] - kept[:-2] > 2


def _least_squares_rows(sums: FloatArray, points: IntArray, margin: int) -> IntArray:
    """Each change at its least-squares row, so that no misfit passes for noise."""
    bounds = bounds_of(points, sums.shape[1] - 1)
    white = np.ones((len(sums), 1, 1)), np.zeros(len(sums), np.int64)
    relocate(sums, *white, bounds, np.ones(len(bounds), dtype=bool), margin)
    return bounds[1:-1]
