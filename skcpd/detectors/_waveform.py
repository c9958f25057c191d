"""Changes in the shape of a repeating signal."""

from numbers import Integral, Real
from typing import Any

import numpy as np

from skcpd._algorithms._waveforms._feature_shifts import find_waveform_changes
from skcpd._utils._random import RANDOM_STATE_CONSTRAINT
from skcpd._utils._sklearn import Interval
from skcpd._utils._typing import FloatArray
from skcpd.base import BaseDetector, Findings

_SHORTEST_SEGMENT = 32  # the span of the widest kernel


class WaveformSegmenter(BaseDetector):
    """Find where the shape of a repeating signal changes, as in gait or vibration.

    Its mean and spread need not change. Random convolutions turn the shape into many
    features, and a change is a shift in their mean. No period or window needs setting.

    Parameters
    ----------
    alpha : float, default=0.05
        About the chance of a false alarm in a series whose shape does not change.
    n_changes : int, default=None
        Find this many changes, and ignore ``alpha``.
    min_size : int, default=None
        The fewest rows in a segment. By default about 1.5% of the series, and at most 300
        rows. Set it to several cycles where a cycle is longer than about 100 rows.
    random_state : int, Generator, RandomState or None, default=0
        The source of the convolutions.

    Attributes
    ----------
    change_points_ : ndarray of int
        The first row of each new segment.
    changes_ : DataFrame
        Each change's ``position``, ``time`` and ``jump``; then the ``statistic``: the
        change's gain over the average gain of a split within its two sides.
    segments_ : DataFrame
        Each segment's rows, times, ``mean`` and ``std``.
    min_size_ : int
        The fewest rows in a segment; 0 if there was nothing to search.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, when ``X`` was a frame with string column names.

    See Also
    --------
    PELT : With ``cost="ar"``, changes of autocorrelation.
    AutoSegmenter : Changes of a calendar's season, and of level and trend.

    Notes
    -----
    The features do not see the level, so a shift of level alone is not reported.

    Examples
    --------
    >>> import numpy as np
    >>> from skcpd import WaveformSegmenter
    >>> wave = np.sin(np.arange(3000) / 5)
    >>> wave[1800:] = 0.7 * np.sign(wave[1800:])
    >>> x = wave + np.random.default_rng(0).normal(0, 0.1, 3000)
    >>> WaveformSegmenter().fit(x).change_points_.round(-2)
    array([1800])
    """

    _parameter_constraints = {
        "alpha": [Interval(Real, 0, 1, closed="neither")],
        "n_changes": [Interval(Integral, 0, None, closed="left"), None],
        "min_size": [Interval(Integral, 2, None, closed="left"), None],
        "random_state": RANDOM_STATE_CONSTRAINT,
    }

    def __init__(
        self,
        *,
        alpha: float = 0.05,
        n_changes: int | None = None,
        min_size: int | None = None,
        random_state: Any = 0,
    ) -> None:
        self.alpha = alpha
        self.n_changes = n_changes
        self.min_size = min_size
        self.random_state = random_state

    def _min_samples(self) -> int:
        return ((self.n_changes or 1) + 1) * (self.min_size or _SHORTEST_SEGMENT)

    def _detect(self, X: FloatArray) -> Findings:
        rng = np.random.default_rng(self._seed)
        found = find_waveform_changes(X, self.alpha, self.n_changes, self.min_size, rng)
        return Findings(
            found.points, {"statistic": found.ratios}, {"min_size_": found.min_size}
        )

    def _detect_nothing(self, X: FloatArray) -> Findings:
        return Findings([], {"statistic": np.empty(0)}, {"min_size_": 0})
