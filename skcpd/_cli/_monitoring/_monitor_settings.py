"""The monitor that the options describe, and those that an earlier run has settled."""

import argparse
from typing import Any

from skcpd._cli._arguments import UsageError
from skcpd._cli._settings import listed, setting
from skcpd.detectors._monitor import ChangeMonitor
from skcpd.detectors._streams._stream_settings import Settings
from skcpd.io._calendar._holidays import holiday_dates

_REMEMBERED = (
    *("time", "value", "id", "covariates", "joint", "history"),
    *("decimal", "date_format", "encoding", "sheet", "separator", "header_row"),
    *("orientation", "percent"),
)
_FIXED = ("covariates", "joint")  # like the monitor's parameters, these shape the state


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
