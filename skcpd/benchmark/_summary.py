"""A comparison in one row for each estimator."""

import pandas as pd

_NOT_SCORES = ["estimator", "dataset", "change_points", "error"]


def summarize(
    results: pd.DataFrame, metric: str = "covering", *, greater_is_better: bool = True
) -> pd.DataFrame:
    """Average the output of `compare` over the series, and rank the estimators.

    Parameters
    ----------
    results : DataFrame
        What `compare` returned.
    metric : str, default="covering"
        The column to rank by.
    greater_is_better : bool, default=True
        False for a distance or a time.

    Returns
    -------
    DataFrame
        One row for each estimator, best first: ``mean_rank`` (1 is best, ties share, a failed
        fit comes last), the mean of each score, count and time over the fits that
        worked, and ``n_failed``.
    """
    scores = score_table(results, metric)
    ranks = scores.rank(axis=1, ascending=not greater_is_better, na_option="bottom")
    names = results["estimator"]
    table = (
        results.drop(columns=_NOT_SCORES)
        .astype(float)
        .groupby(names, sort=False)
        .mean()
    )
    table.insert(0, "mean_rank", ranks.mean())
    table["n_failed"] = results["error"].notna().groupby(names).sum()
    return table.sort_values("mean_rank", kind="stable")


def score_table(results: pd.DataFrame, metric: str) -> pd.DataFrame:
    """One row for each series that has a score, and one column for each estimator."""
    choices = [name for name in results if name not in _NOT_SCORES]
    if metric not in choices:
        raise ValueError(f"metric must be one of {choices}; got {metric!r}.")
    scores = results.pivot(index="dataset", columns="estimator", values=metric)
    if (scores := scores.astype(float).dropna(how="all")).empty:
        raise ValueError(
            f"No fit has a {metric!r}. Give compare each series with its labels, as "
            "(X, y), and look at the error column."
        )
    return scores
