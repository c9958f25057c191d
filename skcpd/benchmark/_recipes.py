"""Fit several estimators to one series, sharing the first steps of their Pipelines."""

import copy
import time
from collections.abc import Hashable
from types import FunctionType
from typing import Any, NamedTuple

import joblib
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline

from skcpd._utils._sklearn import output_container
from skcpd._utils._warnings import collected_warnings
from skcpd.base import BaseDetector
from skcpd.benchmark._running import error_text
from skcpd.io._estimator import SeriesEstimator
from skcpd.metrics import neg_bic_scorer, to_change_points
from skcpd.metrics._scorers import neg_bic_of

_PLAIN = bool, int, float, str, type(None), type, FunctionType


class Fit(NamedTuple):
    """What is kept of one estimator's fit to one series.

    Attributes
    ----------
    change_points : list of int or None
        None if the fit failed.
    n_samples : int
        The number of rows that reached the detector.
    fit_time : float
        In seconds, with those of any shared steps.
    warnings : tuple of str
        The distinct warnings of all its steps.
    score : float or None
        That of the recipe's scorer, or of a search's metric once that is applied.
    error : str or None
        The message, if the fit or its score failed.
    """

    change_points: list[int] | None = None
    n_samples: int = 0
    fit_time: float = float("nan")
    warnings: tuple[str, ...] = ()
    score: float | None = None
    error: str | None = None


class Recipe(NamedTuple):
    """An estimator as its steps.

    Attributes
    ----------
    steps : list of tuple
        The name and the estimator of each, with nested Pipelines flattened.
    keys : tuple of int
        A number for each step, which is the same for steps with the same settings.
    scorer : callable or None
        A scorer that must see it fitted.
    """

    steps: list[tuple[str, Any]]
    keys: tuple[int, ...]
    scorer: Any


class _Prepared(NamedTuple):
    """The series after some steps.

    Attributes
    ----------
    key : int
        That of the last of them; -1 before the first.
    step : estimator
        That step, fitted.
    X : array-like
        What it gave.
    seconds, warnings, error
        As in a `Fit`, for all the steps so far.
    """

    key: int
    step: Any
    X: Any
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()
    error: str | None = None


def make_recipe(estimator: Any, scorer: Any, numbers: dict[Hashable, int]) -> Recipe:
    """Take an estimator apart into its steps.

    Parameters
    ----------
    estimator : estimator
        A detector or a Pipeline.
    scorer : callable or None
        A scorer that must see it fitted.
    numbers : dict
        The keys that earlier recipes gave to steps, by their settings. It gains the
        new.

    Returns
    -------
    Recipe
        Its steps are not copied.
    """
    steps = _steps("", estimator)
    keys = [numbers.setdefault(_settings(step), len(numbers)) for _, step in steps]
    return Recipe(steps, tuple(keys), scorer)


def _steps(name: str, estimator: Any) -> list[tuple[str, Any]]:
    """The steps of nested Pipelines in one list, under names such as "outer.inner"."""
    # A subclass may fit in its own way, and one with memory shares steps by itself.
    is_plain = type(estimator) is Pipeline and estimator.memory is None
    if not is_plain or not estimator.steps:
        return [(name, estimator)]
    return [
        step
        for inner, part in estimator.steps
        for step in _steps(f"{name}.{inner}" if name else inner, part)
    ]


def _settings(value: Any) -> Any:
    """A hashable key, equal for two values only if they behave alike."""
    if isinstance(value, _PLAIN):
        return type(value), value
    if isinstance(value, list | tuple):
        return type(value), *map(_settings, value)
    if isinstance(value, dict):
        return dict, _settings(list(value.items()))
    if not isinstance(value, BaseEstimator):
        try:
            return joblib.hash(value)
        except Exception:
            return object()
    if type(value).__sklearn_clone__ is not BaseEstimator.__sklearn_clone__:
        return id(value)  # its copies may hold more than its parameters
    return type(value), _settings(value.get_params(deep=False)), output_container(value)


