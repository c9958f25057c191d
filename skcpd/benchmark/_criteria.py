"""Metrics and scorers under one interface, and the scores of one series."""

import inspect
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from skcpd import metrics
from skcpd._utils._typing import FloatArray
from skcpd.benchmark._collection import Member
from skcpd.io._series import read_series
from skcpd.metrics._annotations import Segmentation, Truth, read_truth
from skcpd.metrics._direction import is_gain
from skcpd.metrics._signals import relative_mse_of_means

Metric = Callable[..., float]

_BY_NAME: dict[str, Metric] = {
    "covering": metrics.covering_score,
    "f1": metrics.f1_score,
    "precision": metrics.precision_score,
    "recall": metrics.recall_score,
    "hausdorff": metrics.hausdorff_distance,
    "n_changes_error": metrics.n_changes_error,
    "relative_mse": metrics.relative_mse,
    "neg_bic": metrics.neg_bic_scorer,
}
# These scorers need only the change points, and so no second search of the series.
_AS_METRIC = (
    (metrics.covering_scorer, metrics.covering_score),
    (metrics.f1_scorer, metrics.f1_score),
)


class Criterion(NamedTuple):
    """What a search maximises or minimises: either a metric or a scorer.

    Attributes
    ----------
    name : str
        The name that tables and plots show.
    metric : callable or None
        A function of ``(y_true, y_pred)``.
    scorer : callable or None
        A function of ``(estimator, X, y)``. Exactly one of the two is None.
    """

    name: str
    metric: Metric | None
    scorer: Metric | None

    @property
    def sign(self) -> int:
        """1 if higher is better, and -1 if lower is."""
        return 1 if is_gain(self.metric or self.scorer) else -1

    @property
    def is_share(self) -> bool:
        """Whether it runs from 0, the worst, to 1."""
        return self.sign > 0 and is_ours(self.metric)


def read_scoring(scoring: Any) -> Criterion:
    """A metric, a scorer or the name of one of ours; None is covering."""
    function = "covering" if scoring is None else scoring
    if isinstance(function, str):
        function = _BY_NAME.get(function)
    if not callable(function):
        raise ValueError(
            f"scoring must be one metric, one scorer or one of {list(_BY_NAME)}; got "
            f"{scoring!r}."
        )
    function = as_metric(function)
    bare = _unwrapped(function)
    names = (name for name, each in _BY_NAME.items() if each is bare)
    name = next(names, getattr(bare, "__name__", "score"))
    if is_ours(function) or _takes_labels(function):
        return Criterion(name, function, None)
    return Criterion(name, None, function)


def as_metric(function: Any) -> Any:
    """The metric behind one of our scorers; anything else as it is."""
    return next((metric for each, metric in _AS_METRIC if each is function), function)


def is_ours(metric: Any) -> bool:
    """Whether it is a metric of `skcpd.metrics`, which take labels already read."""
    bare = _unwrapped(metric)
    is_listed = any(bare is each for each in _BY_NAME.values())
    return is_listed and bare is not metrics.neg_bic_scorer


def _unwrapped(function: Any) -> Any:
    while isinstance(function, partial):
        function = function.func
    return function


def _takes_labels(function: Metric) -> bool:
    """Whether the arguments are ``(y_true, y_pred)``, and not ``(estimator, X, y)``."""
    parameters = inspect.signature(function).parameters.values()
    names = [p.name for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD]
    if len(names) < 2 or names[1] in ("X", "x"):
        return False
    required = [p for p in parameters if p.name in names and p.default is p.empty]
    return len(required) == 2 and names[2:3] != ["y"]


class Judge:
    """Scores segmentations of one series by one metric.

    Many candidates give the same segmentation, so each score is computed once.
    """

    def __init__(self, member: Member, metric: Metric) -> None:
        self.member = member
        self.metric = metric
        self._is_ours = is_ours(metric)
        self._scores: dict[tuple[int, ...], float] = {}

    @cached_property
    def truth(self) -> Truth:
        return read_truth(self.member.y)

    def score(self, change_points: list[int], n_samples: int) -> float:
        key = (n_samples, *change_points)
        if key not in self._scores:
            found = Segmentation(np.array(change_points, np.int64), n_samples)
            self._scores[key] = self._score(found)
        return self._scores[key]

    def no_change(self) -> float:
        """The score of reporting no change; NaN without labels, or if it is undefined."""
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            return float(self.score([], len(self.member.y)))
        return np.nan

    def _score(self, found: Segmentation) -> float:
        if _unwrapped(self.metric) is metrics.relative_mse:
            return relative_mse_of_means(self.truth, found, *self._values_and_signal)
        if self._is_ours:
            return self.metric(self.truth, found)
        return self.metric(self.member.y, metrics.to_labels(*found))

    @cached_property
    def _values_and_signal(self) -> tuple[FloatArray, FloatArray | None]:
        # The fit has already warned of whatever is odd about the series.
        with warnings.catch_warnings(action="ignore"):
            values = read_series(self.member.X).values
        if self.member.signal is None:
            return values, None
        return values, read_series(self.member.signal, by_name_only=True).values
