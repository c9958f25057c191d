"""Which breaks of a trend to report: those that pass a test, and those plain to see."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcpd._typing import BoolArray, FloatArray, IntArray
from skcpd.stats._core._sums import bounds_of, step_signal
from skcpd.stats._noise._autoregression import NOISE_FLOOR
from skcpd.stats._noise._persistence import persistence
from skcpd.stats._structure._broken_lines import fit_broken_lines
from skcpd.stats._structure._line_search import LineSearch

MIN_SIZE = 3
# A prominent turn explains this, over the root of the rows, of the whole variance. Set
# on labelled real series, as are the share that is invisible and the remaining share.
_PROMINENCE = 0.7
# A plot shows no more detail than this many rows do.
_PLOTTED_ROWS = 1000
INVISIBLE = 0.01
"""The share of the variance that is lost in the width of a plotted line."""
# A slope costs this share of a change.
_SLOPE_SHARE = 0.2
# The penalties on the path: multiples of the one for a prominent turn, and of the one
# for a significant turn in independent noise.
_PROMINENT_PATH = 2.0 ** np.arange(2, -6, -1)
_SIGNIFICANT_PATH = 0.7 * 3.0 ** np.arange(4)
_MAX_TURNS = 24
# The bar for a turn grows as this power of the number of columns: between what a turn
# in one of them and a turn in all would ask for. Set on the SKAB testbed.
_COLUMN_POWER = 2 / 3
# A fitted segment hides slow noise, so it uses up this many independent rows. With
# fewer, simulated random walks had their bends confirmed.
_ROWS_PER_SEGMENT = 10
# A described turn may instead save this share of the squares that are left.
_REMAINING_SHARE = 0.5
_CHANCE_SAVING = 4.0
# A turn that saves this many times as much is described even if the series is too
# short to be seen to wander. Under 1% of AR(1) 0.9 series of 30 rows have one.
_UNMISTAKABLE = 6.0


class Turns(NamedTuple):
    points: IntArray
    sloped: BoolArray
    """For each column and segment, whether it is a line."""
    statistics: FloatArray
    p_values: FloatArray
    """NaN for a turn that is described and not tested."""
    parameter_penalty: FloatArray
    """For each column, the squares that a slope or a step has to explain."""


def prominent_saving(n: int, n_columns: int) -> float:
    """The squares that a change must save to stand out in a plot of standardised rows."""
    return _PROMINENCE * n * n_columns**_COLUMN_POWER / min(n, _PLOTTED_ROWS) ** 0.5


def find_turns(
    search: LineSearch,
    rows: FloatArray,
    alpha: float,
    describe: float = 0.0,
) -> Turns:
    """The finest partition on the penalty path whose changes all deserve a report.

    A change does if its p-value is under ``alpha``. With ``describe``, a sensitivity,
    it also does if it is large against the series, or against what the trend leaves.
    """
    d, n = rows.shape
    prominent = prominent_saving(n, d) / (describe or 1.0)
    weights = np.ones(d)
    if d > 1 and describe:
        weights = _column_weights(search, rows, prominent)
        rows = rows * np.sqrt(weights[:, None])
        search = LineSearch(rows, search.times, search.min_size)
    penalties = _path(rows, prominent, alpha, describe)
    # What a break in independent noise seldom saves; it matters in short series.
    chance = _CHANCE_SAVING * np.log(n) * np.diff(rows).var(axis=1).sum() / 2
    squares = np.einsum("ij,ij->i", rows, rows)
    most, seen = min(_MAX_TURNS, n // 5), None
    path = search.partitions(penalties, _SLOPE_SHARE * penalties)
    for penalty, points in zip(penalties[::-1], path[::-1], strict=True):
        if not 0 < len(points) <= most or points.tolist() == seen:
            continue
        seen, slope_penalty = points.tolist(), _SLOPE_SHARE * penalty
        points = search.relocate(points, slope_penalty)
        savings, explained = search.savings(points, slope_penalty)
        left = np.maximum(squares - explained, n * NOISE_FLOOR)
        remaining = left.sum() + INVISIBLE * squares.sum()
        bar = _UNMISTAKABLE * remaining
        if describe:
            bar = min(prominent, max(_REMAINING_SHARE * remaining / describe, chance))
        plain = savings.sum(axis=0) >= bar
        ratios = np.log1p(np.maximum(savings, 0) / left[:, None])
        # Even in independent noise these would fail: spare the fit of the noise.
        if (_p_values(n * ratios.sum(axis=0), n, d)[~plain] > alpha).any():
            continue
        turns = _tested(
            search, rows, points, savings, slope_penalty if describe else np.inf
        )
        passed = turns.p_values <= alpha
        if (passed | plain).all():
            return turns._replace(
                parameter_penalty=turns.parameter_penalty / weights,
                statistics=np.where(passed, turns.statistics, np.nan),
                p_values=np.where(passed, turns.p_values, np.nan),
            )
    none = np.empty(0)
    return Turns(np.empty(0, np.int64), np.ones((d, 1), bool), none, none, squares)


def _column_weights(search: LineSearch, rows: FloatArray, penalty: float) -> FloatArray:
    """Less weight for a column whose slow swings would otherwise outvote clear steps.

    It is the inverse of the long-run variance about a few levels, scaled so that the
    leading column explains as much as any did before.
    """
    (points,) = search.partitions(np.array([penalty]), np.array([np.inf]))
    residuals = rows - step_signal(rows.T, search.relocate(points, np.inf)).T
    noises = [persistence(row) for row in residuals]
    weights = np.array([1 / max(noise.long_run_variance, 1) for noise in noises])
    explained = np.array([max(1 - noise.variance, NOISE_FLOOR) for noise in noises])
    return weights * explained.max() / (weights * explained).max()


def _path(
    rows: FloatArray, prominent: float, alpha: float, describe: float
) -> FloatArray:
    """Penalties from high to low, down to the least that a reported change could save."""
    d, n = rows.shape
    steps = (rows[:, 1:] - rows[:, :-1]).ravel()
    variance = steps @ steps / (2 * len(steps)) + NOISE_FLOOR
    significant = (
        special.chdtri(2 * d, max(alpha / n, 1e-300)) * variance * _SIGNIFICANT_PATH
    )
    least = significant[0]
    if describe:
        least = min(
            least, prominent, _REMAINING_SHARE * INVISIBLE * n * d / describe / 2
        )
    penalties = np.sort(np.append(prominent * _PROMINENT_PATH, significant))[::-1]
    return penalties[penalties >= least]


def _tested(
    search: LineSearch,
    rows: FloatArray,
    points: IntArray,
    savings: FloatArray,
    slope_penalty: float,
) -> Turns:
    """Likelihood ratios, in which the rows count as the independent ones they are worth."""
    (d, n), k = rows.shape, len(points)
    bounds = bounds_of(points, n)
    free = fit_broken_lines(
        search, points, np.ones((d, k + 1), bool), np.zeros(k, bool)
    )
    residuals = rows - free.values(search.times)
    noises = [persistence(row) for row in residuals]
    variances = np.array([[noise.variance] for noise in noises])
    long_run = np.array([[noise.long_run_variance] for noise in noises])
    independent = n * np.minimum(variances / long_run, 1)
    freedom = np.maximum(independent - _ROWS_PER_SEGMENT * (k + 1), 0)
    # Beside a segment with more noise than the rest, a change must beat that noise.
    lengths = bounds[1:] - bounds[:-1]
    own = np.add.reduceat(residuals**2, bounds[:-1], axis=1) / lengths
    local = np.maximum(np.maximum(own[:, 1:], own[:, :-1]), variances)
    ratios = (freedom * np.log1p(np.maximum(savings, 0) / (n * local))).sum(axis=0)
    # A few rows cannot show that their noise is no larger than elsewhere.
    ratios *= np.minimum(np.minimum(lengths[1:], lengths[:-1]) / _ROWS_PER_SEGMENT, 1)
    # A slope or a step must be significant or, in a description, plain to see.
    visible = max(slope_penalty, _SLOPE_SHARE * INVISIBLE * n)
    penalty = np.minimum(np.log(n) * long_run, visible)
    sloped = search.explained(bounds[:-1], bounds[1:])[1] > penalty
    return Turns(
        points, sloped, np.sqrt(ratios), _p_values(ratios, n, d), penalty[:, 0]
    )


def _p_values(ratios: FloatArray, n: int, n_columns: int) -> FloatArray:
    """Bonferroni's bound over the rows, for a new level and slope in each column."""
    return np.minimum(n * special.chdtrc(2 * n_columns, ratios), 1.0)
