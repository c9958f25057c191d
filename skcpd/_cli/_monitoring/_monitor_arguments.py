"""The options of ``skcpd monitor``, and those that an earlier run has settled."""

import argparse
from pathlib import Path
from typing import Any

from skcpd._cli._arguments import (
    Parser,
    UsageError,
    add_column_options,
    add_reading_options,
)
from skcpd._cli._settings import listed, setting
from skcpd.detectors._monitor import ChangeMonitor
from skcpd.detectors._streams._stream_settings import Settings
from skcpd.io._calendar._holidays import holiday_dates

_EPILOG = """The first run learns from the rows that FILE has, and each later one takes the rows
that have been added. A later run needs no option but --state.

exit status:
  0 no new alarm    3 new alarms    1 an error    4 both    2 wrong options

example:
  skcpd monitor sales.csv --state sales.state --id store --min-change 10% --holidays DE
"""
_REMEMBERED = (
    *("time", "value", "id", "covariates", "joint", "history"),
    *("decimal", "date_format", "encoding", "sheet", "separator", "header_row"),
    *("orientation", "percent"),
)
_FIXED = ("covariates", "joint")  # like the monitor's parameters, these shape the state


def parse_arguments(words: list[str]) -> argparse.Namespace:
    parser = Parser(
        prog="skcpd monitor",
        description="Print the new alarms of the series in a file that grows.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("file", help="a CSV, TSV, Parquet or Excel file; - for standard input")
    add(
        "--state", required=True, metavar="PATH", help="keeps the monitors between runs"
    )
    add_column_options(parser)

    add = parser.add_argument_group(
        "what raises an alarm (set by the first run)"
    ).add_argument
    add("--min-change", metavar="SIZE", help="the least shift, such as 10%% or 20")
    add(
        "--run-length",
        type=float,
        metavar="N",
        help="rows for each false alarm of a series",
    )
    add("--watch", choices=["level", "variance", "both"], help="by default the level")
    add("--direction", choices=["up", "down", "both"], help="by default both")
    add(
        "--holidays",
        action="append",
        metavar="CODE",
        help="such as DE or US-CA, or a date",
    )
    add("--joint", action="store_true", default=None, help="watch the columns together")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter")
    add(
        "--history", type=int, metavar="N", help="learn from N rows, and watch the rest"
    )

    add = parser.add_argument_group("output").add_argument
    add("--format", choices=["csv", "json"], help="print the alarms so")
    add("--all", action="store_true", help="print the earlier alarms too")
    add(
        "--jobs",
        type=int,
        metavar="N",
        help="series to watch at once; -1 for all cores",
    )
    add("-q", "--quiet", action="store_true", help="show no progress and no warnings")
    add_reading_options(parser)

    arguments = parser.parse_args(words)
    state = Path(arguments.state)
    if state.resolve() == Path(arguments.file).resolve():
        raise UsageError(f"{state} is the input; choose another name for --state.")
    if not (state.is_file() or (not state.exists() and state.parent.is_dir())):
        raise UsageError(
            f"{state} cannot be written; name a file in a folder that exists."
        )
    if arguments.history is not None and arguments.history < 1:
        raise UsageError("--history takes a number of rows, such as 365.")
    arguments.resample = None
    return arguments


def monitor_parameters(arguments: argparse.Namespace) -> dict[str, Any]:
    """The parameters of `ChangeMonitor` that this run names."""
    min_change = arguments.min_change
    if min_change is not None and not min_change.strip().endswith("%"):
        min_change = setting(f"min_change={min_change}")[1]
    named = {
        "run_length": arguments.run_length,
        "min_change": min_change,
        "watch": arguments.watch,
        "direction": arguments.direction,
        "holidays": arguments.holidays and listed(arguments.holidays),
    }
    parameters = dict(map(setting, arguments.set))
    parameters |= {name: value for name, value in named.items() if value is not None}
    known = [name for name in ChangeMonitor().get_params() if name != "covariates"]
    if unknown := sorted(parameters.keys() - set(known)):
        raise UsageError(f"--set takes {', '.join(known)}; not {unknown[0]}.")
    monitor = ChangeMonitor(**parameters)
    try:
        monitor._validate_params()
        Settings.of(monitor.get_params(), 1)
        holiday_dates(monitor.holidays or [], range(0))
    except ValueError as error:
        raise UsageError(str(error)) from None
    return parameters


def apply_earlier_options(
    arguments: argparse.Namespace, parameters: dict[str, Any], state: dict[str, Any]
) -> None:
    """Fill in the options that an earlier run gave, and refuse a contradiction.

    Parameters
    ----------
    arguments : Namespace
        The options of this run. Those that it leaves out are set in place.
    parameters : dict
        The parameters of `ChangeMonitor` that this run names.
    state : dict
        What the earlier run stored.
    """
    earlier = ChangeMonitor(**state["parameters"]).get_params() | state["options"]
    given = {name: getattr(arguments, name) for name in _FIXED}
    given = {name: value for name, value in given.items() if value is not None}
    for name, value in (given | parameters).items():
        if value != earlier[name]:
            raise UsageError(
                f"{arguments.state} was started with {name}={earlier[name]!r}, and not "
                f"{value!r}. Leave the option out, or name a new state to start again."
            )
    for name, value in state["options"].items():
        if getattr(arguments, name) is None:
            setattr(arguments, name, value)


def remembered(arguments: argparse.Namespace) -> dict[str, Any]:
    """The options that the state keeps for later runs."""
    return {name: getattr(arguments, name) for name in _REMEMBERED}
