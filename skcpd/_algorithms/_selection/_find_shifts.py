"""The refined path from a series to its shifts: a scan proposes and the refinement decides."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skcpd._algorithms._core._decorrelation import decorrelate
from skcpd._algorithms._core._sums import prefix_sums
from skcpd._algorithms._noise._noise import Noise
from skcpd._algorithms._noise._outliers import shortest_shift
from skcpd._algorithms._noise._scales import Scales, ScanScales, TavcSettings
from skcpd._algorithms._noise._shape import efficient_residuals, may_have_shape
from skcpd._algorithms._noise._tavc import default_max_scale
from skcpd._algorithms._search._shift_candidates import (
    DEFAULT_ETA,
    SHORTEST_WINDOW,
    doubling_windows,
    window_peaks,
)
from skcpd._algorithms._selection._ramps import subtract_levels
from skcpd._algorithms._selection._refine import refine
from skcpd._algorithms._selection._shifts import Shifts, ShiftTest
from skcpd._algorithms._selection._significance import critical_score
from skcpd._utils._typing import BoolArray, FloatArray

# Frequent shifts inflate the TAVC at every scale but that of single rows, and would hide
# themselves. So windows up to this length take that one; benchmarks/calibrate.py sets it.
_SHORT_WINDOW = 8
# In correlated noise they then offer candidates everywhere, which beyond this many rows
# take longer to reject than a few excerpts take to search.
_LONG_SERIES = 16_384
_EXCERPTS = 6
_EXCERPT_ROWS = 700


class Scan(NamedTuple):
    """How candidates are proposed, and what a shift must then reach.

    Attributes
    ----------
    propose : callable
        Takes the `Scales` and ``min_size``, and flags each row that is a candidate.
    tavc : TavcSettings
    critical : float
        The score that a shift needs.
    min_size : int
        The fewest rows in a segment.
    """

    propose: Callable[[Scales, int], BoolArray]
    tavc: TavcSettings
    critical: float
    min_size: int


def find_shifts(columns: FloatArray, alpha: float = 0.05) -> Shifts:
    """The shifts of the mean, as `MOSUMTAVC` finds them by default.

    Parameters
    ----------
    columns : ndarray of shape (n_columns, n_samples)
        Standardised and uncorrelated, without gaps or spikes.
    alpha : float, default=0.05
        The chance of any false shift.

    Returns
    -------
    Shifts
    """
    return scan_and_refine(columns, _default_scan(columns.shape[1], alpha))[0]


def _default_scan(n: int, alpha: float) -> Scan:
    widths = doubling_windows(max(min(SHORTEST_WINDOW, n // 5), 2), n // 3)
    return Scan(
        lambda scales, min_size: window_peaks(scales, widths, DEFAULT_ETA, min_size),
        TavcSettings(default_max_scale(n) // 2),
        critical_score(alpha),
        shortest_shift(n),
    )


def scan_and_refine(columns: FloatArray, scan: Scan) -> tuple[Shifts, Noise]:
    """The shifts, and the noise that they leave.

    Means are poor evidence in noise that is far from normal. Such a column is searched
    again together with a copy that weighs each row as the fitted shape does. The first
    shows a change in how often each mode occurs, and the second a shift of them all.

    Parameters
    ----------
    columns : ndarray of shape (n_columns, n_samples)
        As for `find_shifts`.
    scan : Scan
    """
    shifts, noise, sums = _search(columns, scan)
    if not (shaped := may_have_shape(noise)).any():
        return shifts, noise
    values = columns[shaped]
    residuals = subtract_levels(values, sums[shaped], shifts.bounds, shifts.ends)
    copies = [
        x - residual + scores
        for x, residual, deviance in zip(
            values, residuals, noise.deviances[shaped], strict=True
        )
        if (scores := efficient_residuals(residual, deviance)) is not None
    ]
    if copies:
        shifts, noise, _ = _search(decorrelate(np.vstack([columns, *copies]).T), scan)
    return shifts, noise


def _search(columns: FloatArray, scan: Scan) -> tuple[Shifts, Noise, FloatArray]:
    """One scan and its refinement; the third result is the columns' prefix sums."""
    short_block = _SHORT_WINDOW if may_shift_often(columns) else 1
    scales = ScanScales(prefix_sums(columns), scan.tavc, short_block)
    window = 2 * scan.tavc.max_block if scan.tavc.local else 0
    test = ShiftTest(scales.sums, scan.critical, scan.min_size, window)
    is_candidate = scan.propose(scales, scan.min_size)
    shifts, noise = refine(columns, test, is_candidate, scales.least_variances())
    return shifts, noise, scales.sums


def may_shift_often(columns: FloatArray) -> bool:
    """False for a long series whose excerpts, end to end, shift at little but their joins."""
    n = columns.shape[1]
    if n <= _LONG_SERIES:
        return True
    starts = (2 * np.arange(_EXCERPTS) + 1) * n // (2 * _EXCERPTS)
    joined = columns.take((starts[:, None] + np.arange(_EXCERPT_ROWS)).ravel(), axis=1)
    return len(find_shifts(joined).positions) > 2 * _EXCERPTS