def fit_recipes(recipes: list[Recipe], X: Any, y: Any) -> list[Fit]:
    """Fit several recipes to one series.

    Parameters
    ----------
    recipes : list of Recipe
        Those that begin alike must be neighbours, to share their steps.
    X : array-like
        The series.
    y : array-like or None
        Its labels, which only a scorer sees.

    Returns
    -------
    list of Fit
        One for each recipe.
    """
    fits, chain = [], [_Prepared(-1, None, X)]
    with collected_warnings() as messages:
        for recipe in recipes:
            for depth, key in enumerate(recipe.keys[:-1], start=1):
                if depth >= len(chain) or chain[depth].key != key:
                    step = recipe.steps[depth - 1][1]
                    chain[depth:] = [_prepare(key, step, chain[depth - 1], messages)]
            fits.append(_finish(recipe, chain[: len(recipe.steps)], y, messages))
    return fits


def _prepare(key: int, step: Any, before: _Prepared, messages: list[str]) -> _Prepared:
    """Fit one more step to what the steps ``before`` it gave; ``messages`` are emptied."""
    if before.error or step is None or isinstance(step, str):
        return before._replace(key=key, step=step)
    start = time.perf_counter()
    X = error = None
    try:
        step, X = clone(step), _input_for(step, before.X)
        if hasattr(step, "fit_transform"):
            X = step.fit_transform(X, None)
        else:
            X = step.fit(X, None).transform(X)
    except Exception as trouble:
        error = error_text(trouble)
    seconds = before.seconds + time.perf_counter() - start
    return _Prepared(key, step, X, seconds, _take(before, messages), error)


def _finish(recipe: Recipe, chain: list[_Prepared], y: Any, messages: list[str]) -> Fit:
    """Fit a recipe's last step, and score it.

    Parameters
    ----------
    recipe : Recipe
        The recipe.
    chain : list of _Prepared
        The series as it was given, and after each earlier step.
    y : array-like or None
        Its labels.
    messages : list of str
        The list that collects warnings. It is emptied.

    Returns
    -------
    Fit
        It has an error if this step or an earlier one failed.
    """
    before = chain[-1]
    if before.error:
        return Fit(warnings=before.warnings, error=before.error)
    try:
        detector = _fresh(recipe.steps[-1][1])
        X = _input_for(detector, before.X)
        start = time.perf_counter()
        found = None
        if _fits_as_usual(type(detector)):
            found = detector._fit(X)
            points, n_samples = detector.change_points_, len(found[0].values)
        else:
            labels = detector.fit_predict(X)
            points, n_samples = to_change_points(labels), len(labels)
        seconds = before.seconds + time.perf_counter() - start
        score = None
        if found and recipe.scorer is neg_bic_scorer:
            score = neg_bic_of(detector, *found)
        elif recipe.scorer is not None:
            fitted = _assembled(recipe, chain, detector)
            data = [chain[0].X] if y is None else [chain[0].X, y]
            score = float(recipe.scorer(fitted, *copy.deepcopy(data)))
    except Exception as trouble:
        return Fit(warnings=_take(before, messages), error=error_text(trouble))
    return Fit(points.tolist(), n_samples, seconds, _take(before, messages), score)


def _fresh(unfitted: Any) -> Any:
    """``clone``, which costs a tenth of a quick fit, but only where a copy could differ."""
    if not isinstance(unfitted, SeriesEstimator):
        return clone(unfitted)
    if not all(isinstance(value, _PLAIN) for value in vars(unfitted).values()):
        return clone(unfitted)
    fresh = object.__new__(type(unfitted))
    fresh.__dict__ = dict(vars(unfitted))
    return fresh


def _fits_as_usual(cls: type) -> bool:
    """Whether ``cls`` is a detector that keeps the base's way to fit."""
    return (
        issubclass(cls, BaseDetector)
        and cls.fit is BaseDetector.fit
        and cls.fit_predict is BaseDetector.fit_predict
    )


def _assembled(recipe: Recipe, chain: list[_Prepared], detector: Any) -> Any:
    """The fitted Pipeline, or the detector if it stood alone."""
    names = [name for name, _ in recipe.steps]
    steps = [*(prepared.step for prepared in chain[1:]), detector]
    return Pipeline(list(zip(names, steps, strict=True))) if names[0] else detector


def _input_for(step: Any, X: Any) -> Any:
    """Another package's step may write into its input, which other fits will read."""
    return X if isinstance(step, SeriesEstimator) else copy.deepcopy(X)


def _take(before: _Prepared, messages: list[str]) -> tuple[str, ...]:
    """The warnings of the earlier steps and the new ones, which leave ``messages``."""
    taken = tuple(dict.fromkeys([*before.warnings, *messages]))
    messages.clear()
    return taken
