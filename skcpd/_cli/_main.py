"""Read a file, fit each of its series, and report."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Hashable, Iterator
from contextlib import contextmanager

from skcpd._atomic import write_atomically
from skcpd._cli import _output
from skcpd._cli._arguments import UsageError, parse_arguments
from skcpd._cli._compile import compile_all
from skcpd._cli._console import Progress, complain, printable
from skcpd._cli._series import Series, fit_series, split_table
from skcpd._cli._settings import build_detector, check_run, listed, reading_options
from skcpd._files._columns import find_columns
from skcpd._files._options import Options
from skcpd._files._reading import read_file
from skcpd.benchmark._running import run_tasks

_FAILED = 1
_MISUSED = 2
_INTERRUPTED = 130
_EXPECTED = (OSError, ImportError, MemoryError, TypeError, ValueError)


def main(words: list[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    try:
        return _run(parse_arguments(words))
    except UsageError as error:
        complain("error", error)
        return _MISUSED
    except KeyboardInterrupt:
        complain("error", "interrupted.")
        return _INTERRUPTED
    except BrokenPipeError:
        # The reader has had enough. Python would complain again as it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except _EXPECTED as error:
        _explain(error)
    return _FAILED


def _explain(error: Exception) -> None:
    if isinstance(error, OSError) and error.filename:
        complain("error", f"{error.filename}: {error.strerror}.")
    else:
        complain("error", str(error) or "out of memory.")


def _run(arguments: argparse.Namespace) -> int:
    if arguments.compile:
        compile_all(arguments.quiet)
        return 0
    detector = build_detector(arguments)
    options = reading_options(arguments)
    check_run(arguments)
    if arguments.plot:
        _output.check_plot(arguments.plot)
    with _stage("reading the file", arguments.quiet):
        every, covariates = _read(arguments, options)
    if covariates:
        detector.set_params(covariates=covariates)
    tasks = {
        i: (detector, each.data, arguments.resample) for i, each in enumerate(every)
    }
    outcomes = {}
    with _stage(f"0 of {len(every)} series fitted", arguments.quiet) as progress:
        for i, answer, error in run_tasks(fit_series, tasks, arguments.jobs, False):
            outcomes[i] = answer, error
            progress.task = f"{len(outcomes)} of {len(every)} series fitted"
    answers = [(each, outcomes[i][0]) for i, each in enumerate(every) if outcomes[i][0]]
    status = 0
    if answers:
        if not arguments.quiet:
            _show_warnings(answers)
        status = _deliver(answers, arguments)
    failures = {i: error for i, (_, error) in sorted(outcomes.items()) if error}
    if failures:
        error = failures[min(failures)].removeprefix("ValueError: ")
        complain("error", f"{_first_of([every[i].title for i in failures])}: {error}")
    return _FAILED if failures else status


@contextmanager
def _stage(task: str, is_quiet: bool) -> Iterator[Progress]:
    """Show progress during a part of the run, and then its warnings, even if it fails."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            with Progress(not is_quiet) as progress:
                progress.task = task
                yield progress
        finally:
            shown = [
                str(w.message) for w in caught if issubclass(w.category, UserWarning)
            ]
            for message in [] if is_quiet else dict.fromkeys(shown):
                complain("warning", message)


def _show_warnings(answers: _output.Answers) -> None:
    """Each once, with the series that it concerns."""
    titles: dict[str, list[str]] = {}
    for series, answer in answers:
        for message in dict.fromkeys(answer.warnings):
            titles.setdefault(message, []).append(series.title)
    for message, names in titles.items():
        complain("warning", f"{_first_of(names)}: {message}")


def _first_of(titles: list[str]) -> str:
    return titles[0] + f" and {len(titles) - 1} more series" * (len(titles) > 1)


def _read(
    arguments: argparse.Namespace, options: Options
) -> tuple[list[Series], list[Hashable]]:
    """The series, and the columns of each that are covariates."""
    source = sys.stdin.buffer if arguments.file == "-" else arguments.file
    table, account = read_file(source, options)
    if not arguments.quiet:
        complain("read", account)
    ids = find_columns(table, arguments.id, arguments.file)
    covariates = find_columns(table, listed(arguments.covariates or []), arguments.file)
    return split_table(table, ids, arguments.joint, covariates), covariates


def _deliver(answers: _output.Answers, arguments: argparse.Namespace) -> int:
    """Write each output, whether or not another fails; return the exit status."""
    status = 0
    # The files come first, since a reader that closes the pipe ends the run.
    for write in (_write_changes, _write_plot):
        try:
            write(answers, arguments)
        except _EXPECTED as error:
            _explain(error)
            status = _FAILED
    _print(answers, arguments)
    return status


def _changes(answers: _output.Answers, arguments: argparse.Namespace) -> str:
    write = _output.as_csv if arguments.format == "csv" else _output.as_json
    return write(_output.as_table(answers))


def _write_changes(answers: _output.Answers, arguments: argparse.Namespace) -> None:
    if arguments.output:
        text = _changes(answers, arguments).replace("\n", os.linesep)
        write_atomically(arguments.output, text.encode())


def _write_plot(answers: _output.Answers, arguments: argparse.Namespace) -> None:
    if arguments.plot:
        with _stage("drawing the plot", arguments.quiet):
            _output.save_plot(answers, arguments.plot)


def _print(answers: _output.Answers, arguments: argparse.Namespace) -> None:
    text = printable("\n\n".join(_output.in_words(*each) for each in answers)) + "\n"
    encoding = None
    if arguments.format and not arguments.output:
        text = _changes(answers, arguments)
        encoding = "utf-8"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    print(text, end="", flush=True)
