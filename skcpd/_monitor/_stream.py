"""A stream under watch: its latest rows, a model of each column, and its alarms.

Models are fitted at positions that the rows alone decide, so nothing depends on batches.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from skcpd._input._holidays import holiday_dates
from skcpd._model import _watch
from skcpd._model._present import Inputs, Present
from skcpd._model._present_fit import Past, fit_present
from skcpd._model._restart import Step, measure_step
from skcpd._model._seasons import Clock
from skcpd._model._watch import FALL, LOUDER, NOTHING, RISE, Filter
from skcpd._model._watch_variance import FACTOR, SUM
from skcpd._monitor._kept import Kept
from skcpd._monitor._settings import Settings
from skcpd._typing import FloatArray, IntArray
from skcpd.detectors._ruler import Ruler

FEWEST_ROWS = 20
"""A column's model needs this many values."""
FIRST_ROWS = 200
"""A column that had too few is tried again after each so many rows."""
_CHUNK = 4096  # rows that are made ready at once; an alarm wastes the rest
# The model is fitted again when the stream has grown by this share. Beyond so many rows
# the share grows with the stream, since a fit costs more and learns less.
_GROWTH, _LONG_STREAM, _LONGEST_WAIT = 0.25, 2000, 500_000
_SURPRISES = 3  # changes beyond those that chance gives, after which the model is in doubt
_OPEN_SHARE = 0.2  # of the rows: the newest, which may hold a shift that is still unseen
_SUSPECT_SHARE = 0.3  # of the threshold
_ASKING_SHARE = 16  # an undecided shift is measured again once it is this part older


class Alarm(NamedTuple):
    position: int
    stamp: int
    change_position: int
    change_stamp: int
    column: int
    kind: int
    statistic: float
    jumps: FloatArray
    relative_jumps: FloatArray


class Watched(NamedTuple):
    """One column."""

    present: Present
    state: Filter
    settled: int
    """No shift before this position can still raise an alarm."""
    change: int
    """The position of its latest change, or 0."""


class _Found(NamedTuple):
    state: Filter
    outputs: FloatArray
    kind: int
    which: int


