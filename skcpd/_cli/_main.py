"""Read a file, fit each of its series, and report."""

import argparse
import io
import os
import sys
import warnings
from pathlib import Path

from skcpd._cli import _output
from skcpd._cli._arguments import UsageError, build_detector, parse_arguments
from skcpd._cli._compile import compile_all
from skcpd._cli._console import Progress, complain, printable
from skcpd._cli._series import Series, fit_series, split_table
from skcpd._files._columns import find_columns
from skcpd._files._read_table import read_table
from skcpd.benchmark._running import run_tasks

_FAILED = 1
_MISUSED = 2
_INTERRUPTED = 130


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
    except OSError as error:
        complain(
            "error", f"{error.filename}: {error.strerror}." if error.filename else error
        )
    except (ImportError, MemoryError, TypeError, ValueError) as error:
        complain("error", str(error) or "out of memory.")
    return _FAILED


def _run(arguments: argparse.Namespace) -> int:
    if arguments.compile:
        compile_all(arguments.quiet)
        return 0
    detector = build_detector(arguments)
    if arguments.plot:
        _output.check_plot(arguments.plot)
    with (
        warnings.catch_warnings(record=True) as caught,
        Progress(not arguments.quiet) as progress,
    ):
        warnings.simplefilter("always")
        progress.task = "reading the file"
        every = _read(arguments)
        tasks = {
            i: (detector, each.data, arguments.resample) for i, each in enumerate(every)
        }
        outcomes = {}
        progress.task = f"0 of {len(every)} series fitted"
        for i, answer, error in run_tasks(fit_series, tasks, arguments.jobs, False):
            outcomes[i] = answer, error
            progress.task = f"{len(outcomes)} of {len(every)} series fitted"
        answers = [
            (each, outcomes[i][0]) for i, each in enumerate(every) if outcomes[i][0]
        ]
        if arguments.plot and answers:
            progress.task = "drawing the plot"
            _output.save_plot(answers, arguments.plot)
    if answers:
        if not arguments.quiet:
            _show_warnings(caught, answers)
        _report(answers, arguments)
    failures = {i: error for i, (_, error) in sorted(outcomes.items()) if error}
    if failures:
        error = failures[min(failures)].removeprefix("ValueError: ")
        complain("error", f"{_first_of([every[i].title for i in failures])}: {error}")
    return _FAILED if failures else 0


def _show_warnings(
    caught: list[warnings.WarningMessage], answers: _output.Answers
) -> None:
    """Each once, with the series that it concerns."""
    titles: dict[str, list[str]] = {
        str(each.message): []
        for each in caught
        if issubclass(each.category, UserWarning)
    }
    for series, answer in answers:
        for message in dict.fromkeys(answer.warnings):
            titles.setdefault(message, []).append(series.title)
    for message, names in titles.items():
        complain("warning", f"{_first_of(names)}: {message}" if names else message)


def _first_of(titles: list[str]) -> str:
    return titles[0] + f" and {len(titles) - 1} more series" * (len(titles) > 1)


def _read(arguments: argparse.Namespace) -> list[Series]:
    table = read_table(
        sys.stdin.buffer if arguments.file == "-" else arguments.file,
        time_column=arguments.time,
        value_column=arguments.value,
        id_column=arguments.id,
        decimal=arguments.decimal,
        date_format=arguments.date_format,
        encoding=arguments.encoding,
        sheet=arguments.sheet,
    )
    ids = find_columns(table, arguments.id, arguments.file)
    return split_table(table, ids, arguments.joint)


def _report(answers: _output.Answers, arguments: argparse.Namespace) -> None:
    text = printable("\n\n".join(_output.in_words(*each) for each in answers)) + "\n"
    encoding = None
    if arguments.format:
        write = _output.as_csv if arguments.format == "csv" else _output.as_json
        changes = write(_output.as_table(answers))
        if arguments.output:
            Path(arguments.output).write_text(changes, "utf-8")
        else:
            text = changes
            encoding = "utf-8"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    print(text, end="", flush=True)
