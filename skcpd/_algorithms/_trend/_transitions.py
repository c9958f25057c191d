"""Growing a smooth transition tree in time (da Rosa, Veiga and Medeiros, 2008)."""

import numpy as np
from scipy import special

from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._algorithms._trend._transition_grid import Grid, every_row, grid_around
from skcpd._algorithms._trend._transition_tree import (
    EXACT_FIT,
    TransitionTree,
    gradients,
    project,
    without,
)
from skcpd._utils._typing import FloatArray

# A scale, in rows, at which the curve is a step to ten digits.
_SHARPEST = 0.02
_MAX_EVALUATIONS = 60
# A centre that moves this many rows leaves the single rows that the grid has around it.
_REGRID_ROWS = 4.0
_MAX_REGRIDS = 3


def grow_transitions(
    columns: FloatArray, alpha: float, max_splits: int
) -> tuple[TransitionTree, FloatArray]:
    """The tree of standardised, uncorrelated ``columns``, and each split's p-value."""
    tree, n_tests = TransitionTree.stump(), 0
    p_values: list[float] = []
    while len(p_values) < max_splits:
        tests = _test_leaves(tree, grid_around(columns, tree.centers))
        n_tests += len(tests)
        leaf = int(tests.argmin())
        if tests[leaf] > alpha / n_tests:
            break
        grown = _fit(tree.split(leaf, *_first_guess(tree, leaf, columns)), columns)
        if len(set(grown.positions)) < len(grown.centers):
            break
        tree = grown
        p_values.append(tests[leaf])
    return tree, np.array(p_values)


def _test_leaves(tree: TransitionTree, grid: Grid) -> FloatArray:
    """Each leaf's Lagrange multiplier p-value against a further split."""
    n_columns, n = len(grid.columns), grid.n_samples
    weights = tree.weights(grid)
    dof = n_columns * (n - len(weights) - 2 * len(tree.centers) - 3)
    # Time is centred and scaled within each leaf to keep its powers apart.
    masses = weights * grid.roots
    middles = masses @ grid.times / np.maximum(masses.sum(axis=1), 1e-300)
    local = (grid.times - middles[:, None]) / n
    cubics = np.stack([weights * local**power for power in (1, 2, 3)], axis=1)
    explained, total = np.zeros(len(weights)), grid.within
    for x in grid.columns:
        basis = np.vstack([weights, gradients(tree, grid, weights, x)])
        residuals = without(basis, x[None])
        total += float((residuals**2).sum())
        added = without(basis, cubics.reshape(-1, len(x))).reshape(cubics.shape)
        for leaf, powers in enumerate(added):
            explained[leaf] += ((project(powers, residuals) @ powers) ** 2).sum()
    if dof < 1 or total < EXACT_FIT * n_columns * n:
        return np.ones(len(weights))
    left = np.maximum(total - explained, NOISE_FLOOR * total)
    return special.fdtrc(3 * n_columns, dof, explained / (3 * n_columns) / (left / dof))


def _sharp_split(
    tree: TransitionTree, leaf: int, columns: FloatArray
) -> tuple[float, np.ndarray]:
    """The centre of the best sharp split of ``leaf``, and the rows that the leaf holds."""
    weights = tree.weights(every_row(columns))
    weight, residuals = weights[leaf], without(weights, columns)
    mass = np.cumsum(weight**2)[:-1]
    information = mass * (1 - mass / (weight @ weight))
    gains = (np.cumsum(residuals * weight, axis=1)[:, :-1] ** 2).sum(axis=0)
    center = (gains / np.maximum(information, 0.25)).argmax() + 0.5
    return center, np.flatnonzero(weight > 0.01 * weight.max())


def _first_guess(
    tree: TransitionTree, leaf: int, columns: FloatArray
) -> tuple[float, float]:
    """The best centre and log scale for splitting ``leaf``, among a few of each."""
    sharp, inside = _sharp_split(tree, leaf, columns)
    grid = grid_around(columns, np.append(tree.centers, sharp))
    weights = tree.weights(grid)
    residuals = without(weights, grid.columns)
    centers = np.append(np.quantile(inside, np.linspace(0.1, 0.9, 9)), sharp)
    best, guess = -1.0, (sharp, 0.0)
    for scale in np.geomspace(0.25, max(len(inside) / 8, 0.5), 8):
        curves = weights[leaf] * special.expit((grid.times - centers[:, None]) / scale)
        curves = without(weights, curves)
        gains = ((curves @ residuals.T) ** 2).sum(axis=1) / (
            (curves**2).sum(axis=1) + 1e-9
        )
        if gains.max() > best:
            best, guess = gains.max(), (centers[gains.argmax()], np.log(scale))
    return guess


def _fit(tree: TransitionTree, columns: FloatArray) -> TransitionTree:
    """Optimise, again if a sharp transition has moved to where the bins are wide."""
    for _ in range(_MAX_REGRIDS):
        grid, before = grid_around(columns, tree.centers), tree.centers
        tree = _optimize(tree, grid)
        allowed = np.maximum(_REGRID_ROWS * np.exp(tree.log_scales), _REGRID_ROWS)
        if not grid.is_binned or (np.abs(tree.centers - before) <= allowed).all():
            break
    return tree


def _optimize(tree: TransitionTree, grid: Grid) -> TransitionTree:
    """Fit all centres and scales; the levels are projected out (Kaufman's Jacobian)."""
    from scipy.optimize import least_squares

    size, n = len(tree.centers), grid.n_samples

    def unpack(values: FloatArray) -> TransitionTree:
        return TransitionTree(values[:size], values[size:], tree.sides)

    def residuals(values: FloatArray) -> FloatArray:
        return without(unpack(values).weights(grid), grid.columns).ravel()

    def jacobian(values: FloatArray) -> FloatArray:
        trial = unpack(values)
        weights = trial.weights(grid)
        slopes = [gradients(trial, grid, weights, x) for x in grid.columns]
        return -np.hstack([without(weights, each) for each in slopes]).T

    bounds = np.repeat([[0.25, np.log(_SHARPEST)], [n - 1.25, np.log(n)]], size, axis=1)
    start = np.clip(np.append(tree.centers, tree.log_scales), *bounds)
    steps = np.append(np.maximum(np.exp(tree.log_scales), 1.0), np.ones(size))
    solution = least_squares(
        residuals,
        start,
        jacobian,
        bounds,
        x_scale=steps,
        ftol=1e-3 / len(grid.times),
        gtol=1e-15,
        max_nfev=_MAX_EVALUATIONS,
    )
    return unpack(solution.x)
