"""Finished fits on disk: one JSON file each, named by a hash of what was fitted."""

import json
import pickle
import warnings
from os import PathLike
from pathlib import Path
from typing import Any

import joblib
import pandas as pd
from sklearn.base import clone

from skcpd._utils import _version
from skcpd._utils._atomic import write_atomically
from skcpd._utils._warnings import warn
from skcpd.benchmark._function import FunctionDetector
from skcpd.benchmark._function_key import describe
from skcpd.io._series import read_series
from skcpd.metrics import neg_bic_scorer

_FORMAT = 1
_FIELDS = {"change_points", "n_samples", "fit_time"}
_OPTIONAL_FIELDS = {"warnings", "score"}


class FitCache:
    """A folder of fits, each a dict with some of the fields of a `Fit`."""

    def __init__(self, directory: str | PathLike[str]) -> None:
        self.directory = Path(directory)
        self.directory.mkdir(parents=True, exist_ok=True)

    def load(self, key: str) -> dict[str, Any] | None:
        """The stored fit; None if it is absent or damaged."""
        try:
            entry = json.loads((self.directory / f"{key}.json").read_text())
            if entry["format"] != _FORMAT:
                return None
            names = _FIELDS | (_OPTIONAL_FIELDS & set(entry))
            return {name: entry[name] for name in names}
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def store(self, key: str, fit: dict[str, Any]) -> None:
        content = json.dumps({"format": _FORMAT, **fit}).encode()
        # A damaged entry is only fitted again, so none is worth waiting for the disk.
        write_atomically(self.directory / f"{key}.json", content, sync=False)


def estimator_key(name: str, estimator: Any, scorer: Any = None) -> str | None:
    """Hash an estimator's parameters and the release, whose fixes may change results.

    Parameters
    ----------
    name : str
        The name by which a warning calls the estimator.
    estimator : estimator
        It is not changed.
    scorer : callable, default=None
        A scorer needs the fitted estimator, so its score is kept with the fit.

    Returns
    -------
    str or None
        None, with a warning, if the estimator cannot be pickled.
    """
    try:
        described = _with_functions_described(estimator)
        if scorer is not None:
            is_ours = scorer is neg_bic_scorer
            described = described, scorer.__name__ if is_ours else describe(scorer)
        pickle.dumps(described)  # joblib passes over some things that it cannot pickle
        return joblib.hash((_version.__version__, described))
    except (pickle.PicklingError, AttributeError, TypeError, ValueError):
        warn(
            f"{name} cannot be pickled, so its fits are not cached. Replace lambdas and "
            "local classes with ones defined at the top of a module. The function of a "
            "FunctionDetector may be a lambda, but must not refer to an open file or a lock."
        )
        return None


def _with_functions_described(estimator: Any) -> Any:
    """A copy in which each `FunctionDetector` holds a description of its function."""
    copy = clone(estimator)
    parts = {id(part): part for part in [copy, *copy.get_params().values()]}
    for part in parts.values():
        if isinstance(part, FunctionDetector):
            part.function = describe((part.function, sorted(part._keywords.items())))
            part._keywords = {}
    return copy


def series_key(X: Any) -> str | None:
    """A hash of the contents; None for bad input, whose fit will report it."""
    try:
        with warnings.catch_warnings(action="ignore"):
            series = read_series(X, ordered=False, by_name_only=True)
    except (TypeError, ValueError):
        return None
    times = pd.util.hash_pandas_object(series.times).to_numpy()
    return joblib.hash(
        (series.values, times, str(series.times.dtype), repr(series.names))
    )
