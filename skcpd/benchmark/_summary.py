"""A comparison in one row for each estimator."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from scipy import special

from skcpd._utils._confidence import check_level
from skcpd.benchmark._collection import as_list
from skcpd.benchmark._results import (
    BASELINE_PREFIX,
    is_gain,
    mean_ranks,
    score_columns,
    score_table,
    series_means,
    standard_errors,
    with_baseline,
)


def summarize(
    results: pd.DataFrame,
    metric: str = "covering",
    *,
    by: Hashable | list[Hashable] | None = None,
    greater_is_better: bool = True,
    level: float = 0.95,
    baseline: bool = False,
) -> pd.DataFrame:
    """Average the output of `compare`, rank the estimators, and say if the lead is real.

    Parameters
    ----------
    results : DataFrame
        What `compare` or `simulate` returned, or several such tables joined. Added columns
        of numbers are averaged, and other added columns are passed over.
    metric : str, default="covering"
        The column to rank by.
    by : str or list of str, default=None
        Columns, such as the factors of a simulation, for each of whose values the
        estimators are ranked and tested separately.
    greater_is_better : bool, default=True
        False for a column of your own in which lower is better. ``fit_time``, and a metric
        that says so itself, such as `hausdorff_distance`, always rank from the lowest.
    level : float, default=0.95
        The confidence of all the intervals together, for each value of ``by``.
    baseline : bool, default=False
        Whether reporting no change is also ranked, in a row "no change" with an
        interval of its own.

    Returns
    -------
    DataFrame
        One row for each estimator, best first, under each value of ``by``. Its columns are:

        - ``mean_rank``: 1 is best, ties share, and a failed fit comes last.
        - The mean of each score, count and time over the fits that worked, and ``n_failed``.
        - ``vs_best``: the mean ``metric`` less that of the first row, on the series that
          both fitted. ``vs_best_lower`` and ``vs_best_upper`` are the ends of its interval;
          if that holds 0, the lead may be chance. ``p_value`` tests the same difference.
        - ``no_change``: the mean ``metric`` of reporting no change, on the series that this
          estimator fitted.
        - ``standard_error``: that of the mean ``metric``, over ``n_series`` series.

    Notes
    -----
    The intervals and tests are Student's for paired differences, and take the series as
    independent. Several rows for one estimator and one ``dataset`` are replicates, and are
    averaged first: fitting a series again does not make it two. In a table of `simulate`
    each ``replicate`` counts as a series.

    The best of many estimators is partly the luckiest, so with ``k`` of them each interval
    has the level ``1 - (1 - level) / (k - 1)``, and each p-value is multiplied by
    ``k - 1``. One series gives neither.
    """
    check_level(level)
    results = results.assign(error=results.get("error")).reset_index(drop=True)
    gain = is_gain(results, metric, greater_is_better)
    if not (columns := as_list(by)):
        return _summary(results, metric, gain, level, baseline)
    if not all(
        name in results and name not in ("estimator", metric) for name in columns
    ):
        raise ValueError(
            f"by must name columns of the results other than 'estimator' and {metric!r}; "
            f"got {by!r}."
        )
    tables = []
    for key, part in results.groupby(columns, sort=False, dropna=False, observed=True):
        table = _summary(part, metric, gain, level, baseline).reset_index()
        for name, value in zip(columns, key, strict=True):
            table[name] = [value] * len(table)
        tables.append(table)
    return pd.concat(tables).set_index([*columns, "estimator"])


def _summary(
    results: pd.DataFrame, metric: str, gain: bool, level: float, baseline: bool
) -> pd.DataFrame:
    results = with_baseline(results, metric) if baseline else results
    scores = score_table(results, metric)
    table = _means(results, score_columns(results))
    table.insert(0, "mean_rank", mean_ranks(scores, gain))
    table["n_failed"] = results["error"].notna().groupby(results["estimator"]).sum()
    table = table.sort_values("mean_rank", kind="stable")
    table = table.join(_differences(scores, table.index[0], level))
    if (column := f"{BASELINE_PREFIX}{metric}") in results:
        scored = results.assign(
            **{column: results[column].where(results[metric].notna())}
        )
        table["no_change"] = _means(scored, [column])[column]
    return table.assign(standard_error=standard_errors(scores), n_series=scores.count())


def _means(results: pd.DataFrame, columns: list[Hashable]) -> pd.DataFrame:
    return series_means(results, columns).groupby(level=0, sort=False).mean()


def _differences(scores: pd.DataFrame, best: object, level: float) -> pd.DataFrame:
    """Compare each estimator with the best, by paired t tests under Bonferroni's correction.

    Parameters
    ----------
    scores : DataFrame of shape (n_series, n_estimators)
        NaN where a fit has no score.
    best : object
        The best estimator's name.
    level : float
        The confidence of all the intervals together.

    Returns
    -------
    DataFrame
        A row for each estimator, with its mean difference, interval and p-value.
    """
    with np.errstate(invalid="ignore"):  # a distance may be infinite
        differences = scores.sub(scores[best], axis=0)
        mean = differences.mean()
    error, dof = standard_errors(differences), differences.count() - 1
    n_tests = max(scores.shape[1] - 1, 1)
    margin = error * special.stdtrit(dof, 1 - (1 - level) / (2 * n_tests))
    # Estimators that agree on every series give 0 / 0, and no evidence.
    t = (mean / error).mask((mean == 0) & (error == 0), 0.0)
    return pd.DataFrame(
        {
            "vs_best": mean,
            "vs_best_lower": mean - margin,
            "vs_best_upper": mean + margin,
            "p_value": np.minimum(2 * n_tests * special.stdtr(dof, -t.abs()), 1),
        }
    )
