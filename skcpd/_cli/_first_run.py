"""Shorten the first run after installing: a second process compiles while this one loads."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from skcpd._algorithms._core._jit import cache_folder
from skcpd._algorithms._core._sums import prefix_sums, segment_moments
from skcpd._model._precompile import compile_smoothing, is_estimation_cached

_TASK = "import skcpd._model._precompile as each; each.compile_estimation()"


@contextmanager
def compiling_ahead(is_needed: bool) -> Iterator[Callable[[], None]]:
    """Start compiling the model, if it ``is_needed`` and has not been compiled before.

    Yields a function to call before the first fit, which does this process's share and
    then waits for the other. Should that one fail, the fit compiles what it lacks.
    """
    worker = _start_worker() if is_needed and not is_estimation_cached() else None
    if worker is None:
        yield lambda: None
        return

    def finish() -> None:
        compile_smoothing()
        # Every fit needs these too, and this process would otherwise be idle.
        prefix_sums(np.ones(2))
        segment_moments(np.ones((2, 1)), np.array([0, 2]))
        worker.wait()

    try:
        yield finish
    finally:
        # A file that cannot be read ends the run early, and nothing may outlive it.
        worker.kill()
        worker.wait()


def _start_worker() -> subprocess.Popen | None:
    """None if there is no second core, no cache to pass the code through, or no Python."""
    if (os.cpu_count() or 1) < 2 or cache_folder() is None:
        return None
    # -P keeps the user's working folder off the path of imports.
    command = [sys.executable, "-P", "-c", _TASK]
    nowhere = subprocess.DEVNULL
    try:
        return subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)
    except OSError:
        return None
