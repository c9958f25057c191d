"""A stream under watch: its latest rows, a model of each column, and its alarms.

Models are fitted at positions that the rows alone decide, so nothing depends on batches.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from skcpd._model._clock import Clock
from skcpd._model._live import _step_candidates, _watch
from skcpd._model._live._history_fit import Past, fit_present
from skcpd._model._live._live_model import Inputs, Present
from skcpd._model._live._restart import Step, measure_step
from skcpd._model._live._variance_cusums import FACTOR, SUM
from skcpd._model._live._watch import LOUDER, NOTHING, RISE, Filter
from skcpd._utils._typing import FloatArray, IntArray
from skcpd.detectors._streams._buffer import Kept
from skcpd.detectors._streams._stream_settings import Settings
from skcpd.detectors._streams._time_axis import Ruler, with_short_pauses
from skcpd.io._calendar._holidays import holiday_dates

FEWEST_ROWS = 20
"""A column's model needs this many values."""
FIRST_ROWS = 200
"""A column that had too few is tried again after each so many rows."""
_CHUNK = 4096  # rows that are made ready at once; an alarm wastes the rest
# The model is fitted again when the stream has grown by this share. Beyond so many rows
# the share grows with the stream, since a fit costs more and learns less.
_GROWTH, _LONG_STREAM, _LONGEST_WAIT = 0.25, 2000, 500_000
# Changes beyond those that chance gives, after which the model is in doubt.
_SURPRISES = 3
_FEWEST_NEW_ROWS = 100
_SAME_EVENT = 16  # rows between a change of the variance and one of the level
# Of the rows: the newest, which may hold a shift that is still unseen.
_OPEN_SHARE = 0.2
_SUSPECT_SHARE = 0.3  # of the threshold
# An undecided shift is looked at again once it is older by a share; the second if it is
# far too small. One that begins later does not wait.
_ASKING_SHARE, _IDLE_SHARE = 1 / 16, 1 / 2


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


class Marks(NamedTuple):
    """Positions in one column; 0 where there is none."""

    settled: int
    """No shift before it can still raise an alarm."""
    change: int
    """The latest change of the level, and next of the variance."""
    variance_change: int = 0
    constant_until: int = 0
    """The rows before it had one value, and say nothing of the noise that followed."""


