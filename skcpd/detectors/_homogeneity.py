"""The classic tests of whether a climate or river record is homogeneous."""

from numbers import Integral, Real

import numpy as np

from skcpd._algorithms._inference._homogeneity_tests import (
    METHODS,
    Homogeneity,
    homogeneity,
)
from skcpd._algorithms._search._splitting import Split, split_recursively
from skcpd._utils._sklearn import Interval, StrOptions
from skcpd._utils._typing import FloatArray
from skcpd.base import Findings
from skcpd.detectors._bases._located import _MeanShiftDetector

_MIN_ROWS = 10  # the shortest series in the published tables
_EVIDENCE = ("statistic", "p_value", "independent_p_value")


class HomogeneityTest(_MeanShiftDetector):
    """Test for one shift of level: Pettitt's, the standard normal or Buishand's test.

    Each gives the textbook p-value, which assumes independent rows, and one that
    allows for autocorrelation. The second decides the change points.

    Parameters
    ----------
    method : {"pettitt", "snht", "buishand"}, default="pettitt"
        Pettitt's test on ranks, the standard normal homogeneity test (SNHT), or
        Buishand's range test.
    alpha : float, default=0.05
        The level of each test.
    max_changes : int or None, default=1
        The most changes to report. After one, each side is tested in turn.

    Attributes
    ----------
    change_points_ : ndarray of int
        The first row of each new segment.
    changes_ : DataFrame
        Each change's ``position``, ``time`` and ``jump``; then the ``statistic``, the
        ``p_value`` and the ``independent_p_value`` of each.
    segments_ : DataFrame
        Each segment's rows, times, ``mean`` and ``std``.
    statistic_ : float
        That of the whole series, significant or not: Pettitt's K, the SNHT's T, or
        Buishand's range over the deviation and the root of the length.
    location_ : int
        The first row after the break that this test points to; 0 if none was made.
    p_value_ : float
        Its p-value, allowing for autocorrelation.
    independent_p_value_ : float
        Its textbook p-value.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, when ``X`` was a frame with string column names.

    See Also
    --------
    skcpd.change_at : A test at a date that is known beforehand.
    MOSUMTAVC : Any number of shifts.

    Notes
    -----
    Of several columns the most significant one is reported, with its p-values
    multiplied by their number. A trend is no homogeneous record, and is reported as a
    shift.

    References
    ----------
    Pettitt (1979); Buishand (1982); Alexandersson (1986).

    Examples
    --------
    >>> from skcpd import HomogeneityTest
    >>> from skcpd.datasets import load_nile
    >>> test = HomogeneityTest().fit(load_nile())
    >>> test.change_times_.tolist(), test.statistic_
    ([1899], 1617.0)
    """

    _parameter_constraints = {
        "method": [StrOptions(set(METHODS))],
        "alpha": [Interval(Real, 0, 1, closed="neither")],
        "max_changes": [Interval(Integral, 1, None, closed="left"), None],
    }

    def __init__(
        self,
        method: str = "pettitt",
        *,
        alpha: float = 0.05,
        max_changes: int | None = 1,
    ) -> None:
        self.method = method
        self.alpha = alpha
        self.max_changes = max_changes

    def _min_samples(self) -> int:
        return _MIN_ROWS

    def _detect(self, X: FloatArray) -> Findings:
        whole = self._test(X)

        def find_split(start: int, stop: int) -> Split[Homogeneity] | None:
            test = whole if stop - start == len(X) else self._test(X[start:stop])
            if not test.p_value <= self.alpha:
                return None
            return Split(start + test.position, -test.p_value, test)

        return _findings(whole, split_recursively(find_split, len(X), self.max_changes))

    def _test(self, X: FloatArray) -> Homogeneity:
        varying = [x for x in X.T if len(x) >= _MIN_ROWS and (x != x[0]).any()]
        tests = [homogeneity(x, self.method) for x in varying]
        best = min(tests, key=lambda test: test.p_value, default=_UNTESTED)
        return best._replace(
            p_value=min(best.p_value * len(tests), 1.0),
            independent_p_value=min(best.independent_p_value * len(tests), 1.0),
        )

    def _detect_nothing(self, X: FloatArray) -> Findings:
        return _findings(_UNTESTED, [])


_UNTESTED = Homogeneity(0, np.nan, np.nan, np.nan)


def _findings(whole: Homogeneity, splits: list[Split[Homogeneity]]) -> Findings:
    return Findings(
        np.array([split.position for split in splits], np.int64),
        {
            name: np.array([getattr(s.detail, name) for s in splits])
            for name in _EVIDENCE
        },
        {f"{name}_": getattr(whole, name) for name in _EVIDENCE}
        | {"location_": whole.position},
    )
