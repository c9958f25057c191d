"""A comparison in one row for each estimator."""

import numpy as np
import pandas as pd
from scipy import special

from skcpd._confidence import check_level

BASELINE_PREFIX = "no_change_"
"""With a metric's name, the column of `compare` that scores reporting no change."""
_BASELINE_NAME = "no change"
_NOT_SCORES = ["estimator", "dataset", "change_points", "error"]


def summarize(
    results: pd.DataFrame,
    metric: str = "covering",
    *,
    greater_is_better: bool = True,
    level: float = 0.95,
    baseline: bool = False,
) -> pd.DataFrame:
    """Average the output of `compare`, rank the estimators, and say if the lead is real.

    Parameters
    ----------
    results : DataFrame
        What `compare` returned.
    metric : str, default="covering"
        The column to rank by.
    greater_is_better : bool, default=True
        False for a distance or a time.
    level : float, default=0.95
        The confidence of all the intervals together.
    baseline : bool, default=False
        Whether reporting no change is also ranked, in a row "no change" with an
        interval of its own.

    Returns
    -------
    DataFrame
        One row for each estimator, best first: ``mean_rank`` (1 is best, ties share, a failed
        fit comes last), the mean of each score, count and time over the fits that
        worked, and ``n_failed``. Then ``vs_best``, its mean ``metric`` less that of the
        first row on the series that both fitted, and the ends of the interval for that,
        ``vs_best_lower`` and ``vs_best_upper``. An interval that holds 0 means that the
        lead may be chance. Last, ``no_change`` is the mean ``metric`` of reporting no
        change, on the series that this estimator fitted.

    Notes
    -----
    The intervals are Student's for paired differences, and take the series as
    independent. The best of many estimators is partly the luckiest, so with ``k`` of them
    each interval has the level ``1 - (1 - level) / (k - 1)``. One series gives no interval.
    """
    check_level(level)
    results = with_baseline(results, metric) if baseline else results
    scores = score_table(results, metric)
    names = results["estimator"]
    table = (
        results.drop(columns=[*_NOT_SCORES, *_baseline_columns(results)])
        .astype(float)
        .groupby(names, sort=False)
        .mean()
    )
    table.insert(0, "mean_rank", mean_ranks(scores, greater_is_better))
    table["n_failed"] = results["error"].notna().groupby(names).sum()
    table = table.sort_values("mean_rank", kind="stable")
    table = table.join(_differences(scores, table.index[0], level))
    if (column := f"{BASELINE_PREFIX}{metric}") in results:
        scored = results[column].where(results[metric].notna())
        table["no_change"] = scored.groupby(names).mean()
    return table


def _differences(scores: pd.DataFrame, best: object, level: float) -> pd.DataFrame:
    with np.errstate(invalid="ignore"):  # a distance may be infinite
        differences = scores.sub(scores[best], axis=0)
        mean = differences.mean()
        error = differences.sem()
    tail = (1 - level) / (2 * max(scores.shape[1] - 1, 1))
    margin = error * special.stdtrit(differences.count() - 1, 1 - tail)
    return pd.DataFrame(
        {
            "vs_best": mean,
            "vs_best_lower": mean - margin,
            "vs_best_upper": mean + margin,
        }
    )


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
    rows = results.groupby("dataset", sort=False)[columns].first().reset_index()
    scores = {name.removeprefix(BASELINE_PREFIX): rows[name] for name in columns}
    rows = rows.assign(estimator=_BASELINE_NAME, n_changes=0, fit_time=0.0, **scores)
    return pd.concat([results, rows], ignore_index=True)


def _baseline_columns(results: pd.DataFrame) -> list[str]:
    return [
        column for name in results if (column := f"{BASELINE_PREFIX}{name}") in results
    ]


def score_table(results: pd.DataFrame, metric: str) -> pd.DataFrame:
    """One row for each series that has a score, and one column for each estimator."""
    others = [*_NOT_SCORES, *_baseline_columns(results)]
    choices = [name for name in results if name not in others]
    if metric not in choices:
        raise ValueError(f"metric must be one of {choices}; got {metric!r}.")
    scores = results.pivot(index="dataset", columns="estimator", values=metric)
    if (scores := scores.astype(float).dropna(how="all")).empty:
        raise ValueError(
            f"No fit has a {metric!r}. Give compare each series with its labels, as "
            "(X, y), and look at the error column."
        )
    return scores