class Watched(NamedTuple):
    present: Present
    state: Filter
    marks: Marks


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
    outdated: int = 0
    """The rows before this position no longer describe the stream."""

    def take(self, values: FloatArray, stamps: IntArray) -> "Stream":
        """The stream after these rows, which have the measurements and the covariates."""
        stream = self._copy()
        done = 0
        while done < len(stamps):
            count = stream.kept.n_seen
            size = (
                _CHUNK if stream.ruler is None else min(_CHUNK, stream.renewal - count)
            )
            if is_waiting := None in stream.columns:
                size = min(size, FIRST_ROWS - count % FIRST_ROWS)
            rows = slice(done, done + size)
            stream.kept = stream.kept.written(values[rows], stamps[rows])
            done += stream._watch(len(stamps[rows]))
            if stream.kept.n_seen == stream.renewal:
                stream._renew()
            if is_waiting and stream.kept.n_seen % FIRST_ROWS == 0:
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
        new = [
            j
            for j, column in enumerate(self.columns)
            if column is None and np.isfinite(self._past_values(j)).sum() >= FEWEST_ROWS
        ]
        if not new:
            return
        if self.ruler is None:
            self._plan_renewal()
        clock = self._past_clock()
        for j in new:
            self._fit_column(j, clock, Marks(settled or self.kept.n_seen, change), [])

    @property
    def _first(self) -> int:
        """The position of the first row that a model is fitted to."""
        return max(self.kept.first, self.outdated)

    def _past_values(self, j: int) -> FloatArray:
        return self.kept.values[self.kept.places(self._first), j].copy()

    def _plan_renewal(self) -> None:
        count = self.kept.n_seen
        self.ruler = Ruler.of(self.kept.times(self._first))
        size = count - self.outdated
        wait = _GROWTH * size * max(size / _LONG_STREAM, 1)
        self.renewal = count + min(int(wait) + 1, _LONGEST_WAIT)
        self.renewed = count
        self.n_changes = self.last_year = 0

    def _renew(self) -> None:
        count, first = self.kept.n_seen, self._first
        self._plan_renewal()
        clock = self._past_clock()
        for j, column in enumerate(self.columns):
            if column is None:
                continue
            suspects = column.state.suspects(
                _SUSPECT_SHARE * self.settings.thresholds[RISE]
            )
            settled = min([count - int(_OPEN_SHARE * (count - first)), *suspects])
            settled = max(
                settled,
                column.marks.settled,
                first + FEWEST_ROWS,
                column.marks.constant_until + FEWEST_ROWS,
            )
            self._fit_column(j, clock, column.marks._replace(settled=settled), suspects)

    def _fit_column(
        self, j: int, clock: Clock, marks: Marks, suspects: list[int]
    ) -> None:
        x, first, old = self._past_values(j), self._first, self.columns[j]
        x[: max(marks.constant_until - first, 0)] = np.nan
        if np.isfinite(x).sum() < FEWEST_ROWS:
            # A constant has no season to go out of step, and can serve a little longer.
            if (
                old is not None
                and old.present.was_constant
                and np.isfinite(x[-FEWEST_ROWS:]).any()
            ):
                self.renewal = min(self.renewal, self.kept.n_seen + FEWEST_ROWS)
            else:
                self.columns[j] = None
            return

        def rows(*positions: int) -> IntArray:
            return np.array(
                [each - first for each in positions if each > first], np.int64
            )

        changes = rows(marks.change), rows(marks.variance_change)
        had_slope = old is not None and old.present.has_slope
        settled = marks.settled - first
        past = Past(x, clock, first, *changes, settled, rows(*suspects), had_slope)
        threshold = self.settings.thresholds[RISE]
        self.columns[j] = Watched(
            *fit_present(past, self.settings.scale, threshold), marks
        )

    def _past_clock(self) -> Clock:
        clock = self._clock(self._first, self.kept.n_seen, has_calendar=True)[0]
        clock = with_short_pauses(clock)
        periods = self.settings.periods
        return (
            clock
            if periods is None
            else clock._replace(periods=periods, seeks_periods=False)
        )

    def _clock(
        self, start: int, stop: int, has_calendar: bool
    ) -> tuple[Clock, FloatArray]:
        """That of some kept rows, and the steps that elapsed before each."""
        kept, ruler = self.kept, self.ruler
        assert ruler is not None
        earlier = int(start > kept.offset)
        times = kept.times(start - earlier, stop)
        steps = ruler.steps(times)
        elapsed = (
            steps[1:] - steps[:-1] if earlier else np.diff(steps, prepend=steps[0])
        )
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

    def _inputs(
        self, columns: dict[int, Watched], start: int, stop: int
    ) -> dict[int, Inputs]:
        has_calendar = self.settings.holidays is not None
        has_calendar |= any(
            each.present.calendar or each.present.doubts for each in columns.values()
        )
        clock, elapsed = self._clock(start, stop, has_calendar)
        values = self.kept.values[self.kept.places(start, stop)]
        return {
            j: column.present.inputs(values[:, j], clock, elapsed)
            for j, column in columns.items()
        }

    def _watch(self, n_rows: int) -> int:
        """Watch the rows that were written, up to the first change; return their number."""
        start = self.kept.n_seen
        columns = {j: each for j, each in enumerate(self.columns) if each is not None}
        inputs = self._inputs(columns, start, start + n_rows) if columns else {}
        found: dict[int, _Found] = {}
        # A column that has gone past a later one's change goes again.
        for j in [*columns, *columns] if len(columns) > 1 else columns:
            if j not in found or found[j].outputs.shape[1] > n_rows:
                state = columns[j].state.copy()
                rows = inputs[j].part(0, n_rows)
                limits = self.settings.thresholds, self.settings.min_change > 0
                found[j] = _Found(
                    state, *columns[j].present.watch(state, rows, start, *limits)
                )
                n_rows = found[j].outputs.shape[1]
        self.kept = self.kept.advanced(n_rows)
        statistics = self.kept.statistics[self.kept.places(start)]
        for j, each in found.items():
            column = columns[j]
            self.columns[j] = Watched(column.present, each.state, column.marks)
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
            present, state, marks = self._column(j)
            self.columns[j] = Watched(
                present, state, marks._replace(variance_change=found.which)
            )
            if self.settings.is_watched[found.kind]:
                self._raise_variance_alarm(j, found, statistic)
            return False
        is_clear = statistic > self.settings.thresholds[found.kind]
        if not is_clear and self._is_far_too_small(j, found.which):
            self._ask_later(j, found.which, _IDLE_SHARE)
            return False
        start, step = self._measure(j, found.which)
        matters = self.settings.matters(found.kind, statistic, step)
        if matters is None:
            self._ask_later(j, found.which, _ASKING_SHARE)
            return False
        steps = {j: (start, step)}
        if matters:
            steps |= self._measure_others(j, start)
            jumps, shares = np.zeros((2, len(self.columns)))
            is_unwatched = [each is None for each in self.columns]
            jumps[is_unwatched] = shares[is_unwatched] = np.nan
            with np.errstate(divide="ignore", invalid="ignore"):
                for k, (_, each) in steps.items():
                    jumps[k] = each.jump
                    shares[k] = np.divide(each.jump, abs(each.before))
            self._record(j, found.kind, start, statistic, jumps, shares)
        for k, (first, each) in steps.items():
            present, _, marks = self._column(k)
            marks = marks._replace(settled=first, change=first)
            if present.was_constant and k == j:
                marks = marks._replace(constant_until=first)
            self.columns[k] = Watched(present, each.after, marks)
        self._count_change(j)
        return matters

    def _is_far_too_small(self, j: int, slot: int) -> bool:
        """Whether a candidate's own estimate, which costs nothing, is far under min_change."""
        present, state, _ = self._column(j)
        level, size = state.estimate(slot)
        before = present.value_of(level)
        # The estimate is wild where the candidate has next to no information.
        with np.errstate(over="ignore"):
            jump = present.value_of(level + size) - before
        return 2 * abs(jump) < self.settings.least(before)

    def _ask_later(self, j: int, slot: int, share: float) -> None:
        state, now = self._column(j).state, self.kept.n_seen
        age = now - state.candidates[_step_candidates.POSITION, slot]
        state.running[_watch.WAITING_UNTIL] = now - age // 2
        state.running[_watch.NEXT_QUESTION] = now + int(share * age)

    def _column(self, j: int) -> Watched:
        column = self.columns[j]
        assert column is not None
        return column

    def _measure(self, j: int, slot: int) -> tuple[int, Step]:
        """The position of the step near a candidate, and the step."""
        column = self._column(j)
        positions = column.state.candidates[_step_candidates.POSITION]
        # A noise that grew at the same time has weakened the step's first rows.
        if 0 < positions[slot] - column.marks.variance_change <= _SAME_EVENT:
            earlier = column.state.nearest(column.marks.variance_change, _SAME_EVENT)
            slot = slot if earlier is None else earlier
        start = max(int(positions[slot]), self.kept.first)
        inputs = self._inputs({j: column}, start, self.kept.n_seen)[j]
        is_silent = not self.settings.is_watched[LOUDER:].any()
        step = measure_step(column.present, column.state, slot, inputs, is_silent)
        return start + step.row, step

    def _measure_others(self, j: int, position: int) -> dict[int, tuple[int, Step]]:
        """The step of each other column, at its candidate nearest to ``position``."""
        reach = min(self.kept.n_seen - position, position - self.kept.first)
        slots = {
            k: column.state.nearest(position, reach)
            for k, column in enumerate(self.columns)
            if k != j and column is not None
        }
        return {
            k: self._measure(k, slot) for k, slot in slots.items() if slot is not None
        }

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
        alarm = Alarm(
            self.kept.n_seen - 1, last, start, first, j, kind, statistic, jumps, shares
        )
        self.alarms = (*self.alarms, alarm)

    def _count_change(self, j: int) -> None:
        """Bring the next fit forward if the model keeps being surprised, or cannot hold."""
        count = self.kept.n_seen
        self.n_changes += 1
        expected = (count - self.renewed) / self.settings.run_length
        is_doubted = self.n_changes >= self.patience + _SURPRISES * expected
        if is_doubted:
            # If the last such fit did not help, the rows before it are another series.
            if self.patience > _SURPRISES and count - self.renewed >= _FEWEST_NEW_ROWS:
                self.outdated = self.renewed
            self.patience *= 2
            self.n_changes = 0
        latest = self.kept.values[self.kept.places(count - 1)][0, j]
        if is_doubted or not self._column(j).present.has_room_for(latest):
            self.renewal = min(self.renewal, count + FEWEST_ROWS)
