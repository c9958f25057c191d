"""Linear algebra for a positive definite matrix whose band varies in width.

Column ``i`` is stored from its diagonal down, in ``band[starts[i]:starts[i + 1]]``,
and no column ends above the one before it. The factor of such a matrix fits in the
same space, and so does the part of its inverse that a smoother needs.
"""

import numpy as np

from skcpd._algorithms._core._jit import unsigned, vector_kernel
from skcpd._utils._typing import FloatArray, IntArray


@vector_kernel
def factor_and_solve(band: FloatArray, starts: IntArray, x: FloatArray) -> bool:
    """Replace ``band`` by its factors ``L D L'``, and ``x`` by the solution for it.

    Returns False if rounding has left the matrix without such factors.
    """
    for i in range(len(x)):
        top, height = starts[i], starts[i + 1] - starts[i]
        if not band[top] > 0.0:
            return False
        for a in range(1, height):
            weight = band[top + a] / band[top]
            source, target = unsigned(top + a), unsigned(starts[i + a])
            for b in range(unsigned(height - a)):
                band[target + b] -= weight * band[source + b]
            band[source] = weight
            x[i + a] -= weight * x[i]
    for i in range(len(x) - 1, -1, -1):
        top, row = unsigned(starts[i]), unsigned(i)
        total = x[i] / band[top]
        for a in range(unsigned(1), unsigned(starts[i + 1] - starts[i])):
            total -= band[top + a] * x[row + a]
        x[i] = total
    return True


@vector_kernel
def invert_factored(band: FloatArray, starts: IntArray) -> None:
    """Replace the factors by the inverse within the band (Takahashi's recursion)."""
    n, one = len(starts) - 1, unsigned(1)
    product = np.empty(n + 1)
    for i in range(n - 1, -1, -1):
        top, height = starts[i], starts[i + 1] - starts[i]
        for a in range(height):
            product[a] = 0.0
        for a in range(1, height):
            own, other, row = unsigned(top + a), unsigned(starts[i + a]), unsigned(a)
            weight = band[own]
            total = weight * band[other]
            for b in range(one, unsigned(height - a)):
                total += band[other + b] * band[own + b]
                product[row + b] += band[other + b] * weight
            product[a] += total
        diagonal = 1.0 / band[top]
        for a in range(1, height):
            diagonal += band[top + a] * product[a]
            band[top + a] = -product[a]
        band[top] = diagonal
