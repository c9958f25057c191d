"""The tables of a fitted `CollectionSearchCV`."""

from typing import Any

import numpy as np
import pandas as pd

from skcpd._utils._typing import FloatArray
from skcpd.benchmark._choice import ScoreTable
from skcpd.benchmark._fits import warning_text
from skcpd.benchmark._recipes import Fit
from skcpd.benchmark._results import standard_errors


def fit_table(
    fits: list[list[Fit]], table: ScoreTable, names: pd.Index
) -> pd.DataFrame:
    """Make the table ``fits_``.

    Parameters
    ----------
    fits : list of list of Fit
        By candidate and then by series.
    table : ScoreTable
        Their scores.
    names : Index of shape (n_series,)
        The names of the series.

    Returns
    -------
    DataFrame
        One row for each candidate and series.
    """
    flat = [fit for row in fits for fit in row]
    counts = [None if f.change_points is None else len(f.change_points) for f in flat]
    candidates, series = np.indices(table.scores.shape).reshape(2, -1)
    return pd.DataFrame(
        {
            "candidate": candidates,
            "series": names[series],
            "score": table.scores.ravel(),
            "n_changes": pd.array(counts, "Int64"),
            "fit_time": [fit.fit_time for fit in flat],
            "error": pd.Series([fit.error for fit in flat], dtype=object),
            "warnings": pd.Series([warning_text(fit) for fit in flat], dtype=object),
        }
    )


def candidate_results(
    params: list[dict[str, Any]], table: ScoreTable, fits: pd.DataFrame
) -> dict[str, Any]:
    """Make ``cv_results_``, under scikit-learn's names where it has them.

    Parameters
    ----------
    params : list of dict
        The settings of each candidate.
    table : ScoreTable
        Their scores.
    fits : DataFrame
        What `fit_table` gave.

    Returns
    -------
    dict
        Each value has an entry for each candidate.
    """
    results: dict[str, Any] = {"params": params}
    for i, settings in enumerate(params):
        for name, value in settings.items():
            if (key := f"param_{name}") not in results:
                results[key] = np.ma.masked_all(len(params), object)
            results[key][i] = value
    scores = pd.DataFrame(table.scores.T)
    means = (
        fits[["n_changes", "fit_time"]].astype(float).groupby(fits["candidate"]).mean()
    )
    return results | {
        "mean_test_score": scores.mean().to_numpy(),
        "sem_test_score": standard_errors(scores).to_numpy(),
        "std_test_score": scores.std(ddof=0).to_numpy(),
        "rank_test_score": table.ranks(),
        "n_failed": table.failed.sum(axis=1),
        "mean_n_changes": means["n_changes"].to_numpy(),
        "mean_fit_time": means["fit_time"].to_numpy(),
    }


def score_summary(
    table: ScoreTable,
    folds: list[Any] | None,
    defaults: FloatArray,
    baseline: FloatArray,
    names: pd.Index,
) -> tuple[pd.Series, pd.DataFrame]:
    """Score each series with the candidate that was chosen without it.

    Parameters
    ----------
    table : ScoreTable
        The scores of the candidates.
    folds : list or None
        What `folds_of` gave.
    defaults, baseline : ndarray of shape (n_series,)
        The scores of the default, and of reporting no change.
    names : Index of shape (n_series,)
        The names of the series.

    Returns
    -------
    held_out : Series of shape (n_series,)
        The mean over the folds that test each series; NaN if none does.
    summary : DataFrame
        The table ``summary_``, with a row for each of the four mean scores.
    """
    totals, counts = np.zeros((2, len(names)))
    for j, chosen in table.held_out(folds):
        totals[j] += table.scores[chosen, j]
        counts[j] += 1
    # A default that never fits, such as a Pipeline with a placeholder, has no score.
    if not np.isnan(defaults).all():
        defaults = np.where(np.isnan(defaults), table.worst, defaults)
    columns = {
        "held out": totals / np.where(counts > 0, counts, np.nan),
        "best": table.scores[table.best()],
        "default": defaults,
        "no change": baseline,
    }
    scores = pd.DataFrame(columns, names)
    gains = scores.sub(defaults, axis=0)
    summary = {
        "score": scores.mean(),
        "standard_error": standard_errors(scores),
        "vs_default": gains.mean(),
        "vs_default_error": standard_errors(gains),
    }
    return scores["held out"], pd.DataFrame(summary)
