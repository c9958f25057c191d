"""A test of a change at a time that is known beforehand."""

from typing import Any

import pandas as pd

from skcpd.detectors._interrupted import InterruptedTimeSeries
from skcpd.detectors._parts._event_times import are_several

_FIELDS = ["jump", "lower", "upper", "p_value"]
_FIELDS += ["slope_change", "slope_lower", "slope_upper", "slope_p_value"]


def change_at(
    X: Any,
    time: Any,
    level: float = 0.95,
    *,
    period: Any = "auto",
    end: Any = None,
    shape: str = "step",
    scale: str = "auto",
    holidays: Any = None,
    covariates: Any = None,
) -> pd.Series | pd.DataFrame:
    """Estimate how the level and the slope changed at a time that you name.

    This is `InterruptedTimeSeries` in one line, with the main fields of its
    ``effects_``. It is valid only if ``time`` was chosen without looking at the series.

    Parameters
    ----------
    X : array-like of shape (n_samples,) or (n_samples, n_columns)
        The series. Each column that is no covariate is tested on its own.
    time : label or list of labels
        When the new state began, in the terms of the index: a date, also as text, or a
        number such as a year. For an array it is the row. The first row at or after it
        is the first of the new state.
    level : float, default=0.95
        The chance that each interval holds the true change.
    period : "auto", float, list of float or None, default="auto"
        The rows in one cycle of each season, as in `AutoSegmenter`.
    end : label or list of labels, default=None
        The last time of the new state, if it does not last.
    shape : {"step", "ramp", "decay", "free"}, default="step"
        The course of the effect, as in `InterruptedTimeSeries`.
    scale : {"auto", "linear", "log"}, default="auto"
        Whether the model is fitted to the values or to their logarithms.
    holidays : str, list of dates or dict, default=None
        A country such as "DE", a region such as "US-CA", or dates.
    covariates : list of str or int, default=None
        The names or positions of columns of ``X`` that explain the others.

    Returns
    -------
    Series or DataFrame
        The ``jump``, its interval from ``lower`` to ``upper``, and its ``p_value``. Then
        the ``slope_change`` for each row, with ``slope_lower``, ``slope_upper`` and
        ``slope_p_value``; these are NaN unless the shape is a ramp or a lasting step. A
        table gives a row for each column, unless covariates leave only one. A list of
        times gives a row for each time.

    See Also
    --------
    InterruptedTimeSeries : Also gives percentages, totals, sentences and a plot.
    AutoSegmenter : Finds changes at unknown times.

    Examples
    --------
    >>> from skcpd import change_at
    >>> from skcpd.datasets import load_nile
    >>> effect = change_at(load_nile(), 1899)
    >>> bool(effect["lower"] < -250 < effect["upper"] < 0)
    True
    """
    if isinstance(period, str) and period != "auto":
        raise ValueError(
            f"period must be 'auto', None or numbers of rows; got {period!r}."
        )
    study = InterruptedTimeSeries(
        time,
        end=end,
        shape=shape,
        level=level,
        period=period,
        scale=scale,
        holidays=holidays,
        covariates=covariates,
    )
    series = study._fit(X, "change_at")
    effects = study.effects_
    if are_several(time):
        return effects.set_index([c for c in ("column", "time") if c in effects])[
            _FIELDS
        ]
    table = effects[_FIELDS].set_axis(pd.Index(series.names))
    if series.is_1d:
        return table.iloc[0].rename(getattr(series.table, "name", None))
    return table.iloc[0] if study._covariate_names and len(table) == 1 else table
