"""The one place that configures numba.

Hot loops index with `unsigned` numbers instead of taking slices: outside a
`bare_kernel` a slice costs two atomic reference counts, and a signed index always costs
a check that stops vectorisation.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event
from numba.extending import register_jitable

from skcpd._algorithms._core._compile_notice import CompileNotice
from skcpd._algorithms._core._interpreter import allow_interpreting
from skcpd._utils._version import __version__

Function = TypeVar("Function", bound=Callable[..., Any])
unsigned: Any = np.uint64
_REORDER = {"reassoc", "contract", "nsz"}
event.register("numba:compile", CompileNotice())


class _ReleaseFiles(caching.CompileResultCacheImpl):
    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return super().get_filename_base(f"{fullname}-{__version__}", abiflags)


class _ReleaseCache(caching.FunctionCache):
    """A cache whose files carry the release's number.

    numba checks only a kernel's own source file. After an upgrade that left it alone,
    the kernel would keep the old code of the helpers that it calls in other files.
    """

    _impl_class = _ReleaseFiles


def _compile(function: Function, **options: Any) -> Function:
    options.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    compiled = numba.njit(**options)(function)
    # If neither the install nor the home folder is writable, each process compiles.
    with suppress(RuntimeError):
        compiled._cache = _ReleaseCache(function)
    # Under NUMBA_DISABLE_JIT, numba gives the function back as it is.
    if compiled is not function:
        allow_interpreting(compiled)
    return cast(Function, compiled)


def cache_folder() -> Path | None:
    """The folder under which compiled code is kept; None if none can be written.

    It is also None while numba is switched off.
    """
    try:
        probe = numba.njit(cache=True)(cache_folder)
    except RuntimeError:
        return None
    if probe is cache_folder:
        return None
    path = Path(str(probe.stats.cache_path))
    # Each folder of the package has its own, beside its source or in a shared place.
    return path.parents[2] if path.name == "__pycache__" else path.parent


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


def inner(function: Function) -> Function:
    """A part of a kernel, which creates and returns no array.

    It is compiled only with the kernels that call it, and from Python it runs as Python.
    That spares it an entry point of its own, which takes long to compile.
    """
    return _register(function)


def vector_inner(function: Function) -> Function:
    """Like `inner`, but sums may be reordered so that loops vectorise."""
    return _register(function, fastmath=_REORDER)


def _register(function: Function, **options: Any) -> Function:
    options.update(_nrt=False, error_model="numpy", no_cfunc_wrapper=True)
    return register_jitable(**options)(function)


def inlined(function: Function) -> Function:
    """A helper pasted into each calling kernel, where constant arguments fold."""
    return _compile(function, inline="always")
