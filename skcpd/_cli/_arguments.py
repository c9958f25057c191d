"""The command's options."""

import argparse
import sys
from pathlib import Path
from typing import Any, NoReturn

import skcpd
from skcpd.io._files._choices import CHOICES

_EXAMPLES = """examples:
  skcpd sales.csv
  skcpd stations.xlsx --id station --value pm25 --output changes.csv --plot changes.png
  skcpd stores.csv --id store --report report.html --since "6 months" --min-change 5%
  skcpd counts.csv --detector PELT --set cost=poisson --format json
  skcpd shops.csv --value north --covariates south,west --at 2024-05-01 --holidays DE

To raise alarms on a file that grows, see skcpd monitor --help.
"""
# These were enough before later options came to begin in the same way.
_KEPT_ABBREVIATIONS = {
    "--c": "--compile",
    "--co": "--compile",
    "--f": "--format",
    "--h": "--help",
    "--he": "--help",
    "--o": "--output",
    "--p": "--plot",
    "--r": "--resample",
    "--re": "--resample",
}


class UsageError(Exception):
    """The options are wrong, whatever the file holds."""


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}; see skcpd --help.")


def parse_arguments(words: list[str] | None) -> argparse.Namespace:
    parser = Parser(
        prog="skcpd",
        description="Say when the series in a file changed, and by how much.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "file",
        nargs="?",
        help="a CSV, TSV, Parquet or Excel file; - for standard input",
    )
    parser.add_argument(
        "--compile",
        action="store_true",
        help="read no file, but compile every routine now, as when building an image",
    )
    parser.add_argument(
        "--version", action="version", version=f"skcpd {skcpd.__version__}"
    )

    add_column_options(parser)

    add = parser.add_argument_group("known times (may be repeated)").add_argument
    repeated: dict[str, Any] = {"action": "append", "metavar": "TIME"}
    add("--at", help="estimate the effect of an event that began then", **repeated)
    add("--until", help="the last time that it affected", **repeated)
    repeated["metavar"] = "CODE"
    add("--holidays", help="a country such as DE or US-CA, or a date", **repeated)

    add = parser.add_argument_group("detection").add_argument
    add("--joint", action="store_true", help="seek changes that the columns share")
    add("--sensitivity", type=float, metavar="S", help="from 0.25 (coarse) to 4 (fine)")
    add(
        "--detector",
        metavar="NAME",
        help="such as MOSUMTAVC or PELT",
    )
    add(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a parameter",
    )
    add(
        "--resample",
        metavar="STEP",
        help="average the rows of each step, such as h, D or MS",
    )
    add("--jobs", type=int, metavar="N", help="series to fit at once; -1 for all cores")

    add = parser.add_argument_group(
        "many series (any of these ranks them, and allows for testing so many)"
    ).add_argument
    add("--report", metavar="PATH", help="write a page to sort, filter and plot them")
    add("--since", metavar="TIME", help="keep changes from a date on, or '90 days'")
    add("--min-change", metavar="SIZE", help="keep changes of at least 5%%, or of 20")
    add("--fdr", type=float, metavar="RATE", help="false discovery rate; 0.05 if unset")

    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
        metavar="PATH",
        help="write the changes to a .csv or .json file",
    )
    add(
        "--format",
        choices=["csv", "json"],
        help="without --output, print the changes so",
    )
    add("--plot", metavar="PATH", help="save a plot, such as changes.png")
    add("-q", "--quiet", action="store_true", help="show no progress and no warnings")

    add_reading_options(parser)

    arguments = parser.parse_args(_spelt_out(sys.argv[1:] if words is None else words))
    if arguments.compile:
        if arguments.file is not None:
            parser.error("--compile takes no file")
    elif arguments.file is None:
        parser.error("name a file to read")
    else:
        _settle_outputs(arguments)
    return arguments


def asks_for_scan(arguments: argparse.Namespace) -> bool:
    """Whether any of the options for many series is given."""
    given = (arguments.report, arguments.since, arguments.min_change, arguments.fdr)
    return any(value is not None for value in given)


def add_column_options(parser: Parser) -> None:
    add = parser.add_argument_group("columns (optional; may be repeated)").add_argument
    repeated: dict[str, Any] = {"action": "append", "metavar": "COLUMN"}
    add("--time", help="the times, or a part of them", **repeated)
    add("--value", help="a measurement to segment", **repeated)
    add("--id", help="names the series of each row in a long table", **repeated)
    add("--covariates", help="explain the series, and are not searched", **repeated)


def add_reading_options(parser: Parser) -> None:
    add = parser.add_argument_group("for a file that is ambiguous").add_argument
    add(
        "--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,"
    )
    add("--date-format", metavar="FORMAT", help="such as %%d/%%m/%%Y")
    add("--encoding", metavar="NAME", help="such as cp1251 or shift_jis")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--separator", metavar="SIGN", help="between the cells, such as ';' or tab")
    add(
        "--header-row", type=int, metavar="N", help="counted from 1; 0 if there is none"
    )
    add(
        "--orientation",
        choices=CHOICES["orientation"],
        help="the way that the times run",
    )
    add("--percent", choices=CHOICES["percent"], help="whether 50%% is 50 or 0.5")


def _spelt_out(words: list[str]) -> list[str]:
    """``words`` with the full option in the place of each of `_KEPT_ABBREVIATIONS`."""
    stop = words.index("--") if "--" in words else len(words)
    parts = (word.partition("=") for word in words[:stop])
    full = [_KEPT_ABBREVIATIONS.get(a, a) + equals + b for a, equals, b in parts]
    return full + list(words[stop:])


def _settle_outputs(arguments: argparse.Namespace) -> None:
    """Refuse before the fit what could not be written after it."""
    if arguments.output and not arguments.format:
        suffix = Path(arguments.output).suffix.lower()
        if suffix not in ("", ".csv", ".json"):
            raise UsageError(
                f"--output writes .csv or .json, not {suffix}; rename it or give --format."
            )
        arguments.format = suffix[1:] or "csv"
    if arguments.output == "-":
        arguments.output = None
    report = arguments.report
    if report is not None and Path(report).suffix.lower() not in (".html", ".htm"):
        raise UsageError(
            f"--report writes a web page; name a file that ends in .html, not {report!r}."
        )
    paths = [arguments.output, arguments.plot, report]
    taken = [Path(arguments.file).resolve()]
    for path in map(Path, filter(None, paths)):
        if path.resolve() in taken:
            raise UsageError(
                f"{path} is the input or another output; choose another name."
            )
        if path.is_dir() or not path.parent.is_dir():
            raise UsageError(
                f"{path} cannot be written; name a file in a folder that exists."
            )
        taken.append(path.resolve())
