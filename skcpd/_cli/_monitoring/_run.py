"""One run of ``skcpd monitor``.

The *state* that a run hands to the next is a dict with these keys:

parameters
    Those of `ChangeMonitor` that the first run named.
options
    The command's options that later runs need not repeat.
series
    For each series, by `_key`: its ``ids`` and ``name``, its ``monitor`` as plain values,
    and ``n_printed``, the number of its alarms that have been printed.
unfinished
    The hash of the last file whose final line was left for later, or None.
"""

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
from skcpd._cli._each_series import find_series, run_on_series
from skcpd._cli._file_series import Series
from skcpd._cli._monitoring import _alarms, _monitor_settings
from skcpd._cli._monitoring._state import locked, read_state, write_state
from skcpd._cli._monitoring._update import restored, update_series
from skcpd._cli._settings import check_run, reading_options
from skcpd._utils._warnings import warn
from skcpd.io._files._formats import is_parquet, read_bytes
from skcpd.io._files._reading import read_file
from skcpd.io._files._workbook import WORKBOOK_MARKS

# The exit statuses after new alarms.
_ALARMED = 3
_ALARMED_AND_FAILED = 4


def run_monitor(arguments: argparse.Namespace) -> int:
    """Run the command, and return its exit status."""
    parameters = _monitor_settings.monitor_parameters(arguments)
    check_run(arguments)
    with locked(arguments.state):
        state = read_state(arguments.state)
        if state is None:
            state = {"parameters": parameters, "series": {}, "unfinished": None}
        else:
            _monitor_settings.apply_earlier_options(arguments, parameters, state)
        with stage("reading the file", arguments.quiet):
            every, covariates = _read(arguments, state)
        state["options"] = _monitor_settings.remembered(arguments)
        has_failed = _update(every, covariates, state, arguments)
        # Alarms are stored before they are printed, and marked as printed afterwards. A run
        # that is killed in between leaves them to the next, so none is lost or changed.
        write_state(arguments.state, state)
        has_alarms = _print(state, arguments)
        if has_alarms:
            write_state(arguments.state, state)
    if has_failed:
        return _ALARMED_AND_FAILED if has_alarms else FAILED
    return _ALARMED if has_alarms else 0


def _read(
    arguments: argparse.Namespace, state: dict[str, Any]
) -> tuple[list[Series], list[Any]]:
    """Read the file, and keep for later runs what it has shown.

    Parameters
    ----------
    arguments : Namespace
        The options. It gains the id columns and the decimal mark that were found.
    state : dict
        It may gain the hash of a file whose last line is unfinished.

    Returns
    -------
    every, covariates : list
        As `find_series` gives them.
    """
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
    every, covariates = find_series(table, name, arguments)
    # A later file may hold too few rows to show its id columns and its decimal mark.
    if not arguments.id:
        arguments.id = [str(column) for column in every[0].ids] or None
    if not arguments.decimal and len(marks) == 1:
        [arguments.decimal] = marks
    return every, covariates


def _finished_lines(content: bytes, state: dict[str, Any]) -> bytes:
    """Leave out a last line of text that has no line break, since it may be unfinished.

    Parameters
    ----------
    content : bytes
        The whole file.
    state : dict
        It notes such a file's hash. If the next run finds the same, the line is whole.

    Returns
    -------
    bytes
        The part to read now.
    """
    is_text = not (is_parquet(content) or content.startswith(WORKBOOK_MARKS))
    stop = content.rfind(b"\n") + 1
    if not is_text or not stop or not content[stop:].strip(b" \t\r\x1a\0"):
        return content
    digest = hashlib.sha256(content).hexdigest()
    if digest == state["unfinished"]:
        return content
    state["unfinished"] = digest
    warn(
        "The last line has no line break and may be unfinished, so it is left for the next run."
    )
    if content[stop] == 0:
        stop += 1  # in UTF-16 a line break has a second byte
    return content[:stop]


def _key(series: Series) -> str:
    """The text under which the state keeps a series."""
    return json.dumps([series.name, *map(str, series.ids.values())])


def _update(
    every: list[Series],
    covariates: list[Any],
    state: dict[str, Any],
    arguments: argparse.Namespace,
) -> bool:
    """Bring each series' monitor up to date, and report warnings and failures.

    Parameters
    ----------
    every : list of Series
        The series of the file.
    covariates : list
        The names of their columns that are covariates.
    state : dict
        It gets the new monitors. That of a series which failed stays as it was.
    arguments : Namespace
        The options of the command.

    Returns
    -------
    bool
        Whether any series failed.
    """
    entries = state["series"]
    parameters = state["parameters"] | {"covariates": covariates or None}
    tasks = []
    for series in every:
        stored = entries.get(_key(series), {}).get("monitor")
        tasks.append((stored, series.data, parameters, arguments.history))
    updates, errors = run_on_series(update_series, tasks, "watched", arguments)
    n_known = len(entries)
    for i, update in updates.items():
        if update.stored is not None:
            ids = {str(column): str(value) for column, value in every[i].ids.items()}
            new = {"ids": ids, "name": every[i].name, "n_printed": 0}
            entries.setdefault(_key(every[i]), new)["monitor"] = update.stored
    if not arguments.quiet:
        show_warnings([(every[i].title, each.warnings) for i, each in updates.items()])
        n_rows = sum(each.n_rows for each in updates.values())
        n_added = len(entries) - n_known
        added = f", {n_added} of them new" if n_added else ""
        complain("took", f"{n_rows:,} new rows of {len(updates)} series{added}.")
    show_failures([(every[i].title, error) for i, error in errors.items()])
    return bool(errors)


def _print(state: dict[str, Any], arguments: argparse.Namespace) -> bool:
    """Print the alarms that have not been printed, or with --all every one.

    Parameters
    ----------
    state : dict
        Each series in it has its alarms marked as printed.
    arguments : Namespace
        The options of the command.

    Returns
    -------
    bool
        Whether any alarm was new.
    """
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
