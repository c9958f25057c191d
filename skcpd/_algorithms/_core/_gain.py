"""The fall in the sum of squares when one mean is replaced by two."""

from typing import Any

from skcpd._algorithms._core._jit import inlined


@inlined
def split_gain(excess: Any, left: Any, length: Any) -> Any:
    """The gain of splitting ``length`` rows after the first ``left``, both floats.

    ``excess`` is the sum of those first rows less ``left`` times the mean of all.
    The gain is the square of the CUSUM statistic. Arrays work too.
    """
    return excess * excess * length / (left * (length - left))
