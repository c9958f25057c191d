"""A series as trend, season and noise, with the changes that its columns share."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcpd._model._cleaning import clean
from skcpd._model._description import find_turns, prominent_share
from skcpd._model._irregular import seasonal_sizes
from skcpd._model._levels import find_levels
from skcpd._model._lines import Lines
from skcpd._model._report import (
    VISIBLE,
    describe_if_slow,
    draw_lines,
    drop_small_steps,
    find_spells,
    in_original_units,
    set_steps,
    spread,
    with_spell,
)
from skcpd._model._seasons import Clock
from skcpd._model._spells import Spells, stuck_spells
from skcpd._model._spread import find_spread_changes
from skcpd._model._structure import Structure, fit_structure, smooth_trend
from skcpd._typing import BoolArray, FloatArray, IntArray
from skcpd.stats._core._columns import independent_rows
from skcpd.stats._core._sums import bounds_of, column
from skcpd.stats._noise._autoregression import NOISE_FLOOR
from skcpd.stats._noise._weights import Weights, segment_means
from skcpd.stats._seasons._period_search import MIN_ROWS
from skcpd.stats._selection._shifts import Changes

# The level at which changes are tested at a sensitivity of 1, and at the most.
_ALPHA = 0.05
_MAX_ALPHA = 0.9
_FAR = (
    4.0  # in deviations of the noise: a value that sticks so far off is another level
)
_SAME_STEP = 2  # rows between the steps of two columns that are one change
# Among columns that wander, chosen on the even-numbered SKAB series.
_SEEN_STEP = 0.5  # in standard deviations of a column
_COLUMNS_POWER = 1.5  # a turn must explain more by this power of their number


class Part(NamedTuple):
    """One column's model, and the rows of the series that it was fitted to."""

    structure: Structure
    rows: IntArray
    stuck: Spells
    """On the rows of the series."""

    def moved(self, changes: Changes) -> Changes:
        return changes._replace(rows=self.rows[changes.rows])


class Decomposition(NamedTuple):
    parts: dict[int, Part]
    """By column, for those that were searched."""
    lines: list[Lines]
    season: FloatArray | None
    """Shaped like the series, in its units."""
    outliers: BoolArray | None
    changes: dict[str, Changes]
    """By kind; the first kind names a row that is in several."""
    left_out: list[int]
    """The columns that are too short to show the season of the others."""
    alpha: float

    @property
    def wanders(self) -> bool:
        return any(
            part.structure.wanders and self.lines[j].slopes.any()
            for j, part in self.parts.items()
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
        _fit_part(column(X, j), clock, weights, alpha / d, scale) for j in range(d)
    )
    parts = {j: part for j, part in enumerate(fitted) if part}
    in_wandering_frame = d > 1 and any(p.structure.wanders for p in parts.values())
    for part in parts.values():
        drop_small_steps(part.structure, sensitivity)
        if in_wandering_frame and len(part.structure.bends.rows):
            part.structure.bends = Changes.none()
            part.structure.wanders = True
        describe_if_slow(part.structure, sensitivity)
    left_out = _too_short(parts)
    parts = {j: part for j, part in parts.items() if j not in left_out}
    if d > 1:
        _share_steps(list(parts.values()), clock, weights, alpha)
        _drop_unseen_steps(list(parts.values()), len(X), sensitivity)
    share = prominent_share(n) / sensitivity
    turns = _turns(list(parts.values()), clock, share)

    found: dict[str, list[Changes]] = {
        k: [] for k in ("level", "trend", "season", "variance")
    }
    lines = []
    season = outliers = None
    for j in range(d):
        if j not in parts:
            flat = np.zeros(1)
            lines.append(Lines(flat, flat + np.nanmean(X[:, j]), flat, flat))
            continue
        own, own_season, flags = _report(
            parts[j], X[:, j], clock, turns, alpha / d, found
        )
        lines.append(own)
        if own_season is not None:
            season = np.zeros(X.shape) if season is None else season
            season[:, j] = own_season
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
    return Decomposition(parts, lines, season, outliers, changes, left_out, alpha)


