"""One run of ``skcpd monitor``."""

import argparse
import hashlib
import io
import json
import sys
from typing import Any

import pandas as pd

from skcpd._cli import _output
from skcpd._cli._console import (
    FAILED,
    complain,
    printable,
    show_failures,
    show_warnings,
    stage,
    write_out,
)
from skcpd._cli._file_series import Series, split_table
from skcpd._cli._monitoring import _alarms, _monitor_arguments
from skcpd._cli._monitoring._state import locked, read_state, write_state
from skcpd._cli._monitoring._update import Update, restored, update_series
from skcpd._cli._settings import check_run, listed, reading_options
from skcpd._utils._warnings import warn
from skcpd.benchmark._running import run_tasks
from skcpd.io._files._columns import find_columns
from skcpd.io._files._formats import is_parquet, read_bytes
from skcpd.io._files._reading import read_file
from skcpd.io._files._workbook import WORKBOOK_MARKS

_ALARMED, _BOTH = 3, 4


def run_monitor(words: list[str]) -> int:
    """Run the command with the ``words`` after its name, and return its exit status."""
    arguments = _monitor_arguments.parse_arguments(words)
    parameters = _monitor_arguments.monitor_parameters(arguments)
    check_run(arguments)
    with locked(arguments.state):
        state = read_state(arguments.state)
        if state is None:
            state = {"parameters": parameters, "series": {}, "unfinished": None}
        else:
            _monitor_arguments.settle(arguments, parameters, state)
        with stage("reading the file", arguments.quiet):
            every, covariates = _read(arguments, state)
        state["options"] = _monitor_arguments.remembered(arguments)
        has_failed = _update(every, covariates, state, arguments)
        # Alarms are stored before they are printed, and marked as printed afterwards. A run
        # that is killed in between leaves them to the next, so none is lost or changed.
        write_state(arguments.state, state)
        has_alarms = _print(state, arguments)
        if has_alarms:
            write_state(arguments.state, state)
    if has_failed:
        return _BOTH if has_alarms else FAILED
    return _ALARMED if has_alarms else 0


def _read(
    arguments: argparse.Namespace, state: dict[str, Any]
) -> tuple[list[Series], list[Any]]:
    """The series, and their covariates. What the file has shown is kept for later runs."""
    content, name = read_bytes(
        sys.stdin.buffer if arguments.file == "-" else arguments.file
    )
    if arguments.file != "-":
        content = _finished_lines(content, state)
    source = io.BytesIO(content)
    source.name = name
    table, account, marks = read_file(source, reading_options(arguments))
    if not arguments.quiet:
        complain("read", account)
    ids = find_columns(table, arguments.id, name)
    covariates = find_columns(table, listed(arguments.covariates or []), name)
    every = split_table(table, ids, bool(arguments.joint), covariates)
    # A later file may hold too few rows to show these.
    arguments.id = arguments.id or [str(column) for column in every[0].ids] or None
    if len(marks) == 1:
        arguments.decimal = arguments.decimal or next(iter(marks))
    return every, covariates


def _finished_lines(content: bytes, state: dict[str, Any]) -> bytes:
    """Without a last line that may be unfinished; one that has not changed is whole."""
    is_text = not (is_parquet(content) or content.startswith(WORKBOOK_MARKS))
    stop = content.rfind(b"\n") + 1
    # In UTF-16 a line break has a second byte.
    if not is_text or not stop or not content[stop:].strip(b" \t\r\x1a\0"):
        return content
    digest = hashlib.sha256(content).hexdigest()
    if digest == state["unfinished"]:
        return content
    state["unfinished"] = digest
    warn(
        "The last line has no line break and may be unfinished, so it is left for the next run."
    )
    return content[: stop + (content[stop] == 0)]


def _key(series: Series) -> str:
    return json.dumps([series.name, *map(str, series.ids.values())])


def _update(
    every: list[Series],
    covariates: list[Any],
    state: dict[str, Any],
    arguments: argparse.Namespace,
) -> bool:
    """Put each series' new monitor into ``state``; return whether any series failed."""
    entries = state["series"]
    parameters = state["parameters"] | {"covariates": covariates or None}
    tasks = {
        i: (
            entries.get(_key(each), {}).get("monitor"),
            each.data,
            parameters,
            arguments.history,
        )
        for i, each in enumerate(every)
    }
    updates: dict[int, Update] = {}
    errors = {}
    with stage(f"0 of {len(every)} series watched", arguments.quiet) as progress:
        for i, update, error in run_tasks(update_series, tasks, arguments.jobs, False):
            if error:
                errors[i] = error
            else:
                updates[i] = update
            progress.task = (
                f"{len(updates) + len(errors)} of {len(every)} series watched"
            )
    n_known = len(entries)
    for i, update in sorted(updates.items()):
        if update.stored is not None:
            ids = {str(column): str(value) for column, value in every[i].ids.items()}
            new = {"ids": ids, "name": every[i].name, "n_printed": 0}
            entries.setdefault(_key(every[i]), new)["monitor"] = update.stored
    if not arguments.quiet:
        show_warnings(
            [(every[i].title, each.warnings) for i, each in sorted(updates.items())]
        )
        n_rows = sum(each.n_rows for each in updates.values())
        added = f", {len(entries) - n_known} of them new" * (len(entries) > n_known)
        complain("took", f"{n_rows:,} new rows of {len(updates)} series{added}.")
    show_failures([(every[i].title, error) for i, error in sorted(errors.items())])
    return bool(errors)


def _print(state: dict[str, Any], arguments: argparse.Namespace) -> bool:
    """Print the alarms and mark them in ``state``; return whether any was new."""
    raised = []
    has_new = False
    for entry in state["series"].values():
        count = len(entry["monitor"]["_stream"]["alarms"])
        first = 0 if arguments.all else entry["n_printed"]
        if count > first:
            series = Series(entry["ids"], entry["name"], pd.DataFrame())
            raised.append((series, restored(entry["monitor"]).alarms_.iloc[first:]))
        has_new |= count > entry["n_printed"]
        entry["n_printed"] = count
    if arguments.format:
        as_text = _output.as_csv if arguments.format == "csv" else _output.as_json
        write_out(as_text(_alarms.as_table(raised, arguments.id or [])), "utf-8")
    else:
        write_out(printable(_alarms.in_words(raised)))
    return has_new
