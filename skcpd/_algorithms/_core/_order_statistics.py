"""Order statistics. The kernels reorder their argument; numba's own compile slowly."""

from skcpd._algorithms._core._jit import inner
from skcpd._utils._typing import FloatArray

MAD_TO_DEVIATION = 1.4826
"""The standard deviation of a normal law over its median absolute deviation."""


@inner
def _select(values: FloatArray, rank: int) -> float:
    """Put the value of this rank in its place, smaller ones before it (Hoare)."""
    low = 0
    high = len(values) - 1
    while low < high:
        pivot = values[rank]
        i = low
        j = high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i += 1
                j -= 1
        if j < rank:
            low = i
        if rank < i:
            high = j
    return values[rank]


@inner
def median(values: FloatArray) -> float:
    n = len(values)
    upper = _select(values, n // 2)
    return upper if n % 2 else 0.5 * (upper + _select(values, n // 2 - 1))


@inner
def trimmed_mean(values: FloatArray) -> float:
    """The mean without the ``n // 4`` smallest and largest values."""
    cut = len(values) // 4
    kept = len(values) - 2 * cut
    _select(values, cut)
    _select(values[cut:], kept - 1)
    total = 0.0
    for i in range(cut, cut + kept):
        total += values[i]
    return total / kept