def _fit_part(
    x: FloatArray, clock: Clock, weights: Weights, alpha: float, scale: str
) -> Part | None:
    """None for a column that is constant or has too few values."""
    rows = np.arange(len(x))
    if (gaps := np.isnan(x)).any():
        rows = rows[~gaps]
        x = x[rows]
    if len(x) < MIN_ROWS or (x[0] == x[-1] and np.ptp(x) == 0):
        return None
    stuck = stuck_spells(x, alpha)
    if len(stuck.starts):
        is_live = ~stuck.flags(len(x))
        ends = np.append(rows, len(gaps))
        stuck = stuck._replace(starts=ends[stuck.starts], stops=ends[stuck.stops])
        rows, x = rows[is_live], x[is_live]
    if weights is not None:
        weights = weights[rows] / weights[rows].mean()
    return Part(fit_structure(x, clock.at(rows), weights, alpha, scale), rows, stuck)


def _too_short(parts: dict[int, Part]) -> list[int]:
    """The columns without a season that have under two cycles of the others' longest."""
    columns = {j: part.structure.column for j, part in parts.items()}
    longest = max((p for each in columns.values() for p in each.periods), default=0)
    return [
        j
        for j, each in columns.items()
        if np.ptp(each.clock.times[[0, -1]]) + 2 < 2 * longest
        and longest not in each.periods
    ]


def _share_steps(
    parts: list[Part], clock: Clock, weights: Weights, alpha: float
) -> None:
    """Seek the steps of all the steady columns together, so that their evidence adds up."""
    steady = [p for p in parts if not p.structure.wanders and p.structure.fades is None]
    shared = np.empty(0, np.int64)
    if steady:
        left = np.full((len(clock.times), len(steady)), np.nan)
        for values, (structure, rows, _) in zip(left.T, steady, strict=True):
            values[rows] = structure.column.adjusted + structure.column.season
            values[rows] -= structure.season + (
                0 if structure.curve is None else structure.curve
            )
        seen = np.flatnonzero(~np.isnan(left).all(axis=1))
        bridged = clean(left[seen], clock.times[seen])[0]
        masses = None if weights is None else weights[seen] / weights[seen].mean()
        joint = Changes.of(find_levels(independent_rows(bridged), masses, alpha).shifts)
        shared = seen[joint.rows]
        for values, (structure, rows, _) in zip(left.T, steady, strict=True):
            own, first = np.unique(rows.searchsorted(shared), return_index=True)
            inside = (own > 0) & (own < len(rows))
            structure.steps = joint.subset(first[inside])._replace(rows=own[inside])
            bounds = bounds_of(own[inside], len(rows))
            means = segment_means(values[None, rows], bounds, structure.column.weights)[
                0
            ]
            structure.jumps = np.diff(means)
            if structure.curve is not None:
                structure.curve = structure.curve + means[0]
    for part in parts:
        if any(part is each for each in steady):
            continue
        steps = part.structure.steps
        own = part.rows[steps.rows]
        if len(shared) and len(own):
            nearest = shared[np.abs(own[:, None] - shared).argmin(axis=1)]
            own = np.where(np.abs(nearest - own) <= _SAME_STEP, nearest, own)
            moved = part.rows.searchsorted(own).clip(1, len(part.rows) - 1)
            if (np.diff(moved) > 0).all():
                part.structure.steps = steps._replace(rows=moved)
        shared = np.union1d(shared, part.rows[part.structure.steps.rows])


def _drop_unseen_steps(parts: list[Part], n: int, sensitivity: float) -> None:
    """Among columns that wander, keep the steps that stand out in at least one."""
    if not any(part.structure.wanders for part in parts):
        return
    sizes = np.zeros(n)
    for part in parts:
        own = part.rows[part.structure.steps.rows]
        sizes[own] = np.maximum(
            sizes[own], np.abs(part.structure.jumps) / spread(part.structure)
        )
    for structure, rows, _ in parts:
        kept = sizes[rows[structure.steps.rows]] > _SEEN_STEP / sensitivity
        set_steps(structure, structure.steps.subset(kept), structure.jumps[kept])


