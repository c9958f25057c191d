"""The time-average variance constant (TAVC) of McGonigle and Cho (2023)."""

from numbers import Integral
from typing import Any

import numpy as np

from skcpd._algorithms._core._jit import bare_kernel, inner, kernel
from skcpd._algorithms._core._order_statistics import median, trimmed_mean
from skcpd._algorithms._core._sums import prefix_sums, standardize
from skcpd._utils._typing import FloatArray

SCALE_ESTIMATORS = ("trimmed_mean", "median")
# Turns the median of the contrasts into a pilot for their mean.
_MEDIAN_FACTOR = 2.125365
_MAX_SCALE_FACTOR = 2.5  # times the root of the rows
_LOCAL_BLOCKS = 10  # the fewest blocks from which a local TAVC is estimated
_SAMPLED_CONTRASTS = 1024  # enough to know a variance within a twentieth


def tavc(
    x: Any,
    scale: int,
    *,
    max_scale: int | None = None,
    scale_estimator: str = "trimmed_mean",
) -> float:
    """Estimate the noise variance that a comparison of two adjacent means meets.

    The time-average variance constant at scale ``L`` is the variance of the
    difference between the sums of two adjacent blocks of ``L / 2`` rows, over
    ``L``. It is the plain variance for independent noise and tends to the long-run
    variance as ``L`` grows. The estimate is robust to a few shifts of the mean.

    Parameters
    ----------
    x : array-like of shape (n_samples,)
        The series, without gaps.
    scale : int
        The scale ``L``, at least 2.
    max_scale : int, default=None
        Larger scales are cut to this one; by default ``floor(2.5 * sqrt(n))``.
    scale_estimator : {"trimmed_mean", "median"}, default="trimmed_mean"
        The pilot estimate that sets how hard large contrasts are damped.

    Returns
    -------
    float
        The estimate, in the squared units of ``x``.

    References
    ----------
    McGonigle and Cho (2023); Haile et al. (2024), section 3.

    Examples
    --------
    >>> import numpy as np
    >>> from skcpd.stats import tavc
    >>> noise = np.random.default_rng(0).normal(scale=2, size=100_000)
    >>> round(tavc(noise, 40))
    4
    """
    values = np.asarray(x, dtype=np.float64)
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        raise ValueError(f"x must be one series, but has shape {values.shape}.")
    if not np.isfinite(values).all() or np.ma.is_masked(x):
        raise ValueError("x contains NaN or infinity; fill gaps with KalmanImputer.")
    if scale_estimator not in SCALE_ESTIMATORS:
        raise ValueError(
            f"scale_estimator must be one of {SCALE_ESTIMATORS}; got {scale_estimator!r}."
        )
    max_scale = default_max_scale(len(values)) if max_scale is None else max_scale
    for name, size in (("scale", scale), ("max_scale", max_scale)):
        if not isinstance(size, Integral) or size < 2:
            raise ValueError(f"{name} must be an integer of 2 or more; got {size!r}.")
    block = min(scale, max_scale) // 2
    if len(values) < 2 * block:
        raise ValueError(
            f"Scale {2 * block} needs at least {2 * block} rows, and x has "
            f"{len(values)}. Use a smaller scale."
        )
    z, _, unit, _ = standardize(values[:, None])
    use_median = scale_estimator == "median"
    return block_tavc(prefix_sums(z[:, 0]), int(block), use_median) * unit[0] ** 2


def default_max_scale(n_samples: int) -> int:
    """The largest scale at which the TAVC is estimated, unless the user gives one."""
    return max(min(int(_MAX_SCALE_FACTOR * np.sqrt(n_samples)), n_samples), 2)


