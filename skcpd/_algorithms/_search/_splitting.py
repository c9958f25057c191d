"""Recursive splitting: find one change, then look on both sides of it."""

import heapq
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

Detail = TypeVar("Detail")


class Split(NamedTuple, Generic[Detail]):
    """An accepted change; ``strength`` ranks it when their number is capped."""

    position: int
    strength: float
    detail: Detail


def split_recursively(
    find_split: Callable[[int, int], Split[Detail] | None],
    n_samples: int,
    max_changes: int | None = None,
) -> list[Split[Detail]]:
    """Split ``[0, n_samples)``, strongest first, and return the splits by position.

    ``find_split(start, stop)`` returns the change of rows ``[start, stop)``, as
    a position in the whole series, or None. A heap stands in for the call stack,
    so there is no limit on depth.
    """
    limit = n_samples if max_changes is None else max_changes
    accepted: list[Split[Detail]] = []
    waiting: list[tuple[float, int, int, Split[Detail]]] = []
    unsearched = [(0, n_samples)]
    while len(accepted) < limit:
        for start, stop in unsearched:
            if (split := find_split(start, stop)) is not None:
                heapq.heappush(waiting, (-split.strength, start, stop, split))
        if not waiting:
            break
        _, start, stop, split = heapq.heappop(waiting)
        accepted.append(split)
        unsearched = [(start, split.position), (split.position, stop)]
    return sorted(accepted, key=lambda split: split.position)
