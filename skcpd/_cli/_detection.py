"""Read a file, fit each of its series, and report."""

import argparse
import os
import sys
from collections.abc import Callable, Hashable
from contextlib import nullcontext
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from skcpd._algorithms._core._interpreter import interpreted
from skcpd._cli import _output
from skcpd._cli._arguments import asks_for_scan
from skcpd._cli._console import (
    EXPECTED_ERRORS,
    FAILED,
    complain,
    explain,
    printable,
    show_failures,
    show_warnings,
    stage,
    write_out,
)
from skcpd._cli._each_series import find_series, run_on_series
from skcpd._cli._file_series import Series, fit_series
from skcpd._cli._settings import build_detector, check_run, reading_options
from skcpd._utils._atomic import write_atomically
from skcpd.io._files._options import Options
from skcpd.io._files._reading import read_file

if TYPE_CHECKING:
    from skcpd._cli._scanning import FileScan

# Up to this many values, Python runs the light kernels in a second or two, while
# compiling them takes eight.
_MOST_INTERPRETED = 1000


class _Outputs(NamedTuple):
    """What makes each output of a run, if the options ask for it."""

    words: Callable[[], str]
    table: Callable[[], pd.DataFrame]
    plotted: Callable[[], _output.Answers]
    write_report: Callable[[], None] | None = None


def run_detection(
    arguments: argparse.Namespace, finish_compiling: Callable[[], None]
) -> int:
    """Answer for the file that ``arguments`` name, and return the exit status.

    ``finish_compiling`` is called once the file is read; see `compiling_ahead`.
    """
    detector = build_detector(arguments)
    options = reading_options(arguments)
    check_run(arguments)
    scanning = None
    if asks_for_scan(arguments):
        from skcpd._cli._scanning import FileScan, scan_options

        scanning = scan_options(arguments)
    if arguments.plot:
        _output.check_plot(arguments.plot)
    with stage("reading the file", arguments.quiet):
        every, covariates = _read(arguments, options)
    if covariates:
        detector.set_params(covariates=covariates)
    with stage("compiling for this machine, which later runs reuse", arguments.quiet):
        finish_compiling()
    if scanning is not None:
        with stage(f"scanning {len(every)} series", arguments.quiet):
            scanned = FileScan(every, detector, scanning, arguments)
        return _finish_scan(scanned, arguments)
    tasks = [(detector, each.data, arguments.resample) for each in every]
    with interpreted() if _is_small(every, arguments) else nullcontext():
        results, errors = run_on_series(fit_series, tasks, "fitted", arguments)
    answers = [(every[i], answer) for i, answer in results.items()]
    status = 0
    if answers:
        if not arguments.quiet:
            show_warnings([(each.title, answer.warnings) for each, answer in answers])
        outputs = _Outputs(
            lambda: "\n\n".join(_output.in_words(*each) for each in answers),
            lambda: _output.as_table(answers),
            lambda: answers,
        )
        status = _deliver(outputs, arguments)
    failures = [(every[i].title, error) for i, error in errors.items()]
    return show_failures(failures) or status


def _is_small(every: list[Series], arguments: argparse.Namespace) -> bool:
    """Whether the run is over sooner without compiling the light kernels."""
    # Another detector may search in quadratic time, and --resample may add rows.
    if arguments.detector or arguments.resample:
        return False
    return sum(series.data.size for series in every) <= _MOST_INTERPRETED


def _finish_scan(scanned: "FileScan", arguments: argparse.Namespace) -> int:
    if not arguments.quiet:
        show_warnings(scanned.warnings())
    outputs = _Outputs(
        scanned.result.summary, scanned.table, scanned.highest, scanned.write_report
    )
    status = _deliver(outputs, arguments)
    return show_failures(list(scanned.failures().items())) or status


def _read(
    arguments: argparse.Namespace, options: Options
) -> tuple[list[Series], list[Hashable]]:
    """The series, and the columns of each that are covariates."""
    source = sys.stdin.buffer if arguments.file == "-" else arguments.file
    table, account, _ = read_file(source, options)
    if not arguments.quiet:
        complain("read", account)
    return find_series(table, arguments.file, arguments)


def _deliver(outputs: _Outputs, arguments: argparse.Namespace) -> int:
    """Write each output, whether or not another fails; return the exit status."""
    status = 0
    # The files come first, since a reader that closes the pipe ends the run.
    for write in (_write_changes, _write_report, _write_plot):
        try:
            write(outputs, arguments)
        except EXPECTED_ERRORS as error:
            explain(error)
            status = FAILED
    _print(outputs, arguments)
    return status


def _changes(outputs: _Outputs, arguments: argparse.Namespace) -> str:
    write = _output.as_csv if arguments.format == "csv" else _output.as_json
    return write(outputs.table())


def _write_changes(outputs: _Outputs, arguments: argparse.Namespace) -> None:
    if arguments.output:
        text = _changes(outputs, arguments).replace("\n", os.linesep)
        write_atomically(arguments.output, text.encode())


def _write_report(outputs: _Outputs, arguments: argparse.Namespace) -> None:
    if arguments.report and outputs.write_report:
        outputs.write_report()


def _write_plot(outputs: _Outputs, arguments: argparse.Namespace) -> None:
    if arguments.plot:
        with stage("drawing the plot", arguments.quiet):
            if answers := outputs.plotted():
                _output.save_plot(answers, arguments.plot)


def _print(outputs: _Outputs, arguments: argparse.Namespace) -> None:
    text = printable(outputs.words()) + "\n"
    encoding = None
    if arguments.format and not arguments.output:
        text = _changes(outputs, arguments)
        encoding = "utf-8"
    write_out(text, encoding)
