"""Each metric says whether a higher value is better."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., float])


def directed(*, greater_is_better: bool) -> Callable[[Function], Function]:
    """Give a metric the attribute ``greater_is_better``, as a user may give theirs."""

    def mark(metric: Any) -> Any:
        metric.greater_is_better = greater_is_better
        return metric

    return mark


def is_gain(metric: Any) -> bool:
    """Whether higher is better; it is, unless the metric or what it wraps says not."""
    while isinstance(metric, partial) and not hasattr(metric, "greater_is_better"):
        metric = metric.func
    return bool(getattr(metric, "greater_is_better", True))
