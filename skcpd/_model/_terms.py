"""The terms of a model (steps, bends, outliers...), stored as one byte of flags a row.

Bit ``kind`` of ``terms[row]`` is set where a term of that kind begins. A bend at row 0 is
the trend's first slope. A *break* is a step, a bend or a decay. No function here changes
its argument.
"""

import numpy as np

from skcpd._model._kalman import BEND, DECAY, STEP
from skcpd._utils._typing import BoolArray, IntArray

BREAK_KINDS = (STEP, BEND, DECAY)
_BREAK_BITS = np.uint8(1 << STEP | 1 << BEND | 1 << DECAY)


def has_term(terms: np.ndarray, kind: int) -> BoolArray:
    """Whether a term of this kind begins at each row."""
    return (terms & (1 << kind)) > 0


def term_rows(terms: np.ndarray, kind: int) -> IntArray:
    """The rows at which the terms of this kind begin."""
    return np.flatnonzero(has_term(terms, kind))


def with_term(terms: np.ndarray, kind: int, rows: IntArray | int) -> np.ndarray:
    """``terms`` with one of this kind added at each of the ``rows``."""
    terms = terms.copy()
    terms[rows] |= 1 << kind
    return terms


def without_term(
    terms: np.ndarray, kind: int, rows: np.ndarray | int | slice = slice(None)
) -> np.ndarray:
    """``terms`` without some of one kind.

    Parameters
    ----------
    terms : ndarray of uint8, of shape (n_rows,)
    kind : int
    rows : int, slice, or ndarray of int or of bool, default=all rows
    """
    terms = terms.copy()
    terms[rows] &= ~np.uint8(1 << kind)
    return terms


def only_breaks(terms: np.ndarray) -> np.ndarray:
    """The terms that shape the trend."""
    return terms & _BREAK_BITS


def without_breaks(terms: np.ndarray) -> np.ndarray:
    """The outliers and the changes of season, which every kind of trend shares."""
    return terms & ~_BREAK_BITS
