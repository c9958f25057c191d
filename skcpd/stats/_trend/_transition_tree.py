"""A smooth transition tree in time (da Rosa, Veiga and Medeiros, 2008).

Each split shares its leaf's weight between two children along a logistic curve.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._noise._autoregression import NOISE_FLOOR

WIDTH_PER_SCALE = 2 * np.log(9)
"""A logistic curve takes this many of its scales to go from 10% to 90%."""
_SHARPEST = 0.02


class TransitionTree(NamedTuple):
    centers: FloatArray
    log_scales: FloatArray
    sides: IntArray
    """``(n_splits, n_leaves)``: -1 for a leaf before the split, 1 after, else 0."""

    @classmethod
    def stump(cls) -> "TransitionTree":
        return cls(np.empty(0), np.empty(0), np.empty((0, 1), np.int64))

    @property
    def positions(self) -> IntArray:
        """The first row past each centre."""
        return np.floor(self.centers).astype(np.int64) + 1

    def scores(self, n: int) -> FloatArray:
        """The argument of each split's logistic curve at each row."""
        return (np.arange(n) - self.centers[:, None]) * np.exp(-self.log_scales)[
            :, None
        ]

    def weights(self, n: int) -> FloatArray:
        """The weight of each leaf at each row; they add up to one."""
        weights = np.ones((self.sides.shape[1], n))
        for after, sides in zip(special.expit(self.scores(n)), self.sides, strict=True):
            weights[sides > 0] *= after
            weights[sides < 0] *= 1 - after
        return weights

    def split(self, leaf: int, center: float, log_scale: float) -> "TransitionTree":
        sides = np.pad(
            np.column_stack([self.sides, self.sides[:, leaf]]), ((0, 1), (0, 0))
        )
        sides[-1, [leaf, -1]] = -1, 1
        centers = np.append(self.centers, center)
        return TransitionTree(centers, np.append(self.log_scales, log_scale), sides)


def _project(basis: FloatArray, targets: FloatArray) -> FloatArray:
    """Least-squares coefficients of each row of ``targets`` on the rows of ``basis``."""
    sizes = np.maximum(np.linalg.norm(basis, axis=1), 1e-150)
    unit = basis / sizes[:, None]
    return np.linalg.lstsq(unit @ unit.T, unit @ targets.T, rcond=1e-13)[0].T / sizes


def _without(basis: FloatArray, targets: FloatArray) -> FloatArray:
    return targets - _project(basis, targets) @ basis


def smooth_fit(tree: TransitionTree, rows: FloatArray) -> FloatArray:
    """The tree's least-squares fit to each row."""
    return rows - _without(tree.weights(rows.shape[1]), rows)


def _gradients(
    tree: TransitionTree, weights: FloatArray, row: FloatArray
) -> FloatArray:
    """The fit's derivatives by each centre, then by each log scale."""
    levels, scores = _project(weights, row[None]), tree.scores(len(row))
    after = special.expit(scores)
    by_score = ((tree.sides > 0) * levels) @ weights * (1 - after)
    by_score -= ((tree.sides < 0) * levels) @ weights * after
    return np.vstack(
        [-by_score * np.exp(-tree.log_scales)[:, None], -by_score * scores]
    )


def _test_leaves(tree: TransitionTree, rows: FloatArray) -> FloatArray:
    """Each leaf's Lagrange multiplier p-value against a further split."""
    n_columns, n = rows.shape
    weights, time = tree.weights(n), np.arange(n)
    freedom = n_columns * (n - len(weights) - 2 * len(tree.centers) - 3)
    explained, total = np.zeros(len(weights)), 0.0
    for row in rows:
        basis = np.vstack([weights, _gradients(tree, weights, row)])
        residuals = _without(basis, row[None])
        total += float((residuals**2).sum())
        for leaf, weight in enumerate(weights):
            # Time is centred and scaled within the leaf to keep its powers apart.
            local = time - weight @ time / max(weight.sum(), 1e-300)
            powers = _without(basis, weight * (local / n) ** np.array([[1], [2], [3]]))
            explained[leaf] += ((_project(powers, residuals) @ powers) ** 2).sum()
    if freedom < 1 or total < 1e3 * NOISE_FLOOR * rows.size:
        return np.ones(len(weights))
    left = np.maximum(total - explained, NOISE_FLOOR * total)
    return special.fdtrc(
        3 * n_columns, freedom, explained / (3 * n_columns) / (left / freedom)
    )


