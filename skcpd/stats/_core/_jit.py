"""The one place that configures numba.

Hot loops index with `unsigned` numbers instead of taking slices: outside a
`bare_kernel` a slice costs two atomic reference counts, and a signed index always costs
a check that stops vectorisation.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from skcpd.stats._core._compile_notice import CompileNotice

Function = TypeVar("Function", bound=Callable[..., Any])
unsigned: Any = np.uint64
_REORDER = {"reassoc", "contract", "nsz"}
event.register("numba:compile", CompileNotice())


def _compile(function: Function, **options: Any) -> Function:
    options.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        # Neither the install nor the home folder is writable: compile per process.
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile ``function`` on first use, cached on disk, releasing the GIL."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """Like `kernel`, but sums may be reordered so that loops vectorise."""
    return _compile(function, fastmath=_REORDER)


def bare_kernel(function: Function) -> Function:
    """Like `kernel`, for one that creates and returns no array.

    Without reference counts it compiles faster, and a view costs it nothing.
    """
    return _compile(function, _nrt=False)


def bare_vector_kernel(function: Function) -> Function:
    """Both `bare_kernel` and `vector_kernel`."""
    return _compile(function, _nrt=False, fastmath=_REORDER)


def inlined(function: Function) -> Function:
    """A helper pasted into each calling kernel, where constant arguments fold."""
    return _compile(function, inline="always")
