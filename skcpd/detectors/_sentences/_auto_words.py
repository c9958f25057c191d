"""AutoSegmenter's answer in sentences."""

from collections.abc import Sequence
from typing import Any

from skcpd._utils._typing import FloatArray
from skcpd.detectors._sentences._auto_changes import (
    change_sentence,
    is_log,
    of_column,
    slope_in_words,
)
from skcpd.detectors._sentences._figures import MAX_CHANGES_LISTED, count, listing
from skcpd.detectors._sentences._time_words import RowStep, row_step, time_in_words

_MAX_OUTLIERS_LISTED = 5
_LONG_PERIOD = (
    50  # in rows; a longer period gets more digits, so that 365.25 days shows
)
_MIN_YEARS = 2  # a longer series has its rate of growth given by the year


def summary(detector: Any) -> str:
    """The fitted state of an AutoSegmenter, one sentence on each line."""
    times, names = detector._times, detector._names
    n_changes = len(detector.change_points_)
    step = row_step(times)
    subject = "The series" if len(names) > 1 or names[0] == "x0" else str(names[0])
    lines = [
        f"{subject} has {count(n_changes, 'change')} between "
        f"{time_in_words(times, 0)} and {time_in_words(times, len(times) - 1)}."
    ]
    for i in range(min(n_changes, MAX_CHANGES_LISTED)):
        lines.append(change_sentence(detector, i, step))
    if n_changes > MAX_CHANGES_LISTED:
        lines.append(f"The other {n_changes - MAX_CHANGES_LISTED} are in changes_.")
    lines += _steady_trend_sentences(detector, step)
    if detector.periods_:
        lines.append(_season_sentence(detector, step))
    if detector._calendar:
        lines.append(allowance_sentence(calendar_in_words(detector._calendar)))
    if len(detector.outliers_):
        lines.append(_outlier_sentence(detector))
    if not n_changes:
        lines.append(detector.reason_)
    elif detector._hint:
        lines.append(detector._hint)
    return "\n".join(lines)


def calendar_in_words(names: Sequence[str]) -> list[str]:
    """The distinct kinds of some calendar effects, which their names give before a colon."""
    return list(dict.fromkeys(name.partition(":")[0] for name in names))


def allowance_sentence(parts: list[str]) -> str:
    return f"It allows for {listing(parts)}."


def _steady_trend_sentences(detector: Any, step: RowStep) -> list[str]:
    """A sentence for each column whose one slope, or rate of growth, never changes."""
    if not (segments := detector._segment_columns):
        return []
    is_long = step.in_years().size * len(detector._times) > _MIN_YEARS
    sentences = []
    for j in range(len(detector._names)):
        slopes, levels = segments["slope"][:, j], segments["level"][:, j]
        own_step = step.in_years() if is_long and is_log(detector, j) else step
        rates = {
            slope_in_words(detector, j, slope, level, own_step)
            for slope, level in zip(slopes, levels, strict=True)
        }
        if slopes.all() and len(rates) == 1:
            subject = of_column("The trend", detector._names, j)
            sentences.append(f"{subject} is {rates.pop()} throughout.")
    return sentences


def _season_sentence(detector: Any, step: RowStep) -> str:
    extra = 2 if step.size == 1 else 1
    lengths = [
        step.duration(period, extra if period > _LONG_PERIOD else 0)
        for period in detector.periods_
    ]
    sentence = f"A season repeats every {' and every '.join(lengths)}"
    if any(_follows_level(detector, j, sizes) for j, _, _, sizes in detector._seasons):
        sentence += ", and its size follows the level"
    return f"{sentence}."


def _follows_level(detector: Any, j: int, sizes: FloatArray | None) -> bool:
    """Whether the season of column ``j`` grows with its level.

    A detector of a release up to 0.3.0 has no scale, and the season's ``sizes`` show that.
    """
    return is_log(detector, j) or (sizes is not None and bool((sizes % 1).any()))


def _outlier_sentence(detector: Any) -> str:
    rows = detector.outliers_
    times = [time_in_words(detector._times, row) for row in rows[:_MAX_OUTLIERS_LISTED]]
    more = " and others" if len(rows) > _MAX_OUTLIERS_LISTED else ""
    return f"It has {count(len(rows), 'outlier')}, left out: {', '.join(times)}{more}."
