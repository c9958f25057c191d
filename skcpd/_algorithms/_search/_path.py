"""Every optimal partition over a range of penalties (Haynes et al., 2017)."""

from collections.abc import Callable

from skcpd._algorithms._search._partitions import Partition

Solver = Callable[[float], Partition]
_MAX_TRIALS = 8  # for one count; each halves the gap in counts or better, as a rule


def tie_penalty(few: Partition, many: Partition) -> float:
    """The penalty at which two partitions are equally good."""
    return (few.cost - many.cost) / (len(many.points) - len(few.points))


def partitions_between(
    solve: Solver, few: Partition, many: Partition
) -> list[Partition]:
    """Those that are best for some penalty, from ``few`` changes to ``many``.

    A partition between two others is best for some penalty only if it is best where
    those two tie. So each run of the search finds a partition or closes a gap.
    """
    found = {len(many.points): many, len(few.points): few}
    gaps = [(few, many)]
    while gaps:
        few, many = gaps.pop()
        if len(many.points) > len(few.points) + 1 and few.cost > many.cost:
            between = solve(tie_penalty(few, many))
            if len(few.points) < len(between.points) < len(many.points):
                found[len(between.points)] = between
                gaps += [(few, between), (between, many)]
    # Ties, and an approximate search, can leave some that are never the best.
    hull: list[Partition] = []
    for _, partition in sorted(found.items()):
        while len(hull) > 1 and tie_penalty(*hull[-2:]) <= tie_penalty(
            hull[-1], partition
        ):
            hull.pop()
        hull.append(partition)
    return hull


def partition_with_count(
    solve: Solver, n_changes: int, whole: Partition, penalty: float
) -> Partition | None:
    """The partition that has ``n_changes`` and is best for some penalty, or None.

    ``whole`` is the partition without changes, and ``penalty`` a first guess.
    """
    few, many = whole, None
    for _ in range(_MAX_TRIALS):
        found = solve(penalty)
        count = len(found.points)
        if count == n_changes:
            return found
        if many is not None and not len(few.points) < count < len(many.points):
            return None
        if count < n_changes:
            few = found
        else:
            many = found
        penalty = penalty / 2 if many is None else tie_penalty(few, many)
    return None
