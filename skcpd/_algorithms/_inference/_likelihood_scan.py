"""One change in a stretch of rows: its likelihood ratio test and exact posterior.

Many stretches are read in one call, because a trend or a random walk is cut into
so many that the calls, and not the arithmetic, would take the time.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import special

from skcpd._algorithms._core._overshoot import overshoot_factor
from skcpd._algorithms._core._sums import prefix_sums
from skcpd._algorithms._inference._ragged import Curves, ranges
from skcpd._utils._typing import FloatArray, IntArray

# Longer stretches are read on a grid, then row by row where it is high.
_DENSE_ROWS = 20_000
_GRID_POINTS = 2_000
_CELLS_SEARCHED = 24
# Rows whose log posterior lies this far below the top have no mass to speak of.
_NEGLIGIBLE = 60.0
# The midpoint rule for the mean overshoot, over the log odds of the position.
_NODES = (np.arange(32) + 0.5) / 32

Curve = Callable[[IntArray, IntArray, IntArray, Any], FloatArray]
"""Of the starts, the stops, positions in them, and how many lie in each stretch."""


def maximum_p_value(ratio: Any, dof: int, n: Any, min_size: int) -> FloatArray:
    """The chance that the largest likelihood ratio over all splits reaches ``ratio``.

    It is the chi-square tail at one split plus the expected number of crossings of
    the level along the others, with Siegmund's correction for whole rows.
    """
    level = np.maximum(ratio, dof)
    edge = np.log((n - min_size) / min_size)
    half = np.sqrt(level / n)[..., None] * np.cosh(edge[..., None] / 2 * _NODES)
    log_rate = dof / 2 * np.log(level / 2) - level / 2 - special.gammaln(dof / 2)
    crossings = np.exp(log_rate) * 2 * edge * overshoot_factor(half).mean(axis=-1)
    tail = -np.expm1(-crossings - special.chdtrc(dof, level))
    return np.where(ratio > dof, tail, 1.0)


class LikelihoodScan:
    """Independent columns, each with a fitted family, that change together.

    ``families_after`` hold the priors after a change; by default the same as before.
    """

    def __init__(
        self,
        columns: Sequence[FloatArray],
        families: Sequence[Any],
        min_size: int,
        families_after: Sequence[Any] | None = None,
    ) -> None:
        self.families, self.families_after = families, families_after or families
        self.min_size = min_size
        self.sums = [
            prefix_sums(np.asarray(f.statistics(x), float))
            for f, x in zip(families, columns, strict=True)
        ]
        self.dof = sum(len(family.parameter_names) for family in families)

    def describe(
        self, method: str, starts: IntArray, stops: IntArray, after: bool = False
    ) -> list[FloatArray]:
        """A family method's value on the segments ``[starts, stops)``, by column."""
        n = (stops - starts).astype(np.float64)
        families = self.families_after if after else self.families
        return [
            getattr(family, method)(
                n, sums.take(stops, axis=1) - sums.take(starts, axis=1)
            )
            for family, sums in zip(families, self.sums, strict=True)
        ]

    def test(
        self, starts: IntArray, stops: IntArray
    ) -> tuple[IntArray, FloatArray, FloatArray]:
        """For each stretch the position of the largest ratio, the ratio and its p-value."""
        positions = starts.copy()
        ratios, p_values = np.zeros(len(starts)), np.ones(len(starts))
        if (long := stops - starts >= 2 * self.min_size).any():
            starts, stops = starts[long], stops[long]
            curves = self._read(
                self._ratios, starts, stops, lambda y: np.sort(y)[-_CELLS_SEARCHED]
            )
            best = curves.first_maxima()
            positions[long], ratios[long] = curves.positions[best], curves.values[best]
            p_values[long] = maximum_p_value(
                ratios[long], self.dof, stops - starts, self.min_size
            )
        return positions, ratios, p_values

    def posterior(self, starts: IntArray, stops: IntArray) -> tuple[Curves, FloatArray]:
        """Each stretch's probabilities of the position, and its log Bayes factor."""
        logs = self._read(
            lambda *where: self._gain("log_evidence", *where),
            starts,
            stops,
            lambda y: y.max() - _NEGLIGIBLE,
        )
        tops = logs.reduce(np.maximum)
        weights = logs._replace(values=np.exp(logs.values - logs.repeat(tops)))
        totals = weights.reduce(np.add)
        log_factors = tops + np.log(totals / (stops - starts - 2 * self.min_size + 1))
        if not all(
            f[0].has_proper_prior() for f in (self.families, self.families_after)
        ):
            log_factors[:] = np.nan
        return logs._replace(values=weights.values / logs.repeat(totals)), log_factors

    def _gain(
        self, method: str, starts: IntArray, stops: IntArray, k: IntArray, counts: Any
    ) -> FloatArray:
        before = self.describe(method, _each(starts, counts), k)
        after = self.describe(method, k, _each(stops, counts), after=True)
        whole = reduce(np.add, self.describe(method, starts, stops))
        return reduce(np.add, before + after) - _each(whole, counts)

    def _ratios(
        self, starts: IntArray, stops: IntArray, k: IntArray, counts: Any
    ) -> FloatArray:
        """Twice the log likelihood ratio of a change at each ``k``, Bartlett corrected."""
        start, stop = _each(starts, counts), _each(stops, counts)
        shortness = 1 / (k - start) + 1 / (stop - k) - 1 / (stop - start)
        correction = 1 + self.families[0].bartlett * shortness
        return 2 * self._gain("log_likelihood", starts, stops, k, counts) / correction

    def _read(
        self,
        curve: Curve,
        starts: IntArray,
        stops: IntArray,
        cutoff: Callable[[FloatArray], float],
    ) -> Curves:
        """The curve along each stretch; short ones in groups that stay in the cache."""
        counts = stops - starts - 2 * self.min_size + 1
        is_long = counts > _DENSE_ROWS
        groups = np.cumsum(counts) // _DENSE_ROWS
        cuts = np.flatnonzero((groups[1:] > groups[:-1]) | is_long[:-1]) + 1
        parts = []
        for a, b in pairwise([0, *cuts.tolist(), len(starts)]):
            if is_long[a]:
                parts.append(self._read_long(curve, starts[a:b], stops[a:b], cutoff))
            else:
                k = ranges(starts[a:b] + self.min_size, counts[a:b])
                values = curve(starts[a:b], stops[a:b], k, counts[a:b])
                parts.append(Curves(k, values, counts[a:b]))
        return Curves.join(parts)

    def _read_long(
        self,
        curve: Curve,
        start: IntArray,
        stop: IntArray,
        cutoff: Callable[[FloatArray], float],
    ) -> Curves:
        """The curve along one stretch, in the grid's cells that reach the cutoff."""
        low, high = start[0] + self.min_size, stop[0] - self.min_size + 1
        # The curve moves fastest near the ends, so the grid is finer there.
        ends = np.geomspace(1, (high - low) / 2, _GRID_POINTS // 4).astype(np.int64) - 1
        even = np.linspace(low, high - 1, _GRID_POINTS).astype(np.int64)
        grid = np.unique(np.concatenate([low + ends, even, high - 1 - ends]))
        values = curve(start, stop, grid, len(grid))
        heights = np.maximum(values, np.append(values[1:], -np.inf))
        chosen = heights >= cutoff(heights)
        k = ranges(grid[chosen], np.diff(grid, append=high)[chosen])
        parts = np.array_split(k, len(k) // _DENSE_ROWS + 1)
        values = np.concatenate([curve(start, stop, part, len(part)) for part in parts])
        return Curves(k, values, np.array([len(k)]))


def _each(values: np.ndarray, counts: Any) -> np.ndarray:
    """A value for each position; that of a single stretch broadcasts."""
    return values if len(values) == 1 else np.repeat(values, counts)
