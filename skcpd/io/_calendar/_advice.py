"""What to tell the owner of irregular times."""

import numpy as np
import pandas as pd

from skcpd.io._calendar._grid import as_timestamps
from skcpd.io._calendar._zones import ticks_per_day

_DAY = 86_400.0
_STEPS = {
    **{f"{n}us": n / 1e6 for n in (1, 10, 100)},
    **{f"{n}ms": n / 1e3 for n in (1, 2, 5, 10, 20, 50, 100, 200, 500)},
    **{f"{n}s": n for n in (1, 2, 5, 10, 15, 30)},
    **{f"{n}min": 60 * n for n in (1, 2, 5, 10, 15, 30)},
    **{f"{n}h": 3600 * n for n in (1, 2, 3, 6, 12)},
    **{f"{n}D": _DAY * n for n in (1, 7, 14)},
}
_DATE_STEPS = {"MS": 31 * _DAY, "QS": 92 * _DAY, "YS": 366 * _DAY}
_ELAPSED_STEPS = {f"{n}D": _DAY * n for n in (30, 90, 365)}
# A step this near the usual one is that step, with jitter.
_NEAR = 0.9


def describe_irregular(times: pd.Index) -> str:
    """Say that increasing ``times`` follow no calendar, and which step to resample to."""
    stamps = as_timestamps(times)
    freq: str | float
    if stamps is None:
        steps = np.diff(times.to_numpy(dtype=np.float64))
        usual = np.median(steps)
        sizes = 10 ** np.floor(np.log10(usual)) * np.array([1, 2, 5, 10])
        freq = f"{sizes[sizes >= _NEAR * usual][0]:g}"
    else:
        steps = np.diff(stamps.asi8.astype(np.float64))
        usual = np.median(steps)
        seconds = usual * _DAY / ticks_per_day(stamps.unit)
        known = _STEPS | (_DATE_STEPS if stamps.dtype.kind == "M" else _ELAPSED_STEPS)
        longer = [name for name, length in known.items() if length >= _NEAR * seconds]
        freq = repr(longer[0] if longer else list(known)[-1])
    is_off = np.abs(steps / usual - np.rint(steps / usual)) > 1e-6
    is_off |= steps < usual / 2
    where = ""
    if 0 < is_off.mean() < 0.1:
        # A row that is off spoils the steps on both its sides; the first has one side.
        row = int(is_off.argmax()) + int(is_off[1] or not is_off[0])
        where = f" ({times[row]} is off the step of the others)"
    return (
        f"The times of X are irregular: they follow no calendar{where}. Put them on "
        f"one with Resampler(freq={freq})"
    )
