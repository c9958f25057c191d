"""Covariates that cannot be told from an event, or that jump at it themselves."""

import numpy as np

from skcpd._model._clock import Clock
from skcpd._model._events import Event, fit_background
from skcpd._model._shaped_effects import shaped_effects
from skcpd._utils._typing import FloatArray

_COLLINEAR = 0.9999  # the share of a covariate's variance that the events explain
_JUMP_LEVEL = 0.01  # the chance of a warning, among all covariates that do not jump
_SCREEN = 2.5  # in deviations of the same contrast at other rows; this only saves time
_SCREEN_WIDTHS = (1, 4, 16, 64)


def is_collinear(x: FloatArray, shapes: FloatArray) -> bool:
    """Whether ``x`` varies, and only as the columns of ``shapes`` do. It has no gaps."""
    x = x - x.mean()
    shapes = shapes - shapes.mean(axis=0)
    left = x - shapes @ np.linalg.lstsq(shapes, x)[0]
    return bool(np.ptp(x) > 0 and left @ left < (1 - _COLLINEAR) * (x @ x))


def jumps_at(x: FloatArray, clock: Clock, event: Event, n_tests: int) -> bool:
    """Whether the covariate ``x``, with NaN in gaps, has a step of its own at the event."""
    seen = ~np.isnan(x)
    if not _stands_out(x[seen], int(seen[: event.start].sum()), clock.periods):
        return False
    # An indicator, such as that of a promotion, does nothing but jump.
    if len(np.unique(x[seen])) <= 2:
        return False
    clock = clock._replace(covariates=None)
    background = fit_background(x, clock, [event], "step", "linear")
    sizes = shaped_effects(background, x, clock.times, [event], "step").jumps
    return sizes is not None and sizes.p_values[0] < _JUMP_LEVEL / n_tests


def _stands_out(x: FloatArray, row: int, periods: tuple[float, ...]) -> bool:
    """Whether the means on the two sides of ``row`` differ more than at most rows."""
    sums = np.append(0, (x - x.mean()).cumsum())
    for width in {*_SCREEN_WIDTHS, *map(round, periods)}:
        if width <= min(row, len(x) - row, len(x) // 6):
            moves = sums[2 * width :] - 2 * sums[width:-width] + sums[: -2 * width]
            moves = np.abs(moves - np.median(moves))
            if moves[row - width] > _SCREEN * np.median(moves) / 0.675:
                return True
    return False
