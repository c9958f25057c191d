"""A fixed step that the times follow only up to rounding."""

from collections.abc import Sequence

import numpy as np

from skcpd._utils._typing import FloatArray
from skcpd.io._calendar._numbering import Calendar, could_be_gaps

# Months as fractions of a year lie up to 8% of a step from equal twelfths.
_MAX_ERROR = 0.1
# Rounding to a coarse unit, as of weeks to hundredths of a year, may add this much.
_MAX_ROUNDING_ERROR = 0.3
_COST = 5.0  # in nats, so that an exact calendar with a few absent rows comes first


def rounded_steps(
    times: FloatArray,
    seasons: Sequence[float],
    *,
    resolution: float = 0.0,
    most: float = np.inf,
) -> Calendar | None:
    """The calendar of increasing ``times`` that lie near equal steps, or None.

    ``resolution`` is the unit to which they were rounded, and ``most`` the furthest
    that one may lie from its slot.
    """
    steps = np.diff(times)
    if steps.min() <= 0:
        return None
    # The usual step, unless most of the rows follow an absent one.
    for step in np.quantile(steps, [0.5, 0.05], method="lower"):
        for longest in (1, 10, np.inf):
            counts = np.maximum(np.rint(steps / step), 1)
            if (short := counts <= longest).any():
                step = steps[short].sum() / counts[short].sum()
        if counts.sum() > 2**53:
            continue
        positions = np.append(0, np.cumsum(counts)).astype(np.int64)
        centered = positions - positions.mean()
        step = centered @ (times - times[0]) / (centered @ centered)
        error = np.ptp(times - step * positions) / 2
        allowed = np.clip(resolution / step, _MAX_ERROR, _MAX_ROUNDING_ERROR) * step
        if error <= min(allowed, most) and could_be_gaps(positions):
            break
    else:
        return None
    periods = tuple(_tidy(length / step, positions[-1]) for length in seasons)
    return Calendar(
        positions, periods, lambda slots: np.interp(slots, positions, times), _COST
    )


def _tidy(period: float, n_slots: int) -> float:
    """The nearest whole period, if the series is too short to tell it from that."""
    drift = abs(period - round(period)) * n_slots / period
    return float(round(period) if drift < _MAX_ROUNDING_ERROR else period)
