"""Pauses Python's garbage collector while one of this package's kernels compiles."""

import gc

from numba.core import event


class CollectorPause(event.Listener):
    """numba makes so many objects that collecting them is an eighth of its time."""

    def __init__(self) -> None:
        self._paused_for: object = None

    def on_start(self, happening: event.Event) -> None:
        # numba compiles under one lock, so these calls nest and never overlap.
        if gc.isenabled() and is_own_kernel(happening):
            self._paused_for = happening.data
            gc.disable()

    def on_end(self, happening: event.Event) -> None:
        if happening.data is self._paused_for:
            self._paused_for = None
            gc.enable()


def is_own_kernel(happening: event.Event) -> bool:
    return (happening.data["dispatcher"].py_func.__module__ or "").startswith("skcpd.")
