"""The penalty that holds false alarms at a given level, on the noise at hand.

Noise must be fitted around the changes, and the changes depend on the penalty. Fitted
around too few, frequent changes pass for autocorrelation and are never found. So the
search starts from too many, and the penalty rises until the two agree. Many small
changes can also absorb real autocorrelation, and agree with the white noise they
leave. Between two such answers, and no change at all, the description length decides.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._sums import bounds_of
from skcpd.stats._search._seeded import SeededSearch
from skcpd.stats._selection._description_length import step_penalties
from skcpd.stats._selection._null_gain import ChiSquared, burst_gain, critical_gain
from skcpd.stats._selection._score_noise import ScoreNoise
from skcpd.stats._selection._significance import critical_score

_MAX_ROUNDS = 30
_CLEARLY_LOWER = 0.7  # a penalty that falls by less is worth no further search
_LARGEST_STEP = 2.0
_SAME = 0.95  # a penalty this near to the last is within the error of the noise fit
# Gains are rounding error below these shares of the scores' squares and of the cost.
_ROUNDING, _LAST_DIGITS = 1e-11, 1e-14
# Dependence may raise the penalty until the series counts as this many independent
# rows. A change must then explain more than it leaves, which anyone can see.
_FEWEST_INDEPENDENT_ROWS = 5
_PLAIN_SHARE = 0.5  # so can a change that explains this share of the whole variance
_LEAST_CAP = 4.0  # AR(1) noise with coefficient 0.6 is allowed for at any length
# The next three balance false alarms in correlated noise against power on frequent
# shifts; benchmarks/calibrate.py sets them.
_ABSORBED_MEANS = 4.0  # the noise that a change at the threshold takes with it
_CLEAR = 4.0  # a gain of this many penalties is no artefact of deflated noise
# Of the logarithm of the noise's long-run variance over its variance: what a change
# pays for the many positions that such noise offers it.
_PERSISTENCE_SHARE = 0.5


class NoiseModel(NamedTuple):
    fit: Callable[[IntArray, float], ScoreNoise]
    """The noise around some change points, given how many means their choice absorbed."""
    n_parameters: int
    """How many scores draw on each series of residuals."""
    end_leverage: float
    """See `BaseCost`; 0 where the cost is no sum of squares."""
    has_likelihood: bool
    """Whether two answers can be compared by their noise's innovations."""


class Calibration(NamedTuple):
    penalty: float
    points: IntArray
    """What the seeded search finds with that penalty."""
    drifts: bool
    """Whether the residuals move too slowly to pass for noise."""


class _Answer(NamedTuple):
    penalty: float
    points: IntArray
    gains: FloatArray
    noise: ScoreNoise


def calibrate(search: SeededSearch, model: NoiseModel, alpha: float) -> Calibration:
    """A penalty that suits the noise left by its own changes."""
    calibrator = _Calibrator(search, model, alpha)
    best = calibrator.rise(calibrator.liberal_answer())
    for coarser in calibrator.coarser_answers(best):
        if calibrator.prefers(coarser, best):
            best = coarser
    return Calibration(best.penalty, best.points, calibrator.drifts(best.noise))


