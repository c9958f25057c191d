"""The filter of a live stream: robust to outliers, and scoring a step at each past row.

A step of 1 at some row leaves a known trace in the later innovations. Their regression on
that trace gives the step's log likelihood ratio (Willsky and Jones 1976). The filter
carries the trace of a few dozen *candidates*: each of the latest rows, and the best of
ever longer stretches before those.
"""

from typing import NamedTuple

import numpy as np

from skcpd._algorithms._core._jit import bare_vector_kernel, unsigned, vector_inner
from skcpd._model._kalman import (
    DIFFUSE,
    IRREGULAR,
    LAGGED,
    LEVEL,
    N_DYNAMIC,
    SLOPE,
    UNINFORMATIVE,
    System,
    irregular_transition,
    run_filter,
)
from skcpd._model._live._step_candidates import (
    CUBES,
    INFORMATION,
    LEVEL_VARIANCE,
    MEAN,
    MOST_RARITY,
    N_CANDIDATES,
    PLAIN_SCORE,
    POSITION,
    SCORE,
    WEIGHT,
    best_candidate,
    lasting_candidate,
)
from skcpd._model._live._variance_cusums import (
    FACTOR,
    MOST_SQUARE,
    N_TRACKERS,
    ROWS,
    TRACKER_FIELDS,
    follow_variance,
    forget_variance,
    suspected_ratio,
)
from skcpd._utils._typing import FloatArray, IntArray

CLIP = 2.0
"""In standard deviations. It costs normal noise 1% of its power, and no spike can alarm."""
OUTLIER_LIMIT = 3.5
"""In standard deviations: the filter learns nothing from a row that lies further out."""
_PLAIN_CLIP = 8.0
_LATEST = 6  # candidates, which are never merged
_LONGEST_OUTLIER = 64  # rows, after which the level has moved whatever the test says
_VARIANCE_ERROR = 4.0  # over its rows: what the error of an estimate adds to a variance
_LEAST_COUNT = 0.05  # of the level: no season takes the variance of counts lower
# Rare events offer fewer chances of a false alarm than there are rows: about one in
# 1 + this times the squared skewness. `python benchmarks/monitor.py accuracy` checks it.
_SPARSENESS = 0.3
_UNSEEN_EVENTS = 3.0  # the rule of three: so many may be expected where none has come


# The rows of the inputs, which have an entry for each row of the series.
VALUE, KNOWN, ELAPSED, SIZE, DOUBT, NEW_LEVEL, NEW_SLOPE, NEW_VARIANCE, N_INPUTS = (
    range(9)
)
# Places in the constants. A count is ORIGIN + UNIT times a standardised value.
FAMILY, ORIGIN, UNIT, MEAN_VARIANCE, SKEWNESS = range(5)
CLUSTER_SHARE, CLUSTER_MEMORY, LEAST_FACTOR, SQUARES_VARIANCE, N_CONSTANTS = range(
    5, 10
)
NORMAL, POISSON, BERNOULLI = range(3)
# Places in `Filter.running`.
N_SCORED, SEGMENT_ROWS, ENERGY, PREVIOUS, OUTLIER_RUN, OUTLIER_MEAN = range(6)
# Candidates up to the first of these positions stop the watch again at the second.
WAITING_UNTIL, NEXT_QUESTION, N_RUNNING = range(6, 9)
# What `watch` can find.
NOTHING, RISE, FALL, LOUDER, QUIETER = range(-1, 4)
# The rows of the outputs, after the ratio for each of those.
INNOVATION, CLIPPED, N_OUTPUTS = range(4, 7)


