"""The shape of the noise, as a mixture of two normal distributions.

One mixture covers heavy tails (two variances), two modes (two means) and skew (both).
"""

import math
from typing import NamedTuple

import numpy as np

from skcpd._algorithms._core._jit import bare_kernel
from skcpd._algorithms._core._order_statistics import MAD_TO_DEVIATION
from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._algorithms._noise._noise import Noise
from skcpd._utils._typing import BoolArray, FloatArray

_SAMPLED_ROWS = 2048  # enough for five parameters
_EM_ROUNDS = 30
_EM_TOLERANCE = 1e-3  # in deviance for each row
# Rows beyond this many robust deviations start in the second component.
_TAIL_DEVIATIONS = 2.0
_MORE_PARAMETERS = 3  # than one normal distribution has
# In deviance for each row. A shape that saves less adds too little precision to be worth
# a second column. One that saves as much departs from the normal by the second figure.
_MIN_SAVING = 0.25
_MIN_DEPARTURE = 0.04
_CHANCE_DEPARTURE = 6.0  # the 5% point of chi-square with 2 degrees of freedom


class NormalMixture(NamedTuple):
    """A mixture of two normal laws.

    Attributes
    ----------
    weights, means, variances : ndarray of shape (2,)
    deviance : float
        Per row, on the scale on which one normal law has the logarithm of its variance.
    """

    weights: FloatArray
    means: FloatArray
    variances: FloatArray
    deviance: float

    def scores(self, x: FloatArray) -> FloatArray:
        """What each value says about a shift, in its units: Fisher's score, rescaled.

        A value in a second mode counts by its distance from that mode, and one in a
        heavy tail hardly counts.
        """
        gaps = x - self.means[:, None]
        logs = np.log(self.weights**2 / self.variances)[:, None]
        logs = (logs - gaps**2 / self.variances[:, None]) / 2
        shares = np.exp(logs - np.logaddexp(*logs))
        precisions = shares / self.variances[:, None]
        return (precisions * gaps).sum(axis=0) / precisions.sum(axis=0).mean()


def may_have_shape(noise: Noise) -> BoolArray:
    """Whether each column's moments are far enough from normal to be worth a mixture."""
    n = noise.square_sums.shape[1] - 1
    # This is the statistic of Jarque and Bera, for each row.
    departure = noise.skewness**2 / 6 + noise.kurtosis**2 / 24
    return departure > _MIN_DEPARTURE + _CHANCE_DEPARTURE / n


def efficient_residuals(residuals: FloatArray, deviance: float) -> FloatArray | None:
    """`NormalMixture.scores`, if independent draws from a mixture beat the normal noise.

    Parameters
    ----------
    residuals : ndarray of shape (n_samples,)
    deviance : float
        Theirs under the fitted `Noise`. It has a memory, so persistent noise that has two
        modes by chance does not pass for a mixture.

    Returns
    -------
    ndarray of shape (n_samples,) or None
    """
    n = len(residuals)
    mixture = fit_mixture(residuals[:: n // _SAMPLED_ROWS + 1].copy())
    saving = deviance - n * mixture.deviance - _MORE_PARAMETERS * math.log(n)
    return mixture.scores(residuals) if saving > _MIN_SAVING * n else None


def fit_mixture(x: FloatArray) -> NormalMixture:
    """The better of two fits by EM, which start from two variances and from two means."""
    distances = np.abs(x - np.median(x))
    far = distances > _TAIL_DEVIATIONS * MAD_TO_DEVIATION * np.median(distances)
    fits = []
    for start in (far, x > x.mean()):
        parameters = np.empty((3, 2))
        deviance = _expectation_maximisation(x, start * 1.0, parameters)
        weights, means, variances = parameters
        fits.append(NormalMixture(weights, means, variances, deviance))
    return min(fits, key=lambda fit: round(fit.deviance, 6))


@bare_kernel
def _expectation_maximisation(
    x: FloatArray, shares: FloatArray, parameters: FloatArray
) -> float:
    """Fill in ``parameters``, from each row's share in the second component."""
    n = len(x)
    weights = parameters[0]
    means = parameters[1]
    variances = parameters[2]
    deviance = np.inf
    for _ in range(_EM_ROUNDS):
        for c in range(2):
            count = NOISE_FLOOR
            total = 0.0
            squares = 0.0
            for i in range(n):
                share = shares[i] if c else 1 - shares[i]
                count += share
                total += share * x[i]
            for i in range(n):
                share = shares[i] if c else 1 - shares[i]
                squares += share * (x[i] - total / count) ** 2
            weights[c] = count / n
            means[c] = total / count
            variances[c] = squares / count + NOISE_FLOOR
        # The rarer component may not be the narrower. It would shrink onto a few rows, or
        # onto those that were imputed, and give them all the weight.
        rarer = 0 if weights[0] < weights[1] else 1
        variances[rarer] = max(variances[0], variances[1])
        offset_0 = math.log(variances[0] / weights[0] ** 2)
        offset_1 = math.log(variances[1] / weights[1] ** 2)
        previous = deviance
        deviance = -1.0
        for i in range(n):
            first = offset_0 + (x[i] - means[0]) ** 2 / variances[0]
            second = offset_1 + (x[i] - means[1]) ** 2 / variances[1]
            odds = math.exp(-abs(first - second) / 2)
            shares[i] = (1.0 if second < first else odds) / (1 + odds)
            deviance += (min(first, second) - 2 * math.log1p(odds)) / n
        if previous - deviance < _EM_TOLERANCE:
            break
    return deviance
