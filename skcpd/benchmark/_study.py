"""The table that `compare` and `simulate` share: entrants, fitted and scored."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from skcpd._utils._composition import last_step
from skcpd.benchmark._choice import ScoreTable, folds_of, judges_for, scored
from skcpd.benchmark._collection import Member
from skcpd.benchmark._criteria import Judge, Metric, as_metric
from skcpd.benchmark._fits import Job, Runner, warning_text
from skcpd.benchmark._recipes import Fit
from skcpd.benchmark._results import BASELINE_PREFIX, LOSS_PREFIX
from skcpd.benchmark._running import as_estimator, error_text, seeded_clone
from skcpd.benchmark._search_candidates import Candidates, candidates_of
from skcpd.metrics import covering_score, f1_score, neg_bic_scorer
from skcpd.metrics._direction import is_gain

Metrics = Mapping[str, Metric]
_FIT_COLUMNS = ["n_changes", "fit_time", "change_points", "error", "warnings"]


class Study:
    """Entrants and metrics, ready for any collection. The arguments are `compare`'s."""

    def __init__(
        self,
        estimators: Any,
        metrics: Metrics | None,
        n_jobs: int | None,
        cache_dir: str | PathLike[str] | None,
        random_state: int | None,
    ) -> None:
        self.metrics = _read_metrics(metrics)
        self.jobs: list[Job] = []
        # Each entrant's jobs, and its candidates if it is a search.
        self.entrants: dict[Any, tuple[slice, Candidates | None]] = {}
        for name, entrant in _name_estimators(estimators).items():
            first = len(self.jobs)
            if (search := candidates_of(entrant, random_state)) is None:
                self.jobs.append(Job(name, seeded_clone(entrant, random_state)))
            else:
                scorer = search.criterion.scorer
                self.jobs += [Job(name, each, scorer) for each in search.estimators]
            self.entrants[name] = slice(first, len(self.jobs)), search
        self.runner = Runner(self.jobs, n_jobs, cache_dir)
        has_search = any(search for _, search in self.entrants.values())
        self.columns = [
            "estimator",
            "dataset",
            *self.metrics,
            *_FIT_COLUMNS,
            *["params"] * has_search,
            *(f"{BASELINE_PREFIX}{name}" for name in self.metrics),
        ]

    def run(self, members: list[Member], bar: Any) -> pd.DataFrame:
        """One row for each entrant and series."""
        fits = [[Fit()] * len(members) for _ in self.jobs]
        for i, j, fit in self.runner.run(members, bar):
            fits[i][j] = fit
        judges = [
            {name: Judge(member, metric) for name, metric in self.metrics.items()}
            for member in members
        ]
        rows = []
        for name, (jobs, search) in self.entrants.items():
            if search is None:
                outcomes = [(fit, None) for fit in fits[jobs.start]]
            else:
                outcomes = _tuned(search, fits[jobs], members)
            for (fit, params), member, own in zip(
                outcomes, members, judges, strict=True
            ):
                row = _row(fit, {} if member.y is None else own)
                rows.append(
                    row | {"estimator": name, "dataset": member.name, "params": params}
                )
        table = pd.DataFrame(rows, columns=self.columns)
        for name, metric in self.metrics.items():
            baselines = [own[name].no_change() for own in judges]
            table[f"{BASELINE_PREFIX}{name}"] = baselines * len(self.entrants)
            if not is_gain(metric):
                # A column outlasts merging and saving, as the frame's attrs would not.
                table[f"{LOSS_PREFIX}{name}"] = True
        return table.astype({"n_changes": "Int64", "error": object, "warnings": object})


