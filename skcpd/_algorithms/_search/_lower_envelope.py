"""The dynamic programme of DeCAFS, on a lower envelope of quadratics.

The least cost up to a row is a function of that row's noise ``e``. It is kept as
pieces from left to right, each ``cost + precision * (e - mean) ** 2``, on a range
``|e| < limit`` that is known to hold the optimum.
"""

import math

import numpy as np

from skcpd._algorithms._core._jit import inlined, inner, kernel, unsigned
from skcpd._algorithms._trend._drifting_mean import observe_step
from skcpd._utils._typing import FloatArray, IntArray

# The fields of a piece. Its history is the record of its last jump, or -1.
_LEFT, _MEAN, _PRECISION, _COST, _HISTORY = range(5)
_FIELDS = 5
_FIRST_ROOM = 32
# Restarts are offered only to shorten a long envelope, at every few rows.
_FEW_PIECES = 12
_RESTART_SPACING = 4
RESTART = -1
# Two lists of pieces overlap in twice as many ranges, and cross twice in each.
_MAX_GROWTH = 6

Piece = tuple[float, float, float, float]
"""The mean, precision, cost and history."""


def search_envelope(
    steps: FloatArray,
    model: tuple[float, float, float],
    penalty: float,
    restart: float,
    limit: float,
) -> IntArray:
    """The rows of the best jumps in a series with these first differences.

    The noise may also start afresh, at the cost ``restart``; that shows as `RESTART`.
    """
    _, noise, phi = model
    pieces = np.empty((_FIRST_ROOM, _FIELDS))
    pieces[0] = -limit, 0.0, (1 - phi**2) / noise, 0.0, -1
    # A record is the row of a jump and the record of the jump before it.
    records = np.empty((len(steps), 2), np.int64)
    progress = 0, 1, 0
    while True:
        progress = _advance(
            steps, *model, penalty, restart, limit, pieces, records, *progress
        )
        done, count, used = progress
        if done == len(steps):
            break
        if _MAX_GROWTH * count > len(pieces):
            pieces = np.concatenate([pieces, np.empty_like(pieces)])
        if used + len(pieces) > len(records):
            records = np.concatenate([records, np.empty_like(records)])
    points = []
    record = int(pieces[pieces[:count, _COST].argmin(), _HISTORY])
    while record >= 0:
        row, record = records[record]
        points.append(row)
    return np.array(points[::-1], np.int64)


