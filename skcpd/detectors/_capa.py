"""Stretches that depart from the usual level and return."""

from itertools import compress
from numbers import Integral, Real

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skcpd._algorithms._inference._stretches import Stretches, find_stretches
from skcpd._algorithms._noise._outliers import without_spikes
from skcpd._utils._sklearn import Interval
from skcpd._utils._typing import FloatArray, IntArray
from skcpd._utils._warnings import warn
from skcpd.base import BaseDetector, Findings
from skcpd.io._result_tables import per_column, span_columns, summarize

_MIN_SIZE = 4  # up to three rows are outliers
_MIN_ROWS = 10  # the fewest that show the noise


class CAPA(BaseDetector):
    """Find stretches that leave the usual level and come back, such as an outage.

    CAPA stands for collective and point anomalies. The first are the stretches, each
    with the columns that departed. The second are single outliers, which are listed
    apart. False alarms keep to ``alpha`` in autocorrelated noise.

    Parameters
    ----------
    alpha : float, default=0.05
        The chance of reporting a stretch in a series that has none.
    min_size : int, default=None
        The fewest rows in a stretch; by default 4.
    max_size : int, default=None
        The most rows in a stretch; by default half of the series.

    Attributes
    ----------
    change_points_ : ndarray of int
        The edges of the stretches: the first row of each, and the first after it.
    changes_ : DataFrame
        Each change's ``position``, ``time`` and ``jump``; then the ``statistic`` and
        the ``p_value`` of that stretch.
    segments_ : DataFrame
        Each segment's rows, times, ``mean`` and ``std``.
    outliers_ : ndarray of int
        The rows in bursts of up to three that leave the series and return. They move
        neither the tables nor the signal.
    level_ : ndarray of shape (n_columns,)
        The usual level: the mean outside the stretches and the outliers.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, when ``X`` was a frame with string column names.

    See Also
    --------
    MOSUMTAVC : Shifts to any level, with no usual one.

    Notes
    -----
    Most rows must lie at one level. Remove a trend or a season first.

    References
    ----------
    Fisch, Eckley and Fearnhead (2022).

    Examples
    --------
    >>> import numpy as np
    >>> from skcpd import CAPA
    >>> x = np.random.default_rng(0).normal(size=300)
    >>> x[100:120] -= 5
    >>> x[200] += 15
    >>> found = CAPA().fit(x)
    >>> found.anomalies_[["start", "stop"]].values.tolist(), found.outliers_.tolist()
    ([[100, 120]], [200])
    """

    _parameter_constraints = {
        "alpha": [Interval(Real, 0, 1, closed="neither")],
        "min_size": [Interval(Integral, 1, None, closed="left"), None],
        "max_size": [Interval(Integral, 1, None, closed="left"), None],
    }
    _ignores_spikes = True
    level_: FloatArray
    _spans: IntArray
    _stretches: dict[str, np.ndarray]

    def __init__(
        self,
        *,
        alpha: float = 0.05,
        min_size: int | None = None,
        max_size: int | None = None,
    ) -> None:
        self.alpha = alpha
        self.min_size = min_size
        self.max_size = max_size

    @property
    def anomalies_(self) -> pd.DataFrame:
        """A table with one row for each stretch.

        The columns are ``start``, ``stop`` (exclusive), ``start_time``, ``end_time`` (of
        the last row), ``length``, the ``size`` by which its mean departs from `level_`, the
        names of the ``columns`` that departed, its ``statistic``, its ``p_value``, and
        whether the series ``returns`` to its usual level afterwards. A
        series of several columns has ``size_<name>`` for each.
        """
        check_is_fitted(self)
        own = self._stretches
        names = [tuple(compress(self._names, row)) for row in own["moved"]]
        return pd.DataFrame(
            {
                **span_columns(self._spans[:, 0], self._spans[:, 1], self._times),
                **per_column("size", own["sizes"], self._names),
                "columns": pd.array(pd.Series(names, dtype=object)),
                "statistic": own["statistics"],
                "p_value": own["p_values"],
                # An estimator that was stored without it has only its edges to go by.
                "returns": own.get("returns", self._spans[:, 1] < len(self._times)),
            }
        )

    def _shortest(self) -> int:
        return int(self.min_size or min(_MIN_SIZE, self.max_size or _MIN_SIZE))

    def _min_samples(self) -> int:
        least = self._shortest()
        if self.max_size is not None and self.max_size < least:
            raise ValueError(
                f"max_size={self.max_size} is under min_size={least}; raise it."
            )
        return max(2 * least, _MIN_ROWS)

    def _detect(self, X: FloatArray) -> Findings:
        least = self._shortest()
        most = int(min(self.max_size or len(X) // 2, len(X) - least))
        cleaned = without_spikes(X)
        if (cleaned == cleaned[0]).all():
            return _findings(X, cleaned, _none(X))
        found = find_stretches(cleaned, self.alpha, least, most)
        if found.drifts:
            warn(
                "X drifts like a trend or a random walk, so it has no usual level and CAPA "
                "sees only very large departures. Use the remainder of "
                "AutoSegmenter().components(X), or the differences between rows."
            )
        else:
            _warn_of_lasting_shift(found)
        return _findings(X, cleaned, found)

    def _detect_nothing(self, X: FloatArray) -> Findings:
        return _findings(X, X, _none(X))


def _warn_of_lasting_shift(found: Stretches) -> None:
    """CAPA takes the shorter side of such a shift for a stretch, be it first or last."""
    if not found.returns.all():
        start = found.spans[found.returns.argmin(), 0]
        sign = f"The stretch from row {start} never returns to the usual level"
    elif len(found.spans) and found.spans[0, 0] < _MIN_SIZE:
        sign = f"The stretch up to row {found.spans[0, 1]} begins with the series"
    else:
        return
    warn(f"{sign}, so it may be a lasting shift. For those use AutoSegmenter.")


def _none(X: FloatArray) -> Stretches:
    empty = np.empty(0)
    moved = np.empty((0, X.shape[1]), bool)
    spans = np.empty((0, 2), np.int64)
    is_usual = np.ones(len(X), bool)
    return Stretches(spans, empty, empty, moved, is_usual, False, np.empty(0, bool))


def _findings(X: FloatArray, cleaned: FloatArray, found: Stretches) -> Findings:
    outliers = cleaned != X
    kept = np.where(outliers, np.nan, X)
    usual = kept[found.is_baseline] if found.is_baseline.any() else kept
    level = summarize(usual, np.array([0, len(usual)]))[0][0]
    means = [summarize(kept, span)[0][0] for span in found.spans]
    edges, first = np.unique(found.spans, return_index=True)
    is_inner = (edges > 0) & (edges < len(X))
    owners = first[is_inner] // 2
    stretches = {
        "sizes": np.reshape(means, (-1, X.shape[1])) - level,
        "moved": found.moved,
        "statistics": found.statistics,
        "p_values": found.p_values,
        "returns": found.returns,
    }
    return Findings(
        edges[is_inner],
        {"statistic": found.statistics[owners], "p_value": found.p_values[owners]},
        {
            "outliers_": np.flatnonzero(outliers.any(axis=1)),
            "level_": level,
            "_spans": found.spans,
            "_stretches": stretches,
        },
        outliers=outliers,
    )
