"""Warnings that point at the caller's line."""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

_LIBRARIES = ("skcpd.", "sklearn.", "joblib.", "tqdm.")
_COLLECTED: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn from the first frame outside skcpd and the libraries that call it."""
    if (messages := _COLLECTED.get()) is not None:
        messages.append(message)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(_LIBRARIES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """A list that gets the text of each warning, which is then not shown.

    Python's filters are shared by all threads, so outside the main thread only skcpd's
    own warnings are collected.
    """
    messages: list[str] = []
    if threading.current_thread() is threading.main_thread():
        with warnings.catch_warnings(action="always", category=UserWarning):
            warnings.simplefilter("always", RuntimeWarning)
            warnings.showwarning = lambda text, *_, **__: messages.append(str(text))  # type: ignore[assignment]
            yield messages
        return
    token = _COLLECTED.set(messages)
    try:
        yield messages
    finally:
        _COLLECTED.reset(token)