@kernel
def _advance(
    steps: FloatArray,
    drift: float,
    noise: float,
    phi: float,
    penalty: float,
    restart: float,
    limit: float,
    pieces: FloatArray,
    records: IntArray,
    done: int,
    count: int,
    used: int,
) -> tuple[int, int, int]:
    """Take steps while there is room. Returns the steps, pieces and records so far."""
    room = len(pieces)
    drifted = np.empty((room, _FIELDS))
    jumped = np.empty((room, _FIELDS))
    may_restart = False
    while done < len(steps):
        if _MAX_GROWTH * count > room or used + room > len(records):
            break
        if may_restart:
            least = np.inf
            for i in range(count):
                _write(drifted, i, pieces[i, _LEFT], _read(pieces, i))
                least = min(least, pieces[i, _COST])
            _write(
                jumped, 0, -limit, (0.0, (1 - phi**2) / noise, least + restart, -1.0)
            )
            drifted[count, _LEFT] = jumped[1, _LEFT] = limit
            count, used = _merge(drifted, jumped, limit, pieces, records, used, RESTART)
            may_restart = False
            continue
        # Only differences of cost matter, and small numbers keep them exact.
        base = pieces[count // 2, _COST]
        n_drifted = 0
        n_jumped = 0
        for i in range(count):
            mean = pieces[i, _MEAN]
            variance = 1.0 / pieces[i, _PRECISION]
            cost = pieces[i, _COST] - base
            history = pieces[i, _HISTORY]
            after = observe_step(mean, variance, steps[done], drift, noise, phi)
            piece = after[0], 1.0 / after[1], cost + after[2], history
            n_drifted = _push(drifted, n_drifted, piece, limit)
            precision = 1.0 / (phi**2 * variance + noise)
            piece = phi * mean, precision, cost + penalty, history
            n_jumped = _push(jumped, n_jumped, piece, limit)
        done += 1
        drifted[n_drifted, _LEFT] = jumped[n_jumped, _LEFT] = limit
        count, used = _merge(drifted, jumped, limit, pieces, records, used, done)
        may_restart = count > _FEW_PIECES and done % _RESTART_SPACING == 0
    return done, count, used


@inlined
def _read(pieces: FloatArray, i: int) -> Piece:
    at = unsigned(i)
    return (
        pieces[at, _MEAN],
        pieces[at, _PRECISION],
        pieces[at, _COST],
        pieces[at, _HISTORY],
    )


@inlined
def _write(pieces: FloatArray, i: int, left: float, piece: Piece) -> None:
    at = unsigned(i)
    pieces[at, _LEFT] = left
    pieces[at, _MEAN] = piece[0]
    pieces[at, _PRECISION] = piece[1]
    pieces[at, _COST] = piece[2]
    pieces[at, _HISTORY] = piece[3]


@inner
def _crossings(old: Piece, new: Piece, limit: float) -> tuple[float, float]:
    """Where, going right, ``new`` falls below ``old``, and where it rises above it.

    If they do not cross within the limit, the two ends in the order that applies.
    """
    # The old piece less the new is a * y**2 + 2 * b * y + c, from the old one's mean.
    shift = new[0] - old[0]
    a = old[1] - new[1]
    b = new[1] * shift
    c = old[2] - new[2] - b * shift
    discriminant = b * b - a * c
    if discriminant > 0.0:
        stable = -b - math.copysign(math.sqrt(discriminant), b)
        near = old[0] + c / stable
        far = old[0] + stable / a
        if min(abs(near), abs(far)) < limit:
            near = min(max(near, -limit), limit)
            far = min(max(far, -limit), limit)
            return (near, far) if stable < 0.0 else (far, near)
    is_below = (a * old[0] - 2 * b) * old[0] + c > 0.0
    return (-limit, limit) if is_below else (limit, limit)


@inlined
def _push(pieces: FloatArray, count: int, piece: Piece, limit: float) -> int:
    """Add a piece on the right of an envelope, and return its new number of pieces.

    A step keeps the pieces in their order, so a new one can only hide the last ones.
    """
    left = -limit
    while count > 0:
        left = _crossings(_read(pieces, count - 1), piece, limit)[0]
        if left > pieces[unsigned(count - 1), _LEFT]:
            break
        count -= 1
        left = -limit
    _write(pieces, count, left, piece)
    return count + (left < limit)


@inner
def _merge(
    drifted: FloatArray,
    jumped: FloatArray,
    limit: float,
    pieces: FloatArray,
    records: IntArray,
    used: int,
    row: int,
) -> tuple[int, int]:
    """Put the lower of two envelopes in ``pieces``, and record the jumps that remain."""
    i = 0
    j = 0
    count = 0
    left = -limit
    last = -1
    recorded = -1
    while left < limit:
        stay = _read(drifted, i)
        jump = _read(jumped, j)
        right = min(drifted[i + 1, _LEFT], jumped[j + 1, _LEFT])
        falls, rises = _crossings(stay, jump, limit)
        while left < right:
            has_fallen = falls <= left
            has_risen = rises <= left
            if falls <= rises:
                jumps = has_fallen and not has_risen
            else:
                jumps = has_fallen or not has_risen
            if jumps and recorded != j:
                records[used, 0] = row
                records[used, 1] = int(jump[3])
                used += 1
                recorded = j
            source = 2 * j + 1 if jumps else 2 * i
            if source != last:
                piece = (jump[0], jump[1], jump[2], used - 1.0) if jumps else stay
                _write(pieces, count, left, piece)
                count += 1
                last = source
            left = min(
                right,
                falls if falls > left else right,
                rises if rises > left else right,
            )
        i += drifted[i + 1, _LEFT] == right
        j += jumped[j + 1, _LEFT] == right
    return count, used
