"""What ASSE does in a node: a sparse expansion, and a cut at the median of the input with the largest Sobol' index."""

from functools import lru_cache

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.surrogate.interface import Marginal, Settings, Training
from asse_cli.surrogate.pce import fit_sparse
from asse_cli.surrogate.stieltjes import SCALE, explained, orthonormalise
from asse_cli.surrogate.stopwatch import Stopwatch
from asse_cli.surrogate.tree import Cut, Local, Node, sample_median

PROBE_DEGREE = 6  # of the polynomials that look for what an expansion missed: enough for two periods of a wave
SIZE_WEIGHT = 3.0  # the size of a normal variable has about a third of its variance


class SparseLearner:
    reach = (1.0, 0.0)  # a line covers the tails of a normal input; a curve beyond the last sample is a guess

    def __init__(self, training: Training, settings: Settings, stopwatch: Stopwatch) -> None:
        self._space, self._x, self._settings, self._stopwatch = training.space, training.x, settings, stopwatch
        self._y, self._residual = training.y, training.y.copy()
        self.threshold = settings.threshold
        self._variance = float(training.y.var())

    def expand(self, node: Node) -> Local:
        x, residual = self._x[node.rows], self._residual[node.rows]
        self._stopwatch.lap("refinement")
        fit = fit_sparse(x, residual, self._settings, self._stopwatch)
        self._residual[node.rows] = residual - fit.values
        return Local(fit.expansion, fit.error, fit.modified_error / self._variance)

    def cut(self, node: Node) -> Cut | None:
        axis = int(self._first_order(node).argmax())
        z = self._x[node.rows, axis]
        median = self._known_median(node, axis)
        if median is None or not z.min() <= median < z.max():
            median = sample_median(z)
        return None if median is None else Cut(axis, median, z > median)

    def _first_order(self, node: Node) -> Floats:
        """The numerator of each input's first-order Sobol' index in the node; −inf for an input that is constant.

        With independent inputs it is that of the expansion, plus what the input explains of the expansion's misses
        and of their size, which is how a missed interaction shows. With dependent ones it is that of the tree so far,
        from its covariances with the input's polynomials.
        """
        assert node.local is not None
        residual = self._residual[node.rows]
        if self._space.independent:
            families, table = orthonormalise(self._x[node.rows], PROBE_DEGREE)
            missed = explained(table, residual) + SIZE_WEIGHT * explained(table, np.abs(residual))
            shares = node.local.expansion.first_order() + missed
        else:
            families, table = orthonormalise(self._x[node.rows], self._settings.degree[1])
            shares = explained(table, self._y[node.rows] - residual)
        return np.where(families[:, SCALE] > 0, shares, -np.inf)

    def _known_median(self, node: Node, axis: int) -> float | None:
        """The input's median within the node, where its marginal tells that: the inputs must be independent."""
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


@lru_cache(maxsize=4096)
def _median_between(marginal: Marginal, low: float, high: float) -> float:
    """Kept, since all outputs ask for the same few, and SciPy holds the interpreter's lock while it finds them."""
    return float(marginal.ppf(marginal.cdf(np.array([low, high])).mean(keepdims=True))[0])
