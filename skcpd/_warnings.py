"""Warnings that point at the caller's line."""

import sys
import warnings
from types import FrameType

_LIBRARIES = ("skcpd.", "sklearn.", "joblib.", "tqdm.")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn from the first frame outside skcpd and the libraries that call it."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(_LIBRARIES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
