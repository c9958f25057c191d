"""The penalty that holds false alarms at a given level, on the noise at hand.

Noise must be fitted around the changes, and the changes depend on the penalty. Fitted
around too few, frequent changes pass for autocorrelation and are never found. So the
search starts from too many, and the penalty rises until the two agree. Many small
changes can also absorb real autocorrelation, and agree with the white noise they
leave. So the answer must also beat no change at all, by description length.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._search._seeded_search import SeededSearch
from skcpd._algorithms._selection._description_length import step_penalties
from skcpd._algorithms._selection._null_gain import (
    ChiSquared,
    burst_gain,
    critical_gain,
)
from skcpd._algorithms._selection._score_noise import ScoreNoise
from skcpd._algorithms._selection._significance import critical_score
from skcpd._utils._typing import FloatArray, IntArray

_MAX_ROUNDS = 30
_CLEARLY_LOWER = 0.7  # a penalty that falls by less is worth no further search
# A penalty this near to the last is within the error of the noise fit.
_EQUAL_PENALTY_RATIO = 0.95
# Gains are rounding error below these shares of the scores' squares and of the cost.
_ROUNDING = 1e-11
_LAST_DIGITS = 1e-14
# Dependence may raise the penalty until a change must explain this share of the whole
# variance, which anyone can see.
_OBVIOUS_SHARE = 0.5
_MIN_CAP = 4.0  # AR(1) noise with coefficient 0.6 is allowed for at any length
_CLEAR_GAIN = 4.0  # changes that all gain this many penalties need no second search
# Of the logarithm of the noise's long-run variance over its variance: what a change
# pays for the many positions that such noise offers it. benchmarks/calibrate.py sets it.
_PERSISTENCE_SHARE = 1.0


class NoiseModel(NamedTuple):
    """What the calibration needs to know of a cost.

    Attributes
    ----------
    fit : callable
        Takes change points, and gives the `ScoreNoise` around them.
    n_parameters : int
        How many scores draw on each series of residuals.
    end_leverage : float
        See `BaseCost`; 0 where the cost is no sum of squares.
    has_likelihood : bool
        Whether two answers can be compared by their noise's innovations.
    """

    fit: Callable[[IntArray], ScoreNoise]
    n_parameters: int
    end_leverage: float
    has_likelihood: bool


class Calibration(NamedTuple):
    """A calibrated penalty.

    Attributes
    ----------
    penalty : float
        For each change, in the units of the cost.
    points : ndarray of int
        What the seeded search finds with it.
    drifts : bool
        Whether the residuals move too slowly to pass for noise.
    """

    penalty: float
    points: IntArray
    drifts: bool


class _Answer(NamedTuple):
    """A penalty, the changes found with it, the gain of each, and the noise they leave."""

    penalty: float
    points: IntArray
    gains: FloatArray
    noise: ScoreNoise


def calibrate(search: SeededSearch, model: NoiseModel, alpha: float) -> Calibration:
    """Find a penalty that suits the noise which its own changes leave.

    Parameters
    ----------
    search : SeededSearch
    model : NoiseModel
    alpha : float
        The chance of any false change.

    Returns
    -------
    Calibration
    """
    calibrator = _Calibrator(search, model, alpha)
    best = calibrator.rise(calibrator.liberal_answer())
    if calibrator.is_noise(best):
        best = calibrator.without_changes(best)
    return Calibration(best.penalty, best.points, calibrator.drifts(best.noise))


class _Calibrator:
    def __init__(self, search: SeededSearch, model: NoiseModel, alpha: float) -> None:
        self.search = search
        self.model = model
        self.alpha = alpha
        self.n = search.n
        none = np.empty(0, np.int64)
        self.whole = _Answer(np.inf, none, np.empty(0), model.fit(none))
        self.floor = max(
            _ROUNDING * max(self.n * self.whole.noise.independent.sum(), 1.0),
            _LAST_DIGITS * abs(search.costs.total(none)),
        )

    def liberal_answer(self) -> _Answer:
        """The changes under independent noise, sized by the steps between rows."""
        answer = self.whole
        for _ in range(_MAX_ROUNDS):
            penalty = self._critical(answer.noise.local, len(answer.points))
            if penalty > _CLEARLY_LOWER * answer.penalty:
                break
            answer = self._answer(penalty, answer)
        return answer

    def rise(self, answer: _Answer) -> _Answer:
        """Take the penalty that the noise asks for, until it asks for no more."""
        has_risen = False
        for _ in range(_MAX_ROUNDS):
            penalty = self._penalty(answer)
            # It may fall only until it first rises, so that the steps cannot cycle.
            falls = penalty < _EQUAL_PENALTY_RATIO * answer.penalty and not has_risen
            if penalty <= answer.penalty and not falls:
                break
            has_risen = not falls
            answer = self._answer(penalty, answer)
        return answer

    def is_noise(self, answer: _Answer) -> bool:
        """Whether noise alone explains the series as well as ``answer`` does."""
        count = len(answer.points)
        noise = answer.noise
        alone = self.whole.noise
        gain = ChiSquared.matching(noise.independent)
        if not (count and self.model.has_likelihood and gain.scale > 0):
            return False
        if min(alone.innovations, noise.innovations) <= 0:
            return False
        # A random walk fits a plain but gradual shift better than any levels do. Lines
        # can follow such a shift, so only they must also beat a walk.
        if alone.drifts and self.model.n_parameters == 1:
            return False
        ratio = np.log(alone.innovations / noise.innovations)
        saved = self.n * ratio * (gain.df + gain.shift) / self.model.n_parameters
        return bool(saved < self._length_penalty(answer, gain))

    def without_changes(self, answer: _Answer) -> _Answer:
        """The answer under a penalty high enough to leave no change."""
        while len(answer.points):
            answer = self._answer(2 * max(answer.penalty, answer.gains.min()), answer)
        return answer

    def _length_penalty(self, answer: _Answer, gain: ChiSquared) -> float:
        """The refinement's penalty for as many shifts, and more for further parameters."""
        count = len(answer.points)
        noise = answer.noise
        excess = noise.long_run.sum() / noise.independent.sum()
        persistence = _PERSISTENCE_SHARE * np.log(excess)
        search = self.n // (count + 1), self.search.min_size, self.alpha / (count + 1)
        tested = critical_gain(gain.df, gain.shift, *search)
        if self.model.n_parameters > 1:
            # Lines and regressions mimic autocorrelation better than levels do.
            return count * (tested + persistence)
        bounds = bounds_of(answer.points, self.n)
        shifts = min(step_penalties(bounds, persistence, critical_score(self.alpha)))
        # The noise's leading component can follow a first shift in all the columns at
        # once, so only later ones pay for their number.
        return shifts + (count - 1) * (tested - critical_gain(1.0, 0.0, *search))

    def drifts(self, noise: ScoreNoise) -> bool:
        return noise.drifts and noise.independent.sum() > self.floor

    def _answer(self, penalty: float, previous: _Answer) -> _Answer:
        """Search at this penalty, unless the ``previous`` changes all clearly survive it."""
        clear_up_to = previous.gains.min(initial=np.inf) / _CLEAR_GAIN
        if previous.penalty <= penalty < clear_up_to:
            return previous._replace(penalty=penalty)
        points = self.whole.points
        if penalty < np.inf:
            points = self.search.by_penalty(penalty).points
        if len(points) == 0:
            return self.whole._replace(penalty=penalty)
        gains = np.maximum(self.search.costs.gains(points), penalty)
        return _Answer(penalty, points, gains, self.model.fit(points))

    def _penalty(self, answer: _Answer) -> float:
        """The penalty that the noise of ``answer`` calls for."""
        noise = answer.noise
        count = len(answer.points)
        penalty = self._critical(noise.long_run, count, noise.uncertainty)
        if noise.heaviest is not None and self.model.end_leverage:
            size = max(self.search.min_size / self.model.end_leverage, 1.0)
            # A burst pays for two changes.
            penalty = max(
                penalty, burst_gain(noise.heaviest, size, self.n, self.alpha) / 2
            )
        return min(penalty, self._obvious_gain(noise, count))

    def _obvious_gain(self, noise: ScoreNoise, count: int) -> float:
        """A gain so large that it is reported however slowly the noise moves."""
        independent = self._critical(noise.independent, count)
        of_series = _OBVIOUS_SHARE * self.n * self.whole.noise.independent.max()
        of_series += np.sort(noise.long_run)[:-1].sum()
        return max(of_series, _MIN_CAP * independent)

    def _critical(
        self, weights: FloatArray, count: int, uncertainty: float = 0.0
    ) -> float:
        """The gain that ``count + 1`` segments without a change pass with chance alpha."""
        gain = ChiSquared.matching(weights)
        share = self.alpha / (count + 1)
        length = self.n // (count + 1)
        min_size = self.search.min_size
        critical = critical_gain(gain.df, gain.shift, length, min_size, share)
        # As Student's t exceeds the normal, for a scale that is estimated.
        allowance = 1 + max(critical - gain.df - gain.shift + 1, 0) * uncertainty / 4
        return max(gain.scale * critical * allowance, self.floor)