def _row(fit: Fit, judges: dict[str, Judge]) -> dict[str, Any]:
    """The cells of one fit, with its score by each metric's judge."""
    row: dict[str, Any] = {"error": fit.error, "warnings": warning_text(fit)}
    if (points := fit.change_points) is None:
        return row
    row |= {"change_points": [*points], "n_changes": len(points)}
    try:
        row |= {k: judge.score(points, fit.n_samples) for k, judge in judges.items()}
    except ValueError as trouble:
        row["error"] = error_text(trouble)
    return row | {"fit_time": fit.fit_time}


def _tuned(
    search: Candidates, fits: list[list[Fit]], members: list[Member]
) -> list[tuple[Fit, Any]]:
    """Give each series the candidate that was chosen without its labels.

    Parameters
    ----------
    search : Candidates
        The search.
    fits : list of list of Fit
        By candidate and then by series.
    members : list of Member
        The series.

    Returns
    -------
    list of tuple
        For each series, that candidate's fit and its settings; or a failed fit and
        None.
    """
    used = [j for j, member in enumerate(members) if member.y is not None]
    scorer = search.criterion.scorer
    if scorer is neg_bic_scorer or (scorer is not None and not used):
        used = list(range(len(members)))
    chosen: dict[int, int] = {}
    if used:
        judges = judges_for(search.criterion, [members[j] for j in used])
        pairs = list(zip(used, judges, strict=True))
        scores = [[scored(own[j], judge).score for j, judge in pairs] for own in fits]
        baseline = [judge.no_change() if judge else np.nan for judge in judges]
        table = ScoreTable(np.array(scores), search.criterion, np.array(baseline))
        if search.is_per_series:
            chosen = {j: table.best([j]) for j in used}
        else:
            chosen = dict.fromkeys(set(range(len(members))) - set(used), table.best())
            # A series that no fold of cv tests is left out alone.
            for folds in None, folds_of(search.cv, len(used)):
                chosen |= {used[k]: i for k, i in table.held_out(folds)}
    untuned = Fit(
        error="ValueError: a search is tuned on the other labelled series, and there is "
        "none. Give at least two series with their labels."
    )
    outcomes: list[tuple[Fit, Any]] = [(untuned, None)] * len(members)
    for j, i in chosen.items():
        outcomes[j] = fits[i][j], search.params[i]
    return outcomes


def _read_metrics(metrics: Metrics | None) -> dict[str, Metric]:
    if metrics is None:
        return {"covering": covering_score, "f1": f1_score}
    if not isinstance(metrics, Mapping):
        raise TypeError(
            "metrics must be a dict of names and functions, such as "
            f"{{'covering': covering_score}}; got {type(metrics).__name__}."
        )
    for name, metric in metrics.items():
        if not callable(metric) or metric is neg_bic_scorer:
            raise TypeError(
                f"The metric {name!r} must be a function of (y_true, y_pred), such as "
                f"skcpd.metrics.covering_score; got {metric!r}."
            )
        if name in ["estimator", "dataset", "params", *_FIT_COLUMNS]:
            raise ValueError(f"The results have their own {name!r}; rename the metric.")
    return {name: as_metric(metric) for name, metric in metrics.items()}


def _name_estimators(estimators: Any) -> Mapping[Any, Any]:
    """The entrants by name; those of a list are numbered where their names repeat."""
    if isinstance(estimators, Mapping) and estimators:
        return estimators
    if not isinstance(estimators, list | tuple) or not estimators:
        raise ValueError(
            "estimators must be a list or a dict with at least one estimator."
        )
    names = [_name(estimator) for estimator in estimators]
    for i, name in enumerate(given := names.copy()):
        if given.count(name) > 1:
            names[i] = f"{name}-{given[: i + 1].count(name)}"
    return dict(zip(names, estimators, strict=True))


def _name(entrant: Any) -> str:
    if as_estimator(entrant) is not entrant:
        return getattr(entrant, "__name__", "function")
    last, _ = last_step(entrant)
    if hasattr(last, "param_grid") or hasattr(last, "param_distributions"):
        return f"{_name(last.estimator)}, tuned"
    return type(last).__name__
