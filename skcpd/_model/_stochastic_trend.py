"""The model with a stochastic trend, from which every other kind of trend starts."""

import numpy as np

from skcpd._model._column import Column
from skcpd._model._estimation import estimate
from skcpd._model._fit import Fit
from skcpd._model._irregular import local_variances, seasonal_volatility
from skcpd._model._penalties import Penalties
from skcpd._model._term_search import search_terms

_SHORT_PERIOD = 24  # the filter holds all the harmonics of a season up to this long
_MIN_VOLATILITY_ROWS = 20  # fewer cannot show a season in the variance


def fit_stochastic_trend(column: Column, fit: Fit, penalties: Penalties) -> Fit:
    """Search for terms, fit the seasons and the volatility around them, and search again.

    Parameters
    ----------
    column : Column
        Its fixed patterns and its calendar may be fitted again, in place.
    fit : Fit
        A stochastic trend without terms, as `choose_scale` gives it.
    penalties : Penalties

    Returns
    -------
    Fit
    """
    fit = search_terms(fit, penalties, stochastic_trend=True)
    has_long_season = max(column.periods, default=0) > _SHORT_PERIOD
    needs_new_patterns = has_long_season or bool(column.calendar)
    if needs_new_patterns:
        fit = _with_new_patterns(column, fit)
    rescaled = with_volatility(column, fit)
    if rescaled is not fit or needs_new_patterns:
        fit = search_terms(rescaled, penalties, stochastic_trend=True)
    return fit


def with_volatility(column: Column, fit: Fit) -> Fit:
    """Let the variance follow the season and the nearby rows, where the errors show that.

    Returns
    -------
    Fit
        With new `System.variance_factors` and parameters; ``fit`` if the factors stay.
    """
    known = fit.informative
    errors = fit.innovations * np.sqrt(fit.system.variance_factors)
    seasonal = np.ones(len(errors))
    if known.sum() > _MIN_VOLATILITY_ROWS:
        periods = tuple(sorted({*column.periods, *column.clock.periods}))
        times = column.clock.times[known]
        seasonal[known] = seasonal_volatility(errors[known], times, periods)
    factors = seasonal**2 * local_variances(errors / seasonal, known.astype(float))
    if (factors == fit.system.variance_factors).all():
        return fit
    system = fit.system._replace(variance_factors=factors)
    return estimate(system, fit.parameters, stochastic_trend=True)


def _with_new_patterns(column: Column, fit: Fit) -> Fit:
    """Fit the column's fixed patterns about the trend of ``fit``, and then the noise."""
    trend = fit.components.level + fit.components.transient
    if (events := column.clock.events) is not None:
        effects = fit.state.mean[len(fit.state.mean) - events.shape[1] :]
        trend = trend + events @ effects
    column.fit_seasons(column.adjusted + column.season - column.explained, trend)
    system = fit.system._replace(
        values=np.where(column.spikes, np.nan, column.adjusted)
    )
    return estimate(system, fit.parameters, stochastic_trend=True)