def local_spans(n_samples: int, block: int, n_cells: int) -> list[tuple[int, int]]:
    """The rows that give the TAVC of each of ``n_cells`` equal parts of the series."""
    width = min(max(_LOCAL_BLOCKS * block, 2 * n_samples // n_cells), n_samples)
    middles = (np.arange(n_cells) + 0.5) * n_samples / n_cells
    starts = np.clip(middles - width / 2, 0, n_samples - width).astype(np.int64)
    return [(start, start + width) for start in starts.tolist()]


@kernel
def block_tavc(sums: FloatArray, block: int, use_median: bool) -> float:
    """The TAVC at the scale ``2 * block``: the median of its estimates at each offset.

    Parameters
    ----------
    sums : ndarray of shape (n_samples + 1,)
        The prefix sums of one column.
    block : int
    use_median : bool
        See `TavcSettings`.
    """
    n = len(sums) - 1
    n_offsets = max(min(block - 1, n - 2 * block + 1), 1)
    estimates = np.empty(n_offsets)
    contrasts = np.empty(n // block + 1)
    for offset in range(n_offsets):
        count = _contrasts(sums, block, offset + block, block, contrasts)
        estimates[offset] = _robust_mean(contrasts[:count], block / n, use_median)
    return median(estimates)


def sampled_tavc(sums: FloatArray, block: int, use_median: bool) -> float:
    """`block_tavc` from one evenly spread sample of contrasts, in constant time."""
    n = len(sums) - 1
    stride = max(n // _SAMPLED_CONTRASTS + 1, block // 2)
    return _sample_mean(sums, block, stride, use_median, np.empty(n // stride + 1))


@bare_kernel
def _sample_mean(
    sums: FloatArray, block: int, stride: int, use_median: bool, scratch: FloatArray
) -> float:
    count = _contrasts(sums, block, block, stride, scratch)
    share = max(block, stride) / (len(sums) - 1)
    return _robust_mean(scratch[:count], share, use_median)


@inner
def _contrasts(
    sums: FloatArray, block: int, first: int, stride: int, out: FloatArray
) -> int:
    """Fill ``out`` with scaled squared differences of adjacent blocks; count them."""
    count = 0
    for k in range(first, len(sums) - block, stride):
        difference = sums[k + block] - 2.0 * sums[k] + sums[k - block]
        out[count] = difference**2 / (2 * block)
        count += 1
    return count


@inner
def _robust_mean(contrasts: FloatArray, share: float, use_median: bool) -> float:
    """The mean of ``contrasts``, each from ``share`` of the rows, damping large ones."""
    mean = 0.0
    for value in contrasts:
        mean += value / len(contrasts)
    pilot = (
        _MEDIAN_FACTOR * median(contrasts) if use_median else trimmed_mean(contrasts)
    )
    if pilot <= 1e-12 * mean:
        # Ties and flat stretches leave most contrasts at zero.
        pilot = mean
    if pilot <= 1e-30:
        return 0.0
    return _catoni_mean(contrasts, np.sqrt(share) / pilot, pilot)


@inner
def _catoni_mean(values: FloatArray, tuning: float, start: float) -> float:
    """Solve ``sum(rho(tuning * (values - mean))) = 0`` by bracketed Newton steps."""
    low = 0.0
    high = 0.0
    mean = start
    for value in values:
        high = max(high, value)
    for _ in range(200):
        total = 0.0
        slope = 0.0
        above = 1.0
        below = 1.0
        for value in values:
            u = tuning * (value - mean)
            size = min(abs(u), 1.0)
            factor = 1.0 - size + 0.5 * size * size
            slope += (1.0 - size) / factor
            # rho is a logarithm, so products stand in for most of its calls.
            above *= factor if u > 0 else 1.0
            below *= 1.0 if u > 0 else factor
            if above * below < 1e-200:
                total += np.log(below / above)
                above = 1.0
                below = 1.0
        total += np.log(below / above)
        if total > 0:
            low = mean
        else:
            high = mean
        following = mean + total / (tuning * slope)
        if abs(following - mean) <= 1e-7 * mean:
            return following
        mean = following if low < following < high else 0.5 * (low + high)
        if high - low <= 1e-12 * high:
            break
    return mean
