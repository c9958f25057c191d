"""The check of a confidence level, for the functions that take one as an argument."""

from numbers import Real


def check_level(level: float, example: float = 0.95) -> None:
    if not isinstance(level, Real) or not 0 < level < 1:
        raise ValueError(
            f"level must lie between 0 and 1, like {example}; got {level!r}."
        )
