"""The effect of events whose times are known beforehand."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skcpd._model._assessment import EFFECT_FIELDS, ROW_FIELDS, Assessment, assess
from skcpd._model._events import Event
from skcpd._utils._confidence import check_level
from skcpd._utils._sklearn import StrOptions
from skcpd._utils._typing import FloatArray
from skcpd.detectors._bases._modelled import MODEL_CONSTRAINTS, ModelledEstimator
from skcpd.detectors._parts._event_checks import check_covariates, has_enough
from skcpd.detectors._parts._event_times import read_events
from skcpd.detectors._sentences import _interrupted_words
from skcpd.io._calendar._periods import sorted_periods
from skcpd.io._covariates import ExplainedSeries
from skcpd.io._result_tables import named_columns
from skcpd.io._series import TimeSeries


class InterruptedTimeSeries(ModelledEstimator):
    """Estimate the effect of an event whose time you know, such as a ban or a campaign.

    The series is modelled as in `AutoSegmenter`, with its trend, seasons, calendar,
    covariates, outliers and other steps, and the event is one more term. Nothing is
    searched for at the event. The
    answer is valid only if ``time`` was chosen without looking at the series.

    Parameters
    ----------
    time : label or list of labels
        When each event began, in the terms of the index: a date, also as text, or a
        number such as a year. For an array it is the row. The first row at or after it
        is the first that the event affects.
    end : label or list of labels, default=None
        The last time that each event affects. By default, and for a None in the list,
        it lasts to the end of the series.
    shape : {"step", "ramp", "decay", "free"}, default="step"
        The effect is constant, grows steadily from zero, starts at once and dies away,
        or has any course. "free" compares the event's rows with what the other rows
        predict, and suits control series and irregular effects.
    level : float, default=0.95
        The chance that each interval holds the truth.
    period : "auto", float, list of float or None, default="auto"
        The rows in one cycle of each season, as in `AutoSegmenter`.
    scale : {"auto", "linear", "log"}, default="auto"
        Whether the effect is an amount or a percentage. "auto" takes the scale on which
        the series is likelier. Results are always in the units of ``X``.
    holidays : str, list of dates or dict, default=None
        A country such as "DE", a region such as "US-CA", or dates, as in `AutoSegmenter`.
    covariates : list of str or int, default=None
        The names or positions of columns of ``X`` that explain the others and that the
        event does not affect, such as the temperature or comparable series.

    Attributes
    ----------
    effects_ : DataFrame
        A row for each event, with the ``time`` and ``end_time`` of its first and last
        row. The ``jump`` is the effect on one row: the step, the first row of a decay,
        or the mean over the event's rows for "ramp" and "free". It has an interval from
        ``lower`` to ``upper``, and a ``p_value``. The ``relative_jump`` is its share of
        the level without the event, and the ``total`` is the effect summed over the
        event's observed rows; each has its interval. ``detectable`` is the least jump
        that would be found four times in five. For a ramp or a lasting step, the
        ``slope_change`` for each row follows, with its interval and p-value. A series of
        several columns has a row for each ``column`` and event.
    counterfactual_ : DataFrame
        Indexed by time: the ``observed`` values, those ``expected`` without the events,
        a band from ``lower`` to ``upper`` for single values, the ``difference``, and the
        running ``total`` of the effects with its interval. A series of several columns
        has ``expected_<name>`` and so on for each.
    scale_ : {"linear", "log"} or tuple of those
        The scale of the model; for a series of several columns, that of each.
    periods_ : tuple of float
        The periods of the seasons that were found, shortest first.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, when ``X`` was a frame with string column names.

    See Also
    --------
    change_at : The same in one line.
    skcpd.plotting.EffectDisplay : A plot of `counterfactual_`.

    Examples
    --------
    >>> from skcpd import InterruptedTimeSeries
    >>> from skcpd.datasets import load_nile
    >>> (effect,) = InterruptedTimeSeries(1899).fit(load_nile()).effects_.itertuples()
    >>> bool(effect.lower < -250 < effect.upper < 0)
    True
    """

    _parameter_constraints: dict[str, Any] = {
        "time": "no_validation",
        "end": "no_validation",
        "shape": [StrOptions({"step", "ramp", "decay", "free"})],
        "level": "no_validation",
        **MODEL_CONSTRAINTS,
    }

    def __init__(
        self,
        time: Any = None,
        *,
        end: Any = None,
        shape: str = "step",
        level: float = 0.95,
        period: Any = "auto",
        scale: str = "auto",
        holidays: Any = None,
        covariates: Any = None,
    ) -> None:
        self.time = time
        self.end = end
        self.shape = shape
        self.level = level
        self.period = period
        self.scale = scale
        self.holidays = holidays
        self.covariates = covariates

    def fit(self, X: Any, y: Any = None) -> Self:
        """Estimate the effects on each column of ``X`` that is no covariate.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            The series; rows are time, oldest first. It may have gaps.
        y : ignored
            Accepted so that the estimator can end a Pipeline.

        Returns
        -------
        self
            The fitted estimator.
        """
        self._fit(X, type(self).__name__)
        return self

    def summary(self) -> str:
        """Say what each event did, and what was allowed for.

        Returns
        -------
        str
            One sentence on each line, in the times and units of the fitted series.
        """
        check_is_fitted(self)
        return _interrupted_words.summary(self)

    def _fit(self, X: Any, caller: str) -> TimeSeries:
        """Fit, and return the series as it was read; messages name the ``caller``."""
        check_level(self.level)
        series = self._start_fit(X)
        given = read_events(series.times, self.time, self.end, self.shape)
        events = sorted(given)
        if series.values.shape[1] == 1:
            series.require_observations()
        values, clock = self._model_input(series, caller)
        usable = [
            has_enough(series, j, x, events, self.shape, caller)
            for j, x in enumerate(values.T)
        ]
        if isinstance(series, ExplainedSeries) and any(usable):
            check_covariates(series, clock, events)
        order = [events.index(event) for event in given]
        assessments = []
        for x, is_usable in zip(values.T, usable, strict=True):
            if is_usable:
                result = assess(x, clock, events, self.shape, self.scale, self.level)
            else:
                result = _not_assessed(x, len(events))
            assessments.append(result._replace(effects=result.effects[order]))
        self._store(series, given, assessments)
        return series

    def _store(
        self, series: TimeSeries, events: list[Event], assessments: list[Assessment]
    ) -> None:
        """Set the fitted attributes.

        Parameters
        ----------
        series : TimeSeries
            The fitted series.
        events : list of Event
            The events, in the order of ``time``.
        assessments : list of Assessment
            One for each column, with its effects in that order.
        """
        self._events = np.array(events)
        self._names = series.names
        self._covariate_names = getattr(series, "covariate_names", [])
        self._models = [each._asdict() for each in assessments]
        for model in self._models:
            del model["effects"], model["counterfactual"]
        effects = pd.DataFrame(
            np.vstack([a.effects for a in assessments]), columns=EFFECT_FIELDS
        )
        starts, stops = np.tile(self._events.T, len(assessments))
        effects.insert(0, "time", series.times[starts])
        effects.insert(1, "end_time", series.times[stops - 1])
        if len(assessments) > 1:
            effects.insert(0, "column", pd.Index(series.names).repeat(len(events)))
        rows = np.stack([each.counterfactual.T for each in assessments], axis=-1)
        fields = named_columns(dict(zip(ROW_FIELDS, rows, strict=True)), series.names)
        self.counterfactual_ = pd.DataFrame(fields, index=series.times)
        scales = tuple(each.scale for each in assessments)
        self.scale_ = scales if len(scales) > 1 else scales[0]
        self.periods_ = sorted_periods(p for each in assessments for p in each.periods)
        self.effects_ = effects


def _not_assessed(x: FloatArray, n_events: int) -> Assessment:
    """The result for a column ``x`` with too few values: NaN, but for what was observed."""
    rows = np.full((len(x), len(ROW_FIELDS)), np.nan)
    rows[:, 0] = x
    return Assessment(np.full((n_events, len(EFFECT_FIELDS)), np.nan), rows)
