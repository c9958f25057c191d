"""Number integer ticks by a fixed step, and by schedules that skip part of a cycle."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from skcpd._utils._typing import BoolArray, IntArray

# Times this much sparser than their common step are irregular, not gappy.
_MAX_SLOTS_PER_ROW = 50
# A regularity counts once chance would give it in under one series of a hundred.
_EVIDENCE = math.log(100)
# Saturday and Sunday are so often closed that one in ten is enough.
_WEEKEND_EVIDENCE = math.log(10)
# A schedule's open times recur; in fewer cycles than this share they are chance.
_MIN_RECURRENCE = 0.3
# Lost rows do not leave a phase with under this share of the fullest one's rows.
_RARE = 0.15
# Outages do not overlap by chance in this many cycles.
_MANY_CYCLES = 5
_CLOSURE_COST = 3.0  # about the log of the hours in a day


class Calendar(NamedTuple):
    """One way to number the observed times."""

    positions: IntArray
    periods: tuple[float, ...]
    """The slots in each season."""
    time_of: Callable[[IntArray], np.ndarray]
    """The time of each slot, in the terms in which the observed times were given."""
    cost: float = 0.0
    """The nats that it takes to state the calendar and the rows' departures from it."""

    @property
    def n_absent(self) -> int:
        return int(self.positions[-1]) + 1 - len(self.positions)

    @property
    def description_length(self) -> float:
        """`cost`, and the nats that it takes to say which slots are absent."""
        inner, absent = len(self.positions) - 2, self.n_absent
        choices = math.lgamma(inner + absent + 1) - math.lgamma(absent + 1)
        return self.cost + choices - math.lgamma(inner + 1)

    def then(self, convert: Callable[..., np.ndarray], cost: float = 0.0) -> Self:
        """The same slots, with ``convert`` applied to their times."""
        return self._replace(
            time_of=lambda slots: convert(self.time_of(slots)), cost=self.cost + cost
        )


class _Step(NamedTuple):
    """Every ``length``-th tick, from ``origin``."""

    origin: int
    length: int

    def counts(self, ticks: IntArray) -> IntArray:
        return (ticks - self.origin) // self.length

    def ticks(self, counts: IntArray) -> IntArray:
        return self.origin + counts * self.length

    def period(self, length: float) -> float:
        return length / self.length


class _Schedule(NamedTuple):
    """Every tick, but for ``closed[i]`` ticks after ``after[i]`` in each cycle."""

    cycle: int
    after: IntArray
    closed: IntArray

    def counts(self, ticks: IntArray) -> IntArray:
        cycles, phases = np.divmod(ticks, self.cycle)
        skipped = np.append(0, np.cumsum(self.closed))
        return ticks - cycles * skipped[-1] - skipped[self.after.searchsorted(phases)]

    def ticks(self, counts: IntArray) -> IntArray:
        skipped = np.append(0, np.cumsum(self.closed))
        cycles, ranks = np.divmod(counts, self.cycle - skipped[-1])
        earlier = (self.after - skipped[:-1]).searchsorted(ranks)
        return cycles * self.cycle + ranks + skipped[earlier]

    def period(self, length: float) -> float:
        if length >= self.cycle:
            return length * (self.cycle - int(self.closed.sum())) / self.cycle
        # A shorter season keeps its phase only if it is skipped whole.
        return length if length and not (self.closed % length).any() else 0.0


def number_ticks(
    ticks: IntArray,
    seasons: Sequence[float] = (),
    cycles: Sequence[int] = (),
    weekend: BoolArray | None = None,
) -> Calendar | None:
    """The calendar of increasing ``ticks``, or None if they are irregular.

    ``seasons`` and ``cycles`` are lengths in ticks, shortest first; a schedule is
    sought for each cycle. ``weekend`` marks the rows that are followed by an empty
    Saturday and Sunday.
    """
    steps = np.diff(ticks)
    if steps.min() <= 0:
        return None
    layers: list[_Step | _Schedule] = [_Step(int(ticks[0]), int(np.gcd.reduce(steps)))]
    counts, cost = layers[0].counts(ticks), 0.0

    def convert(length: float) -> float:
        for layer in layers:
            length = layer.period(length)
        return length

    for cycle in cycles:
        length = convert(cycle)
        # Every second working day repeats only after two weeks.
        length *= 2 if length % 1 else 1
        if counts[-1] >= len(counts) and length >= 2 and length % 1 == 0:
            is_week = cycle == cycles[-1]
            schedule = _find_schedule(counts, int(length), weekend if is_week else None)
            if schedule is not None:
                layers.append(schedule)
                counts = schedule.counts(counts)
                cost += _CLOSURE_COST * len(schedule.after)
    if len(layers) > 1:
        layers.append(_Step(0, int(np.gcd.reduce(counts))))
        counts = layers[-1].counts(counts)
    if not could_be_gaps(counts):
        return None

    def time_of(slots: IntArray) -> IntArray:
        for layer in reversed(layers):
            slots = layer.ticks(slots)
        return slots

    return Calendar(counts, tuple(convert(length) for length in seasons), time_of, cost)


