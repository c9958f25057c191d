"""The parameter ``random_state``."""

from typing import Any

import numpy as np
from sklearn.utils import check_random_state

RANDOM_STATE_CONSTRAINT = ["random_state", np.random.Generator]


def draw_seed(random_state: Any) -> int:
    """An integer for ``np.random.default_rng`` from any ``random_state``."""
    if isinstance(random_state, int | np.integer):
        return int(random_state)
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31 - 1))
    return int(check_random_state(random_state).randint(2**31 - 1))