@dataclass
class Stream:
    """`take` gives a new stream, and leaves this one as it was whatever happens."""

    settings: Settings
    kept: Kept
    columns: list[Watched | None]
    """None while a column has too few values."""
    alarms: tuple[Alarm, ...] = ()
    ruler: Ruler | None = None
    holidays: dict[str, np.ndarray] | None = None
    last_year: int = 0
    """That up to which the `holidays` are listed."""
    renewal: int = 0
    """The position at which the models are next fitted."""
    renewed: int = 0
    n_changes: int = 0
    """Since they were `renewed`."""
    patience: int = _SURPRISES

    def take(self, values: FloatArray, stamps: IntArray) -> "Stream":
        """The stream after these rows, which have the measurements and the covariates."""
        stream = self._copy()
        done = 0
        while done < len(stamps):
            count = stream.kept.count
            size = _CHUNK if stream.ruler is None else min(_CHUNK, stream.renewal - count)
            if is_waiting := None in stream.columns:
                size = min(size, FIRST_ROWS - count % FIRST_ROWS)
            rows = slice(done, done + size)
            stream.kept = stream.kept.written(values[rows], stamps[rows])
            done += stream._watch(len(stamps[rows]))
            if stream.kept.count == stream.renewal:
                stream._renew()
            if is_waiting and stream.kept.count % FIRST_ROWS == 0:
                stream.start()
        return stream

    def _copy(self) -> "Stream":
        stream = Stream(**vars(self))
        stream.columns = list(self.columns)
        return stream

    def start(self, settled: int | None = None, change: int = 0) -> None:
        """Begin to watch each column that now has enough values.

        A shift after the position ``settled`` is still to raise its alarm, and one at
        ``change`` has done so.
        """
        kept = self.kept
        counts = np.count_nonzero(~np.isnan(kept.values[kept.places(kept.first)]), axis=0)
        new = [
            j
            for j, column in enumerate(self.columns)
            if column is None and counts[j] >= FEWEST_ROWS
        ]
        if not new:
            return
        if self.ruler is None:
            self._plan_renewal()
        clock = self._past_clock()
        for j in new:
            self._fit_column(j, clock, kept.count if settled is None else settled, change, [])

    def _plan_renewal(self) -> None:
        count = self.kept.count
        self.ruler = Ruler.of(self.kept.times(self.kept.first))
        wait = _GROWTH * count * max(count / _LONG_STREAM, 1)
        self.renewal = count + min(int(wait) + 1, _LONGEST_WAIT)
        self.renewed = count
        self.n_changes = self.last_year = 0

    def _renew(self) -> None:
        kept = self.kept
        self._plan_renewal()
        clock = self._past_clock()
        for j, column in enumerate(self.columns):
            if column is None:
                continue
            settled = kept.count - int(_OPEN_SHARE * (kept.count - kept.first))
            candidates = column.state.candidates
            ratios = candidates[_watch.SCORE] ** 2 / (
                2 * candidates[_watch.INFORMATION] + 1e-200
            )
            suspects = []
            if ratios.max() > _SUSPECT_SHARE * self.settings.thresholds[RISE]:
                suspects.append(int(candidates[_watch.POSITION, ratios.argmax()]))
            settled = min([settled, *suspects])
            settled = max(settled, column.settled, kept.first + FEWEST_ROWS)
            self._fit_column(j, clock, settled, column.change, suspects)

    def _fit_column(self, j: int, clock: Clock, settled: int, change: int, suspects: list[int]) -> None:
        kept = self.kept
        x = np.ascontiguousarray(kept.values[kept.places(kept.first), j])
        if np.count_nonzero(~np.isnan(x)) < FEWEST_ROWS:
            self.columns[j] = None
            return
        changes = np.array([change - kept.first] * (change > kept.first), np.int64)
        past = Past(x, clock, kept.first, changes, settled - kept.first, np.array(suspects, np.int64) - kept.first)
        present, state = fit_present(past, self.settings.scale, self.settings.thresholds[RISE])
        self.columns[j] = Watched(present, state, settled, change)

    def _past_clock(self) -> Clock:
        clock = self._clock(self.kept.first, self.kept.count, has_calendar=True)[0]
        periods = self.settings.periods
        return clock if periods is None else clock._replace(periods=periods, searches=False)

    def _clock(self, start: int, stop: int, has_calendar: bool) -> tuple[Clock, FloatArray]:
        """That of some kept rows, and the steps that elapsed before each."""
        kept, ruler = self.kept, self.ruler
        assert ruler is not None
        earlier = int(start > kept.offset)
        times = kept.times(start - earlier, stop)
        steps = ruler.steps(times)
        elapsed = steps[1:] - steps[:-1] if earlier else np.diff(steps, prepend=steps[0])
        has_calendar = has_calendar and ruler.step_days > 0
        holidays = self._holidays(times) if has_calendar else None
        clock = ruler.clock(times[earlier:], steps[earlier:], holidays)
        if kept.values.shape[1] > len(self.columns):
            covariates = kept.values[kept.places(start, stop), len(self.columns) :]
            clock = clock._replace(covariates=covariates)
        return clock, elapsed

    def _holidays(self, times: Any) -> dict[str, np.ndarray]:
        if self.settings.holidays is None:
            return {}
        if self.holidays is None or times[-1].year >= self.last_year:
            first = self.kept.times(self.kept.first, self.kept.first + 1)[0].year
            self.last_year = times[-1].year + 1
            years = range(first - 1, self.last_year + 1)
            self.holidays = holiday_dates(self.settings.holidays, years)
        return self.holidays

    def _inputs(self, columns: dict[int, Watched], start: int, stop: int) -> dict[int, Inputs]:
        has_calendar = self.settings.holidays is not None
        has_calendar |= any(each.present.calendar or each.present.doubts for each in columns.values())
        clock, elapsed = self._clock(start, stop, has_calendar)
        values = self.kept.values[self.kept.places(start, stop)]
        return {
            j: column.present.inputs(values[:, j], clock, elapsed)
            for j, column in columns.items()
        }

    def _watch(self, n_rows: int) -> int:
        """Watch the rows that were written, up to the first change; return their number."""
        start = self.kept.count
        columns = {j: each for j, each in enumerate(self.columns) if each is not None}
        inputs = self._inputs(columns, start, start + n_rows) if columns else {}
        found: dict[int, _Found] = {}
        # A column that has gone past a later one's change goes again.
        for j in [*columns, *columns] if len(columns) > 1 else columns:
            if j not in found or found[j].outputs.shape[1] > n_rows:
                state = columns[j].state.copy()
                rows = inputs[j].part(0, n_rows)
                limits = self.settings.thresholds, self.settings.min_change > 0
                found[j] = _Found(state, *columns[j].present.watch(state, rows, start, *limits))
                n_rows = found[j].outputs.shape[1]
        self.kept = self.kept.advanced(n_rows)
        statistics = self.kept.statistics[self.kept.places(start)]
        for j, each in found.items():
            column = columns[j]
            self.columns[j] = Watched(column.present, each.state, *column[2:])
            self.settings.show(each.outputs, statistics)
        changed = [j for j, each in found.items() if each.kind != NOTHING]
        changed.sort(key=lambda j: -found[j].outputs[found[j].kind, -1])
        for j in changed:
            if self._answer(j, found[j]):
                break
        return n_rows

    def _answer(self, j: int, found: _Found) -> bool:
        """Act on what column ``j`` found; return whether all columns have started again."""
        statistic = float(found.outputs[found.kind, -1])
        if found.kind >= LOUDER:
            if self.settings.is_watched[found.kind]:
                self._raise_variance_alarm(j, found, statistic)
            return False
        start, step = self._measure(j, found.which)
        matters = self.settings.matters(found.kind, statistic, step)
        if matters is None:
            wait = (self.kept.count - start) // _ASKING_SHARE
            self._column(j).state.running[_watch.NEXT_QUESTION] = self.kept.count + wait
            return False
        steps = {j: (start, step)}
        if matters:
            steps |= self._measure_others(j, start)
            jumps, shares = np.zeros((2, len(self.columns)))
            jumps[[each is None for each in self.columns]] = np.nan
            with np.errstate(divide="ignore", invalid="ignore"):
                for k, (_, each) in steps.items():
                    jumps[k], shares[k] = each.jump, np.divide(each.jump, abs(each.before))
            self._record(j, found.kind, start, statistic, jumps, shares + 0 * jumps)
        for k, (first, each) in steps.items():
            self.columns[k] = Watched(self._column(k).present, each.after, first, first)
        self._count_change(j)
        return matters

    def _column(self, j: int) -> Watched:
        column = self.columns[j]
        assert column is not None
        return column

    def _measure(self, j: int, slot: int) -> tuple[int, Step]:
        """The position of the step near a candidate, and the step."""
        column = self._column(j)
        start = max(int(column.state.candidates[_watch.POSITION, slot]), self.kept.first)
        inputs = self._inputs({j: column}, start, self.kept.count)[j]
        step = measure_step(column.present, column.state, slot, inputs)
        return start + step.row, step

    def _measure_others(self, j: int, position: int) -> dict[int, tuple[int, Step]]:
        """The step of each other column, at its candidate nearest to ``position``."""
        steps = {}
        for k, column in enumerate(self.columns):
            if k == j or column is None:
                continue
            candidates = column.state.candidates
            is_live = candidates[_watch.INFORMATION] > 0
            is_live &= candidates[_watch.POSITION] >= self.kept.first
            distances = np.abs(candidates[_watch.POSITION] - position)
            is_live &= distances <= self.kept.count - position
            if is_live.any():
                steps[k] = self._measure(k, int(np.where(is_live, distances, np.inf).argmin()))
        return steps

    def _raise_variance_alarm(self, j: int, found: _Found, statistic: float) -> None:
        column = self._column(j)
        start = max(found.which, self.kept.first)
        before, after = column.present.deviation(column.state) * np.sqrt(
            column.state.trackers[0, [SUM, FACTOR]]
        )
        jumps, shares = np.full((2, len(self.columns)), np.nan)
        jumps[j], shares[j] = after - before, after / before - 1
        self._record(j, found.kind, start, statistic, jumps, shares)

    def _record(
        self,
        j: int,
        kind: int,
        start: int,
        statistic: float,
        jumps: FloatArray,
        shares: FloatArray,
    ) -> None:
        first, last = self.kept.stamps[self.kept.places(start)][[0, -1]].tolist()
        alarm = Alarm(self.kept.count - 1, last, start, first, j, kind, statistic, jumps, shares)
        self.alarms = (*self.alarms, alarm)

    def _count_change(self, j: int) -> None:
        """Bring the next fit forward if the model keeps being surprised, or cannot hold."""
        count = self.kept.count
        self.n_changes += 1
        expected = (count - self.renewed) / self.settings.run_length
        is_doubted = self.n_changes >= self.patience + _SURPRISES * expected
        self.patience *= 1 + is_doubted
        latest = self.kept.values[self.kept.places(count - 1)][0, j]
        if is_doubted or not self._column(j).present.has_room_for(latest):
            self.renewal = min(self.renewal, count + FEWEST_ROWS)