class _Calibrator:
    def __init__(self, search: SeededSearch, model: NoiseModel, alpha: float) -> None:
        self.search, self.model, self.alpha, self.n = search, model, alpha, search.n
        none = np.empty(0, np.int64)
        self.whole = _Answer(np.inf, none, np.empty(0), model.fit(none, 0.0))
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
            falls = penalty < _SAME * answer.penalty and not has_risen
            if penalty <= answer.penalty and not falls:
                break
            # In steps: the noise may ask for less once the weakest changes are gone.
            unaffected = answer.gains.min(initial=np.inf) / _CLEAR
            penalty = min(penalty, max(_LARGEST_STEP * answer.penalty, unaffected))
            has_risen, answer = not falls, self._answer(penalty, answer)
        return answer

    def coarser_answers(self, answer: _Answer) -> Iterator[_Answer]:
        """The answers reached by taking more and more small changes for noise."""
        marginal = answer.gains < _CLEAR * answer.penalty
        if not self.model.has_likelihood or len(answer.points) == 0:
            return
        start, count = answer, len(answer.points)
        # An autoregression can mimic regular shifts of any size, so it is not asked to
        # replace changes that are mostly far above the penalty.
        is_plain = np.median(answer.gains) > _CLEAR**2 * answer.penalty
        for factor in (_CLEAR,) if is_plain else (_CLEAR, _CLEAR**2, np.inf):
            weakest = start.gains.min(initial=np.inf)
            if marginal.sum() > 1 and weakest < _CLEAR**2 * start.penalty:
                start = self._answer(factor * answer.penalty, start)
                if len((coarser := self.rise(start)).points) < count:
                    count = len(coarser.points)
                    yield coarser
        # A random walk fits a plain but gradual shift better than any levels do. Lines
        # can follow such a shift, so only they must also beat a walk.
        is_fair = self.model.n_parameters > 1 or not self.whole.noise.drifts
        if count and is_fair and not is_plain:
            while len(start.points):
                penalty = _LARGEST_STEP * max(start.penalty, start.gains.min())
                start = self._answer(penalty, start)
            yield start

    def prefers(self, few: _Answer, many: _Answer) -> bool:
        """Whether ``few`` changes and their noise explain the series as well."""
        gain = ChiSquared.matching(many.noise.independent)
        if min(few.noise.innovations, many.noise.innovations) <= 0 or gain.scale <= 0:
            return False
        mean = gain.df + gain.shift
        ratio = np.log(few.noise.innovations / many.noise.innovations)
        saved = self.n * ratio * mean / self.model.n_parameters
        return bool(saved < self._charge(many, gain) - self._charge(few, gain))

    def _charge(self, answer: _Answer, gain: ChiSquared) -> float:
        """The refinement's penalty for as many shifts, and more for further parameters."""
        if (count := len(answer.points)) == 0:
            return 0.0
        noise, bounds = answer.noise, bounds_of(answer.points, self.n)
        excess = noise.long_run.sum() / noise.independent.sum()
        persistence = _PERSISTENCE_SHARE * np.log(excess)
        shifts = min(step_penalties(bounds, persistence, critical_score(self.alpha)))
        search = self.n // (count + 1), self.search.min_size, self.alpha / (count + 1)
        tested = critical_gain(gain.df, gain.shift, *search)
        if self.model.n_parameters > 1:
            # Lines and regressions mimic autocorrelation better than levels do.
            return count * (tested + persistence)
        # The noise's leading component can follow a first shift in all the columns at
        # once, so only later ones pay for their number.
        charge = shifts + (count - 1) * (tested - critical_gain(1.0, 0.0, *search))
        # One change pays no more than the test it has passed, so that alpha is reached.
        return min(charge, tested + persistence) if count == 1 else charge

    def drifts(self, noise: ScoreNoise) -> bool:
        return noise.drifts and noise.independent.sum() > self.floor

    def _answer(self, penalty: float, previous: _Answer) -> _Answer:
        if previous.penalty <= penalty < previous.gains.min(initial=np.inf) / _CLEAR:
            return previous._replace(penalty=penalty)
        points = self.whole.points
        if penalty < np.inf:
            points = self.search.by_penalty(penalty).points
        if len(points) == 0:
            return self.whole._replace(penalty=penalty)
        gains = np.maximum(self.search.costs.gains(points), penalty)
        absorbed = _ABSORBED_MEANS * float(((penalty / gains) ** 2).sum())
        return _Answer(penalty, points, gains, self.model.fit(points, absorbed))

    def _penalty(self, answer: _Answer) -> float:
        noise, count = answer.noise, len(answer.points)
        penalty = self._critical(noise.long_run, count, noise.uncertainty)
        if noise.heaviest is not None and self.model.end_leverage:
            size = max(self.search.min_size / self.model.end_leverage, 1.0)
            # A burst pays for two changes.
            penalty = max(
                penalty, burst_gain(noise.heaviest, size, self.n, self.alpha) / 2
            )
        return min(penalty, self._plain_gain(noise, count))

    def _plain_gain(self, noise: ScoreNoise, count: int) -> float:
        """A gain so large that it is reported however slowly the noise moves."""
        independent = self._critical(noise.independent, count)
        of_residuals = independent * self.n / _FEWEST_INDEPENDENT_ROWS
        of_series = _PLAIN_SHARE * self.n * self.whole.noise.independent.max()
        of_series += np.sort(noise.long_run)[:-1].sum()
        return max(min(of_residuals, of_series), _LEAST_CAP * independent)

    def _critical(
        self, weights: FloatArray, count: int, uncertainty: float = 0.0
    ) -> float:
        """The gain that ``count + 1`` segments without a change pass with chance alpha."""
        gain, share = ChiSquared.matching(weights), self.alpha / (count + 1)
        length, min_size = self.n // (count + 1), self.search.min_size
        critical = critical_gain(gain.df, gain.shift, length, min_size, share)
        # As Student's t exceeds the normal, for a scale that is estimated.
        allowance = 1 + max(critical - gain.df - gain.shift + 1, 0) * uncertainty / 4
        return max(gain.scale * critical * allowance, self.floor)
