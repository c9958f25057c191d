"""Prefix sums, segment moments and standardisation, shared by every method."""

from typing import NamedTuple

import numpy as np

from skcpd._algorithms._core._jit import bare_kernel, bare_vector_kernel
from skcpd._utils._typing import BoolArray, FloatArray, IntArray


class Standardized(NamedTuple):
    """A series with mean 0 and variance 1 in each column.

    Attributes
    ----------
    values : ndarray of shape (n_samples, n_columns)
        ``(X - center) / scale``; a constant column is zeros.
    center, scale : ndarray of shape (n_columns,)
        A constant column has the scale 1.
    varies : ndarray of bool, of shape (n_columns,)
    """

    values: FloatArray
    center: FloatArray
    scale: FloatArray
    varies: BoolArray


def column(X: FloatArray, j: int) -> FloatArray:
    """Column ``j`` as kernels take it; a view when ``X`` has one column."""
    x = X[:, j]
    # A read-only or strided array would compile each kernel once more.
    return x if x.flags.carray else x.copy()


def bounds_of(change_points: IntArray, n_samples: int) -> IntArray:
    """``[0, *change_points, n_samples]``: segment ``i`` is ``bounds[i:i + 2]``."""
    bounds = np.empty(len(change_points) + 2, dtype=np.int64)
    bounds[0], bounds[1:-1], bounds[-1] = 0, change_points, n_samples
    return bounds


@bare_vector_kernel
def dot(a: FloatArray, b: FloatArray) -> float:
    """Inner product that starts no BLAS threads."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@bare_kernel
def _accumulate(columns: FloatArray, sums: FloatArray) -> None:
    for j in range(len(columns)):
        total = sums[j, 0] = 0.0
        for i in range(columns.shape[1]):
            total += columns[j, i]
            sums[j, i + 1] = total


def prefix_sums(x: FloatArray) -> FloatArray:
    """Running sums along time: ``sums[..., b] - sums[..., a]`` adds up ``x[..., a:b]``.

    Parameters
    ----------
    x : ndarray of shape (n_samples,) or (n_columns, n_samples)

    Returns
    -------
    ndarray of shape (n_samples + 1,) or (n_columns, n_samples + 1)
    """
    if x.ndim == 1:
        return prefix_sums(x[None])[0]
    sums = np.empty((len(x), x.shape[1] + 1))
    _accumulate(np.ascontiguousarray(x), sums)
    return sums


@bare_vector_kernel
def moments(x: FloatArray) -> tuple[float, float]:
    """Mean and root mean squared deviation, safe at any offset and scale."""
    n, first = len(x), x[0]
    total, distance = 0.0, 0.0
    for i in range(n):
        step = x[i] - first
        total += step
        distance += abs(step)
    if distance == 0.0:
        return first, 0.0
    mean, unit = first + total / n, distance / n
    inverse = 1.0 / unit
    squares = 0.0
    for i in range(n):
        squares += ((x[i] - mean) * inverse) ** 2
    return mean, unit * np.sqrt(squares / n)


@bare_kernel
def _fill_moments(
    x: FloatArray, bounds: IntArray, means: FloatArray, deviations: FloatArray
) -> None:
    for s in range(len(bounds) - 1):
        means[s], deviations[s] = moments(x[bounds[s] : bounds[s + 1]])


def segment_moments(X: FloatArray, bounds: IntArray) -> tuple[FloatArray, FloatArray]:
    """The mean and the standard deviation of each segment.

    Parameters
    ----------
    X : ndarray of shape (n_samples, n_columns)
    bounds : ndarray of shape (n_segments + 1,)

    Returns
    -------
    means, deviations : ndarray of shape (n_segments, n_columns)
    """
    means, deviations = np.empty((2, X.shape[1], len(bounds) - 1))
    for j in range(X.shape[1]):
        _fill_moments(column(X, j), bounds, means[j], deviations[j])
    return means.T, deviations.T


def block_means(x: FloatArray, width: int) -> FloatArray:
    """Means of ``width`` rows along the last axis; a last partial block is left out."""
    if width == 1:
        return x
    whole = x[..., : x.shape[-1] // width * width]
    return np.einsum("...i->...", whole.reshape(*x.shape[:-1], -1, width)) / width


def step_signal(X: FloatArray, change_points: IntArray) -> FloatArray:
    """Each row of ``X`` replaced by the mean of its segment."""
    bounds = bounds_of(change_points, len(X))
    return np.repeat(segment_moments(X, bounds)[0], np.diff(bounds), axis=0)


def standardize(X: FloatArray, *, common_scale: bool = False) -> Standardized:
    """Give each column mean 0 and variance 1, which frees a method from units.

    With ``common_scale`` all columns are divided by the largest deviation, so
    they keep their relative weights.
    """
    means, deviations = segment_moments(X, np.array([0, len(X)]))
    center, deviation = means[0], deviations[0]
    varies = deviation > 0
    scale = np.where(varies, deviation.max() if common_scale else deviation, 1.0)
    values = X - center
    values /= scale
    return Standardized(values, center, scale, varies)