class Filter(NamedTuple):
    """All that changes from row to row in the watch of one column."""

    mean: FloatArray
    covariance: FloatArray
    candidates: FloatArray
    traces: FloatArray
    """Of shape ``(n_states, n_candidates)``: the error that each step leaves in the state."""
    order: IntArray
    """The candidates from the newest to the oldest."""
    running: FloatArray
    trackers: FloatArray
    """Of the noise's variance; see `follow_variance`."""

    @classmethod
    def starting(cls, mean: FloatArray, covariance: FloatArray) -> "Filter":
        new = cls(
            mean,
            covariance,
            np.zeros((MEAN + N_DYNAMIC, N_CANDIDATES)),
            np.zeros((len(mean), N_CANDIDATES)),
            np.arange(N_CANDIDATES),
            np.zeros(N_RUNNING),
            np.zeros((N_TRACKERS, TRACKER_FIELDS)),
        )
        new.running[ENERGY] = 1
        return new

    def suspects(self, threshold: float) -> list[int]:
        """The position of the best candidate, if its ratio passes ``threshold``."""
        ratios = self.candidates[SCORE] ** 2 / (
            2 * self.candidates[INFORMATION] + 1e-200
        )
        best = ratios.argmax()
        return (
            [int(self.candidates[POSITION, best])] if ratios[best] > threshold else []
        )

    def estimate(self, slot: int) -> tuple[float, float]:
        """The standardised level before a candidate's step, and roughly the step's size."""
        candidate = self.candidates[:, slot]
        size = candidate[PLAIN_SCORE] / candidate[INFORMATION]
        return candidate[MEAN + LEVEL], size * self.trackers[0, FACTOR] ** 0.5

    def nearest(self, position: int, reach: int) -> int | None:
        """The place of the candidate nearest to ``position``, if one is within ``reach``."""
        distances = np.abs(self.candidates[POSITION] - position)
        distances[self.candidates[INFORMATION] == 0] = np.inf
        return int(distances.argmin()) if distances.min() <= reach else None

    def copy(self) -> "Filter":
        return Filter._make([each.copy() for each in self])


