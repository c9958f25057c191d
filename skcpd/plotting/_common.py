"""What the displays share: axes, colours, times, marks and legends."""

from abc import ABCMeta, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skcpd._utils._composition import last_step
from skcpd.base import BaseDetector, Findings
from skcpd.io._dates import utc_clock
from skcpd.io._series import TimeSeries

DATA_COLOR = "0.55"
SIGNAL_COLOR = "tab:blue"
CHANGE_COLOR = "tab:red"
_KIND_COLORS = {
    "level": CHANGE_COLOR,
    "trend": "tab:green",
    "season": "tab:orange",
    "variance": "tab:purple",
}
MAX_ARTISTS = 500
"""More marks than this share one artist; each costs milliseconds to make and draw."""
# A longer legend would crowd out the axes.
_MAX_NAMES = 18
_SECONDS = {"days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Text properties for anything that a user named, so that "$" is only a sign."""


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
    if isinstance(times, pd.TimedeltaIndex):
        seconds = times.total_seconds().to_numpy()
        units = (unit for unit, size in _SECONDS.items() if np.ptp(seconds) > 3 * size)
        unit = next(units, "seconds")
        ax.set_xlabel(f"{times.name or 'time'} ({unit})", **LITERAL)
        return seconds / _SECONDS[unit]
    if times.dtype.kind in "iuf":
        is_row = times.equals(pd.RangeIndex(len(times)))
        ax.set_xlabel(str(times.name or ("row" if is_row else "time")), **LITERAL)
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
    return as_frame(series), detector._find(series)


def as_frame(series: TimeSeries) -> pd.DataFrame:
    return pd.DataFrame(series.values, series.times, series.names)


def kinds_of(findings: Findings) -> pd.DataFrame | None:
    """Each change's ``kind`` and ``p_value``, from a detector that finds several kinds."""
    if not {"kind", "p_value"} <= set(findings.evidence):
        return None
    return pd.DataFrame({key: findings.evidence[key] for key in ("kind", "p_value")})


def breaks_of(points: np.ndarray, kinds: pd.DataFrame | None) -> np.ndarray:
    """The change points at which the drawn signal has a gap, so that a step is no slope."""
    return points if kinds is None else points[(kinds["kind"] == "level").to_numpy()]


def mark_changes(
    ax: Any, places: np.ndarray, kinds: pd.DataFrame | None = None
) -> list[Any]:
    """A vertical line at each place; ticks along the top if lines would hide the data.

    With ``kinds``, each kind has a colour, and a change without a p-value is dotted.
    """
    if len(places) > MAX_ARTISTS:
        tops, transform = np.full(len(places), 0.98), ax.get_xaxis_transform()
        style = {"color": CHANGE_COLOR, "label": "change"}
        return ax.plot(places, tops, "|", transform=transform, scaley=False, **style)
    styles = [(CHANGE_COLOR, "--", "change")] * len(places)
    if kinds is not None:
        styles = list(map(_style_of, kinds["kind"], kinds["p_value"]))
    return [
        ax.axvline(x, color=color, linestyle=dashes, linewidth=1, label=label)
        for x, (color, dashes, label) in zip(places, styles, strict=True)
    ]


def _style_of(kind: str, p_value: float) -> tuple[str, str, str]:
    color = _KIND_COLORS.get(kind, CHANGE_COLOR)
    if np.isnan(p_value):
        return color, ":", f"{kind}, described"
    return color, "--", f"{kind}, tested"


def shade_spans(ax: Any, spans: np.ndarray, **style: Any) -> list[Any]:
    """A band over each pair of coordinates."""
    if len(spans) <= MAX_ARTISTS:
        return [ax.axvspan(*span, **style) for span in spans]
    from matplotlib.collections import PolyCollection

    corners: Any = np.empty((len(spans), 4, 2))
    corners[..., 0] = np.asarray(ax.convert_xunits(spans))[:, [0, 0, 1, 1]]
    corners[..., 1] = [0, 1, 1, 0]
    bands = PolyCollection(corners, transform=ax.get_xaxis_transform(), **style)
    return [ax.add_collection(bands, autolim=False)]


def shade_intervals(
    ax: Any, x: np.ndarray, table: pd.DataFrame, label: str
) -> list[Any]:
    """A band from each row ``lower`` to ``upper`` of ``table``."""
    spans = x[table[["lower", "upper"]].to_numpy()]
    return shade_spans(ax, spans, color=CHANGE_COLOR, alpha=0.15, label=label)


def legend(ax: Any, named: Sequence[Any] = ()) -> None:
    """One entry for each label, in a row above the axes where it hides nothing.

    The artists in ``named`` carry a user's names, which are shown literally.
    """
    labelled = zip(*ax.get_legend_handles_labels(), strict=True)
    others = {label: artist for artist, label in labelled if artist not in named}
    shown = list(named) if len(named) <= _MAX_NAMES else []
    if not (handles := [*shown, *others.values()]):
        return
    box = ax.legend(
        handles,
        # Filled in below: matplotlib drops a label that starts with an underscore.
        ["name"] * len(shown) + list(others),
        loc="lower right",
        bbox_to_anchor=(1, 1),
        borderaxespad=0,
        ncols=min(len(handles), 6),
        frameon=False,
        fontsize="small",
    )
    for text, artist in zip(box.get_texts(), shown, strict=False):
        text.set(text=artist.get_label(), **LITERAL)
