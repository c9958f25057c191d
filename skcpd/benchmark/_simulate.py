"""A simulation study: every estimator under every combination of factors."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product
from numbers import Integral
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from skcpd.benchmark._collection import Member, as_member
from skcpd.benchmark._fits import warn_of_column
from skcpd.benchmark._running import progress_bar
from skcpd.benchmark._study import Metrics, Study

_OWN_NAMES = ["replicate", "seed", "detected", "random_state"]


def simulate(
    estimators: Mapping[str, Any] | Sequence[Any],
    generator: Callable[..., Any],
    factors: Mapping[str, Iterable[Any]],
    n_replicates: int,
    *,
    metrics: Metrics | None = None,
    n_jobs: int | None = None,
    cache_dir: str | PathLike[str] | None = None,
    progress: bool | None = None,
    random_state: int | None = 0,
) -> pd.DataFrame:
    """Draw series under every combination of factors, and fit every estimator to each.

    All estimators get the same series, and all combinations the same seeds, so that
    differences owe little to chance. More replicates extend a study: the earlier ones keep
    their seeds, and so their place in the cache.

    Parameters
    ----------
    estimators : dict of str to estimator, or list of estimators
        As for `compare`. A search is tuned on the other replicates of a combination.
    generator : callable
        Called as ``generator(**levels, random_state=seed)``, with a level of each factor.
        It returns ``(X, y)``, as `make_mean_shifts` does, or ``X`` alone. A third item is
        taken for the noise-free signal, which only `relative_mse` reads.
    factors : dict of str to list
        The levels of each argument of ``generator`` that is varied or set.
    n_replicates : int
        The number of series for each combination.
    metrics : dict of str to callable, default=None
        As for `compare`; by default "covering" and "f1".
    n_jobs : int, default=None
        The number of joblib workers for the fits. The series are drawn in this process.
    cache_dir : str or path, default=None
        Keep each finished fit here, as `compare` does, so that an interrupted study resumes.
    progress : bool, default=None
        Whether to show a progress bar; by default only on a terminal.
    random_state : int, default=0
        The source of the replicates' seeds, and the seed for estimators that have none.

    Returns
    -------
    DataFrame
        One row for each fit: ``estimator``, each factor, ``replicate``, its ``seed``, and
        the columns of `compare` from the metrics on. Beside ``n_changes``, ``detected`` is
        1 if any change was reported: its mean is the power, or without a true change the
        rate of false alarms.

    See Also
    --------
    summarize : Means and paired tests, with ``by=`` for each level of the factors.
    skcpd.plotting.PowerCurveDisplay : A plot of the power against a factor.

    Examples
    --------
    >>> from skcpd import MOSUMTAVC
    >>> from skcpd.benchmark import simulate
    >>> from skcpd.datasets import make_mean_shifts
    >>> results = simulate([MOSUMTAVC()], make_mean_shifts, {"shifts": [False, True]}, 5)
    >>> results.groupby("shifts")["detected"].mean().tolist()
    [0.0, 1.0]
    """
    if not isinstance(n_replicates, Integral) or n_replicates < 1:
        raise ValueError(f"n_replicates must be 1 or more; got {n_replicates!r}.")
    study = Study(estimators, metrics, n_jobs, cache_dir, random_state)
    cells = _combinations(factors, [*study.columns, *_OWN_NAMES])
    if clash := set(study.metrics) & set(_OWN_NAMES):
        raise ValueError(
            f"The results have their own {clash.pop()!r}; rename the metric."
        )
    seeds = np.random.SeedSequence(random_state).generate_state(n_replicates).tolist()
    tables = []
    with progress_bar(len(cells) * n_replicates * len(study.jobs), progress) as bar:
        # One combination at a time, so that only its series are in memory.
        for levels in cells:
            members = [_draw(generator, levels, *each) for each in enumerate(seeds)]
            table = study.run(members, bar).rename(columns={"dataset": "replicate"})
            table.insert(2, "seed", [seeds[k] for k in table["replicate"]])
            for place, (name, level) in enumerate(levels.items(), start=1):
                table.insert(place, name, [level] * len(table))
            tables.append(table)
    results = pd.concat(tables, ignore_index=True)
    detected = results["n_changes"].astype(float).clip(upper=1)
    results.insert(results.columns.get_loc("n_changes") + 1, "detected", detected)
    names = ["estimator", *factors, "replicate"]
    warn_of_column(results, "warnings", "warned", "the results", *names)
    return results


def _combinations(factors: Any, taken: list[str]) -> list[dict[str, Any]]:
    """Each combination of the factors' levels; no factor may have a name that is ``taken``."""
    if not isinstance(factors, Mapping):
        raise TypeError(
            "factors must be a dict of the generator's arguments and their levels, such as "
            f"{{'model': ['M1', 'M3']}}; got {type(factors).__name__}."
        )
    listed = {}
    for name, levels in factors.items():
        if name in taken:
            raise ValueError(f"simulate has its own {name!r}; rename that factor.")
        is_list = isinstance(levels, Iterable) and not isinstance(levels, str)
        listed[name] = list(levels) if is_list else []
        if not listed[name]:
            raise ValueError(
                f"The factor {name!r} needs a list of one level or more; got {levels!r}."
            )
    return [dict(zip(listed, each, strict=True)) for each in product(*listed.values())]


def _draw(
    generator: Callable[..., Any], levels: dict[str, Any], replicate: int, seed: int
) -> Member:
    try:
        return as_member(replicate, generator(**levels, random_state=seed))
    except Exception as error:
        error.add_note(
            f"simulate called the generator with {levels} and random_state={seed}."
        )
        raise
