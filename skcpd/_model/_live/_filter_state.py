"""The state of the live filter of one column."""

from typing import NamedTuple

import numpy as np

from skcpd._model._kalman import LEVEL
from skcpd._model._live._fields import MEAN_SQUARE, N_SCALARS
from skcpd._model._live._step_candidates import (
    INFORMATION,
    N_CANDIDATE_FIELDS,
    N_CANDIDATES,
    POSITION,
    RAW_SCORE,
    SCORE,
    STATE,
    TINY,
)
from skcpd._model._live._variance_cusums import (
    ESTIMATE,
    N_CUSUM_FIELDS,
    N_CUSUM_ROWS,
    VARIANCE,
)
from skcpd._utils._typing import FloatArray, IntArray


class FilterState(NamedTuple):
    """All that changes from row to row. `watch` changes these arrays in place.

    Attributes
    ----------
    mean : ndarray of shape (n_states,)
        The filtered state, standardised.
    covariance : ndarray of shape (n_states, n_states)
        Its covariance, relative to the noise variance.
    candidates : ndarray of shape (N_CANDIDATE_FIELDS, N_CANDIDATES)
        The evidence for a step at each candidate; `_step_candidates` names its rows.
    signatures : ndarray of shape (n_states, N_CANDIDATES)
        The error that a step of 1 at each candidate would have left in ``mean``.
    order : ndarray of int, of shape (N_CANDIDATES,)
        The slots of the candidates, from the newest to the oldest.
    scalars : ndarray of shape (N_SCALARS,)
        Counters and running means, which `_fields` names.
    cusums : ndarray of shape (N_CUSUM_ROWS, N_CUSUM_FIELDS)
        The estimate of the noise variance and its tests; see `_variance_cusums`.
    """

    mean: FloatArray
    covariance: FloatArray
    candidates: FloatArray
    signatures: FloatArray
    order: IntArray
    scalars: FloatArray
    cusums: FloatArray

    @classmethod
    def initial(cls, mean: FloatArray, covariance: FloatArray) -> "FilterState":
        """A state without candidates, whose noise variance is still to be set."""
        scalars = np.zeros(N_SCALARS)
        scalars[MEAN_SQUARE] = 1
        return cls(
            mean,
            covariance,
            candidates=np.zeros((N_CANDIDATE_FIELDS, N_CANDIDATES)),
            signatures=np.zeros((len(mean), N_CANDIDATES)),
            order=np.arange(N_CANDIDATES),
            scalars=scalars,
            cusums=np.zeros((N_CUSUM_ROWS, N_CUSUM_FIELDS)),
        )

    @property
    def noise_variance(self) -> float:
        """The running estimate of the factor on all of the model's variances."""
        return self.cusums[ESTIMATE, VARIANCE]

    def suspected_steps(self, min_ratio: float) -> list[int]:
        """Find the best candidate, if it has some evidence.

        Parameters
        ----------
        min_ratio : float
            The uncorrected log likelihood ratio that it must pass.

        Returns
        -------
        list of int
            Its position, or nothing.
        """
        ratios = self.candidates[SCORE] ** 2 / (2 * self.candidates[INFORMATION] + TINY)
        best = ratios.argmax()
        if ratios[best] > min_ratio:
            return [int(self.candidates[POSITION, best])]
        return []

    def rough_step(self, slot: int) -> tuple[float, float]:
        """Estimate a step from its candidate's sums, which costs next to nothing.

        Parameters
        ----------
        slot : int
            The candidate.

        Returns
        -------
        level, size : float
            The level before the step and the step's size, both standardised.
        """
        candidate = self.candidates[:, slot]
        size = candidate[RAW_SCORE] / candidate[INFORMATION]
        return candidate[STATE + LEVEL], size * self.noise_variance**0.5

    def nearest_slot(self, position: int, reach: int) -> int | None:
        """Find the candidate that is nearest to a row.

        Parameters
        ----------
        position : int
            That of the row.
        reach : int
            How many rows away the candidate may be.

        Returns
        -------
        int or None
            Its slot, if there is one.
        """
        distances = np.abs(self.candidates[POSITION] - position)
        distances[self.candidates[INFORMATION] == 0] = np.inf
        return int(distances.argmin()) if distances.min() <= reach else None

    def copy(self) -> "FilterState":
        return FilterState._make([each.copy() for each in self])
