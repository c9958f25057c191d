"""What the command says on the terminal: messages of one line, and progress."""

import io
import re
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

FAILED = 1
"""The exit status after an error."""
EXPECTED_ERRORS = (OSError, ImportError, MemoryError, TypeError, ValueError)
"""Those that bad input or a missing extra can raise, which get no traceback."""
# The library's remedies name arguments, and the command's must name options.
_ARGUMENT = re.compile(r"read_table\((\w+?)(?:_column)?=\.\.\.\)")
_PYTHON_ONLY = re.compile(r"Convert (them|it) with pd\.to_datetime, or use")
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_FIRST_SECONDS = 3.0  # a shorter run shows no progress
_LOG_SECONDS = 15.0  # between lines, where they cannot overwrite each other


def printable(text: str) -> str:
    """Without control characters, by which a name in a file could steer the terminal."""
    return _CONTROL.sub("?", text)


def complain(kind: str, message: object) -> None:
    text = _ARGUMENT.sub(lambda found: "--" + found[1].replace("_", "-"), str(message))
    text = _PYTHON_ONLY.sub("Give the format with", text)
    print(f"skcpd: {kind}: {printable(' '.join(text.split()))}", file=sys.stderr)


def explain(error: Exception) -> None:
    if isinstance(error, OSError) and error.filename:
        complain("error", f"{error.filename}: {error.strerror}.")
    else:
        complain("error", str(error) or "out of memory.")


class Progress:
    """Says what is being done and for how long, once a run has taken a while."""

    def __init__(self, is_shown: bool) -> None:
        self.task = "starting"
        self._is_shown = is_shown
        self._is_done = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._is_done.set()
        self._thread.join()

    def _show(self) -> None:
        start = time.monotonic()
        is_terminal = sys.stderr.isatty()
        line = ""
        pause = _FIRST_SECONDS
        while self._is_shown and not self._is_done.wait(pause):
            words = f"skcpd: {self.task} ({time.monotonic() - start:.0f} s)"
            line = words.ljust(len(line))
            print(line, end="\r" if is_terminal else "\n", file=sys.stderr, flush=True)
            pause = 1.0 if is_terminal else _LOG_SECONDS
        if line and is_terminal:
            print(" " * len(line), end="\r", file=sys.stderr, flush=True)


@contextmanager
def stage(task: str, is_quiet: bool) -> Iterator[Progress]:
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


def show_warnings(raised: list[tuple[str, list[str]]]) -> None:
    """Each once, with the series that it concerns; ``raised`` has each title's own."""
    titles: dict[str, list[str]] = {}
    for title, messages in raised:
        for message in dict.fromkeys(messages):
            titles.setdefault(message, []).append(title)
    for message, names in titles.items():
        complain("warning", f"{_first_of(names)}: {message}")


def show_failures(failures: list[tuple[str, str]]) -> int:
    """Tell the first of some titles with their errors; return the exit status."""
    if not failures:
        return 0
    error = failures[0][1].removeprefix("ValueError: ")
    complain("error", f"{_first_of([title for title, _ in failures])}: {error}")
    return FAILED


def _first_of(titles: list[str]) -> str:
    return titles[0] + f" and {len(titles) - 1} more series" * (len(titles) > 1)


def write_out(text: str, encoding: str | None = None) -> None:
    """Print ``text``; without an ``encoding``, in the terminal's."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    print(text, end="", flush=True)
