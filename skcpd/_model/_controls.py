"""Covariates that are collinear with an event, or that jump at it themselves."""

import numpy as np

from skcpd._model._clock import Clock
from skcpd._model._events import Event, fit_background
from skcpd._model._numerics import NORMAL_MAD
from skcpd._model._shaped_effects import shaped_effects
from skcpd._utils._typing import FloatArray

_COLLINEAR = 0.9999  # the share of a covariate's variance that the events explain
_JUMP_LEVEL = 0.01  # the chance of a warning, among all covariates that do not jump
_SCREEN = 2.5  # in deviations of the same contrast at other rows; this only saves time
_SCREEN_WIDTHS = (1, 4, 16, 64)  # the rows on each side of a contrast
_MIN_WINDOWS = 6  # of such a width in the series


def is_collinear(x: FloatArray, regressors: FloatArray) -> bool:
    """Whether a covariate varies, and only as the events do.

    Parameters
    ----------
    x : ndarray of shape (n_rows,)
        Without gaps.
    regressors : ndarray of shape (n_rows, n_events)
    """
    x = x - x.mean()
    regressors = regressors - regressors.mean(axis=0)
    residuals = x - regressors @ np.linalg.lstsq(regressors, x)[0]
    return bool(np.ptp(x) > 0 and residuals @ residuals < (1 - _COLLINEAR) * (x @ x))


def jumps_at(x: FloatArray, clock: Clock, event: Event, n_tests: int) -> bool:
    """Whether a covariate has a step of its own at an event.

    Parameters
    ----------
    x : ndarray of shape (n_rows,)
        With NaN in gaps.
    clock : Clock
    event : Event
    n_tests : int
        The number of such tests, among which the level is shared.
    """
    observed = ~np.isnan(x)
    if not _stands_out(x[observed], int(observed[: event.start].sum()), clock.periods):
        return False
    # An indicator, such as that of a promotion, does nothing but jump.
    if len(np.unique(x[observed])) <= 2:
        return False
    clock = clock._replace(covariates=None)
    background = fit_background(x, clock, [event], "step", "linear")
    jumps = shaped_effects(background, x, clock.times, [event], "step").jumps
    return jumps is not None and jumps.p_values[0] < _JUMP_LEVEL / n_tests


def _stands_out(x: FloatArray, row: int, periods: tuple[float, ...]) -> bool:
    """Whether the means on the two sides of a row differ more than they do at most rows.

    Parameters
    ----------
    x : ndarray of shape (n_rows,)
        Without gaps.
    row : int
    periods : tuple of float
        Means over one cycle of each are tried too, since they cancel that season.
    """
    sums = np.append(0, (x - x.mean()).cumsum())
    for width in {*_SCREEN_WIDTHS, *map(round, periods)}:
        if width <= min(row, len(x) - row, len(x) // _MIN_WINDOWS):
            contrasts = sums[2 * width :] - 2 * sums[width:-width] + sums[: -2 * width]
            contrasts = np.abs(contrasts - np.median(contrasts))
            if contrasts[row - width] > _SCREEN * np.median(contrasts) / NORMAL_MAD:
                return True
    return False
