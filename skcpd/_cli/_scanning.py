"""The options that turn a run into a `scan`, and its answer in the command's terms."""

import argparse
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skcpd._cli._arguments import UsageError
from skcpd._cli._file_series import Series, fit_series, prepared
from skcpd._cli._output import MOST_PANELS, Answers, with_owners
from skcpd._utils._min_change import read_min_change
from skcpd._utils._warnings import warn
from skcpd.benchmark._scan._scan import check_fdr, scan
from skcpd.benchmark._scan._shared_times import read_since
from skcpd.benchmark._scan._verdicts import FAILED
from skcpd.io._estimator import SeriesEstimator

_CHECKS: dict[str, tuple[Any, str]] = {
    "since": (read_since, "a time such as 2024-03-01, or a span such as '90 days'"),
    "min_change": (read_min_change, "a percentage such as 5%, or a size such as 20"),
    "fdr": (check_fdr, "a share above 0 and at most 1, such as 0.05"),
}


def scan_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The checked keywords for `scan`."""
    given = {name: getattr(arguments, name) for name in _CHECKS}
    options = {name: value for name, value in given.items() if value is not None}
    if arguments.at:
        raise UsageError(
            "--at searches for nothing, so it takes no --report, --since, --min-change "
            "or --fdr."
        )
    with suppress(KeyError, ValueError):
        options["min_change"] = float(options["min_change"])
    for name, value in options.items():
        check, expected = _CHECKS[name]
        try:
            check(value)
        except ValueError:
            option = "--" + name.replace("_", "-")
            raise UsageError(
                f"{option} takes {expected}; got {given[name]!r}."
            ) from None
    return options


class FileScan:
    """The scan of ``every`` series of a file, under the ``options`` of `scan_options`."""

    def __init__(
        self,
        every: list[Series],
        detector: SeriesEstimator,
        options: dict[str, Any],
        arguments: argparse.Namespace,
    ) -> None:
        self._by_title = {series.title: series for series in every}
        if len(self._by_title) < len(every):
            raise ValueError("Two series have the same name; rename a column or an id.")
        self._detector, self._arguments = detector, arguments
        settings = {"step": arguments.resample, "allows_gaps": detector._allows_gaps}
        self.result = scan(
            {series.title: series.data for series in every},
            make_pipeline(FunctionTransformer(prepared, kw_args=settings), detector),
            n_jobs=arguments.jobs,
            progress=False,
            **options,
        )

    def warnings(self) -> list[tuple[str, list[str]]]:
        """The title of each series that was fitted, with its warnings."""
        return [
            (v.name, v.outcome.warnings) for v in self.result._verdicts if v.outcome
        ]

    def failures(self) -> dict[str, str]:
        table = self.result.series_
        return table.loc[table["status"] == FAILED, "reason"].to_dict()

    def table(self) -> pd.DataFrame:
        """The changes, named as those of a plain run are."""
        changes = self.result.changes_.copy()
        owners = [self._by_title[title] for title in changes.pop("series")]
        return with_owners(changes, owners, next(iter(self._by_title.values())))

    def highest(self) -> Answers:
        """As many series as a plot has room for, fitted again since a scan keeps no fit."""
        titles = [title for title, _ in self.warnings()]
        if len(titles) > MOST_PANELS:
            warn(
                f"The plot shows the {MOST_PANELS} of {len(titles)} series that rank highest."
            )
        chosen = [self._by_title[title] for title in titles[:MOST_PANELS]]
        step = self._arguments.resample
        return [(each, fit_series(self._detector, each.data, step)) for each in chosen]

    def write_report(self) -> None:
        file = self._arguments.file
        source = "standard input" if file == "-" else Path(file).name
        self.result.to_html(self._arguments.report, title=f"Changes in {source}")
