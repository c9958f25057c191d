"""Backward elimination: the one way in which changes that gain too little are dropped."""

from collections.abc import Callable

from skcpd._utils._typing import BoolArray, FloatArray, IntArray


def weakest(gains: FloatArray, level: float, reach: int = 1) -> BoolArray:
    """Flag the changes that can be dropped together.

    A weak change beside a weaker one stays for now, since it may gain from that one's loss.

    Parameters
    ----------
    gains : ndarray of shape (n_changes,)
        In time order.
    level : float
        A change is weak if it gains less.
    reach : int, default=1
        The changes on each side among which it must be the weakest; ties go to the first.

    Returns
    -------
    ndarray of bool, of shape (n_changes,)
    """
    is_weakest = gains < level
    for step in range(1, min(reach + 1, len(gains))):
        is_weakest[step:] &= gains[step:] < gains[:-step]
        is_weakest[:-step] &= gains[:-step] <= gains[step:]
    return is_weakest


def prune(
    changes: IntArray, gains_of: Callable[[IntArray], FloatArray], level: float
) -> IntArray:
    """Drop the weakest changes until each that is left gains at least ``level``.

    Parameters
    ----------
    changes : ndarray of int
    gains_of : callable
        Takes some changes, and gives the gain of each beside the others.
    level : float
    """
    while len(changes) and (dropped := weakest(gains_of(changes), level)).any():
        changes = changes[~dropped]
    return changes
