"""Why AutoSegmenter chose its model, and what came closest when nothing changed."""

import numpy as np

from skcpd._model._clock import Clock
from skcpd._model._decompose import Decomposition
from skcpd._model._estimation import ROWS_FOR_LAGS
from skcpd._model._near_miss import near_miss
from skcpd._utils._typing import FloatArray
from skcpd.detectors._sentences._figures import number
from skcpd.detectors._sentences._time_words import row_step, time_in_words
from skcpd.io._series import TimeSeries

_NO_NOISE = 1e-4  # residuals under this share of a column's range are rounding error


def reason(
    parts: Decomposition, series: TimeSeries, clock: Clock, residuals: FloatArray
) -> str:
    """Write the attribute ``reason_``.

    Parameters
    ----------
    parts : Decomposition
        What the model found.
    series : TimeSeries
        The series that it was fitted to.
    clock : Clock
        The times of its rows.
    residuals : ndarray of shape (n_rows, n_columns)
        What the fit leaves, with NaN for gaps and outliers.

    Returns
    -------
    str
        One or more sentences on a single line.
    """
    sentences = [_trend_sentence(parts), *_too_short_sentences(parts, series, clock)]
    if not any(len(each.rows) for each in parts.changes.values()):
        sentences.append(_no_change_sentences(parts, series, residuals))
    return " ".join(sentences)


def _trend_sentence(parts: Decomposition) -> str:
    if parts.has_stochastic_trend:
        return (
            "The series moves too slowly to pass for noise about constant levels, so "
            "its large turns are described, and tested only where a p-value is given."
        )
    if any(each.transients.any() for each in parts.lines):
        return "A jump that dies away fits better than levels that last."
    if any(each.slopes.any() for each in parts.lines):
        return "Sloping lines fit better than constant levels."
    noise = "stationary noise"
    if any(column.model.has_stochastic_trend for column in parts.columns.values()):
        noise = "noise that may wander"
    elif any(len(parts.changes[kind].rows) for kind in ("variance", "season")):
        noise = "noise or a season that changes"
    return f"Constant levels leave {noise}, and lines fit no better."


def _too_short_sentences(
    parts: Decomposition, series: TimeSeries, clock: Clock
) -> list[str]:
    """A sentence on each component that the series is too short for."""
    sentences = []
    if too_long := [p for p in clock.periods if 2 * p > clock.times[-1] + 2]:
        length = row_step(series.times).duration(too_long[0])
        sentences.append(f"The series is too short to show a season of {length}.")
    if any(len(column.rows) <= ROWS_FOR_LAGS[0] for column in parts.columns.values()):
        sentences.append("It is too short to show how its noise is autocorrelated.")
    return sentences


def _no_change_sentences(
    parts: Decomposition, series: TimeSeries, residuals: FloatArray
) -> str:
    """Name the best rejected candidate, and the smallest shift that would be seen."""
    columns = list(parts.columns)
    if len(columns) < len(series.names):
        residuals = residuals[:, columns]
    rows = np.flatnonzero(~np.isnan(residuals).all(axis=1))
    residuals = np.nan_to_num(residuals[rows])
    ranges = np.fmax.reduce(series.values) - np.fmin.reduce(series.values)
    if not columns or (residuals.std(axis=0) <= _NO_NOISE * ranges[columns]).all():
        return "No change was found, and the fit leaves no noise."
    miss = near_miss(np.ascontiguousarray(residuals.T), parts.alpha)
    name = series.names[columns[miss.column]]
    where = f" in {name}" if len(series.names) > 1 else ""
    return (
        "No change was found. The best rejected candidate is a shift of "
        f"{number(miss.jump, '+')}{where} at "
        f"{time_in_words(series.times, rows[miss.position])}. The smallest shift that "
        f"would probably have been seen is about {number(miss.smallest_shift)} in the "
        "middle of the series, and more near its ends."
    )
