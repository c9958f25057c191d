"""The effects of known events in sentences."""

from typing import Any

import numpy as np
import pandas as pd

from skcpd.detectors._parts._series_clock import step_in_words, time_in_words
from skcpd.detectors._sentences._auto_words import allowance, calendar_in_words
from skcpd.detectors._sentences._figures import chance, count, duration, number

_MOST_TOLD = 5  # covariates, and other changes
_NOTABLE_WIDENING = 1.2
_VERBS = {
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
            lines += _effect(fitted, next(effects), when, subject, model)
        lines += _allowances(model, fitted._covariate_names, times)
    return "\n".join(lines)


def _effect(
    fitted: Any, effect: Any, when: str, subject: str, model: dict[str, Any]
) -> list[str]:
    if np.isnan(effect.jump):
        return [f"{when}, {subject} has too few values to judge."]
    alpha = 1 - fitted.level
    unit, size = step_in_words(fitted.counterfactual_.index)
    interval = f"{100 * fitted.level:g}% interval"
    has_share = np.isfinite([effect.relative_lower, effect.relative_upper]).all()
    bounds = f"{interval} {_between(effect.lower, effect.upper)}"
    if has_share:
        bounds += f", or {_percent(effect.relative_lower)} to {_percent(effect.relative_upper)}"
    if effect.p_value < alpha:
        share = f" ({_percent(abs(effect.relative_jump), '')})" if has_share else ""
        side = "higher" if effect.jump > 0 else "lower"
        amount = f"{number(abs(effect.jump))}{share} {side} than expected"
        claim = _VERBS[fitted.shape].format(subject=subject, size=amount)
        lines = [f"{when}, {claim} ({bounds}; {chance(effect.p_value)})."]
        if fitted.shape == "decay":
            half_life = duration(model["half_life"] * size, unit, -1)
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
        slope = (
            f"The slope changed by {number(effect.slope_change / size, '+')} per {unit}"
        )
        if fitted.shape == "step":
            slope += (
                f" too ({chance(effect.slope_p_value)}), which the total leaves out; "
                'shape="free" counts it'
            )
        lines.append(f"{slope}.")
    return lines


def _allowances(
    model: dict[str, Any], covariates: list[Any], times: pd.Index
) -> list[str]:
    unit, size = step_in_words(times)
    parts = [f"a season of {duration(p * size, unit)}" for p in model["periods"]]
    parts += calendar_in_words(model["calendar"])
    if len(covariates) > _MOST_TOLD:
        parts.append(count(len(covariates), "covariate"))
    else:
        parts += map(str, covariates)
    if len(model["breaks"]) > _MOST_TOLD:
        parts.append(count(len(model["breaks"]), "other change"))
    else:
        parts += [f"a change at {time_in_words(times, row)}" for row in model["breaks"]]
    if len(model["outliers"]):
        parts.append(count(len(model["outliers"]), "outlier"))
    lines = [allowance(parts)] if parts else []
    if model["widening"] > _NOTABLE_WIDENING:
        lines.append(
            "At other dates the model was too sure, so the intervals are "
            f"{model['widening']:.1f} times as wide as its own."
        )
    return lines


def _between(lower: float, upper: float) -> str:
    return f"{number(lower, '+')} to {number(upper, '+')}"


def _percent(share: float, sign: str = "+") -> str:
    return f"{number(100 * share, sign, -1)}%"
