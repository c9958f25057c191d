"""The power of a series in bands of frequency, from its cosine transform.

The transform makes the coefficients of any stationary or unit-root noise nearly
independent, each with the noise's spectrum for its variance.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from skcpd._algorithms._core._sums import block_means
from skcpd._algorithms._noise._autoregression import MAX_ORDER
from skcpd._utils._typing import FloatArray, IntArray

# A band spans at most this share of its own frequency, and a small part of a cycle of
# the longest lag, so that no spectrum in use varies much within it.
_RELATIVE_WIDTH = 0.2
_MIN_BANDS = 3 * MAX_ORDER
# A longer series is averaged into blocks, but none wider than an autoregression sees.
_MAX_BLOCKS = 8192
_WIDEST_BLOCK = 16


class Bands(NamedTuple):
    """The bands of frequency for series of one length.

    Attributes
    ----------
    frequencies : ndarray of shape (n_bands,)
        The middle of each band, in radians per row.
    counts : ndarray of shape (n_bands,)
        How many of the series' cosine coefficients each holds.
    cosines : ndarray of shape (MAX_ORDER + 1, n_bands)
        The cosine of each lag times each frequency.
    edges : ndarray of int
        Where the bands that block means resolve begin and end in their transform.
    block_width : int
        The rows in each of those blocks.
    """

    frequencies: FloatArray
    counts: FloatArray
    cosines: FloatArray
    edges: IntArray
    block_width: int

    def innovation_power(self, innovations: FloatArray) -> FloatArray:
        """The mean power in each band; above those of the blocks, that of white noise."""
        means = block_means(innovations, self.block_width)
        size = self.edges[-1]
        squares = fft.dct(means, n=size, norm="ortho") ** 2
        totals = np.add.reduceat(squares, self.edges[:-1])
        power = np.ones(len(self.counts))
        power[: len(totals)] = totals / (self.edges[1:] - self.edges[:-1])
        power[: len(totals)] *= self.block_width * size / len(means)
        return power


@lru_cache(maxsize=64)
def frequency_bands(n_samples: int) -> Bands:
    """Bands that are narrow at low frequencies, where the spectra differ most."""
    width = min(-(-n_samples // _MAX_BLOCKS), _WIDEST_BLOCK)
    resolved = fft.next_fast_len(max(n_samples // width, 2), real=True)
    total = resolved * width
    limits = [1]
    while (last := limits[-1]) < total:
        step = max(min(int(last * _RELATIVE_WIDTH), total // _MIN_BANDS), 1)
        limits.append(min(last + step, resolved if last < resolved else total))
    edges = np.array(limits)
    frequencies = np.pi * (edges[1:] + edges[:-1] - 1) / (2 * total)
    return Bands(
        frequencies,
        counts=np.diff(edges) * (max(n_samples, 2) - 1) / (total - 1),
        cosines=np.cos(np.arange(MAX_ORDER + 1)[:, None] * frequencies),
        edges=edges[edges <= resolved],
        block_width=width,
    )
