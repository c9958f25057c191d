"""The effects of known events in sentences."""

from typing import Any

import numpy as np
import pandas as pd

from skcpd.detectors._sentences._auto_words import allowance_sentence, calendar_in_words
from skcpd.detectors._sentences._figures import chance, count, number, percent
from skcpd.detectors._sentences._time_words import row_step, time_in_words

_MAX_LISTED = 5  # more covariates, or more other changes, are only counted
_NOTABLE_WIDENING = 1.2  # intervals that were widened by less get no sentence
_CLAIMS = {
    "step": "{subject} was {size}",
    "decay": "{subject} was at first {size}",
    "ramp": "{subject} was on average {size}",
    "free": "{subject} was on average {size}",
}


def summary(fitted: Any) -> str:
    """The fitted state of an InterruptedTimeSeries, one sentence on each line."""
    times = fitted.counterfactual_.index
    effects = iter(fitted.effects_.itertuples())
    lines = []
    for name, model in zip(fitted._names, fitted._models, strict=True):
        subject = "the series" if fitted._names == ["x0"] else str(name)
        for start, stop in fitted._events:
            when = f"From {time_in_words(times, start)}"
            if stop == start + 1:
                when = f"At {time_in_words(times, start)}"
            elif stop < len(times):
                when += f" to {time_in_words(times, stop - 1)}"
            lines += _effect_sentences(fitted, next(effects), when, subject, model)
        lines += _model_sentences(model, fitted._covariate_names, times)
    return "\n".join(lines)


def _effect_sentences(
    fitted: Any, effect: Any, when: str, subject: str, model: dict[str, Any]
) -> list[str]:
    """Describe the effect of one event on one column.

    Parameters
    ----------
    fitted : InterruptedTimeSeries
        The fitted estimator.
    effect : namedtuple
        A row of its ``effects_``.
    when, subject : str
        The event's times and the column, such as "From 1899" and "the series".
    model : dict
        What the estimator has kept of that column's model.

    Returns
    -------
    list of str
        Sentences on the jump, the total and any change of slope.
    """
    if np.isnan(effect.jump):
        return [f"{when}, {subject} has too few values to judge."]
    alpha = 1 - fitted.level
    step = row_step(fitted.counterfactual_.index)
    interval = f"{100 * fitted.level:g}% interval"
    has_share = np.isfinite([effect.relative_lower, effect.relative_upper]).all()
    bounds = f"{interval} {_between(effect.lower, effect.upper)}"
    if has_share:
        bounds += (
            f", or {percent(effect.relative_lower)} to {percent(effect.relative_upper)}"
        )
    if effect.p_value < alpha:
        share = f" ({percent(abs(effect.relative_jump), '')})" if has_share else ""
        side = "higher" if effect.jump > 0 else "lower"
        amount = f"{number(abs(effect.jump))}{share} {side} than expected"
        claim = _CLAIMS[fitted.shape].format(subject=subject, size=amount)
        lines = [f"{when}, {claim} ({bounds}; {chance(effect.p_value)})."]
        if fitted.shape == "decay":
            half_life = step.duration(model["half_life"], extra=-1)
            lines.append(f"The effect halved about every {half_life}.")
    else:
        lines = [
            f"{when}, {subject} shows no clear effect: the estimate is "
            f"{number(effect.jump, '+')} ({bounds}; {chance(effect.p_value)}).",
            f"An effect of about {number(effect.detectable)} would probably have been seen.",
        ]
    lines.append(
        f"The total is {number(effect.total, '+')} ({interval} "
        f"{_between(effect.total_lower, effect.total_upper)})."
    )
    if effect.slope_p_value < alpha:
        rate = number(effect.slope_change / step.size, "+")
        slope = f"The slope changed by {rate} per {step.unit}"
        if fitted.shape == "step":
            slope += (
                f" too ({chance(effect.slope_p_value)}), which the total leaves out; "
                'shape="free" counts it'
            )
        lines.append(f"{slope}.")
    return lines


def _model_sentences(
    model: dict[str, Any], covariates: list[Any], times: pd.Index
) -> list[str]:
    """Say what one column's ``model`` allows for, and whether its intervals were widened."""
    step = row_step(times)
    parts = [f"a season of {step.duration(p)}" for p in model["periods"]]
    parts += calendar_in_words(model["calendar"])
    if len(covariates) > _MAX_LISTED:
        parts.append(count(len(covariates), "covariate"))
    else:
        parts += map(str, covariates)
    if len(model["breaks"]) > _MAX_LISTED:
        parts.append(count(len(model["breaks"]), "other change"))
    else:
        parts += [f"a change at {time_in_words(times, row)}" for row in model["breaks"]]
    if len(model["outliers"]):
        parts.append(count(len(model["outliers"]), "outlier"))
    lines = [allowance_sentence(parts)] if parts else []
    if model["widening"] > _NOTABLE_WIDENING:
        lines.append(
            "At other dates the model was too sure, so the intervals are "
            f"{model['widening']:.1f} times as wide as its own."
        )
    return lines


def _between(lower: float, upper: float) -> str:
    return f"{number(lower, '+')} to {number(upper, '+')}"
