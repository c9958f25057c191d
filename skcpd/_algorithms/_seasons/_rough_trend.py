"""The trend about which a season is fitted, before the search for its steps and bends."""

from typing import NamedTuple

import numpy as np

from skcpd._algorithms._noise._autoregression import fit_autoregression
from skcpd._utils._typing import FloatArray

FEW_CYCLES = 6
"""With fewer, a moving average over one of them is too coarse for the trend."""
_MAX_HARMONICS = 30  # with fewer, the sharp edges of a season pass for steps
_MAX_STEPS = 4
_MAX_ORDER = 4
_STEP_PENALTY = 2.0  # times log n, as in BIC for a position and a size
_SAMPLED_ROWS = 2000
_TIE_BREAK = 1e-4  # too little to bias the fit


def rough_trend(
    x: FloatArray, times: FloatArray, period: float, known: FloatArray | None = None
) -> FloatArray:
    """A trend that holds nothing of the season.

    It is a moving average over one period, or with few cycles a line and some steps.

    Parameters
    ----------
    x, times : ndarray of shape (n_rows,)
    period : float
        In the unit of the times.
    known : ndarray of shape (n_rows,), default=None
        The best trend so far. It replaces the line and steps, and the moving average only
        corrects it.

    Returns
    -------
    ndarray of shape (n_rows,)
    """
    if times[-1] - times[0] < FEW_CYCLES * period:
        return _line_and_steps(x, times, period) if known is None else known
    if known is None:
        return moving_average(x, times, period)
    return known + moving_average(x - known, times, period)


def moving_average(x: FloatArray, times: FloatArray, period: float) -> FloatArray:
    """The mean over one period around each row, continued straight at the ends."""
    areas = np.append(0.0, np.cumsum((x[1:] + x[:-1]) * np.diff(times))) / 2

    def mean(centres: FloatArray) -> FloatArray:
        upper = np.interp(centres + period / 2, times, areas)
        return (upper - np.interp(centres - period / 2, times, areas)) / period

    ends = times[[0, -1]] + [period / 2, -period / 2]
    first = times.searchsorted(ends[0])
    stop = times.searchsorted(ends[1], "right")
    means = np.empty(len(x))
    if period % 1 == 0 and (np.diff(times) == 1).all():
        # The windows end on rows or halfway between, so no interpolation is needed.
        width = int(period)
        on_rows = (areas[width:] - areas[:-width]) / period
        means[first:stop] = (on_rows[1:] + on_rows[:-1]) / 2 if width % 2 else on_rows
    else:
        means[first:stop] = mean(times[first:stop])
    for rows, end, inward in (
        (np.s_[:first], ends[0], period),
        (np.s_[stop:], ends[1], -period),
    ):
        outer, inner = mean(np.array([end, end + inward]))
        means[rows] = outer + (times[rows] - end) * (inner - outer) / inward
    return means


def _line_and_steps(x: FloatArray, times: FloatArray, period: float) -> FloatArray:
    """A few steps and perhaps a slope, fitted together with the harmonics.

    In two cycles a step fits as well as its echo a period away does with a slope and a
    sawtooth. So the slope has BIC's penalty, and then the smoother season decides.
    """
    stride = len(x) // _SAMPLED_ROWS + 1
    t = times[::stride]
    n = len(t)
    most = min(int(period / 2), _MAX_HARMONICS)
    # An even period's last sine is zero.
    orders = np.arange(1, most + 1).repeat(2)[: round(period) - 1]
    is_sine = np.arange(len(orders)) % 2
    waves = np.cos(2 * np.pi / period * t[:, None] * orders - np.pi / 2 * is_sine)
    design = np.column_stack([waves, np.ones(n), t / t[-1]])
    ridge = _TIE_BREAK * orders[:, None] * np.eye(len(orders), design.shape[1])
    design = np.vstack([design, ridge])
    y = np.append(x[::stride], np.zeros(len(orders)))
    flat = _with_steps(y, design[:, :-1], n)
    sloped = _with_steps(y, design, n)
    has_slope = sloped.length + np.log(n) < flat.length
    best = sloped if has_slope else flat
    intercept, *jumps = np.linalg.lstsq(best.design, y)[0][len(orders) :]
    slope = jumps.pop(0) if has_slope else 0.0
    trend = intercept + slope * times / t[-1]
    for row, jump in zip(best.rows, jumps, strict=True):
        trend += jump * (times >= t[row])
    return trend


class _Steps(NamedTuple):
    rows: list[int]
    design: FloatArray
    length: float
    """The description length."""


def _with_steps(y: FloatArray, design: FloatArray, n: int) -> _Steps:
    """Add steps in the first ``n`` rows to ``design``, for as long as they stand out."""
    rows: list[int] = []
    gain = np.inf
    while True:
        basis = np.linalg.qr(design)[0]
        residuals = (y - basis @ (basis.T @ y))[:n]
        # A step is judged by the noise that it leaves.
        noise = fit_autoregression(residuals, 0, max_order=_MAX_ORDER)
        if gain > _STEP_PENALTY * np.log(n) * noise.long_run_variance:
            penalty = _STEP_PENALTY * np.log(n) * len(rows)
            best = _Steps(rows, design, noise.overhead(n) + penalty)
        if len(best.rows) < len(rows) or len(rows) == _MAX_STEPS:
            return best
        free = np.arange(1, n) - (basis[: n - 1].cumsum(axis=0) ** 2).sum(axis=1)
        gains = residuals.cumsum()[:-1] ** 2 / np.maximum(free, _TIE_BREAK)
        gain = gains.max()
        rows = [*rows, int(gains.argmax()) + 1]
        step = np.append(np.arange(n) >= rows[-1], np.zeros(len(y) - n))
        design = np.column_stack([design, step])
