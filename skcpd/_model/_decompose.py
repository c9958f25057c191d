"""A series as trend, season and noise, with the changes that its columns share."""

from typing import NamedTuple

import numpy as np

from skcpd._algorithms._core._sums import column
from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._algorithms._noise._weighted_noise import Weights
from skcpd._algorithms._selection._shifts import Changes
from skcpd._model._clock import Clock
from skcpd._model._column_result import ColumnResult, fit_observed_rows, report_column
from skcpd._model._description import prominent_share
from skcpd._model._irregular import seasonal_volatility
from skcpd._model._report import (
    VISIBLE,
    describe_if_persistent,
    drop_small_steps,
    known_effects,
)
from skcpd._model._shared_changes import (
    drop_invisible_steps,
    share_steps,
    shared_turns,
    short_columns,
)
from skcpd._model._structural_model import smooth_trend
from skcpd._model._trend_lines import TrendLines
from skcpd._model._variance_changes import find_variance_changes
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

# The level at which changes are tested at a sensitivity of 1, and at the most.
_ALPHA = 0.05
_MAX_ALPHA = 0.9
_SAMPLED_ROWS = 4096


class Decomposition(NamedTuple):
    columns: dict[int, ColumnResult]
    """By column, for those that were searched."""
    lines: list[TrendLines]
    season: FloatArray | None
    """Shaped like the series, in its units."""
    known: dict[str, FloatArray]
    """Likewise, the effects of the "calendar" and the "covariates" where there are any."""
    outliers: BoolArray | None
    changes: dict[str, Changes]
    """By kind; the first kind names a row that is in several."""
    left_out: list[int]
    """The columns that are too short to show the season of the others."""
    alpha: float

    @property
    def has_stochastic_trend(self) -> bool:
        return any(
            part.model.has_stochastic_trend and self.lines[j].slopes.any()
            for j, part in self.columns.items()
        )


def decompose(
    X: FloatArray,
    clock: Clock,
    sensitivity: float = 1.0,
    scale: str = "auto",
    weights: Weights = None,
) -> Decomposition:
    """Decompose ``X``, of shape ``(n_rows, n_columns)``, in which NaN is a gap.

    ``weights`` are positive wherever a row has a value.
    """
    n, d = X.shape
    alpha = min(max(_ALPHA ** (1 / sensitivity), NOISE_FLOOR), _MAX_ALPHA)
    fitted = (
        fit_observed_rows(column(X, j), clock, weights, alpha / d, scale)
        for j in range(d)
    )
    parts = {j: part for j, part in enumerate(fitted) if part}
    in_wandering_frame = d > 1 and any(
        p.model.has_stochastic_trend for p in parts.values()
    )
    for part in parts.values():
        drop_small_steps(part.model, sensitivity)
        if in_wandering_frame and len(part.model.bends.rows):
            part.model.bends = Changes.none()
            part.model.has_stochastic_trend = True
        describe_if_persistent(part.model, sensitivity)
    left_out = short_columns(parts)
    parts = {j: part for j, part in parts.items() if j not in left_out}
    if d > 1:
        share_steps(list(parts.values()), clock, weights, alpha)
        drop_invisible_steps(list(parts.values()), len(X), sensitivity)
    share = prominent_share(n) / sensitivity
    turns = shared_turns(list(parts.values()), clock, share)

    found: dict[str, list[Changes]] = {
        k: [] for k in ("level", "trend", "season", "variance")
    }
    lines = []
    season = outliers = None
    known: dict[str, FloatArray] = {}
    for j in range(d):
        if j not in parts:
            flat = np.zeros(1)
            lines.append(TrendLines(flat, flat + np.nanmean(X[:, j]), flat, flat))
            continue
        own, own_season, flags = report_column(
            parts[j], X[:, j], clock, turns, alpha / d, found
        )
        lines.append(own)
        if own_season is not None:
            season = np.zeros(X.shape) if season is None else season
            season[:, j] = own_season
        effects = known_effects(parts[j].model.column, own, own_season, clock)
        for name, effect in effects.items():
            known.setdefault(name, np.zeros(X.shape))[:, j] = effect
        if flags.any():
            outliers = np.zeros(X.shape, dtype=bool) if outliers is None else outliers
            outliers[parts[j].rows, j] = flags
    found["trend"].append(Changes(turns, *np.full((2, len(turns)), np.nan)))
    changes = {kind: Changes.joined(each) for kind, each in found.items()}
    fixed = np.union1d(changes["level"].rows, changes["season"].rows)
    sizes = _spread_changes(
        list(parts.values()), lines, clock, fixed, sensitivity, alpha
    )
    changes["variance"] = Changes.joined([changes["variance"], sizes])
    return Decomposition(
        parts, lines, season, known, outliers, changes, left_out, alpha
    )


def _spread_changes(
    parts: list[ColumnResult],
    lines: list[TrendLines],
    clock: Clock,
    fixed: IntArray,
    sensitivity: float,
    alpha: float,
) -> Changes:
    """The changes in the size of the noise, in the columns that have the most rows."""
    if not parts:
        return Changes.none()
    rows = max((part.rows for part in parts), key=len)
    structures = [
        p.model
        for p in parts
        if len(p.rows) == len(rows) and (p.rows is rows or (p.rows == rows).all())
    ]
    values = [each.column.values for each in structures]
    innovations = [each.innovations for each in structures]
    stride = max(len(rows) // _SAMPLED_ROWS, 1)
    steps = np.diff([each[::stride] for each in values]).std(axis=1) + NOISE_FLOOR
    # In a wandering series, noise that is too small to be seen has no changes either.
    least = (
        np.array([each.curve is not None for each in structures])
        * VISIBLE
        / sensitivity
        / steps
    )

    def signal() -> FloatArray:
        return np.array([smooth_trend(each) + each.season for each in structures])

    def changes() -> Changes:
        return find_variance_changes(
            values, signal, innovations, rows.searchsorted(fixed), least[:, None], alpha
        )

    if not len((found := changes()).rows):
        return found
    for j, structure in enumerate(structures):
        periods = tuple(sorted({*structure.column.periods, *clock.periods}))
        innovations[j] = innovations[j] / seasonal_volatility(
            innovations[j], clock.times[rows], periods
        )
    found = changes()
    return found._replace(rows=rows[found.rows])
