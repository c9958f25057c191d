"""The ratios that the watch carries forward, against the smoother's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skcpd._model._clock import Clock
from skcpd._model._fit import Fit
from skcpd._model._kalman import BEND, STEP, WHITE_NOISE
from skcpd._model._live import _fields, _step_candidates
from skcpd._model._live._live_model import LiveModel
from skcpd._model._live._variance_cusums import ESTIMATE, N_ROWS, VARIANCE
from skcpd._model._seasons import Waves

EVERYTHING = np.array([1.0, 0.5, 0.02, 1e-4, 0.01, 0.6, -0.3, 0.9])
WAVES = Waves(np.full(2, 1 / 7), np.array([0, np.pi / 2]), np.full(2, 1 / 7))


def watched(x, times, **fields):
    """With so large a variance that nothing is clipped."""
    model = LiveModel.white_noise()._replace(**fields)
    model.constants[[_fields.MIN_VARIANCE, _fields.SQUARES_VARIANCE]] = 100.0, 1e9
    inputs = model.inputs(x, Clock(times, ()), np.diff(times, prepend=0))
    inputs.table[_fields.NEW_SLOPE, 0] = model.has_slope
    state = model.initial_state(inputs)
    state.cusums[ESTIMATE, [VARIANCE, N_ROWS]] = 100.0, 1000
    outputs = model.watch(state, inputs, 0, np.full(4, np.inf))[0]
    rows = model.system(inputs)
    rows.terms[0] = model.has_slope << BEND
    return state, outputs, Fit(rows, model.parameters)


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
        shares.append(100 * outputs[: _fields.VARIANCE_UP, -1].max() / ratios.max())
    assert max(shares) < 1.001
    assert np.mean(shares) > 0.95
