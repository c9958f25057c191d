"""The trend about which a season is fitted, before the search for its steps and bends."""

import numpy as np

from skcpd._typing import FloatArray
from skcpd.stats._noise._autoregression import fit_autoregression

FEW_CYCLES = 6
"""With fewer, a moving average over one of them is too coarse for the trend."""
SHORT_PERIOD = 24
"""Up to this length a pattern has too few values for neighbours to be alike."""
_MOST_STEPS = 4
_STEP_PENALTY = 2.0  # times log n, as in BIC for a position and a size
_SAMPLED_ROWS = 2000
_TIE_BREAK = 1e-4  # too little to bias the fit


def rough_trend(
    x: FloatArray, times: FloatArray, period: float, known: FloatArray | None = None
) -> FloatArray:
    """A trend that holds nothing of the season; ``known`` is the best one so far."""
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
    """A line and a few steps, fitted together with the harmonics.

    Fitted apart, a step in the middle of two cycles would pass for a sawtooth. There a
    step fits as well as its echo a period away, and the smoother season decides.
    """
    stride = len(x) // _SAMPLED_ROWS + 1
    t = times[::stride]
    n = len(t)
    most = int(min(period, SHORT_PERIOD) / 2)
    # An even period's last sine is zero.
    orders = np.arange(1, most + 1).repeat(2)[: round(period) - 1]
    is_sine = np.arange(len(orders)) % 2
    waves = np.cos(2 * np.pi / period * t[:, None] * orders - np.pi / 2 * is_sine)
    design = np.column_stack([waves, np.ones(n), t / t[-1]])
    ridge = _TIE_BREAK * orders[:, None] * np.eye(len(orders), design.shape[1])
    design = np.vstack([design, ridge])
    y = np.append(x[::stride], np.zeros(len(orders)))
    steps: list[float] = []
    gain = np.inf
    while True:
        basis = np.linalg.qr(design)[0]
        residuals = (y - basis @ (basis.T @ y))[:n]
        # A step is judged by the noise that it leaves.
        noise = fit_autoregression(residuals, 0, max_order=4).long_run_variance
        if gain < _STEP_PENALTY * np.log(n) * noise:
            steps.pop()
            design = design[:, :-1]
            break
        if len(steps) == _MOST_STEPS:
            break
        free = np.arange(1, n) - (basis[: n - 1].cumsum(axis=0) ** 2).sum(axis=1)
        gains = residuals.cumsum()[:-1] ** 2 / np.maximum(free, _TIE_BREAK)
        gain = gains.max()
        steps.append(t[gains.argmax() + 1])
        step = np.append(t >= steps[-1], np.zeros(len(orders)))
        design = np.column_stack([design, step])
    first, slope, *jumps = np.linalg.lstsq(design, y)[0][len(orders) :]
    trend = first + slope * times / t[-1]
    for time, jump in zip(steps, jumps, strict=True):
        trend += jump * (times >= time)
    return trend
