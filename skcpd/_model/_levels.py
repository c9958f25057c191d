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

_WIDE_RAMP = 0.1  # of the series: gradual shifts that take longer in all are lines
# A shortcut needs scores above the first, and a persistence under the second.
_CLEAR_SCORE = 2 * CLEAR_RATIO
_SHORT_MEMORY = MAX_PERSISTENCE / 2


class Levels(NamedTuple):
    """The shifts that the refinement finds, and the noise that they leave.

    Attributes
    ----------
    shifts : Shifts
    residuals : ndarray of shape (n_columns, n_rows)
        The standardised values less their levels.
    innovations : ndarray of shape (n_columns, n_rows)
        The residuals, whitened to a variance of 1.
    noise : Noise
    """

    shifts: Shifts
    residuals: FloatArray
    innovations: FloatArray
    noise: Noise

    @property
    def has_wide_ramps(self) -> bool:
        """Whether the shifts are so gradual that lines describe them better."""
        ends = self.shifts.ends
        return bool(np.diff(ends).sum() > _WIDE_RAMP * self.shifts.bounds[-1])

    def penalty(self, critical: float, kept: BoolArray) -> float:
        """The refinement's penalty for some of the shifts, in deviance.

        Parameters
        ----------
        critical : float
            The score of a change whose p-value is the chosen level.
        kept : ndarray of bool, of shape (n_shifts,)
            The shifts that count.
        """
        if not kept.any():
            return 0.0
        n = int(self.shifts.bounds[-1])
        each = ramp_penalties(n)
        ends = self.shifts.ends[1:-1][kept]
        ramps = sum(
            ramp_penalty(first, last, each) for first, last in ends if first < last
        )
        bounds = bounds_of(self.shifts.positions[kept], n)
        persistence = float(self.noise.persistence.mean())
        return ramps + max(min(step_penalties(bounds, persistence, critical)), 0.0)

    def leave_only_noise(self, x: FloatArray) -> bool:
        """Whether no other trend could win, so that the filter need not run.

        That takes clear and sudden shifts, noise with a short memory, and no slopes.

        Parameters
        ----------
        x : ndarray of shape (n_rows,)
            The one column in which the shifts were found.
        """
        shifts = self.shifts
        if self.has_wide_ramps or not (shifts.scores[1:-1] > _CLEAR_SCORE).all():
            return False
        if self.noise.persistence.max() > _SHORT_MEMORY or self.noise.drifts.any():
            return False
        lengths = np.diff(shifts.bounds)
        slopes = fit_lines(x[:, None], shifts.positions).slopes.T
        # The sum of the slopes' squared t values, against its mean and BIC's penalty.
        squares = slopes**2 @ (lengths**3 / 12) * self.noise.precisions
        return bool((squares < len(lengths) + math.log(shifts.bounds[-1])).all())


def find_levels(columns: FloatArray, weights: Weights, alpha: float) -> Levels:
    """Find the shifts of level that some columns share.

    Parameters
    ----------
    columns : ndarray of shape (n_columns, n_rows)
        Standardised and uncorrelated, without gaps or spikes.
    weights : ndarray of shape (n_rows,) or None
        Positive, with a mean near 1.
    alpha : float
        The chance of a false shift.

    Returns
    -------
    Levels
    """
    if weights is None:
        shifts = find_shifts(columns, alpha)
        sums = prefix_sums(columns)
        residuals = subtract_levels(columns, sums, shifts.bounds, shifts.ends)
        innovations = residuals.copy()
    else:
        shifts = find_weighted_shifts(columns, weights, alpha)
        squares = WeightedSquares(columns, weights, has_slope=False)
        innovations = squares.scores(shifts.bounds)
        residuals = innovations / np.sqrt(weights)
    count = len(shifts.positions)
    # This whitens ``innovations`` in place.
    noise = fit_noise(innovations, count + 1, max_lags(columns.shape[1], count))
    return Levels(shifts, residuals, innovations, noise)
