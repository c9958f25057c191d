"""The critical-difference diagram of Demšar (2006)."""

from typing import Any

import numpy as np
import pandas as pd

from skcpd.plotting._common import CHANGE_COLOR, DATA_COLOR, LITERAL, SIGNAL_COLOR

_BAR_SPACING = 0.45  # in lines of text
_MARGIN = 0.15  # in ranks, between the end of the axis and a name


def critical_difference(n_estimators: int, n_series: int, level: float) -> float:
    """The least difference of mean ranks that Nemenyi's test finds significant."""
    from scipy.stats import studentized_range

    spread = np.sqrt(n_estimators * (n_estimators + 1) / (12 * n_series))
    return float(studentized_range.ppf(level, n_estimators, np.inf) * spread)


def tied_groups(ranks: np.ndarray, difference: float) -> list[tuple[int, int]]:
    """The first and last of each longest run of sorted ``ranks`` within ``difference``."""
    lasts = ranks.searchsorted(ranks + difference) - 1
    return [
        (first, int(last))
        for first, last in enumerate(lasts)
        if last > first and (first == 0 or last > lasts[first - 1])
    ]


def draw_ranks(ax: Any, ranks: pd.Series, difference: float) -> tuple[Any, list[Any]]:
    """Draw sorted ``ranks`` under their labels; return their marks and the groups' bars."""
    from matplotlib.ticker import MaxNLocator

    count = len(ranks)
    values = ranks.to_numpy()
    groups = tied_groups(values, difference)
    bars = [
        ax.plot(
            values[[first, last]],
            [_BAR_SPACING * row] * 2,
            color=CHANGE_COLOR,
            linewidth=3,
            zorder=3,
        )[0]
        for row, (first, last) in enumerate(groups, start=1)
    ]
    top = _BAR_SPACING * len(groups) + 1
    on_left = (count + 1) // 2
    left = np.floor(values[0]) - _MARGIN
    right = np.ceil(values[-1]) + _MARGIN
    for place, (name, rank) in enumerate(ranks.items()):
        is_left = place < on_left
        depth = top + (place if is_left else count - 1 - place)
        edge = left if is_left else right
        ax.plot([rank, rank, edge], [0, depth, depth], color=DATA_COLOR, linewidth=1)
        ax.annotate(
            f"{name}: {rank:.2f}",
            (edge, depth),
            xytext=(-3 if is_left else 3, 0),
            textcoords="offset points",
            horizontalalignment="right" if is_left else "left",
            verticalalignment="center",
            annotation_clip=False,
            **LITERAL,
        )
    (marks,) = ax.plot(values, np.zeros(count), "o", color=SIGNAL_COLOR, clip_on=False)
    ax.set(xlim=(left, right), ylim=(top + on_left - 0.5, 0), yticks=[])
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.xaxis.tick_top()
    ax.xaxis.set_label_position("top")
    ax.spines[["left", "right", "bottom"]].set_visible(False)
    return marks, bars
