"""The options of ``skcpd monitor``."""

import argparse
from pathlib import Path

from skcpd._cli._arguments import (
    Parser,
    UsageError,
    add_column_options,
    add_reading_options,
)

_EPILOG = """The first run learns from the rows that FILE has, and each later one takes the rows
that have been added. A later run needs no option but --state.

exit status:
  0 no new alarm    3 new alarms    1 an error    4 both    2 wrong options

example:
  skcpd monitor sales.csv --state sales.state --id store --min-change 10% --holidays DE
"""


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
