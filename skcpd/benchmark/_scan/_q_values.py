"""From the p-values of changes to that of a series, and to q-values for a collection."""

import numpy as np
from scipy.stats import false_discovery_control

from skcpd._utils._typing import BoolArray, FloatArray
from skcpd.benchmark._scan._sizes import Fitted, noise_of

# The detectors' p-values hold near this level. Far below it they are too small, since
# each takes the fitted noise for the true one, and a collection is judged far below it.
_CALIBRATED_LEVEL = 0.05
# The next four were chosen on the noises of benchmarks/_noises.py at 200 rows, with other
# seeds than those of benchmarks/scan.py. A power of 1 there is what the detectors claim;
# AR(1) noise with a coefficient of 0.9 gives small p-values as often as this one says.
_TAIL_POWER = 1 / 3
# Clusters of volatility imitate a change of variance up to this ratio of deviations, and
# an episode up to this many rows and deviations, with p-values of any smallness.
_BURST_RATIO = 4.0
_BURST_ROWS = 12
_BURST_DEVIATIONS = 8.0
_SMALLEST_P_VALUE = 1e-300  # so that its logarithm is finite


def series_p_value(p_values: FloatArray, n_tests: int) -> float:
    """The chance that a series without a change would show evidence this strong.

    Parameters
    ----------
    p_values : ndarray of shape (n_changes,)
        Those of the changes that count. Each allows for the search over positions.
    n_tests : int
        How many tests the smallest was picked from.

    Returns
    -------
    float
        1 without any change. A detector shows no p-value that fails its own test, and
        to put 1 in the place of such a one is cautious.
    """
    if not len(p_values):
        return 1.0
    p_value = min(float(p_values.min()) * n_tests, 1.0)
    if p_value >= _CALIBRATED_LEVEL:
        return p_value
    return _CALIBRATED_LEVEL * (p_value / _CALIBRATED_LEVEL) ** _TAIL_POWER


def q_values(p_values: FloatArray) -> FloatArray:
    """The q-values of Benjamini and Hochberg (1995). A NaN is no test, and stays NaN."""
    result = np.full(len(p_values), np.nan)
    if (tested := ~np.isnan(p_values)).any():
        result[tested] = false_discovery_control(p_values[tested])
    return result


def strengths(p_values: FloatArray) -> FloatArray:
    """The evidence of each change, in proportion to a normal score; 0 if not tested."""
    bounded = np.clip(np.nan_to_num(p_values, nan=1.0), _SMALLEST_P_VALUE, 1.0)
    return np.sqrt(np.abs(np.log(bounded)))


def may_be_bursts(fit: Fitted, deviations: FloatArray | None) -> BoolArray:
    """Flag the changes that could be the edge of a burst of noise, whatever their p-value.

    Parameters
    ----------
    fit : Fitted
        A series with at least one change.
    deviations : ndarray of shape (n_changes + 1, n_columns) or None
        The standard deviation of the noise in each segment, from a detector that seeks
        changes of variance too.

    Returns
    -------
    ndarray of bool, of shape (n_changes,)
        True for both ends of a brief and moderate episode, and for a moderate change of
        variance.
    """
    jumps = np.nan_to_num(fit.jumps) / noise_of(fit.remainder, fit.values)
    sizes = np.abs(jumps).max(axis=1)
    larger = np.maximum(sizes[:-1], sizes[1:])
    returns = np.abs(jumps[:-1] + jumps[1:]).max(axis=1) < larger / 2
    is_brief = np.diff(fit.points) < _BURST_ROWS
    episodes = returns & is_brief & (larger < _BURST_DEVIATIONS)
    flags = np.append(episodes, False) | np.append(False, episodes)
    if deviations is not None:
        larger_noise = np.fmax(deviations[:-1], deviations[1:])
        smaller_noise = np.fmin(deviations[:-1], deviations[1:])
        is_moderate = ~(larger_noise > _BURST_RATIO * smaller_noise).any(axis=1)
        flags |= (fit.evidence["kind"] == "variance") & is_moderate
    return flags
