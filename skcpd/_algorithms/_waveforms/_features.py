"""Random convolutions, each reduced to whether it lies above a threshold of its own.

The share of rows in which it does so tells one shape of signal from another.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skcpd._utils._typing import BoolArray, FloatArray

_TAPS = 9
_DILATIONS = (1, 2, 3, 4)
_KERNELS_EACH = 64  # for each dilation
_REACH = (_TAPS // 2) * max(_DILATIONS)
_CHUNK_ROWS = 4096  # whose responses stay in the cache
_MARGIN = 1e-4  # above a threshold, so that rounding decides no tie in an exact repeat


class Features:
    """Those of standardised ``X``; a kernel sees one column, or two."""

    def __init__(self, X: FloatArray, rng: np.random.Generator) -> None:
        self.n_samples, d = X.shape
        self._padded = np.pad(
            X.astype(np.float32), [(_REACH, _REACH), (0, 0)], "reflect"
        )
        shape = (len(_DILATIONS), _KERNELS_EACH)
        kernels = rng.normal(size=(*shape, d, _TAPS))
        kernels -= kernels.mean(axis=-1, keepdims=True)
        own = np.arange(np.prod(shape)).reshape(shape) % d
        other = np.where(rng.random(shape) < 0.5, own, rng.integers(d, size=shape))
        kernels *= (np.stack([own, other])[..., None] == np.arange(d)).any(axis=0)[
            ..., None
        ]
        # All as one matrix on the same window, in which a dilated kernel has zeros.
        dilated = np.zeros((*shape, d, 2 * _REACH + 1), np.float32)
        for i, dilation in enumerate(_DILATIONS):
            dilated[i][..., _REACH + dilation * (np.arange(_TAPS) - _TAPS // 2)] = (
                kernels[i]
            )
        self._kernels = dilated.reshape(np.prod(shape), -1).T
        self._windows = sliding_window_view(self._padded, 2 * _REACH + 1, axis=0)
        sampled = self._windows[rng.integers(self.n_samples, size=np.prod(shape))]
        at_sampled = np.einsum(
            "kw,wk->k", sampled.reshape(len(sampled), -1), self._kernels
        )
        self._thresholds = at_sampled + np.float32(_MARGIN)

    def at(self, start: int, stop: int) -> BoolArray:
        """Of shape ``(stop - start, n_features)``."""
        windows = np.ascontiguousarray(self._windows[start:stop]).reshape(
            stop - start, -1
        )
        return windows @ self._kernels > self._thresholds

    def shares(self, width: int) -> FloatArray:
        """The means over each whole block of ``width`` rows."""
        end = self.n_samples // width * width
        step = max(_CHUNK_ROWS // width, 1) * width
        parts = [
            self.at(start, min(start + step, end))
            .reshape(-1, width, len(self._thresholds))
            .sum(axis=1, dtype=np.int32)
            for start in range(0, end, step)
        ]
        return np.concatenate(parts) / width
