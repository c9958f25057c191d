"""An axis for the values of a parameter or a factor, which may be anything."""

import textwrap
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from skcpd._utils._typing import FloatArray
from skcpd.plotting._common import LITERAL

# On a linear axis, values that span this ratio crowd at one end.
_LOG_RATIO = 30
_LABEL_WIDTH = 18  # characters; five such labels fit side by side


def are_numbers(values: Iterable[Any]) -> bool:
    """Whether all are finite numbers, and so have an order and distances."""
    return all(
        isinstance(each, Real)
        and not isinstance(each, bool)
        and np.isfinite(float(each))
        for each in values
    )


def level_axis(ax: Any, values: list[Any], name: str) -> FloatArray:
    """Label the x axis of ``ax`` for ``values``, and return the coordinate of each."""
    ax.set_xlabel(name, **LITERAL)
    if are_numbers(values):
        x = np.array(values, dtype=float)
        if 0 < _LOG_RATIO * x.min() < x.max():
            ax.set_xscale("log")
        elif (x % 1 == 0).all():
            ax.xaxis.get_major_locator().set_params(integer=True)
        return x
    places = {text: i for i, text in enumerate(dict.fromkeys(map(str, values)))}
    labels = [_wrapped(text) for text in places]
    ax.set_xticks(range(len(places)), labels, **LITERAL)
    ax.set_xlim(-0.5, len(places) - 0.5)
    return np.array([places[str(each)] for each in values], dtype=float)


def _wrapped(text: str) -> str:
    """``text`` in short lines, broken between words or after an estimator's name."""
    spaced = text.replace("(", "( ")
    return textwrap.fill(spaced, _LABEL_WIDTH, break_long_words=False).replace(
        "( ", "("
    )
