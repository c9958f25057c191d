"""The order and the ranks of a column."""

import numpy as np

from skcpd._utils._typing import FloatArray, IntArray


def sort_with_order(x: FloatArray) -> tuple[FloatArray, IntArray]:
    """``x`` sorted, and where each value came from.

    numpy sorts values several times faster than it finds their order. So each position
    rides in the last bits of its value, and what that displaces is put right after.
    """
    mask = (1 << len(x).bit_length()) - 1
    # A float's bits, read as an integer, rise with its size whatever its sign.
    keys = np.abs(x).view(np.int64)
    keys *= 1 - 2 * (x < 0).view(np.int8)
    keys &= ~mask
    keys |= np.arange(len(x))
    keys.sort()
    keys &= mask
    ordered = x[keys]
    if (ordered[1:] < ordered[:-1]).any():
        repair = ordered.argsort(kind="stable")
        return ordered[repair], keys[repair]
    return ordered, keys


def average_ranks(x: FloatArray) -> FloatArray:
    """Ranks from 0, with ties averaged."""
    (ordered, order), places = sort_with_order(x), np.arange(len(x), dtype=float)
    if not (rises := ordered[1:] != ordered[:-1]).all():
        edges = np.concatenate([[0], np.flatnonzero(rises) + 1, [len(x)]])
        places = np.repeat((edges[:-1] + edges[1:] - 1) / 2, np.diff(edges))
    ranks = np.empty(len(x))
    ranks[order] = places
    return ranks
