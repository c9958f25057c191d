"""A stream under watch: its latest rows, its model, and what follows an alarm.

The model is renewed at fixed positions, so nothing depends on how the rows arrive.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._noise._autoregression import MAX_ORDER
from skcpd.stats._online import _focus
from skcpd.stats._online._model import N_OCTAVES, ColumnModel, learn_column
from skcpd.stats._seasons._fixed_pattern import Season

MEMORY = 20_000
"""The latest rows that are kept."""
FEWEST_ROWS = 20
"""A column's model needs this many values."""
_GROWTH = 1.25  # the model is renewed each time the stream has grown by this factor
_LONGEST_WAIT = 50_000  # rows, so that it still follows a noise that changes
# The newest rows may hold a shift that has not raised its alarm yet, and are left out.
_WITHHELD_SHARE = 0.2
_SUSPECT_SHARE = 0.3  # of the threshold
_LEVEL_ROWS = 256  # a new level is the mean of at most this many
_LEVEL_SPREAD = 3.0  # in deviations about their median, beyond which they are cut back


class Alarm(NamedTuple):
    position: int
    stamp: int
    change_position: int
    change_stamp: int
    column: int
    direction: int
    statistic: float
    jumps: FloatArray


class Stream:
    """A view of ``state``, which holds only plain values so that it can be stored."""

    def __init__(self, state: dict[str, Any]) -> None:
        self.state = state

    @classmethod
    def empty(cls, n_columns: int) -> "Stream":
        return cls(
            {
                "count": 0,
                "values": np.full((MEMORY, n_columns), np.nan),
                "stamps": np.zeros(MEMORY, np.int64),
                "times": np.zeros(MEMORY),
                "statistics": np.full((MEMORY, 2), np.nan),
            }
        )

    def latest(self, name: str, start: int = 0, stop: int | None = None) -> np.ndarray:
        """What is still kept of the positions from ``start`` to ``stop``."""
        count = self.state["count"]
        positions = np.arange(
            max(start, count - MEMORY, 0), count if stop is None else stop
        )
        return self.state[name].take(positions % MEMORY, axis=0)

    def keep(self, **columns: np.ndarray) -> None:
        """Remember further rows without watching them."""
        count = self.state["count"] + len(columns["stamps"])
        places = np.arange(self.state["count"], count)[-MEMORY:] % MEMORY
        for name, cells in columns.items():
            self.state[name][places] = cells[-MEMORY:]
        self.state["count"] = count

    def start(
        self,
        seasons: list[list[Season]],
        changes: list[int],
        firsts: list[int],
        threshold: float,
    ) -> None:
        """Learn from the rows so far, whose level changed at the positions ``changes``.

        Each column's season and noise have been as they are since its one of ``firsts``.
        """
        state = self.state
        d = len(seasons)
        state |= {
            "threshold": threshold,
            "changes": changes,
            "firsts": firsts,
            "seasons": [
                [(each.period, each.pattern) for each in own] for own in seasons
            ],
            "model": (np.zeros((d, 5)), np.zeros((d, 1)), np.zeros((d, 2, N_OCTAVES))),
            "search": tuple(_focus.State.empty(d, MAX_ORDER)),
        }
        model = _focus.Model(*state["model"])
        search = _focus.State(*state["search"])
        for j, (column, points) in self._renew(state["count"]).items():
            last = column.cleaned[points.max(initial=0) :]
            model.constants[j, _focus.LEVEL] = last.mean()
            search.running[j] = len(last), 0, 1, 0
            newest = last[::-1][:MAX_ORDER] - last.mean()
            search.lags[j, : len(newest)] = newest

    def take_one(self, value: float) -> Alarm | None:
        """`take` for the next row of one undated column, without its bookkeeping."""
        state = self.state
        position = state["count"]
        place = position % MEMORY
        rows = slice(place, place + 1)
        state["values"][place] = value
        state["times"][place] = state["stamps"][place] = position
        for period, pattern in state["seasons"][0]:
            value -= pattern[round(position * (len(pattern) / period)) % len(pattern)]
        return self._watch(np.array([[value]]), rows)[1]

    def take(
        self, values: FloatArray, stamps: IntArray, times: FloatArray
    ) -> Iterator[Alarm]:
        state = self.state
        done = 0
        while done < len(values):
            place = state["count"] % MEMORY
            size = min(
                len(values) - done, MEMORY - place, state["renewal"] - state["count"]
            )
            new = slice(done, done + size)
            adjusted = values[new] - self._season_values(times[new])
            while len(adjusted):
                # Old rows give way only as far as the search has got.
                rows = slice(place, place + len(adjusted))
                taken, alarm = self._watch(
                    adjusted, rows, (values[done:], stamps[done:], times[done:])
                )
                if alarm is not None:
                    yield alarm
                adjusted = adjusted[taken:]
                done += taken
                place += taken

    def _watch(
        self, adjusted: FloatArray, rows: slice, given: tuple[np.ndarray, ...] = ()
    ) -> tuple[int, Alarm | None]:
        """Search up to an alarm, keep the ``given`` rows that far, and renew if it is time."""
        state = self.state
        search: Any = _focus.watch
        taken, column, direction, corner = search(
            adjusted,
            given[1] if given else state["stamps"][rows],
            state["count"],
            *state["model"],
            *state["search"],
            state["threshold"],
            state["statistics"][rows],
        )
        for name, cells in zip(("values", "stamps", "times"), given, strict=False):
            state[name][rows.start : rows.start + taken] = cells[:taken]
        state["count"] += taken
        alarm = None if column < 0 else self._restart(column, direction, corner)
        if state["count"] == state["renewal"]:
            self._recentre()
            withheld = int(_WITHHELD_SHARE * min(state["count"], MEMORY))
            self._renew(state["count"] - withheld)
        return taken, alarm

    def _season_values(self, times: FloatArray) -> FloatArray:
        values = np.zeros((len(times), len(self.state["seasons"])))
        for j, own in enumerate(self.state["seasons"]):
            for period, pattern in own:
                values[:, j] += Season(period, pattern, None).values(times)
        return values

    def _restart(self, column: int, direction: int, corner: int) -> Alarm:
        """Carry on from the new level."""
        state = self.state
        model = _focus.Model(*state["model"])
        search = _focus.State(*state["search"])
        count = state["count"]
        change, change_stamp = search.labels[column, direction, corner].tolist()
        old = self._levels_before(change, max(state["changes"], default=0))
        new = self._levels_before(count, change)
        levels = model.constants[:, _focus.LEVEL]
        old = np.where(np.isnan(old), levels, old)
        new = np.where(np.isnan(new), old, new)
        search.lags[:] += (levels - new)[:, None]
        levels[:] = new
        search.running[:] = 0, 0, 1, 0
        search.sizes[:] = 0
        recent = [each for each in state["changes"] if each > count - MEMORY]
        state["changes"] = [*recent, change]
        place = (count - 1) % MEMORY
        return Alarm(
            position=count - 1,
            stamp=int(state["stamps"][place]),
            change_position=change,
            change_stamp=change_stamp,
            column=column,
            direction=direction,
            statistic=float(state["statistics"][place, direction]),
            jumps=new - old,
        )

    def _levels_before(self, stop: int, start: int) -> FloatArray:
        """Each column's robust mean over the last rows of a stretch; NaN if it has none."""
        span = max(start, stop - _LEVEL_ROWS), stop
        seasons = self._season_values(self.latest("times", *span))
        rows = self.latest("values", *span) - seasons
        levels = np.full(rows.shape[1], np.nan)
        for j, x in enumerate(rows.T):
            if len(x := np.sort(x[~np.isnan(x)])):
                middle = x[len(x) // 2]
                distances = np.sort(np.abs(x - middle))
                reach = _LEVEL_SPREAD * distances[(2 * len(x) - 1) // 3]
                levels[j] = middle + np.clip(x - middle, -reach, reach).mean()
        return levels

    def _recentre(self) -> None:
        """Move the scores' mean into the level, where a new filter cannot rescale it."""
        model = _focus.Model(*self.state["model"])
        search = _focus.State(*self.state["search"])
        means = search.running[:, _focus.TOTAL] / np.maximum(
            search.running[:, _focus.COUNT], 1
        )
        moves = means / model.filters.sum(axis=1)
        model.constants[:, _focus.LEVEL] += moves
        search.lags[:] -= moves[:, None]
        search.corners[..., 1] -= means[:, None, None] * search.corners[..., 0]
        search.running[:, _focus.TOTAL] = 0

    def _suspected(self, j: int) -> list[int]:
        """The shifts that column ``j`` seems to be in, which would pass for slow noise."""
        model = _focus.Model(*self.state["model"])
        search = _focus.State(*self.state["search"])
        found = []
        for side in np.flatnonzero(search.sizes[j]).tolist():
            ratio, corner = _focus.best_corner(
                search.corners[j, side],
                search.sizes[j, side],
                search.running[j],
                side,
                model.constants[j, _focus.FIRST_WEIGHT],
                model.discounts[j, side],
            )
            if ratio > _SUSPECT_SHARE * self.state["threshold"]:
                found.append(search.labels[j, side, corner, 0])
        return found

    def _renew(self, stop: int) -> dict[int, tuple[ColumnModel, IntArray]]:
        """Fit each column that has enough rows before ``stop``; give it and its changes."""
        state = self.state
        count = state["count"]
        state["renewal"] = min(int(count * _GROWTH) + 1, count + _LONGEST_WAIT)
        constants, old_filters, discounts = state["model"]
        filters = np.zeros((len(constants), MAX_ORDER + 1))
        filters[:, : old_filters.shape[1]] = old_filters
        fitted = {}
        for j, first in enumerate(state["firsts"]):
            x = self.latest("values", first, stop)[:, j]
            seen = np.flatnonzero(~np.isnan(x))
            if len(seen) < FEWEST_ROWS:
                continue
            # The wall clock runs back once a year.
            times = np.maximum.accumulate(self.latest("times", first, stop)[seen])
            points = np.unique(
                seen.searchsorted(
                    np.array(state["changes"] + self._suspected(j)) - (stop - len(x))
                )
            )
            points = points[(points > 0) & (points < len(seen))]
            seasons = [
                Season(period, pattern, None) for period, pattern in state["seasons"][j]
            ]
            column = learn_column(x[seen], times, points, seasons, state["threshold"])
            constants[j, 1:] = (
                column.scale,
                column.cluster_share,
                column.cluster_memory,
                column.first_weight,
            )
            filters[j] = np.pad(
                column.weights, (0, MAX_ORDER + 1 - len(column.weights))
            )
            discounts[j] = column.discounts
            state["seasons"][j] = [
                (each.period, each.pattern) for each in column.seasons
            ]
            fitted[j] = column, points
        width = np.flatnonzero(filters.any(axis=0))[-1] + 1
        state["model"] = constants, np.ascontiguousarray(filters[:, :width]), discounts
        return fitted
