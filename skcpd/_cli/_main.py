"""The command's entry point. It imports a task only once the options ask for it."""

import os
import sys
from pathlib import Path

from skcpd._cli._arguments import UsageError, parse_arguments
from skcpd._cli._console import EXPECTED_ERRORS, FAILED, complain, explain
from skcpd._cli._monitoring import _monitor_arguments

_MISUSED = 2
_INTERRUPTED = 130


def main(words: list[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    words = sys.argv[1:] if words is None else words
    try:
        return _dispatch(words)
    except UsageError as error:
        complain("error", error)
        return _MISUSED
    except KeyboardInterrupt:
        complain("error", "interrupted.")
        return _INTERRUPTED
    except BrokenPipeError:
        # The reader has had enough. Python would complain again as it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except EXPECTED_ERRORS as error:
        explain(error)
    return FAILED


def _dispatch(words: list[str]) -> int:
    if _is_monitor_command(words):
        arguments = _monitor_arguments.parse_arguments(words[1:])
        from skcpd._cli._monitoring._run import run_monitor

        return run_monitor(arguments)
    arguments = parse_arguments(words)
    if arguments.compile:
        from skcpd._cli._compile import compile_all

        compile_all(arguments.quiet)
        return 0
    from skcpd._cli._first_run import compiling_ahead

    with compiling_ahead(is_needed=not arguments.detector) as finish_compiling:
        from skcpd._cli._detection import run_detection

        return run_detection(arguments, finish_compiling)


def _is_monitor_command(words: list[str]) -> bool:
    """``skcpd monitor`` may also name a file to segment, if it comes without a state."""
    has_state = any(word.partition("=")[0] == "--state" for word in words)
    return words[:1] == ["monitor"] and (has_state or not Path("monitor").is_file())
