"""Every estimator on every series."""

from collections.abc import Hashable, Mapping, Sequence
from os import PathLike
from typing import Any

import pandas as pd

from skcpd.benchmark._collection import read_collection
from skcpd.benchmark._fits import warn_of_column
from skcpd.benchmark._running import progress_bar
from skcpd.benchmark._study import Metrics, Study


def compare(
    estimators: Mapping[str, Any] | Sequence[Any],
    datasets: Any,
    *,
    id_column: Hashable | list[Hashable] | None = None,
    label_column: Hashable | list[Hashable] | None = None,
    metrics: Metrics | None = None,
    n_jobs: int | None = None,
    cache_dir: str | PathLike[str] | None = None,
    progress: bool | None = None,
    random_state: int | None = 0,
) -> pd.DataFrame:
    """Fit every estimator to every series, and tabulate scores, counts and times.

    A fit that fails is recorded with its error, and the rest go on.

    Parameters
    ----------
    estimators : dict of str to estimator, or list of estimators
        Detectors, Pipelines, any estimator with ``fit_predict``, or functions as
        `FunctionDetector` takes them. Those in a list are named by their last step. A
        search is tuned for each series on the other labelled series; see Notes.
    datasets : dict, list or DataFrame
        Each entry is a tuple ``(X, y)`` of a series and its true labels, or a series
        alone, which gets no scores. ``(X, y, signal)`` adds the noise-free signal, for
        `relative_mse`. A table is read as by `detect_many`.
    id_column : str or list of str, default=None
        The columns of a long table that name the series of each row.
    label_column : str or list of str, default=None
        Its columns of true labels, one for each annotator.
    metrics : dict of str to callable, default=None
        Functions of ``(y_true, y_pred)``, or `relative_mse`; by default "covering" and
        "f1". If lower is better, give yours the attribute ``greater_is_better = False``.
    n_jobs : int, default=None
        The number of joblib workers.
    cache_dir : str or path, default=None
        Keep each finished fit here, so that an interrupted run resumes. Changed data
        or parameters are fitted anew, and so is a changed function of a
        `FunctionDetector`; a change to your own class's code is not seen.
    progress : bool, default=None
        Whether to show a progress bar; by default only on a terminal.
    random_state : int, default=0
        The seed for estimators that have none.

    Returns
    -------
    DataFrame
        One row for each fit: ``estimator``, ``dataset``, each metric, ``n_changes``,
        ``fit_time`` in seconds, ``change_points``, ``error``, ``warnings`` (one on a
        line) and, if a search entered, the ``params`` that it chose. Then, for each
        metric, ``no_change_<metric>`` is the score of reporting no change in that series,
        and a column ``lower_is_better_<metric>`` marks a distance or an error.

    See Also
    --------
    simulate : The same on simulated series.
    summarize : Means, mean ranks, and whether a lead is real.
    skcpd.plotting.ComparisonDisplay : A plot of the scores or of the ranks.

    Notes
    -----
    A search may be a `CollectionSearchCV`, or scikit-learn's ``GridSearchCV`` or
    ``RandomizedSearchCV``, whose ``cv`` is then not used. Each of its candidates is
    fitted once to each series, and ``fit_time`` is that of the chosen one. A search of
    scikit-learn's with `neg_bic_scorer` reads no labels, so it chooses on each series itself.

    Examples
    --------
    >>> from skcpd import ARTSegmenter, WBS2TAVC
    >>> from skcpd.benchmark import compare
    >>> from skcpd.datasets import make_mean_shifts
    >>> series = {"M1": make_mean_shifts("M1", random_state=1)}
    >>> compare([ARTSegmenter(), WBS2TAVC()], series)[["estimator", "n_changes"]]
          estimator  n_changes
    0  ARTSegmenter          4
    1      WBS2TAVC          4
    """
    study = Study(estimators, metrics, n_jobs, cache_dir, random_state)
    fitted = [job.estimator for job in study.jobs]
    members = read_collection(datasets, fitted, id_column, label_column)
    with progress_bar(len(fitted) * len(members), progress) as bar:
        results = study.run(members, bar)
    warn_of_column(results, "warnings", "warned", "the results", "estimator", "dataset")
    return results
