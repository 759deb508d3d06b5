"""`asse`: adaptive stochastic spectral embedding (Wang, Wang, Kish and Li; "the paper" in this package).

Each node has a sparse expansion, and is cut at the median of the input with the largest first-order Sobol' index.
"""

from functools import lru_cache

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.surrogate.interface import Fit, MarginalLike, Settings, Training
from asse_cli.surrogate.model import TreeModel
from asse_cli.surrogate.pce import fit_sparse
from asse_cli.surrogate.stieltjes import SCALE, degree_of, explained, orthonormalise
from asse_cli.surrogate.stopwatch import Stopwatch
from asse_cli.surrogate.tree import NO_LIMITS, Cut, Expansion, TreeNode, fit_tree, sample_median

PROBE_DEGREE = 6  # of the polynomials that look for structure in the residuals: enough for two periods of a wave
ABSOLUTE_WEIGHT = 3.0  # the absolute value of a normal variable has about a third of its variance

restore = TreeModel.restore


def fit(training: Training, settings: Settings, rng: np.random.Generator) -> Fit:
    return fit_tree(SparseLearner(training, settings), training, settings, rng, NO_LIMITS)


class SparseLearner:
    reach = (1.0, 0.0)  # only linear terms are extrapolated, far enough for the tails of a normal input

    def __init__(self, training: Training, settings: Settings) -> None:
        self._space, self._x, self._settings = training.space, training.x, settings
        self._y, self._residual = training.y, training.y.copy()
        self.threshold, self.stopwatch = settings.threshold, Stopwatch()
        self._variance = float(training.y.var())

    def expand(self, node: TreeNode) -> tuple[Expansion, float, float]:
        x, residual = self._x[node.rows], self._residual[node.rows]
        self.stopwatch.lap("refinement")
        sparse = fit_sparse(x, residual, self._settings, self.stopwatch)
        self._residual[node.rows] = residual - sparse.values
        return sparse.expansion, sparse.error, sparse.modified_error / self._variance

    def cut(self, node: TreeNode) -> Cut | None:
        axis = int(self._first_order(node).argmax())
        z = self._x[node.rows, axis]
        median = self._known_median(node, axis)
        if median is None or not z.min() <= median < z.max():
            median = sample_median(z)
        return None if median is None else Cut(axis, median, z > median)

    def _first_order(self, node: TreeNode) -> Floats:
        """The numerator of each input's first-order Sobol' index in the node; −inf for an input that is constant.

        With independent inputs it comes from the coefficients (Sudret 2008), plus the variance that the input explains
        of the residuals and of their absolute values, which reveals an omitted interaction. With dependent inputs it
        is that of the tree so far, from its covariances with the input's polynomials.
        """
        assert node.expansion is not None
        residual = self._residual[node.rows]
        if self._space.independent:
            families, table = orthonormalise(self._x[node.rows], PROBE_DEGREE)
            omitted = explained(table, residual) + ABSOLUTE_WEIGHT * explained(table, np.abs(residual))
            shares = _partial_variances(node.expansion) + omitted
        else:
            families, table = orthonormalise(self._x[node.rows], self._settings.degree[1])
            shares = explained(table, self._y[node.rows] - residual)
        return np.where(families[:, SCALE] > 0, shares, -np.inf)

    def _known_median(self, node: TreeNode, axis: int) -> float | None:
        """The input's median in the node, from its marginal; None if that is unknown or the inputs are dependent."""
        marginal = self._space.marginals[axis]
        if marginal is None or not self._space.independent:
            return None
        low, high, inside = -np.inf, np.inf, self._x[node.rows[0], axis]
        while node.parent:
            node = node.parent
            if node.cut and node.cut.coordinate == axis:
                if inside > node.cut.threshold:
                    low = max(low, node.cut.threshold)
                else:
                    high = min(high, node.cut.threshold)
        return _median_between(marginal, low, high)


def _partial_variances(expansion: Expansion) -> Floats:
    """For each coordinate, the sum of the squared coefficients of the terms that hold it and no other."""
    alone = np.count_nonzero(expansion.factors, axis=1) == 1
    coordinate = expansion.factors[alone, 0] // (degree_of(expansion.families) + 1)
    return np.bincount(coordinate, expansion.coefficients[alone] ** 2, len(expansion.families)).astype(np.float64)


@lru_cache(maxsize=4096)
def _median_between(marginal: MarginalLike, low: float, high: float) -> float:
    """Cached, since all outputs ask for the same few medians, and SciPy holds the GIL while it finds them."""
    return float(marginal.ppf(marginal.cdf(np.array([low, high])).mean(keepdims=True))[0])
