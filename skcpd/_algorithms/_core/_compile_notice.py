"""Tells a person at a terminal why a first fit is slow."""

import sys
import time

from numba.core import event

_SILENT_SECONDS = 2.0  # a shorter wait needs no explanation
_NOTICE = "skcpd is compiling its routines for this machine; later runs reuse them."


class CompileNotice(event.Listener):
    """Speaks once, when compiling this package's kernels has taken a noticeable time."""

    def __init__(self) -> None:
        self._depth = 0
        self._since = 0.0
        self._spent = 0.0
        self._is_done = False

    def on_start(self, happening: event.Event) -> None:
        self._tick(happening, 1)

    def on_end(self, happening: event.Event) -> None:
        self._tick(happening, -1)

    def _tick(self, happening: event.Event, step: int) -> None:
        # numba compiles under one lock, so these calls never overlap.
        if self._is_done or not _is_own_kernel(happening):
            return
        now = time.monotonic()
        self._spent += now - self._since if self._depth else 0.0
        self._depth = self._depth + step
        self._since = now
        if self._spent > _SILENT_SECONDS:
            self._is_done = True
            if getattr(sys.stderr, "isatty", bool)():
                print(_NOTICE, file=sys.stderr, flush=True)


def _is_own_kernel(happening: event.Event) -> bool:
    return (happening.data["dispatcher"].py_func.__module__ or "").startswith("skcpd.")
