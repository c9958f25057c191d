"""What the options describe: a detector and a way to read. A fault is a `UsageError`."""

import argparse
import ast
import csv
from typing import Any

import pandas as pd

import skcpd
from skcpd._cli._arguments import UsageError
from skcpd._cli._file_series import resampler
from skcpd.base import BaseDetector
from skcpd.io._calendar._holidays import holiday_dates
from skcpd.io._estimator import SeriesEstimator
from skcpd.io._files._options import Options

_SEPARATOR_WORDS = {"tab": "\t", "\\t": "\t", "space": " "}


def listed(words: list[str]) -> list[str]:
    """The items of a repeated option, each of which may be a list with commas."""
    return [item.strip() for row in csv.reader(words) for item in row]


def reading_options(arguments: argparse.Namespace) -> Options:
    values = arguments.value and arguments.value + listed(arguments.covariates or [])
    roles = (arguments.time, values, arguments.id)
    named = [column for columns in roles for column in columns or []]
    if len(set(named)) < len(named):
        raise UsageError(
            "Name a column only once among --time, --value, --id and --covariates."
        )
    try:
        return Options(
            *roles,
            arguments.decimal,
            arguments.date_format,
            arguments.encoding,
            arguments.sheet,
            _SEPARATOR_WORDS.get(arguments.separator, arguments.separator),
            arguments.header_row,
            arguments.orientation,
            arguments.percent,
        )
    except ValueError as error:
        raise UsageError(str(error)) from None


def check_run(arguments: argparse.Namespace) -> None:
    """Refuse a number of jobs or a step that would fail on every file."""
    if arguments.jobs == 0:
        raise UsageError("--jobs takes a number of series, or -1 for all cores; not 0.")
    if arguments.resample is not None:
        step = resampler(arguments.resample)
        is_dated = isinstance(step.freq, str)
        try:
            step.fit(
                pd.Series(0.0, pd.date_range("2000", periods=2) if is_dated else [0, 1])
            )
        except ValueError:
            raise UsageError(
                "--resample takes a step such as h, D or MS, or a number above 0; got "
                f"{arguments.resample!r}."
            ) from None


def detector_classes(name: str | None = None) -> list[type[BaseDetector]]:
    """The public detectors, or only the one with this ``name`` in any case of letters."""
    names = [n for n in skcpd.__all__ if name is None or n.lower() == name.lower()]
    found = [getattr(skcpd, each) for each in names]
    return [
        each
        for each in found
        if isinstance(each, type) and issubclass(each, BaseDetector)
    ]


def _estimator_class(arguments: argparse.Namespace) -> type[SeriesEstimator]:
    if arguments.at:
        if arguments.detector:
            raise UsageError("--at searches for nothing, so it takes no --detector.")
        if arguments.until and len(arguments.until) not in (1, len(arguments.at)):
            raise UsageError("Give --until once, or once for each --at.")
        return skcpd.InterruptedTimeSeries
    if arguments.until:
        raise UsageError("--until ends an event, whose start --at must give.")
    if not (kinds := detector_classes(arguments.detector or "AutoSegmenter")):
        known = ", ".join(sorted(each.__name__ for each in detector_classes()))
        raise UsageError(
            f"There is no detector {arguments.detector!r}; choose from {known}."
        )
    return kinds[0]


def build_detector(arguments: argparse.Namespace) -> SeriesEstimator:
    """The covariates have their names as typed, until the file is read."""
    kind = _estimator_class(arguments)
    detector = kind()
    settings = dict(map(setting, arguments.set))
    until = arguments.until or [None]
    options = {
        "sensitivity": arguments.sensitivity,
        "time": arguments.at,
        "end": until if len(until) > 1 else until[0],
        "holidays": arguments.holidays and listed(arguments.holidays),
        "covariates": arguments.covariates,
    }
    settings |= {name: value for name, value in options.items() if value is not None}
    known_settings = detector.get_params()
    if unknown := sorted(settings.keys() - known_settings.keys()):
        raise UsageError(
            f"{kind.__name__} has no {unknown[0]}; --set takes {', '.join(known_settings)}."
        )
    if "random_state" in known_settings:
        settings.setdefault("random_state", 0)
    try:
        detector.set_params(**settings)._validate_params()
        holiday_dates(settings.get("holidays") or [], range(0))
    except ValueError as error:
        raise UsageError(str(error)) from None
    return detector


def setting(word: str) -> tuple[str, Any]:
    name, equals, text = word.partition("=")
    if not equals:
        raise UsageError(f"--set takes NAME=VALUE, such as alpha=0.01; got {word!r}.")
    text = text.title() if text in ("true", "false", "none") else text
    try:
        return name, ast.literal_eval(text)
    except (SyntaxError, ValueError):
        return name, text
