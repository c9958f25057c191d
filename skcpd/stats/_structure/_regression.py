"""Generalised least squares on steps and bends, with the gain of every other one.

In ``n`` rows, *term* ``k`` is a step at row ``k``, and term ``n + k`` is a bend there: a
line that starts to rise. So term 0 is the constant and term ``n`` the overall slope.
Adding or dropping a term updates the gains of all the others by Gaussian elimination.
"""

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._jit import bare_vector_kernel, unsigned
from skcpd.stats._noise._noise import Noise
from skcpd.stats._noise._weights import at_unit_weight

# A term with less than this share of its information left is made up of the others.
_DEPENDENT = 1e-11


class Regression:
    """A fit to each of ``rows``, under its own noise, of terms that they all share."""

    def __init__(
        self,
        rows: FloatArray,
        times: FloatArray,
        noise: Noise,
        terms: IntArray,
        weights: FloatArray | None = None,
    ) -> None:
        self.weights = weights
        self.rows = rows
        self.times = times
        self.n = len(times)
        d = len(rows)
        size = 2 * self.n
        self._precision = _precision_bands(noise, self.n)
        if weights is not None:
            for m in range(self._precision.shape[1]):
                self._precision[:, m] *= np.sqrt(weights * np.roll(weights, -m))
        self._scores, self._information = np.empty((2, d, size))
        _products(self._precision, rows, times, self._scores)
        _squared_norms(self._precision, times, self._information)
        self._least = _DEPENDENT * self._information + np.finfo(float).tiny
        self.terms = np.empty(0, np.int64)
        self.coefficients = np.empty((d, 0))
        self._covariances = np.empty((d, 0, 0))
        # How each candidate is made up of the terms in the fit.
        self._loadings = np.empty((0, d, size))
        for term in (0, *terms):
            self.add(term)

    def gains(self, without: int | None = None) -> FloatArray:
        """The deviance that each term would save in each column, ``without`` one other."""
        scores = self._scores
        information = self._information
        if without is not None:
            scores, information = self._released(self.terms.tolist().index(without))
        return scores**2 / np.where(information > self._least, information, np.inf)

    def own_gains(self) -> FloatArray:
        """The deviance that each term in the fit saves, given the others."""
        return self.coefficients**2 / np.einsum("jkk->jk", self._covariances)

    def add(self, term: int) -> None:
        pivots = self._information[:, term, None].copy()
        # Rounding error can leave a little information to a term that is in the fit.
        if term in self.terms or (pivots[:, 0] <= self._least[:, term]).any():
            return
        products = np.empty(self._scores.shape)
        values = term_values(np.array([term]), self.times).repeat(len(pivots), axis=0)
        _products(self._precision, values, self.times, products)
        products -= np.einsum("jk,kjt->jt", products[:, self.terms], self._loadings)
        loading = products / pivots
        direction = np.hstack([-self._loadings[:, :, term].T, np.ones(pivots.shape)])
        k = len(self.terms)
        score = self._scores[:, term, None].copy()
        coefficients = direction * score / pivots
        coefficients[:, :k] += self.coefficients
        covariances = direction[:, :, None] * (direction / pivots)[:, None]
        covariances[:, :k, :k] += self._covariances
        loadings = direction.T[:, :, None] * loading
        loadings[:k] += self._loadings
        self._scores -= score * loading
        self._information -= products * loading
        self.terms = np.append(self.terms, term)
        self.coefficients = coefficients
        self._covariances = covariances
        self._loadings = loadings

    def drop(self, term: int) -> None:
        i = self.terms.tolist().index(term)
        kept = self.terms != term
        self._scores, self._information = self._released(i)
        column = self._covariances[:, kept, i]
        shares = column / self._covariances[:, i, i, None]
        covariances = self._covariances[:, kept][:, :, kept]
        self._covariances = covariances - shares[:, :, None] * column[:, None]
        lost = shares * self.coefficients[:, i, None]
        self.coefficients = self.coefficients[:, kept] - lost
        self._loadings = self._loadings[kept] - shares.T[:, :, None] * self._loadings[i]
        self.terms = self.terms[kept]

    def keep(self, terms: IntArray) -> FloatArray:
        """Drop all but the constant and ``terms``, and give the gains of those."""
        for term in set(self.terms[1:].tolist()) - set(terms.tolist()):
            self.drop(term)
        return self.own_gains()[:, 1:]

    def residuals(self) -> FloatArray:
        """At a weight of 1."""
        fitted = self.coefficients @ term_values(self.terms, self.times)
        return at_unit_weight(self.rows - fitted, self.weights)

    def _released(self, i: int) -> tuple[FloatArray, FloatArray]:
        """The scores and information of all terms, were the ``i``-th not in the fit."""
        scaled = self._loadings[i] / self._covariances[:, i, i, None]
        scores = self._scores + scaled * self.coefficients[:, i, None]
        return scores, self._information + scaled * self._loadings[i]


def term_values(terms: IntArray, times: FloatArray) -> FloatArray:
    """The value of each term at each row."""
    elapsed = times - times[terms % len(times), None]
    return np.where(terms[:, None] < len(times), elapsed >= 0, np.maximum(elapsed, 0))


def _precision_bands(noise: Noise, n: int) -> FloatArray:
    """Entry ``[j, m, t]`` is that of rows ``t`` and ``t + m`` in the inverse covariance."""
    bands = np.zeros((len(noise.orders), noise.orders.max() + 1, n))
    rows = np.arange(n)
    for band, filters, order in zip(bands, noise.filters, noise.orders, strict=True):
        weights = filters[order, : order + 1]
        for m in range(order + 1):
            # Near either end, fewer prediction errors hold both rows.
            totals = np.cumsum(weights[m:] * weights[: order + 1 - m])
            depths = np.minimum(rows[: n - m], rows[n - m - 1 :: -1])
            band[m, : n - m] = totals.take(depths, mode="clip")
    return bands


@bare_vector_kernel
def _products(
    precision: FloatArray, rows: FloatArray, times: FloatArray, out: FloatArray
) -> None:
    """The whitened inner product of each of ``rows`` with every term."""
    n = len(times)
    for j in range(len(rows)):
        x = rows[j]
        result = out[j]
        for t in range(n):
            result[t] = precision[j, 0, t] * x[t]
        for m in range(1, precision.shape[1]):
            for t in range(n - m):
                result[t] += precision[j, m, t] * x[unsigned(t + m)]
            for t in range(n - m):
                result[unsigned(t + m)] += precision[j, m, t] * x[t]
        result[2 * n - 1] = 0.0
        for t in range(n - 2, -1, -1):
            result[n + t] = (
                result[n + t + 1] + (times[t + 1] - times[t]) * result[t + 1]
            )
            result[t] += result[t + 1]


@bare_vector_kernel
def _squared_norms(precision: FloatArray, times: FloatArray, out: FloatArray) -> None:
    """The whitened inner product of every term with itself, each from the next row's."""
    n = len(times)
    for j in range(len(out)):
        step = bend = mixed = 0.0
        for t in range(n - 1, -1, -1):
            gap = times[min(t + 1, n - 1)] - times[t]
            bend += gap * (2 * mixed + gap * step)
            mixed += gap * step
            step += precision[j, 0, t]
            for m in range(1, min(precision.shape[1], n - t)):
                step += 2 * precision[j, m, t]
                mixed += precision[j, m, t] * (times[t + m] - times[t])
            out[j, t] = step
            out[j, n + t] = bend
