"""Constant levels in stationary noise: the model's special case, which has a fast search."""

import math
from typing import NamedTuple

import numpy as np

from skcpd._algorithms._core._sums import bounds_of, prefix_sums
from skcpd._algorithms._noise._memory import MAX_PERSISTENCE
from skcpd._algorithms._noise._noise import Noise, fit_noise
from skcpd._algorithms._noise._weighted_noise import Weights
from skcpd._algorithms._search._weighted_squares import WeightedSquares
from skcpd._algorithms._selection._description_length import step_penalties
from skcpd._algorithms._selection._find_shifts import find_shifts
from skcpd._algorithms._selection._ramps import (
    ramp_penalties,
    ramp_penalty,
    subtract_levels,
)
from skcpd._algorithms._selection._refine import max_lags
from skcpd._algorithms._selection._shift_evidence import CLEAR_RATIO
from skcpd._algorithms._selection._shifts import Shifts
from skcpd._algorithms._selection._weighted_shifts import find_weighted_shifts
from skcpd._algorithms._trend._lines import fit_lines
from skcpd._utils._typing import BoolArray, FloatArray

_WIDE_RAMP = 0.1  # of the series: climbs that take longer are lines, and no shifts


class Levels(NamedTuple):
    shifts: Shifts
    residuals: FloatArray
    """Of shape ``(n_columns, n_rows)``, like the next."""
    innovations: FloatArray
    noise: Noise

    @property
    def has_wide_ramps(self) -> bool:
        ends = self.shifts.ends
        return bool(np.diff(ends).sum() > _WIDE_RAMP * self.shifts.bounds[-1])

    def penalty(self, critical: float, kept: BoolArray) -> float:
        """What the shifts that are ``kept`` add to the deviance, at the ``critical`` score."""
        if not kept.any():
            return 0.0
        n = int(self.shifts.bounds[-1])
        each = ramp_penalties(n)
        ramps = sum(
            ramp_penalty(a, b, each) for a, b in self.shifts.ends[1:-1][kept] if a < b
        )
        bounds = bounds_of(self.shifts.positions[kept], n)
        persistence = float(self.noise.persistence.mean())
        return ramps + max(min(step_penalties(bounds, persistence, critical)), 0.0)

    def leave_only_noise(self, x: FloatArray) -> bool:
        """Whether clear shifts leave quick noise and no slopes, so that no rival can win."""
        shifts = self.shifts
        scores = shifts.scores[1:-1]
        is_clear = (scores > 2 * CLEAR_RATIO).all() and not self.has_wide_ramps
        if not is_clear or self.noise.persistence.max() > MAX_PERSISTENCE / 2:
            return False
        if self.noise.drifts.any():
            return False
        lengths = np.diff(shifts.bounds)
        slopes = fit_lines(x[:, None], shifts.positions).slopes.T
        squares = slopes**2 @ (lengths**3 / 12) * self.noise.precisions
        return bool((squares < len(lengths) + math.log(shifts.bounds[-1])).all())


def find_levels(columns: FloatArray, weights: Weights, alpha: float) -> Levels:
    """The shifts of standardised, uncorrelated ``columns``, each a row of the array."""
    if weights is None:
        shifts = find_shifts(columns, alpha)
        left = subtract_levels(
            columns, prefix_sums(columns), shifts.bounds, shifts.ends
        )
        innovations = left.copy()
    else:
        shifts = find_weighted_shifts(columns, weights, alpha)
        squares = WeightedSquares(columns, weights, has_slope=False)
        innovations = squares.scores(shifts.bounds)
        left = innovations / np.sqrt(weights)
    count = len(shifts.positions)
    noise = fit_noise(innovations, count + 1, max_lags(columns.shape[1], count))
    return Levels(shifts, left, innovations, noise)
