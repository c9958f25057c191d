"""Which of many series changed, when, and by how much."""

from collections.abc import Hashable
from contextlib import suppress
from functools import partial
from numbers import Real
from typing import Any

from skcpd._utils._composition import last_step
from skcpd._utils._min_change import read_min_change
from skcpd._utils._warnings import collected_warnings, warn
from skcpd.base import BaseDetector
from skcpd.benchmark._collection import as_list, read_collection
from skcpd.benchmark._detect_many import fit_each
from skcpd.benchmark._running import seeded_clone
from skcpd.benchmark._scan._fitting import examine
from skcpd.benchmark._scan._result import ScanResult, Settings, without_p_values
from skcpd.benchmark._scan._shared_times import fixed_since, read_since, since_as_number
from skcpd.benchmark._scan._verdicts import CHANGED, FAILED, judge
from skcpd.benchmark._search_candidates import chosen_estimator
from skcpd.detectors._auto import AutoSegmenter
from skcpd.io._series import read_series


def scan(
    series: Any,
    estimator: Any = None,
    *,
    id_column: Hashable | list[Hashable] | None = None,
    label_column: Hashable | list[Hashable] | None = None,
    fdr: float = 0.05,
    since: Any = None,
    min_change: str | float | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    random_state: int | None = 0,
) -> ScanResult:
    """Find which of many series changed, rank them, and allow for testing so many.

    Parameters
    ----------
    series : DataFrame, dict or list
        A wide table with a column for each series, a dict or list of series, or with
        ``id_column`` a long table.
    estimator : detector or Pipeline, default=None
        A copy is fitted to each series; by default `AutoSegmenter`. A fitted
        `CollectionSearchCV` stands for its winner. If the detector gives no p-values,
        the q-values are NaN and every series with a change counts as changed, with a
        warning.
    id_column : str or list of str, default=None
        The columns or index levels that name the series of each row. Several columns of
        values are one series, whose columns share their changes.
    label_column : str or list of str, default=None
        Columns of the long table that hold labels, and so are left out.
    fdr : float, default=0.05
        The false discovery rate: the share of the series called changed that may be
        expected to have no change. A series is changed if its q-value is at most this.
    since : str, date, number or timedelta, default=None
        Only changes at or after this time count, though the whole series is fitted. A
        span such as ``"90 days"`` or ``"6 months"`` counts back from the latest time in
        the collection.
    min_change : str or float, default=None
        Only changes of at least this size count: a share of the level before, such as
        ``"5%"``, or a number in the units of the series.
    n_jobs : int, default=None
        The number of joblib workers.
    progress : bool, default=None
        Whether to show a progress bar; by default only on a terminal.
    random_state : int, default=0
        The seed for an estimator that has none.

    Returns
    -------
    result
        It has these members, whose columns :doc:`/scanning` describes.

        ``series_``
            A DataFrame with a row for every series, ranked and indexed by name. Its
            ``status`` is "changed", "unchanged", "too short" or "failed", with a
            ``reason``, ``n_changes`` and a ``q_value``.
        ``changes_``
            A DataFrame of the changes that count, in the series that changed.
        ``omitted_``
            A DataFrame of the detector's other changes, each with its ``reason``.
        ``events_``
            A DataFrame of the times at which many series changed together.
        ``summary()``
            The answer in sentences.
        ``to_html(path=None, *, title=...)``
            Writes the report as one self-contained page, or without a path returns it.

    See Also
    --------
    skcpd.benchmark.detect_many : The changes of many series as the detector found them.

    Examples
    --------
    >>> from skcpd import scan
    >>> from skcpd.datasets import load_nile
    >>> nile = load_nile()
    >>> result = scan({"late": nile[30:], "all": nile, "last": nile[95:]})
    >>> result.series_["status"].to_dict()
    {'all': 'changed', 'late': 'unchanged', 'last': 'too short'}
    >>> result.series_.loc["all", "reason"]
    'At 1899 the level fell by 23% (p < 0.001).'
    """
    check_fdr(fdr)
    since, smallest = read_since(since), read_min_change(min_change)
    if hasattr(series, "get_params"):
        raise TypeError("scan takes the series first: scan(series, estimator).")
    estimator = AutoSegmenter() if estimator is None else chosen_estimator(estimator)
    template = seeded_clone(estimator, random_state)
    detector = type(_checked_detector(template)).__name__
    members = read_collection(series, [template], id_column, label_column)
    if since is not None:
        _check_since(since, members[0].X)

    work = partial(examine, min_change=smallest)
    outcomes, failures = fit_each(work, template, members, n_jobs, progress)
    if outcomes:
        since = fixed_since(since, [each.ends for each in outcomes.values()])
    names = [member.name for member in members]
    verdicts, is_tested = judge(names, outcomes, failures, since, fdr)

    first = verdicts[0]
    if first.status == FAILED:
        warn(f"Every series failed. The first is {first.name!r}: {first.reason}")
    if first.status == CHANGED and not is_tested:
        warn(f"{without_p_values(detector)} AutoSegmenter and MOSUMTAVC give them.")
    settings = Settings(detector, is_tested, fdr, since if outcomes else None, smallest)
    return ScanResult(verdicts, as_list(id_column) or ["series"], settings)


def check_fdr(fdr: Any) -> None:
    if isinstance(fdr, bool) or not isinstance(fdr, Real) or not 0 < float(fdr) <= 1:
        raise ValueError(
            f"fdr must be a share above 0 and at most 1, such as 0.05; got {fdr!r}."
        )


def _checked_detector(estimator: Any) -> BaseDetector:
    """The detector inside any Pipeline or search, with its parameters checked.

    A bad parameter is then one error, and not a failure of each series.
    """
    while not isinstance(estimator := last_step(estimator)[0], BaseDetector):
        if not hasattr(estimator, "estimator"):
            raise TypeError(
                "scan needs a detector, alone or ending a Pipeline, such as "
                f"AutoSegmenter() or PELT(); got {type(estimator).__name__}."
            )
        estimator = estimator.estimator
    estimator._validate_params()
    return estimator


def _check_since(since: Any, X: Any) -> None:
    """Refuse before the fits a ``since`` that is unlike the times of the series ``X``."""
    ends = None
    with collected_warnings(), suppress(TypeError, ValueError):
        ends = read_series(X).times.take([0, -1])
    if ends is not None:
        since_as_number(fixed_since(since, [ends]), ends)
