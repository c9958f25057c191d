"""The step and the bend at a row that was named beforehand, beside all else in a series."""

from typing import NamedTuple

import numpy as np

from skcpd._model._decompose import Decomposition, decompose
from skcpd._model._seasons import Clock, harmonics
from skcpd._model._wandering import wanders
from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._pruning import prune
from skcpd.stats._core._sums import moments
from skcpd.stats._inference._effects import Effects, fit_effects, independent_terms

FEWEST_ROWS = 3
"""On each side: two for a line, and one to spare."""
STEP, BEND = 2, 3  # their places among the terms, after the constant and the slope
# Rows that lie beyond this many others, or this many changes, add next to nothing.
_MOST_ROWS = 20_000
_MOST_CHANGES = 8
# Times log(n): between BIC's for one number and for a size and a place. The search has
# tested these changes already, and one that is left out biases the step.
_OTHER_PENALTY = 1.5
_PLAIN_RATIO = 4.0  # the square of two standard errors


class Intervention(NamedTuple):
    effects: Effects
    unit: float
    """Of the coefficients."""
    wanders: bool


def fit_intervention(
    x: FloatArray,
    times: FloatArray,
    time: float,
    periods: tuple[float, ...],
    search: bool,
) -> Intervention:
    """``x`` has no gaps, is not constant, and has `FEWEST_ROWS` on each side of ``time``."""
    row = int(times.searchsorted(time))
    near = slice(max(row - _MOST_ROWS, 0), row + _MOST_ROWS)
    x = x[near]
    times = times[near]
    clock = Clock(times - times[0], periods, searches=search)
    parts = decompose(x[:, None], clock)
    first = _fit_beside(parts, x, times, time)
    if not parts.wanders or first.effects.ratios[STEP] < _PLAIN_RATIO:
        return first
    # A wandering trend absorbs a small step, and is then told with turns that are none.
    step = first.effects.estimates[STEP] * first.unit * (times >= time)
    return _fit_beside(decompose((x - step)[:, None], clock), x, times, time)


def _fit_beside(
    parts: Decomposition, x: FloatArray, times: FloatArray, time: float
) -> Intervention:
    """The regression, with the seasons and the other changes of ``parts``."""
    seasons = [
        s for part in parts.parts.values() for s in part.structure.column.seasons
    ]
    # Each harmonic that the season was fitted with has taken up some of the step.
    waves = harmonics(seasons, Clock(times - times[0], ()))[0]
    x = x if parts.season is None else x - parts.season[:, 0]
    # The times of the other steps, and after them those of the other bends.
    steps = times[parts.changes["level"].rows]
    others = np.append(steps, times[parts.changes["trend"].rows])
    kept = _within_reach(times, time, others)
    if parts.outliers is not None:
        # The first rows at a new level may be all that there is of it.
        sound = kept & ~parts.outliers[:, 0]
        if (
            min(np.sum(sound & (times < time)), np.sum(sound & (times >= time)))
            >= FEWEST_ROWS
        ):
            kept = sound
    x = x[kept]
    times = times[kept]
    waves = waves[kept]
    center, unit = moments(x)
    x = (x - center) / (unit or 1.0)
    elapsed = times[:, None] - np.append(time, others)
    ramps = np.maximum(elapsed, 0)
    own = np.column_stack(
        [np.ones(len(x)), elapsed[:, 0], elapsed[:, 0] >= 0, ramps[:, 0]]
    )
    terms = np.hstack([elapsed[:, 1 : len(steps) + 1] >= 0, ramps[:, len(steps) + 1 :]])
    design = np.hstack([own, waves[:, : len(x) // 4], terms])
    design = design[:, independent_terms(design)]
    n_fixed = len(independent_terms(np.hstack([own, waves[:, : len(x) // 4]])))

    def gains_of(found: IntArray) -> FloatArray:
        columns = np.append(np.arange(n_fixed), found)
        return fit_effects(x, design[:, columns], times).ratios[n_fixed:]

    # Another change that is only the named one, a few rows off, gains little beside it.
    found = np.arange(n_fixed, min(design.shape[1], len(x) - FEWEST_ROWS + 2))
    found = prune(found, gains_of, _OTHER_PENALTY * np.log(len(x)), len(found))
    design = design[:, np.append(np.arange(n_fixed), found)]
    effects = fit_effects(x, design, times)
    left = x - design @ effects.estimates
    return Intervention(effects, unit, parts.wanders and wanders(left[None], 1, 1.0))


def _within_reach(times: FloatArray, time: float, others: FloatArray) -> np.ndarray:
    before = np.sort(others[others < time])[::-1][_MOST_CHANGES:]
    after = np.sort(others[others > time])[_MOST_CHANGES:]
    return (times >= before.max(initial=-np.inf)) & (times < after.min(initial=np.inf))
