"""Backward elimination: the one way in which changes that do not pay are dropped."""

from collections.abc import Callable

from skcpd._utils._typing import BoolArray, FloatArray, IntArray


def weakest(gains: FloatArray, level: float, reach: int = 1) -> BoolArray:
    """Whether each gain is under ``level``, and the first least within ``reach`` places.

    Those within reach stay for now, since they may gain from the loss of their neighbour.
    """
    is_weakest = gains < level
    for step in range(1, min(reach + 1, len(gains))):
        is_weakest[step:] &= gains[step:] < gains[:-step]
        is_weakest[:-step] &= gains[:-step] <= gains[step:]
    return is_weakest


def prune(
    changes: IntArray,
    gains_of: Callable[[IntArray], FloatArray],
    level: float,
    reach: int = 1,
) -> IntArray:
    """The ``changes`` that are left once each gains ``level`` beside the others."""
    while len(changes) and (dropped := weakest(gains_of(changes), level, reach)).any():
        changes = changes[~dropped]
    return changes
