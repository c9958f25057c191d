"""The file in which ``skcpd monitor`` keeps its monitors, and the lock on it.

It is a zip archive. ``state.json`` has the format's number and all plain values, and
``arrays.bin`` the bytes of the arrays that those refer to. Opening one runs no code.
"""

import errno
import io
import json
import os
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skcpd._utils._atomic import write_atomically
from skcpd._utils._version import __version__

FORMAT = 1
_KIND = "skcpd monitor state"
_VALUES, _ARRAYS = "state.json", "arrays.bin"


@contextmanager
def locked(path: str) -> Iterator[None]:
    """Keep other runs off the state. The system frees the lock if this run is killed."""
    # The state itself is replaced on each write, so the lock is on a file beside it.
    with open(f"{os.path.realpath(path)}.lock", "ab") as file:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            problem = "another run of skcpd monitor is using it; wait until that ends"
            raise OSError(errno.EBUSY, problem, path) from None
        yield


def write_state(path: str, state: dict[str, Any]) -> None:
    """Replace the file in one step.

    Parameters
    ----------
    path : str
        The file.
    state : dict
        It may hold dicts, lists, tuples, plain values, arrays and empty indexes.
    """
    arrays = io.BytesIO()
    header = {"kind": _KIND, "format": FORMAT, "written_by": __version__}
    text = json.dumps(header | {"state": _encoded(state, arrays)})
    content = io.BytesIO()
    with zipfile.ZipFile(
        content, "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        archive.writestr(_VALUES, text)
        archive.writestr(_ARRAYS, arrays.getvalue())
    write_atomically(path, content.getvalue())


def read_state(path: str) -> dict[str, Any] | None:
    """What `write_state` wrote; None if there is no such file."""
    if not Path(path).exists():
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            header = json.loads(archive.read(_VALUES))
            if header["kind"] != _KIND:
                raise KeyError(_KIND)
            if header["format"] == FORMAT:
                return _decoded(header["state"], archive.read(_ARRAYS))
            number, writer = header["format"], header["written_by"]
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        LookupError,
        TypeError,
        ValueError,
    ):
        raise ValueError(
            f"{path} is damaged, or is no state of skcpd monitor, and is left as it is. "
            "Restore it from a copy, or name a new file to start again."
        ) from None
    raise ValueError(
        f"{path} has format {number}, from skcpd {writer}, but skcpd {__version__} reads "
        f"format {FORMAT}. Upgrade skcpd."
    )


def _encoded(value: Any, arrays: io.BytesIO) -> Any:
    """Turn a value into one that JSON can hold.

    Parameters
    ----------
    value : object
        A part of the state.
    arrays : BytesIO
        The bytes of each array of numbers are added to it.

    Returns
    -------
    object
        Each dict in it has one key, which names the type that it stands for.
    """
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, pd.Index):
        return {"index": [str(value.dtype), _encoded(value.name, arrays)]}
    if isinstance(value, np.ndarray) and value.dtype == object:
        return {"objects": value.tolist()}
    if isinstance(value, np.ndarray):
        offset = arrays.tell()
        arrays.write(value.tobytes())
        return {"array": [value.dtype.str, value.shape, offset]}
    if isinstance(value, dict):
        return {"dict": {key: _encoded(each, arrays) for key, each in value.items()}}
    if isinstance(value, list | tuple):
        items = [_encoded(each, arrays) for each in value]
        return items if isinstance(value, list) else {"tuple": items}
    return value


def _decoded(value: Any, arrays: bytes) -> Any:
    """The inverse of `_encoded`, given all the bytes of the ``arrays``."""
    if isinstance(value, list):
        return [_decoded(each, arrays) for each in value]
    if not isinstance(value, dict):
        return value
    [(kind, content)] = value.items()
    if kind == "index":
        return pd.Index([], dtype=content[0], name=_decoded(content[1], arrays))
    if kind == "objects":
        return np.array(content, dtype=object)
    if kind == "array":
        dtype, shape, offset = content
        flat = np.frombuffer(arrays, dtype, int(np.prod(shape)), offset)
        return flat.reshape(shape).copy()
    if kind == "tuple":
        return tuple(_decoded(content, arrays))
    return {key: _decoded(each, arrays) for key, each in content.items()}
