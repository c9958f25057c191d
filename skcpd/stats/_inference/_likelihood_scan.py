"""One change in a stretch of rows: its likelihood ratio test and exact posterior."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy import special

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._sums import row_sums
from skcpd.stats._core._ties import first_maximum

# Longer stretches are read on a grid, then row by row where it is high.
_DENSE_ROWS = 20_000
_GRID_POINTS = 2_000
_CELLS_SEARCHED = 24
# Rows whose log posterior lies this far below the top have no mass to speak of.
_NEGLIGIBLE = 60.0


def maximum_p_value(ratio: float, freedom: int, n: int, min_size: int) -> float:
    """The chance that the largest likelihood ratio over all splits reaches ``ratio``.

    It is the chi-square tail at one split plus the expected number of crossings of
    the level along the others, with Siegmund's correction for whole rows.
    """
    if ratio <= freedom:
        return 1.0
    edge = np.log((n - min_size) / min_size)
    log_odds = (np.arange(32) + 0.5) / 32 * edge
    half = np.sqrt(ratio / n) * np.cosh(log_odds / 2)
    cdf, density = special.ndtr(half), np.exp(-(half**2) / 2) / np.sqrt(2 * np.pi)
    overshoot = (cdf - 0.5) / half / (half * cdf + density)
    log_rate = (
        freedom / 2 * np.log(ratio / 2) - ratio / 2 - special.gammaln(freedom / 2)
    )
    crossings = np.exp(log_rate) * 2 * edge * overshoot.mean()
    return float(-np.expm1(-crossings - special.chdtrc(freedom, ratio)))


class LikelihoodScan:
    """Independent columns, each with a fitted family, that change together."""

    def __init__(
        self, columns: Sequence[FloatArray], families: Sequence[Any], min_size: int
    ) -> None:
        self.families, self.min_size = families, min_size
        self.sums = [
            row_sums(np.asarray(f.statistics(x), float))
            for f, x in zip(families, columns, strict=True)
        ]
        self.freedom = sum(len(family.parameter_names) for family in families)

    def describe(self, method: str, starts: Any, stops: Any) -> list[FloatArray]:
        """A family method's value on the segments ``[starts, stops)``, by column."""
        starts, stops = np.atleast_1d(starts, stops)
        n = (stops - starts).astype(np.float64)
        return [
            getattr(family, method)(
                n, sums.take(stops, axis=1) - sums.take(starts, axis=1)
            )
            for family, sums in zip(self.families, self.sums, strict=True)
        ]

    def _gain(self, method: str, start: int, stop: int, k: IntArray) -> FloatArray:
        before, after = self.describe(method, start, k), self.describe(method, k, stop)
        return reduce(np.add, before + after) - sum(self.describe(method, start, stop))

    def ratios(self, start: int, stop: int, k: IntArray) -> FloatArray:
        """Twice the log likelihood ratio of a change at each ``k``, Bartlett corrected."""
        shortness = 1 / (k - start) + 1 / (stop - k) - 1 / (stop - start)
        correction = 1 + self.families[0].bartlett * shortness
        return 2 * self._gain("log_likelihood", start, stop, k) / correction

    def test(self, start: int, stop: int) -> tuple[int, float, float]:
        """The position of the largest ratio, the ratio, and its p-value."""
        if stop - start < 2 * self.min_size:
            return start, 0.0, 1.0
        k, ratios = self._read(
            self.ratios, start, stop, lambda high: np.sort(high)[-_CELLS_SEARCHED]
        )
        best = first_maximum(ratios)
        p_value = maximum_p_value(
            ratios[best], self.freedom, stop - start, self.min_size
        )
        return int(k[best]), float(ratios[best]), p_value

    def posterior(self, start: int, stop: int) -> tuple[IntArray, FloatArray, float]:
        """Positions, their probabilities, and the log Bayes factor for a change."""
        k, logs = self._read(
            lambda *where: self._gain("log_evidence", *where),
            start,
            stop,
            lambda high: high.max() - _NEGLIGIBLE,
        )
        weights = np.exp(logs - logs.max())
        n_positions = stop - start - 2 * self.min_size + 1
        log_factor = logs.max() + np.log(weights.sum() / n_positions)
        proper = self.families[0].has_proper_prior()
        return k, weights / weights.sum(), float(log_factor) if proper else np.nan

    def _read(
        self,
        curve: Callable[[int, int, IntArray], FloatArray],
        start: int,
        stop: int,
        cutoff: Callable[[FloatArray], float],
    ) -> tuple[IntArray, FloatArray]:
        """The curve at every position, or in the grid's cells that reach the cutoff."""
        low, high = start + self.min_size, stop - self.min_size + 1
        if high - low <= _DENSE_ROWS:
            k = np.arange(low, high)
            return k, curve(start, stop, k)
        # The curve moves fastest near the ends, so the grid is finer there.
        ends = np.geomspace(1, (high - low) / 2, _GRID_POINTS // 4).astype(np.int64) - 1
        even = np.linspace(low, high - 1, _GRID_POINTS).astype(np.int64)
        grid = np.unique(np.concatenate([low + ends, even, high - 1 - ends]))
        values = curve(start, stop, grid)
        heights = np.maximum(values, np.append(values[1:], -np.inf))
        chosen = heights >= cutoff(heights)
        firsts, lengths = grid[chosen], np.diff(grid, append=high)[chosen]
        k = np.repeat(firsts - np.cumsum(lengths) + lengths, lengths) + np.arange(
            lengths.sum()
        )
        parts = np.array_split(k, len(k) // _DENSE_ROWS + 1)
        return k, np.concatenate([curve(start, stop, part) for part in parts])
