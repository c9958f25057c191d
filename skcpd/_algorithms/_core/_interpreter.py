"""Run kernels as plain Python, for a task so small that compiling would take longer."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

import numpy as np

# The kernels of these subpackages take most of the time to compile, and little to run.
_LIGHT = tuple(
    f"skcpd._algorithms.{name}." for name in ("_noise", "_search", "_selection")
)
_IS_INTERPRETING = ContextVar("is_interpreting", default=False)


@contextmanager
def interpreted() -> Iterator[None]:
    """Within the block, a light kernel that was never compiled runs as Python.

    That is about a hundred times slower. Only the calling thread is affected.
    """
    token = _IS_INTERPRETING.set(True)
    try:
        # Compiled code overflows and divides by zero without a warning.
        with np.errstate(all="ignore"):
            yield
    finally:
        _IS_INTERPRETING.reset(token)


def allow_interpreting(dispatcher: Any) -> None:
    """Make numba's ``dispatcher`` obey `interpreted`.

    numba calls the replaced method only when it has no code for a call, and then calls
    what that returns. So compiled calls cost no more than before.
    """
    compile_for = dispatcher._compile_for_args
    function = dispatcher.py_func
    was_cached = cache(lambda: is_cached(dispatcher))

    def choose(*arguments: Any) -> Callable[..., Any]:
        if _IS_INTERPRETING.get() and not was_cached():
            return function
        return compile_for(*arguments)

    if function.__module__.startswith(_LIGHT):
        dispatcher._compile_for_args = choose


def is_cached(dispatcher: Any) -> bool:
    """Whether compiled code for the kernel's present source is on disk."""
    file = getattr(getattr(dispatcher, "_cache", None), "_cache_file", None)
    return file is not None and bool(file._load_index())
