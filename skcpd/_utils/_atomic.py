"""Write a file so that a failure leaves the old one whole."""

import errno
import os
import secrets
import shutil
from pathlib import Path

_STREAM_FOLDERS = (Path("/dev"), Path("/dev/fd"))


def write_atomically(
    path: str | os.PathLike[str], content: bytes, sync: bool = True
) -> None:
    """Write ``content`` beside ``path``, and then rename it to that.

    A link is followed, and an old file's permissions are kept. A device or a pipe, such
    as /dev/stdout, has nothing to lose and is written directly.

    Parameters
    ----------
    path : str or path-like
        The file.
    content : bytes
        All that it will hold.
    sync : bool, default=True
        Whether to wait for the disk. Without that it is quicker, but a loss of power may
        damage the file.
    """
    given = Path(path)
    try:
        if given.parent in _STREAM_FOLDERS or (given.exists() and not given.is_file()):
            given.write_bytes(content)
        else:
            _replace(Path(os.path.realpath(given)), content, sync)
    except OSError as error:
        # The user knows nothing of the temporary file.
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


def _replace(target: Path, content: bytes, sync: bool) -> None:
    # Renaming would get around a file's protection against writing.
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    temporary = target.with_name(f".skcpd-{secrets.token_hex(8)}.tmp")
    try:
        with temporary.open("xb") as file:
            if target.exists():
                shutil.copymode(target, temporary)
            file.write(content)
            if sync:
                file.flush()
                os.fsync(file.fileno())
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)