def _find_schedule(
    ticks: IntArray, cycle: int, weekend: BoolArray | None
) -> _Schedule | None:
    """The stretches of the cycle that are empty too often for chance; ticks from 0."""
    cycles, row_phases = np.divmod(ticks, cycle)
    phases, seen = np.unique(row_phases, return_counts=True)
    empty = np.diff(phases, append=cycle) - 1
    n_cycles = 1 + np.count_nonzero(np.diff(cycles))
    chances = n_cycles - (phases > row_phases[-1])
    # How often a phase that is observed in one cycle is observed in another.
    # Where cycles do not overlap, the share of unbroken steps stands in for that.
    unbroken = np.mean(np.diff(ticks) == 1)
    recurrence = (seen @ (seen - 1) + unbroken) / (seen @ (chances - 1) + 1)
    # A few rows between the others' slots must not open their phase in every cycle.
    usual = phases[seen >= _MIN_RECURRENCE * seen.max()]
    is_off_step = _common_step(usual, cycle) > _common_step(phases, cycle)
    is_alone = (seen < _RARE * seen.max()) & (empty > 0) & (np.roll(empty, 1) > 0)
    if recurrence < _MIN_RECURRENCE or is_off_step or is_alone.any():
        return None
    passes = n_cycles - (phases >= row_phases[-1])
    evidence = -math.log(max(1 - recurrence, 1 / len(ticks))) * empty * passes
    # Outages that happen to overlap share no edges, and closures do.
    has_edges = (passes >= 2) & (seen + np.roll(seen, -1) > 2)
    # Chance could have put the stretch's start and its end anywhere in the cycle.
    closed = evidence > _EVIDENCE + 2 * math.log(cycle)
    closed &= has_edges | (passes >= _MANY_CYCLES)
    if weekend is not None:
        is_weekend = np.isin(phases, row_phases[weekend])
        closed |= is_weekend & (evidence > _WEEKEND_EVIDENCE)
    return _Schedule(cycle, phases[closed], empty[closed]) if closed.any() else None


def _common_step(phases: IntArray, cycle: int) -> int:
    return int(np.gcd.reduce(phases - phases[0], initial=cycle))


def could_be_gaps(positions: IntArray) -> bool:
    """Whether lost rows explain the empty slots, rather than too fine a step.

    Lost rows leave at least as many short steps as losses at random would. Jitter,
    or one time between two slots, gives a fine common step that rows seldom take.
    """
    if positions[-1] < len(positions):
        return True
    steps = np.sort(np.diff(positions))
    # The longest hundredth may be outages or stray times, which have their own limit.
    mean = float(steps[: max(int(0.99 * len(steps)), 1)].mean())
    if mean > _MAX_SLOTS_PER_ROW:
        return False
    short = max(int(steps[len(steps) // 2]) // 3, 1)
    found = int(steps.searchsorted(short, side="right"))
    expected = len(steps) * (1 - (1 - 1 / mean) ** short)
    if found == 0:
        return bool(steps[0] <= 3 and expected < _EVIDENCE)
    poisson_log_ratio = expected - found + found * math.log(found / expected)
    return found > expected / 3 or poisson_log_ratio < _EVIDENCE


def shortest(calendars: Iterable[Calendar | None]) -> Calendar | None:
    """The calendar of least description length; the first of equals."""
    best, least = None, math.inf
    for calendar in calendars:
        if calendar is not None and (length := calendar.description_length) < least:
            best, least = calendar, length
            if length <= 0:
                break
    return best


def most_common(values: np.ndarray) -> int:
    """The mode of integers."""
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])