def _first_guess(
    tree: TransitionTree, leaf: int, rows: FloatArray
) -> tuple[float, float]:
    """The best centre and log scale for splitting ``leaf``, over a grid."""
    weights = tree.weights(rows.shape[1])
    weight, residuals = weights[leaf], _without(weights, rows)
    inside = np.flatnonzero(weight > 0.01 * weight.max())
    # The best sharp split, from running sums.
    mass = np.cumsum(weight**2)[:-1]
    spread = mass * (1 - mass / (weight @ weight))
    gains = (np.cumsum(residuals * weight, axis=1)[:, :-1] ** 2).sum(axis=0)
    sharp = (gains / np.maximum(spread, 0.25)).argmax() + 0.5
    centers = np.append(np.quantile(inside, np.linspace(0.1, 0.9, 9)), sharp)
    scales = np.geomspace(0.25, max(len(inside) / 8, 0.5), 8)
    best, guess = -1.0, (sharp, 0.0)
    for scale in scales:
        curves = weight * special.expit(
            (np.arange(len(weight)) - centers[:, None]) / scale
        )
        curves = _without(weights, curves)
        gains = ((curves @ residuals.T) ** 2).sum(axis=1) / (
            (curves**2).sum(axis=1) + 1e-9
        )
        if gains.max() > best:
            best, guess = gains.max(), (centers[gains.argmax()], np.log(scale))
    return guess


def _optimize(tree: TransitionTree, rows: FloatArray) -> TransitionTree:
    """Fit all centres and scales; the levels are projected out (Kaufman's Jacobian)."""
    from scipy.optimize import least_squares

    size, n = len(tree.centers), rows.shape[1]

    def unpack(values: FloatArray) -> TransitionTree:
        return TransitionTree(values[:size], values[size:], tree.sides)

    def residuals(values: FloatArray) -> FloatArray:
        return _without(unpack(values).weights(n), rows).ravel()

    def jacobian(values: FloatArray) -> FloatArray:
        trial = unpack(values)
        weights = trial.weights(n)
        return -np.hstack(
            [_without(weights, _gradients(trial, weights, row)) for row in rows]
        ).T

    bounds = np.repeat([[0.25, np.log(_SHARPEST)], [n - 1.25, np.log(n)]], size, axis=1)
    start = np.clip(np.append(tree.centers, tree.log_scales), *bounds)
    steps = np.append(np.maximum(np.exp(tree.log_scales), 1.0), np.ones(size))
    solution = least_squares(
        residuals,
        start,
        jacobian,
        bounds,
        x_scale=steps,
        ftol=1e-3 / n,
        gtol=1e-15,
        max_nfev=60,
    )
    return unpack(solution.x)


def grow_transitions(
    rows: FloatArray, alpha: float, max_splits: int
) -> tuple[TransitionTree, FloatArray]:
    """The tree of standardised, uncorrelated ``rows``, and each split's p-value."""
    tree, n_tests = TransitionTree.stump(), 0
    p_values: list[float] = []
    while len(p_values) < max_splits:
        tests = _test_leaves(tree, rows)
        n_tests += len(tests)
        leaf = int(tests.argmin())
        if tests[leaf] > alpha / n_tests:
            break
        grown = _optimize(tree.split(leaf, *_first_guess(tree, leaf, rows)), rows)
        if len(set(grown.positions)) < len(grown.centers):
            break
        tree = grown
        p_values.append(tests[leaf])
    return tree, np.array(p_values)


def active_transitions(tree: TransitionTree, rows: FloatArray) -> IntArray:
    """The splits that move the fit, in time order; later ones can leave one idle."""
    size, n = len(tree.centers), rows.shape[1]
    weights = tree.weights(n)
    noise = max(float((_without(weights, rows) ** 2).mean()), 1e3 * NOISE_FLOOR)
    # Each split's slope by its centre, against that of a unit transition.
    after = special.expit(tree.scores(n))
    unit = (after * (1 - after)).sum(axis=1) * np.exp(-tree.log_scales)
    jumps = np.array(
        [_gradients(tree, weights, row)[:size].sum(axis=1) for row in rows]
    )
    # Under two standard errors, even with half the series on each side.
    active = np.flatnonzero((jumps**2).sum(axis=0) * n > 16 * noise * unit**2)
    return active[np.argsort(tree.centers[active])]
