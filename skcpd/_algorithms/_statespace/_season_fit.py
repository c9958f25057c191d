"""Fit the same seasons to many columns, by least squares under AR(1) noise."""

import numpy as np

from skcpd._algorithms._core._jit import unsigned, vector_kernel
from skcpd._algorithms._statespace._harmonics import (
    HarmonicSeason,
    harmonic_regressors,
    local_level,
)
from skcpd._utils._typing import FloatArray, IntArray

# Keeps the whitening of a random walk finite.
_MAX_PERSISTENCE = 0.9999
# The persistence only weights the fit, so a sample of the rows is enough for it.
_SAMPLED_ROWS = 2_000
_CHUNK = 512  # rows whose regressors stay in the cache


def fit_seasons(
    X: FloatArray, seasons: list[HarmonicSeason], levels: FloatArray
) -> FloatArray:
    """The seasons of each column, at every row.

    Parameters
    ----------
    X : ndarray of shape (n_samples, n_columns)
        With NaN in gaps.
    seasons : list of HarmonicSeason
    levels : ndarray of shape (n_samples, n_columns)
        They are subtracted before the fit.

    Returns
    -------
    ndarray of shape (n_samples, n_columns)
    """
    fitted = np.zeros_like(X)
    if not seasons:
        return fitted
    waves = np.hstack(
        [harmonic_regressors(X[:, 0], (p, c, False)) for p, c, _ in seasons]
    )
    edges = np.cumsum([0, *(2 * count for _, count, _ in seasons)])
    following = [i for i, (_, _, follows_level) in enumerate(seasons) if follows_level]
    # Each term is a range of the waves, times an amplitude: 1, or a season's local level.
    terms = np.array([(0, edges[-1]), *(edges[i : i + 2] for i in following)])
    ends = np.cumsum(terms[:, 1] - terms[:, 0])
    for j, y in enumerate(X.T):
        amplitudes = np.array(
            [np.ones(len(y)), *(local_level(y, seasons[i][0]) for i in following)]
        )
        effects = np.split(
            _effects(y - levels[:, j], waves, terms, amplitudes), ends[:-1]
        )
        fitted[:, j] = sum(
            size * (waves[:, start:stop] @ part)
            for (start, stop), size, part in zip(
                terms, amplitudes, effects, strict=True
            )
        )
    return fitted


def _effects(
    y: FloatArray, waves: FloatArray, terms: IntArray, amplitudes: FloatArray
) -> FloatArray:
    """The generalised least-squares weight of each wave, beside a constant."""

    def design(rows: IntArray, persistence: float = 0.0) -> FloatArray:
        block = np.empty((len(rows), 2 + (terms[:, 1] - terms[:, 0]).sum()))
        _whitened_design(y, waves, terms, amplitudes, rows, persistence, block)
        return block

    def regress(gram: FloatArray) -> FloatArray:
        return np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1], rcond=1e-12)[0].astype(
            np.float64
        )

    observed = np.flatnonzero(~np.isnan(y))
    # Evenly spaced rows could all fall in one part of a cycle.
    pairs = np.random.default_rng(0).permutation(len(observed) - 1)[:_SAMPLED_ROWS]
    earlier, later = design(observed[pairs]), design(observed[pairs + 1])
    to_noise = np.append(-regress(earlier.T @ earlier), 1.0)
    before, after = earlier @ to_noise, later @ to_noise
    squares = before @ before + after @ after + np.finfo(float).tiny
    persistence = float(np.clip(2 * before @ after / squares, 0.0, _MAX_PERSISTENCE))
    first = design(observed[:1])
    gram = first.T @ first
    for start in range(0, len(observed) - 1, _CHUNK):
        block = design(observed[start : start + _CHUNK + 1], persistence)[1:]
        gram += block.T @ block
    return regress(gram)[1:]


@vector_kernel
def _whitened_design(
    y: FloatArray,
    waves: FloatArray,
    terms: IntArray,
    amplitudes: FloatArray,
    rows: IntArray,
    persistence: float,
    block: FloatArray,
) -> None:
    """Fill ``block`` with 1, the terms and ``y``, less what the row before predicts."""
    for i in range(len(rows)):
        now, before = rows[i], rows[max(i - 1, 0)]
        carried = persistence ** (now - before) if i and persistence else 0.0
        scale = 1.0 / np.sqrt(1.0 - carried**2)
        block[i, 0] = scale * (1.0 - carried)
        block[i, -1] = scale * (y[now] - carried * y[before])
        column = unsigned(1)
        for term in range(len(terms)):
            new, old = (
                scale * amplitudes[term, now],
                scale * carried * amplitudes[term, before],
            )
            first, count = (
                unsigned(terms[term, 0]),
                unsigned(terms[term, 1] - terms[term, 0]),
            )
            for w in range(count):
                block[i, column + w] = (
                    new * waves[now, first + w] - old * waves[before, first + w]
                )
            column += count
