"""Cumulative sums, judged by reordering."""

from collections.abc import Callable
from functools import partial
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from skcpd._algorithms._core._sums import bounds_of, standardize
from skcpd._algorithms._core._ties import first_maximum
from skcpd._algorithms._inference._range_law import cautious_tail
from skcpd._algorithms._inference._reordering import choose_block_size
from skcpd._algorithms._search._splitting import Split, split_recursively
from skcpd._utils._random import RANDOM_STATE_CONSTRAINT
from skcpd._utils._sklearn import Interval, StrOptions
from skcpd._utils._typing import FloatArray
from skcpd.base import Findings
from skcpd.detectors._bases._located import _MeanShiftDetector
from skcpd.detectors._parts._cusum_confidence import LONG_STRETCH, range_confidence
from skcpd.io._result_tables import summarize

# Each test costs about a millisecond, however short its stretch.
_MAX_CHANGES_IF_LONG = 3000


class _Test(NamedTuple):
    start: int
    stop: int
    confidence: float
    block_size: int
    s_max: FloatArray
    s_min: FloatArray


class CUSUMBootstrap(_MeanShiftDetector):
    """Find shifts of the mean from the cumulative sum, with a confidence for each.

    The cumulative sum ``S`` of the deviations from the mean swings wide when the
    mean shifts. Confidence is the share of random reorderings that swing less. The
    change lies where ``|S|`` is largest, and both sides are then searched for more.

    Parameters
    ----------
    n_resamples : int, default=1000
        The number of reorderings in each test.
    confidence : float, default=0.95
        The confidence that a change needs.
    block_size : int or "auto", default=1
        Reorder blocks of this many rows, for autocorrelated noise. "auto" chooses it
        for each test from the lag-one autocorrelation.
    max_changes : int, default=None
        The most changes to report; the widest swings are found first.
    min_size : int, default=2
        The fewest rows in a segment.
    random_state : int, Generator or RandomState, default=None
        The source of randomness.
    n_jobs : int, default=None
        The number of workers for the reorderings, through joblib.

    Attributes
    ----------
    change_points_ : ndarray of int
        The first row of each new segment.
    changes_ : DataFrame
        Each change's ``position``, ``time`` and ``jump``; then the test of each: its
        ``confidence``, the rows ``test_start`` to ``test_stop``, the ``block_size``,
        and ``s_max``, ``s_min`` and ``s_diff``, and the ``mean`` and ``variance`` of
        the segments ``_before`` and ``_after``.
    segments_ : DataFrame
        Each segment's rows, times, ``mean`` and ``std``.
    block_size_ : int
        The block size in the test of the whole series.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, when ``X`` was a frame with string column names.

    See Also
    --------
    skcpd.plotting.CUSUMDisplay : Draws the chart.

    Notes
    -----
    Each segment is tested at the same level, so expect one false change for every
    twenty segments. Several columns are standardised and their swings added.

    The variances divide by ``n - 1``, where the paper divides by ``n``.

    A series of over 100,000 rows with over 3,000 changes is refused, unless
    ``max_changes`` asks for them.

    References
    ----------
    Khan and Sarkar (2019), section 3.6.

    Examples
    --------
    >>> from skcpd import CUSUMBootstrap
    >>> from skcpd.datasets import load_nile
    >>> found = CUSUMBootstrap(random_state=0).fit(load_nile())
    >>> found.changes_[["time", "confidence", "s_diff"]]
       time  confidence  s_diff
    0  1899         1.0  4995.2
    """

    _parameter_constraints = {
        "n_resamples": [Interval(Integral, 1, None, closed="left")],
        "confidence": [Interval(Real, 0, 1, closed="right")],
        "block_size": [
            Interval(Integral, 1, None, closed="left"),
            StrOptions({"auto"}),
        ],
        "max_changes": [Interval(Integral, 0, None, closed="left"), None],
        "min_size": [Interval(Integral, 1, None, closed="left")],
        "random_state": RANDOM_STATE_CONSTRAINT,
        "n_jobs": [Integral, None],
    }

    def __init__(
        self,
        n_resamples: int = 1000,
        *,
        confidence: float = 0.95,
        block_size: int | str = 1,
        max_changes: int | None = None,
        min_size: int = 2,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.n_resamples = n_resamples
        self.confidence = confidence
        self.block_size = block_size
        self.max_changes = max_changes
        self.min_size = min_size
        self.random_state = random_state
        self.n_jobs = n_jobs

    @property
    def _least_block(self) -> int:
        return 1 if isinstance(self.block_size, str) else int(self.block_size)

    @property
    def _assumes_independence(self) -> bool:  # type: ignore[override]
        return self.block_size == 1

    def _min_samples(self) -> int:
        # Every order of three blocks swings alike.
        return max(2 * self.min_size, 4 * self._least_block)

    def _detect(self, X: FloatArray) -> Findings:
        Z, _, scale, _ = standardize(X)
        rows = np.ascontiguousarray(Z.T)
        if self.max_changes is None and len(X) > LONG_STRETCH:
            self._refuse_too_many_changes(rows)
        find_split = partial(self._test, rows, self._confidence)
        splits = split_recursively(find_split, len(X), self.max_changes)
        return self._findings(X, splits, scale, self._locate(rows)[2])

    def _detect_nothing(self, X: FloatArray) -> Findings:
        return self._findings(X, [], np.ones(X.shape[1]), self._least_block)

    def _refuse_too_many_changes(self, rows: FloatArray) -> None:
        """Count the changes that are plain without any reordering."""

        def least_confidence(
            rows: FloatArray, block: int, swing: float, *_: int
        ) -> float:
            return 1 - cautious_tail(rows, block, swing)

        find_split = partial(self._test, rows, least_confidence)
        n, limit = rows.shape[1], _MAX_CHANGES_IF_LONG
        if len(split_recursively(find_split, n, limit + 1)) > limit:
            raise ValueError(
                f"X has more than {limit:,} changes in its {n:,} rows, which "
                "CUSUMBootstrap would take long to test. A trend or autocorrelated noise "
                "gives that many; use AutoSegmenter for those. If the changes are real, "
                "set max_changes to the most that you want."
            )

    def _confidence(
        self, rows: FloatArray, block: int, swing: float, start: int, stop: int
    ) -> float:
        return range_confidence(
            rows,
            block,
            swing,
            n_resamples=self.n_resamples,
            needed=self.confidence,
            seed=(self._seed, start, stop),
            n_jobs=self.n_jobs,
        )

    def _locate(self, rows: FloatArray) -> tuple[FloatArray, int, int]:
        """The centred rows, the likeliest change and the block size."""
        rows = rows - rows[:, :1]
        rows -= rows.mean(axis=1, keepdims=True)
        paths = rows[:, : rows.shape[1] - self.min_size].cumsum(axis=1)
        split = self.min_size + first_maximum(
            (paths[:, self.min_size - 1 :] ** 2).sum(axis=0)
        )
        auto = self.block_size == "auto"
        return (
            rows,
            split,
            choose_block_size(rows, split) if auto else self._least_block,
        )

    def _test(
        self, rows: FloatArray, judge: Callable[..., float], start: int, stop: int
    ) -> Split[_Test] | None:
        if stop - start < self._min_samples():
            return None
        rows, split, block = self._locate(rows[:, start:stop])
        paths = rows.cumsum(axis=1)
        s_max, s_min = paths.max(axis=1).clip(min=0), paths.min(axis=1).clip(max=0)
        swing = float((s_max - s_min).sum())
        confidence = judge(rows, block, swing, start, stop)
        if confidence < self.confidence:
            return None
        return Split(
            start + split, swing, _Test(start, stop, confidence, block, s_max, s_min)
        )

    def _findings(
        self, X: FloatArray, splits: list[Split[_Test]], scale: FloatArray, block: int
    ) -> Findings:
        points = np.array([split.position for split in splits], np.int64)
        tests = [split.detail for split in splits]
        s_max = np.reshape([test.s_max for test in tests], (-1, X.shape[1])) * scale
        s_min = np.reshape([test.s_min for test in tests], (-1, X.shape[1])) * scale
        means, deviations = summarize(X, bounds_of(points, len(X)))
        evidence = {
            "confidence": [test.confidence for test in tests],
            "test_start": np.array([test.start for test in tests], np.int64),
            "test_stop": np.array([test.stop for test in tests], np.int64),
            "block_size": np.array([test.block_size for test in tests], np.int64),
            "s_max": s_max,
            "s_min": s_min,
            "s_diff": s_max - s_min,
            "mean_before": means[:-1],
            "mean_after": means[1:],
            "variance_before": deviations[:-1] ** 2,
            "variance_after": deviations[1:] ** 2,
        }
        return Findings(points, evidence, {"block_size_": block})
