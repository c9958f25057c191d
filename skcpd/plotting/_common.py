"""What the displays share: axes, colours, times and the way into a Pipeline."""

from abc import ABCMeta, abstractmethod
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skcpd._composition import last_step
from skcpd._input._dates import utc_clock
from skcpd.base import BaseDetector, Findings

DATA_COLOR = "0.55"
SIGNAL_COLOR = "tab:blue"
CHANGE_COLOR = "tab:red"


def pyplot() -> Any:
    """Import pyplot on first use, as matplotlib is optional."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plotting needs matplotlib: pip install matplotlib, or install skcpd "
            "with its 'plot' extra."
        ) from error
    return plt


class Display(metaclass=ABCMeta):
    """Holds what is to be drawn and, once drawn, the artists."""

    _size = (9.0, 3.5)

    def plot(self, ax: Any = None) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : Axes, default=None
            Where to draw; by default a new figure.

        Returns
        -------
        self
            This display, with its artists.
        """
        if ax is None:
            _, ax = pyplot().subplots(figsize=self._size, layout="constrained")
        self.ax_, self.figure_ = ax, ax.figure
        self._draw(ax)
        return self

    @abstractmethod
    def _draw(self, ax: Any) -> None: ...


def time_axis(ax: Any, times: pd.Index) -> np.ndarray:
    """Label the x axis of ``ax`` for ``times`` and return each row's coordinate."""
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    if isinstance(times, pd.DatetimeIndex):
        from matplotlib import dates

        locator = dates.AutoDateLocator(tz=times.tz)
        ax.xaxis_date(times.tz)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=times.tz))
        return utc_clock(times)
    if times.dtype.kind in "iuf":
        is_row = times.equals(pd.RangeIndex(len(times)))
        ax.set_xlabel(str(times.name or ("row" if is_row else "time")))
        return times.to_numpy()
    ax.set_xlabel("row")
    return np.arange(len(times))


def unwrap(estimator: Any, X: Any = None, kind: type = BaseDetector) -> tuple[Any, Any]:
    """The fitted detector inside any Pipeline or search, and ``X`` as it reaches it."""
    estimator, X = last_step(estimator, X)
    if not isinstance(estimator, kind):
        wanted = "detector" if kind is BaseDetector else kind.__name__
        raise TypeError(
            f"This plot needs a fitted {wanted}, alone or ending a Pipeline; got "
            f"{type(estimator).__name__}."
        )
    check_is_fitted(estimator)
    return estimator, X


def segment(detector: BaseDetector, X: Any) -> tuple[pd.DataFrame, Findings]:
    """``X`` as a frame indexed by time, and what the detector finds in it."""
    series = detector._read_fitted(X)
    return pd.DataFrame(series.values, series.times, series.names), detector._find(
        series
    )


def mark_changes(ax: Any, places: np.ndarray) -> list[Any]:
    return [
        ax.axvline(
            place, color=CHANGE_COLOR, linestyle="--", linewidth=1, label="change"
        )
        for place in places
    ]


def shade_intervals(
    ax: Any, x: np.ndarray, table: pd.DataFrame, label: str
) -> list[Any]:
    """A band from each row ``lower`` to ``upper`` of ``table``."""
    return [
        ax.axvspan(*x[span], color=CHANGE_COLOR, alpha=0.15, label=label)
        for span in table[["lower", "upper"]].to_numpy()
    ]


def legend(ax: Any) -> None:
    """One entry for each label, in a row above the axes where it hides nothing."""
    handles, labels = ax.get_legend_handles_labels()
    if not (entries := dict(zip(labels, handles, strict=True))):
        return
    ax.legend(
        entries.values(),
        entries.keys(),
        loc="lower right",
        bbox_to_anchor=(1, 1),
        borderaxespad=0,
        ncols=min(len(entries), 6),
        frameon=False,
        fontsize="small",
    )
