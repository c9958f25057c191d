"""Read a table of `compare` or `simulate`, to which the user may have added."""

from typing import Any

import numpy as np
import pandas as pd

BASELINE_PREFIX = "no_change_"
"""With a metric's name, the column of `compare` that scores reporting no change."""
LOSS_PREFIX = "lower_is_better_"
"""With a metric's name, the column whose presence gives that metric's direction."""
_BASELINE_NAME = "no change"
_NOT_SCORES = ["estimator", "dataset", "replicate", "seed"]
_NOT_SCORES += ["change_points", "error", "warnings", "params"]


def series_column(results: pd.DataFrame) -> str:
    """The column that tells independent series apart. Rows that share it are averaged.

    In a simulation that is the replicate, whose seed all combinations of factors share.
    """
    names = [name for name in ("dataset", "replicate") if name in results]
    if not names or "estimator" not in results:
        raise ValueError(
            "results must be a table of compare or simulate, with its columns 'estimator' "
            "and 'dataset' or 'replicate'."
        )
    return names[0]


def score_columns(results: pd.DataFrame) -> list[Any]:
    """The columns that can be averaged."""
    others = [*_NOT_SCORES, *_baseline_columns(results)]
    others += [f"{LOSS_PREFIX}{name}" for name in results]
    numbers = results.infer_objects().select_dtypes(["number", "bool"], ["timedelta"])
    return [name for name in numbers if name not in others]


def is_gain(results: pd.DataFrame, metric: str, greater_is_better: bool) -> bool:
    """Whether higher is better: not if either the table or the caller says otherwise."""
    is_loss = metric == "fit_time" or f"{LOSS_PREFIX}{metric}" in results
    return bool(greater_is_better) and not is_loss


def series_means(results: pd.DataFrame, columns: list[Any]) -> pd.DataFrame:
    """``columns`` averaged over replicates, indexed by the estimator and a series' number."""
    series, _ = pd.factorize(results[series_column(results)], use_na_sentinel=False)
    numbers = results[columns].astype(float)
    return numbers.groupby([results["estimator"], series], sort=False).mean()


def score_table(results: pd.DataFrame, metric: str) -> pd.DataFrame:
    """One row for each series that has a score, and one column for each estimator."""
    if metric not in (choices := score_columns(results)):
        raise ValueError(f"metric must be one of {choices}; got {metric!r}.")
    scores = series_means(results, [metric])[metric].unstack(0).sort_index()
    names = results[series_column(results)].drop_duplicates()
    scores = scores.set_axis(pd.Index(names, tupleize_cols=False))
    if (scores := scores.dropna(how="all")).empty:
        raise ValueError(
            f"No fit has a {metric!r}. Give compare each series with its labels, as "
            "(X, y), and look at the error column."
        )
    return scores


def mean_ranks(scores: pd.DataFrame, greater_is_better: bool) -> pd.Series:
    """Each column's mean rank within the rows: 1 is best, and a missing score comes last."""
    return scores.rank(
        axis=1, ascending=not greater_is_better, na_option="bottom"
    ).mean()


def with_baseline(results: pd.DataFrame, metric: str) -> pd.DataFrame:
    """``results`` with the rows of an estimator that reports no change."""
    if f"{BASELINE_PREFIX}{metric}" not in results:
        raise ValueError(
            f"These results have no baseline for {metric!r}. compare gives one for each of "
            "its metrics, so rank by one of those or leave baseline=False."
        )
    if (results["estimator"] == _BASELINE_NAME).any():
        raise ValueError(
            f"An estimator is already named {_BASELINE_NAME!r}; rename it or leave "
            "baseline=False."
        )
    columns = _baseline_columns(results)
    series = results.groupby(series_column(results), sort=False)
    rows = series[columns].mean().reset_index()
    scores = {name.removeprefix(BASELINE_PREFIX): rows[name] for name in columns}
    zeros = {
        name: 0 for name in ("n_changes", "detected", "fit_time") if name in results
    }
    rows = rows.assign(estimator=_BASELINE_NAME, **zeros | scores)
    return pd.concat([results, rows], ignore_index=True)


def standard_errors(scores: pd.DataFrame) -> pd.Series:
    """That of each column's mean; NaN for one row, or beside an infinite distance."""
    with np.errstate(invalid="ignore"):
        return scores.sem()


def _baseline_columns(results: pd.DataFrame) -> list[str]:
    return [
        column for name in results if (column := f"{BASELINE_PREFIX}{name}") in results
    ]
