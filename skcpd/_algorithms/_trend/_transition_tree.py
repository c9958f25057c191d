"""A smooth transition tree in time (da Rosa, Veiga and Medeiros, 2008).

Each split shares its leaf's weight between two children along a logistic curve.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._algorithms._trend._transition_grid import Grid, every_row, grid_around
from skcpd._utils._typing import FloatArray, IntArray

WIDTH_PER_SCALE = 2 * np.log(9)
"""A logistic curve takes this many of its scales to go from 10% to 90%."""
EXACT_FIT = 1e3 * NOISE_FLOOR
"""A mean squared residual below this is what the optimiser left, and not noise."""
_MIN_STANDARD_ERRORS = 2.0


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

    def scores(self, grid: Grid) -> FloatArray:
        """The argument of each split's logistic curve in each bin."""
        return (grid.times - self.centers[:, None]) * np.exp(-self.log_scales)[:, None]

    def weights(self, grid: Grid) -> FloatArray:
        """The weight of each leaf in each bin; they add up to ``grid.roots``."""
        weights = np.tile(grid.roots, (self.sides.shape[1], 1))
        for after, sides in zip(
            special.expit(self.scores(grid)), self.sides, strict=True
        ):
            before = 1 - after
            for leaf in np.flatnonzero(sides):
                weights[leaf] *= after if sides[leaf] > 0 else before
        return weights

    def split(self, leaf: int, center: float, log_scale: float) -> "TransitionTree":
        sides = np.pad(
            np.column_stack([self.sides, self.sides[:, leaf]]), ((0, 1), (0, 0))
        )
        sides[-1, [leaf, -1]] = -1, 1
        centers = np.append(self.centers, center)
        return TransitionTree(centers, np.append(self.log_scales, log_scale), sides)


def project(basis: FloatArray, targets: FloatArray) -> FloatArray:
    """Least-squares coefficients of each row of ``targets`` on the rows of ``basis``."""
    sizes = np.maximum(np.linalg.norm(basis, axis=1), 1e-150)
    unit = basis / sizes[:, None]
    return np.linalg.lstsq(unit @ unit.T, unit @ targets.T, rcond=1e-13)[0].T / sizes


def without(basis: FloatArray, targets: FloatArray) -> FloatArray:
    """The residuals of that regression."""
    return targets - project(basis, targets) @ basis


def smooth_fit(tree: TransitionTree, columns: FloatArray) -> FloatArray:
    """The tree's least-squares fit to each column."""
    return columns - without(tree.weights(every_row(columns)), columns)


def gradients(
    tree: TransitionTree, grid: Grid, weights: FloatArray, x: FloatArray
) -> FloatArray:
    """The fit's derivatives by each centre, then by each log scale."""
    levels, scores = project(weights, x[None]), tree.scores(grid)
    after = special.expit(scores)
    by_score = ((tree.sides > 0) * levels) @ weights * (1 - after)
    by_score -= ((tree.sides < 0) * levels) @ weights * after
    return np.vstack(
        [-by_score * np.exp(-tree.log_scales)[:, None], -by_score * scores]
    )


def transition_heights(tree: TransitionTree, columns: FloatArray) -> FloatArray:
    """How far each split moves the fit of each column, from one side of it to the other."""
    grid = grid_around(columns, tree.centers)
    weights, after = tree.weights(grid), special.expit(tree.scores(grid))
    # The fit's slope by each centre, against that of a transition of height one.
    unit = (after * (1 - after)) @ grid.roots**2 * np.exp(-tree.log_scales)
    slopes = [gradients(tree, grid, weights, x)[: len(unit)] for x in grid.columns]
    return -np.array(slopes) @ grid.roots / unit


def transition_jumps(tree: TransitionTree, columns: FloatArray) -> FloatArray:
    """The part of `transition_heights` that lies between the first and the last row."""
    ends = np.array([[0], [columns.shape[1] - 1]]) - tree.centers
    first, last = special.expit(ends * np.exp(-tree.log_scales))
    return transition_heights(tree, columns) * (last - first)


def active_transitions(tree: TransitionTree, columns: FloatArray) -> IntArray:
    """The splits that move the fit, in time order; later ones can leave one idle."""
    noise = max(float(((columns - smooth_fit(tree, columns)) ** 2).mean()), EXACT_FIT)
    # The squared standard error of a height, with half the series on each side.
    error = 4 * noise / columns.shape[1]
    squares = (transition_heights(tree, columns) ** 2).sum(axis=0)
    active = np.flatnonzero(squares > _MIN_STANDARD_ERRORS**2 * error)
    return active[np.argsort(tree.centers[active])]
