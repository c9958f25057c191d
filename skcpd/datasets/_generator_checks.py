"""Argument checks that the generators share."""

from collections.abc import Collection
from numbers import Integral
from typing import Any

import numpy as np

from skcpd._utils._random import draw_seed


def generator(random_state: Any) -> np.random.Generator:
    return np.random.default_rng(draw_seed(random_state))


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    if value not in list(choices):
        raise ValueError(f"{name} must be one of {list(choices)}; got {value!r}.")


def check_length(n_samples: Any, least: int) -> None:
    if not isinstance(n_samples, Integral) or int(n_samples) < least:
        raise ValueError(
            f"n_samples must be an integer of {least} or more; got {n_samples!r}."
        )
