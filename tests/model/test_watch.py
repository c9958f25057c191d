"""The ratios that the watch carries forward, against the smoother's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skcpd._model._clock import Clock
from skcpd._model._fit import Fit
from skcpd._model._kalman import BEND, STEP, WHITE_NOISE
from skcpd._model._live import _step_candidates, _watch
from skcpd._model._live._history_fit import _constant
from skcpd._model._live._variance_cusums import FACTOR, ROWS
from skcpd._model._seasons import Waves

EVERYTHING = np.array([1.0, 0.5, 0.02, 1e-4, 0.01, 0.6, -0.3, 0.9])
WAVES = Waves(np.full(2, 1 / 7), np.array([0, np.pi / 2]), np.full(2, 1 / 7))


def watched(x, times, **fields):
    """With so large a variance that nothing is clipped."""
    present = _constant(0.0)[0]._replace(**fields)
    present.constants[[_watch.LEAST_FACTOR, _watch.SQUARES_VARIANCE]] = 100.0, 1e9
    inputs = present.inputs(x, Clock(times, ()), np.diff(times, prepend=0))
    inputs.table[_watch.NEW_SLOPE, 0] = present.has_slope
    state = present.new_filter(inputs)
    state.trackers[0, [FACTOR, ROWS]] = 100.0, 1000
    outputs = present.watch(state, inputs, 0, np.full(4, np.inf))[0]
    rows = present.rows(inputs)
    rows.terms[0] = present.has_slope << BEND
    return state, outputs, Fit(rows, present.parameters)


@pytest.mark.parametrize(
    "fields", [{}, {"parameters": EVERYTHING, "waves": WAVES, "has_slope": True}]
)
def test_each_candidate_has_the_score_and_information_of_the_smoother(fields):
    rng = np.random.default_rng(0)
    x = np.where(rng.random(400) < 0.1, np.nan, rng.normal(size=400))
    times = np.append(0.0, rng.choice([1, 1, 1, 3], 399).cumsum())
    x[0] = 0.0
    state, _, fit = watched(x, times, **fields)
    assert_allclose(state.mean, fit.state.mean, atol=1e-6)
    live = state.candidates[:, state.candidates[_step_candidates.POSITION] > 10]
    rows = live[_step_candidates.POSITION].astype(int)
    assert len(rows) > 12
    assert_allclose(
        10 * live[_step_candidates.SCORE], fit.scan.scores[STEP, rows], atol=1e-5
    )
    assert_allclose(
        live[_step_candidates.INFORMATION], fit.scan.information[STEP, rows], rtol=1e-5
    )


def test_the_few_candidates_lose_little_against_all():
    shares = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        age = int(rng.integers(5, 600))
        x = rng.normal(size=1500) + 4.5 / age**0.5 * (np.arange(1500) >= 1500 - age)
        _, outputs, _ = watched(x, np.arange(1500.0), parameters=WHITE_NOISE)
        k = np.arange(1, 1500)
        before = x.cumsum()[:-1]
        ratios = (
            ((x.sum() - before) / (1500 - k) - before / k) ** 2 * k * (1500 - k) / 3000
        )
        shares.append(100 * outputs[: _watch.LOUDER, -1].max() / ratios.max())
    assert max(shares) < 1.001
    assert np.mean(shares) > 0.95