@bare_vector_kernel
def watch(
    inputs: FloatArray,
    design: FloatArray,
    drifts: FloatArray,
    parameters: FloatArray,
    constants: FloatArray,
    discounts: FloatArray,
    mean: FloatArray,
    P: FloatArray,
    candidates: FloatArray,
    traces: FloatArray,
    order: IntArray,
    running: FloatArray,
    trackers: FloatArray,
    work: FloatArray,
    no_terms: np.ndarray,
    position: int,
    thresholds: FloatArray,
    asks_lasting: bool,
    outputs: FloatArray,
) -> tuple[int, int, int]:
    """Take rows until one shows a change; ``mean`` to ``trackers`` are a `Filter`.

    Parameters
    ----------
    inputs : ndarray of shape (N_INPUTS, n_rows)
        The standardised values less what is known, that known part, the elapsed steps,
        the factor on the noise's variance, the further variance of a doubtful row, and
        flags where the level, the slope or the variance starts afresh.
    design, drifts, parameters : ndarray
        As for `run_filter`.
    discounts : ndarray of shape (2, N_OCTAVES)
        The factor on the ratio of a rise, or a fall, that rests on 1, 2, 4... rows.
    work, no_terms : ndarray
        Of shapes ``(3, max(n_states, n_candidates))`` and ``(1,)``; the second is 0.
    position : int
        That of the first row.
    thresholds : ndarray of shape (4,)
        For each kind of change from RISE on.
    asks_lasting : bool
        Whether to stop too for a step that has lasted, and might pass its threshold in
        the plain filter.
    outputs : ndarray of shape (N_OUTPUTS, n_rows)
        Gets the ratio for each of those kinds, the innovation and the score.

    Returns
    -------
    taken, kind, which : int
        The rows taken, what the last showed, and the candidate or the variance's start.
    """
    m = unsigned(len(mean))
    # Not the constant, whose loops would be unrolled and not vectorised.
    count = unsigned(len(order))
    # One row of the filter's input with a gap, so that it only predicts.
    cells = work[0]
    cells[0] = np.nan
    cells[3] = 1.0
    gains, loadings = work[1:2], work[2]
    largest = 0.0
    for i in range(discounts.shape[1]):
        largest = max(largest, discounts[0, i], discounts[1, i])
    last_elapsed = -1.0
    a = b = c = d = 0.0
    for t in range(inputs.shape[1]):
        is_seen = not np.isnan(inputs[VALUE, t])
        if inputs[NEW_LEVEL, t] or running[OUTLIER_RUN] >= _LONGEST_OUTLIER:
            P[LEVEL, LEVEL] += DIFFUSE
            forget_candidates(candidates, traces, running)
        P[SLOPE, SLOPE] += DIFFUSE * inputs[NEW_SLOPE, t]
        if inputs[NEW_VARIANCE, t]:
            forget_variance(trackers, 1.0)
        if is_seen:
            _add_candidate(candidates, traces, order, running, mean, P, position + t)
        size, skewness = inputs[SIZE, t], 0.0
        if constants[FAMILY] != NORMAL:
            expected = mean[LEVEL] + inputs[KNOWN, t]
            for j in range(unsigned(len(drifts))):
                expected += mean[j + N_DYNAMIC] * design[t, j]
            size, skewness = count_law(expected, mean[LEVEL], running, constants)
        dt = cells[1] = inputs[ELAPSED, t]
        cells[2] = size
        row = System(
            cells[0:1],
            cells[1:2],
            cells[2:3],
            cells[3:4],
            no_terms,
            design[t : t + 1],
            drifts,
        )
        run_filter(row, parameters, mean, P, cells[4:5], cells[5:6], gains)
        if dt != last_elapsed:
            a, b, c, d, _, _, _ = irregular_transition(parameters, dt)
            last_elapsed = dt
        for k in range(count):
            traces[LEVEL, k] += dt * traces[SLOPE, k]
        for k in range(count):
            now, before = traces[IRREGULAR, k], traces[LAGGED, k]
            traces[IRREGULAR, k] = a * now + b * before
            traces[LAGGED, k] = c * now + d * before
        for k in range(count):
            loadings[k] = traces[LEVEL, k] + traces[IRREGULAR, k]
        for i in range(len(outputs)):
            outputs[i, t] = np.nan
        if not is_seen:
            continue
        for j in range(unsigned(len(drifts))):
            for k in range(count):
                loadings[k] += traces[j + N_DYNAMIC, k] * design[t, j]

        error = inputs[VALUE, t] - cells[4]
        factor = trackers[0, FACTOR]
        variance = max(cells[5], 1 / DIFFUSE) + inputs[DOUBT, t] / factor
        weight = 1 / np.sqrt(variance)
        share, score = 1.0, 0.0
        is_informative = cells[5] < UNINFORMATIVE
        if is_informative:
            innovation = error * weight / np.sqrt(factor)
            share, score = _score(innovation, skewness, running, constants)
            outputs[INNOVATION, t] = innovation
            outputs[CLIPPED, t] = score
            plain = min(max(innovation, -_PLAIN_CLIP), _PLAIN_CLIP)
            for k in range(count):
                w = loadings[k] * weight
                candidates[SCORE, k] += w * score
                candidates[PLAIN_SCORE, k] += w * plain
                candidates[INFORMATION, k] += w * w
                candidates[WEIGHT, k] += abs(w)
                candidates[CUBES, k] += w * w * w * (skewness + constants[SKEWNESS])
        for i in range(m):
            gain = gains[0, i] * share / variance
            if gain == 0:
                continue
            mean[i] += gain * error
            for j in range(m):
                P[i, j] -= gain * gains[0, j]
            for k in range(count):
                traces[i, k] -= gain * loadings[k]
        running[SEGMENT_ROWS] += 1
        if not is_informative:
            continue

        # A shift of the level adds to one difference only, unless it is so large that the
        # slightest change of weight shows in it.
        square = (error * weight - running[PREVIOUS]) ** 2 / 2
        smaller = min(abs(error * weight), abs(running[PREVIOUS]))
        is_shifted = (
            smaller**2 > OUTLIER_LIMIT**2 * factor and error * running[PREVIOUS] > 0
        )
        running[PREVIOUS] = error * weight
        outputs[LOUDER, t], outputs[QUIETER, t], kind, start = follow_variance(
            min(square, factor) if is_shifted else square,
            trackers,
            constants[LEAST_FACTOR],
            constants[SQUARES_VARIANCE],
            thresholds[LOUDER:],
            position + t,
        )
        if kind >= 0:
            for k in range(count):
                candidates[SCORE, k] *= min(np.sqrt(factor / trackers[0, FACTOR]), 1.0)
            outputs[RISE, t] = outputs[FALL, t] = 0.0
            return t + 1, LOUDER + kind, start
        # Scores are larger than they should be while the variance is in doubt.
        doubt = suspected_ratio(trackers) * (1 + _VARIANCE_ERROR / trackers[0, ROWS])
        ratio, best = best_candidate(
            candidates, discounts, largest, thresholds[RISE], loadings
        )
        if skewness and position + t > candidates[POSITION, best] + 1:
            rarity = np.log1p(_SPARSENESS * skewness**2) / thresholds[RISE]
            doubt *= 1 - min(rarity, MOST_RARITY)
        kind = RISE if candidates[SCORE, best] > 0 else FALL
        outputs[RISE, t] = outputs[FALL, t] = 0.0
        outputs[kind, t] = ratio / doubt
        if outputs[kind, t] <= thresholds[kind]:
            if not asks_lasting:
                continue
            best = lasting_candidate(candidates, position + t + 1, thresholds[kind])
            if best < 0:
                continue
        is_new = candidates[POSITION, best] > running[WAITING_UNTIL]
        if is_new or position + t >= running[NEXT_QUESTION]:
            return t + 1, RISE if candidates[SCORE, best] > 0 else FALL, best
    return inputs.shape[1], NOTHING, 0


