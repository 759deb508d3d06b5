"""What ASSE does in a node: a sparse expansion, and a cut at the median of the input with the largest Sobol' index."""

import numpy as np

from asse_cli.surrogate.expansion import Expansion
from asse_cli.surrogate.interface import Settings, Training
from asse_cli.surrogate.pce import fit_sparse
from asse_cli.surrogate.stieltjes import SCALE
from asse_cli.surrogate.stopwatch import Stopwatch
from asse_cli.surrogate.tree import Cut, Local, Node, sample_median


class SparseLearner:
    def __init__(self, training: Training, settings: Settings, stopwatch: Stopwatch) -> None:
        self._space, self._x, self._settings, self._stopwatch = training.space, training.x, settings, stopwatch
        self._residual = training.y.copy()
        self._variance = float(training.y.var())

    def expand(self, node: Node) -> Local:
        x, residual = self._x[node.rows], self._residual[node.rows]
        self._stopwatch.lap("refinement")
        fit = fit_sparse(x, residual, self._settings, self._space.independent, self._stopwatch)
        self._residual[node.rows] = residual - fit.values
        importance = fit.first_order if fit.first_order.max() > 0 else fit.total
        if importance.max() <= 0 and node.parent and node.parent.local:
            importance = node.parent.local.importance
        expansion = Expansion(fit.families, fit.factors, fit.coefficients, x[:0])
        return Local(expansion, fit.error, fit.modified_error / self._variance, importance)

    def cut(self, node: Node) -> Cut | None:
        assert node.local is not None
        varies = node.local.expansion.families[:, SCALE] > 0
        axis = int(np.where(varies, node.local.importance, -np.inf).argmax())
        z = self._x[node.rows, axis]
        median = self._known_median(node, axis)
        if median is None or not z.min() <= median < z.max():
            median = sample_median(z)
        return None if median is None else Cut(axis, median, z > median)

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
        return float(marginal.ppf(marginal.cdf(np.array([low, high])).mean(keepdims=True))[0])