def _turns(parts: list[Part], clock: Clock, share: float) -> IntArray:
    """The rows of the series at which its wandering columns turn together."""
    wandering = [part for part in parts if part.structure.is_described]
    if not wandering:
        return np.empty(0, np.int64)
    rows = np.unique(np.concatenate([part.rows for part in wandering]))
    times = clock.times[rows]
    curves = [
        np.interp(times, clock.times[p.rows], p.structure.curve / spread(p.structure))
        for p in wandering
    ]
    knots = [
        p.rows[c.rows] for p in parts for c in (p.structure.steps, p.structure.bends)
    ]
    fixed = rows.searchsorted(np.concatenate(knots))
    share *= len(parts) ** _COLUMNS_POWER
    return rows[find_turns(np.array(curves), times, fixed, share)]


def _report(
    part: Part,
    x: FloatArray,
    clock: Clock,
    turns: IntArray,
    alpha: float,
    found: dict[str, list[Changes]],
) -> tuple[Lines, FloatArray | None, BoolArray]:
    """A column's lines, its season and its outliers; its changes are added to ``found``."""
    structure, rows, stuck = part
    n = len(x)
    own_x = x if len(rows) == n else x[rows]
    own_turns = rows.searchsorted(turns).clip(max=len(rows) - 1)
    lines = draw_lines(structure, own_turns)
    spells, sizes = find_spells(structure, alpha)
    in_spell = spells.flags(len(rows))
    ends = np.append(rows, n)

    def add(kind: str, start: int, stop: int, p_value: float) -> None:
        edges = np.array(
            [row for row in (start, stop) if rows[0] < row < n or 0 < row == stop < n],
            np.int64,
        )
        p_values = np.full(len(edges), p_value)
        statistics = -special.ndtri(np.maximum(p_values, 1e-300) / 2)
        found[kind].append(Changes(edges, statistics, p_values))

    def raised(start: int, stop: int, size: float) -> Lines:
        return with_spell(
            lines, clock.times[start], clock.times[stop] if stop < n else None, size
        )

    aside = structure.outliers | in_spell
    for start, stop, p_value, size in zip(*spells, sizes, strict=True):
        add("level", ends[start], ends[stop], p_value)
        lines = raised(ends[start], ends[stop], size * structure.column.unit)
    lines, season = in_original_units(
        structure, lines, own_x, structure.outliers & ~in_spell
    )
    for start, stop, p_value in zip(*stuck, strict=True):
        time = clock.times[[start]]
        with np.errstate(divide="ignore", invalid="ignore"):
            size = (
                lines.scale.forward(x[[start]]) - lines.at(time, lines.owners(time))
            )[0]
        noise = np.std(
            lines.scale.forward(own_x)
            - lines.scale.forward(lines.values(clock.times[rows]))
        )
        is_far = np.isfinite(size) and abs(size) > _FAR * noise
        add("level" if is_far else "variance", start, stop, p_value)
        if is_far:
            lines = raised(start, stop, size)
    found["level"].append(part.moved(structure.steps))
    found["trend"].append(part.moved(structure.bends))
    found["season"].append(part.moved(structure.season_changes))
    if season is not None and len(rows) < n:
        season = _across_gaps(season, part, clock)
    return lines, season, structure.outliers & ~in_spell


def _across_gaps(season: FloatArray, part: Part, clock: Clock) -> FloatArray:
    """``season`` at every row; in a gap the fixed pattern, at the season's overall size."""
    pattern = np.zeros(len(clock.times))
    for each in part.structure.column.seasons:
        pattern += each.values(clock.phases)
    own = pattern[part.rows]
    filled = pattern * (own @ season / (own @ own + 1e-200))
    filled[part.rows] = season
    return filled


def _spread_changes(
    parts: list[Part],
    lines: list[Lines],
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
        p.structure
        for p in parts
        if len(p.rows) == len(rows) and (p.rows is rows or (p.rows == rows).all())
    ]
    values = np.array([each.column.values for each in structures])
    innovations = np.array([each.innovations for each in structures])
    steps = np.diff(values[:, :: max(len(rows) // 4096, 1)]).std(axis=1) + NOISE_FLOOR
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
        return find_spread_changes(
            values, signal, innovations, rows.searchsorted(fixed), least[:, None], alpha
        )

    if not len((found := changes()).rows):
        return found
    for each, structure in zip(innovations, structures, strict=True):
        periods = tuple(sorted({*structure.column.periods, *clock.periods}))
        each /= seasonal_sizes(each, clock.times[rows], periods)
    found = changes()
    return found._replace(rows=rows[found.rows])
