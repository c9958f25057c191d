"""Judge a reading of a column of times: whether it runs one way, and how evenly.

*Ticks* are the times as numbers, in the order of the rows. A long table repeats them
for each series, so only the first occurrence of each counts.
"""

import numpy as np
import pandas as pd

MIN_ROWS = 10
"""Fewer values can look like a counter or like dates by chance."""
STRAY_SHARE = 0.1
"""So many steps may run backwards. Months without their year do so once in twelve."""
MAX_DISORDER = 0.3
"""As a share of the steps. Misread quarters step back once in four rows, and noise twice."""
LIKE_FACTOR = 4
"""Steps within this factor of the usual one are alike, as a long weekend is to a day."""
_UNEVEN_SHARE = 0.25  # working days have 0.2
_GAP_SHARE = 0.02  # a long break in fifty steps; misread months have one in twelve
_LIKE_SHARE = 2 / 3  # events at random times reach 0.78


def disorder(ticks: np.ndarray) -> float:
    """The share of the steps that run against the others; 0 if all run one way."""
    steps = np.diff(pd.unique(ticks))
    rises = np.count_nonzero(steps > 0)
    return min(rises, len(steps) - rises) / max(len(steps), 1)


def is_ordered(ticks: np.ndarray) -> bool:
    """Whether they mostly rise or mostly fall."""
    return disorder(ticks) <= STRAY_SHARE


def has_like_steps(ticks: np.ndarray) -> bool:
    """Whether most steps are within `LIKE_FACTOR` of the median one."""
    steps = np.abs(np.diff(pd.unique(ticks)))
    ratios = steps / np.median(steps)
    is_like = (ratios <= LIKE_FACTOR) & (ratios >= 1 / LIKE_FACTOR)
    return bool(is_like.mean() >= _LIKE_SHARE)


def count_uneven_steps(times: np.ndarray) -> int:
    """The steps between the sorted times that are not the commonest.

    ``times`` are integers or datetime64. Those may also step by whole months.
    """
    times = np.unique(times)
    scales = [times]
    if times.dtype.kind == "M":
        months = times.astype("M8[M]")
        scales += [months] * bool((months[1:] > months[:-1]).all())
    return min(
        len(steps) - int(np.unique(steps, return_counts=True)[1].max(initial=0))
        for steps in map(np.diff, scales)
    )


def fills_a_grid(times: np.ndarray) -> bool:
    """Whether the times, once sorted, are too even for chance to have made them so."""
    steps = np.diff(np.unique(times)).astype(float)
    if len(steps) < MIN_ROWS - 1:
        return False
    is_even = count_uneven_steps(times) <= _UNEVEN_SHARE * len(steps)
    return is_even and np.mean(steps > LIKE_FACTOR * np.median(steps)) <= _GAP_SHARE


def irregularity(times: np.ndarray) -> tuple[int, float]:
    """A key by which the most regular reading is least: its uneven steps, then its gaps."""
    steps = np.diff(np.unique(times)).astype(float)
    longest = steps.max() / np.median(steps) if len(steps) else 1.0
    # Rounded, so that months of 28 and 31 days count as equal.
    return count_uneven_steps(times), round(longest)
