"""How far each limit would be overshot, for each unit of its price, if it alone were lifted.

That is ∇gᵀ·K⁻¹·∇g, with K the Newton matrix less the limit's own weight. It is taken once, at the warm start, and
turns a limit's price into the distance by which an output would pass the limit.
"""

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.solvers.native import LANES
from asse_cli.solvers.native.solver import InteriorPoint, Iterates

# In the solver's units, where the mean marginal cost is 1. Losses alone give most grids a stiffness of 1e-3 to 1e-1,
# but two generators with linear costs on one bus have none.
LEAST_STIFFNESS, GREATEST_STIFFNESS = 1e-3, 1e6
LIMITS_A_CALL = 64 * LANES


class Stiffness:
    def __init__(self, solver: InteriorPoint, base_case: Iterates, mw: Floats) -> None:
        self._solver, self._base_case, self._mw = solver, base_case, mw
        self._known = np.full(solver.program.limit_count, np.nan)
        bounds = solver.program.bounds
        self._weight = base_case.limit_prices[0] / base_case.slacks[0]
        self._lifted_weight = self._weight.copy()  # a variable's two bounds are lifted together
        of_variables = np.bincount(bounds.variable, self._weight[: len(bounds.variable)])
        self._lifted_weight[: len(bounds.variable)] = of_variables[bounds.variable]

    def __call__(self, limits: Ints) -> Floats:
        missing = np.unique(limits[np.isnan(self._known[limits])])
        for first in range(0, len(missing), LIMITS_A_CALL):
            block = missing[first : first + LIMITS_A_CALL]
            self._known[block] = self._find(block)
        return self._known[limits]

    def _find(self, limits: Ints) -> Floats:
        """Raising a limit's price by 1 moves g by −compliance, which takes weight·compliance off the price again."""
        count = len(limits)
        pushes = np.eye(count + -count % LANES, count).reshape(LANES, -1, count)
        copies = Iterates(self._solver.program, np.repeat(self._base_case.states, LANES, axis=0))
        prices = Iterates.columns(self._solver.program).limit_prices[0, limits]
        responses = self._solver.respond(copies, np.tile(self._mw, (LANES, 1)), prices, pushes, prices)
        taken_off = 1.0 - np.diagonal(responses.reshape(-1, count))
        with np.errstate(divide="ignore", invalid="ignore"):
            stiffness = np.where(taken_off > 0, self._weight[limits] / taken_off - self._lifted_weight[limits], np.inf)
        return np.clip(stiffness, LEAST_STIFFNESS, GREATEST_STIFFNESS)