@vector_inner
def forget_candidates(
    candidates: FloatArray, traces: FloatArray, running: FloatArray
) -> None:
    for k in range(N_CANDIDATES):
        for i in range(len(candidates)):
            candidates[i, k] = 0.0
        for i in range(len(traces)):
            traces[i, k] = 0.0
    running[SEGMENT_ROWS] = running[OUTLIER_RUN] = running[NEXT_QUESTION] = 0


@vector_inner
def _add_candidate(
    candidates: FloatArray,
    traces: FloatArray,
    order: IntArray,
    running: FloatArray,
    mean: FloatArray,
    P: FloatArray,
    position: int,
) -> None:
    """Start a step at this row, in the place of the weaker of two older neighbours.

    The pair of the k-th octave is chosen once in 2 ** k rows.
    """
    running[N_SCORED] += 1
    count = int(running[N_SCORED])
    rank = _LATEST
    while not count & 1 and rank < N_CANDIDATES - 2:
        count >>= 1
        rank += 2
    newer, older = order[rank], order[rank + 1]
    left = candidates[SCORE, newer] ** 2 * candidates[INFORMATION, older]
    if left >= candidates[SCORE, older] ** 2 * candidates[INFORMATION, newer]:
        rank += 1
    slot = order[rank]
    for i in range(rank, 0, -1):
        order[i] = order[i - 1]
    order[0] = slot
    for i in range(SCORE, LEVEL_VARIANCE):
        candidates[i, slot] = 0.0
    candidates[POSITION, slot] = position
    candidates[LEVEL_VARIANCE, slot] = P[LEVEL, LEVEL]
    for i in range(N_DYNAMIC):
        candidates[MEAN + i, slot] = mean[i]
    for i in range(len(traces)):
        traces[i, slot] = 0.0
    traces[LEVEL, slot] = 1.0


@vector_inner
def count_law(
    expected: float, level: float, running: FloatArray, constants: FloatArray
) -> tuple[float, float]:
    """The factor on the variance of a count with that standardised mean, and its skewness."""
    count = constants[ORIGIN] + constants[UNIT] * expected
    count = max(
        count, _LEAST_COUNT * (constants[ORIGIN] + constants[UNIT] * level), 0.0
    )
    # A few rows without an event do not show that there can be none.
    rows = running[SEGMENT_ROWS]
    if constants[FAMILY] == BERNOULLI:
        rate = (rows * min(count, 1.0) + 1) / (rows + 2)
        variance = rate * (1 - rate)
        return variance / constants[MEAN_VARIANCE], (1 - 2 * rate) / np.sqrt(variance)
    variance = count + _UNSEEN_EVENTS / (rows + 1)
    return variance / constants[MEAN_VARIANCE], 1 / np.sqrt(variance)


@vector_inner
def _limit(normal: float, skewness: float) -> float:
    """About what a skewed law exceeds as seldom as the normal law exceeds ``normal``."""
    return normal + max(skewness, 0.0) * normal * normal / 4


@vector_inner
def _score(
    innovation: float, skewness: float, running: FloatArray, constants: FloatArray
) -> tuple[float, float]:
    """Whether the filter takes the innovation, as 1 or 0, and its clipped score."""
    clustered = constants[CLUSTER_SHARE]
    z = innovation / np.sqrt(1 - clustered + clustered * running[ENERGY])
    square = min(innovation**2, MOST_SQUARE)
    running[ENERGY] = square + constants[CLUSTER_MEMORY] * (running[ENERGY] - square)
    sign = 1.0 if z > 0 else -1.0
    size = min(abs(z), _limit(CLIP, sign * skewness))
    is_outlier = abs(z) > _limit(OUTLIER_LIMIT, sign * skewness)
    running[OUTLIER_RUN] = running[OUTLIER_RUN] + 1 if is_outlier else 0
    # The level follows neither outliers nor the clip, so in skewed noise the scores have a
    # mean of their own, which would add up to a shift.
    lone = sign * size * (running[OUTLIER_RUN] == 1) if is_outlier else sign * size - z
    running[OUTLIER_MEAN] += (lone - running[OUTLIER_MEAN]) / (
        running[N_SCORED] + _LONGEST_OUTLIER
    )
    return 0.0 if is_outlier else 1.0, sign * size - running[OUTLIER_MEAN]
