"""What the command says on the terminal: messages of one line, and progress."""

import re
import sys
import threading
import time
from typing import Self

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
