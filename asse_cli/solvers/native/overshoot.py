"""How far an output would pass the limit that holds it, if that limit alone were lifted: its dual over a stiffness.

The stiffness is 1/(∇gᵀ·K⁻¹·∇g), with K the KKT matrix less the limit's own weight. It is taken once, at the warm start.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array, dok_array

from asse_cli.arrays import Floats, Ints
from asse_cli.problems.conditions import Conditions
from asse_cli.simd import LANES
from asse_cli.solvers.native.program import Program
from asse_cli.solvers.native.shadow_prices import ratings_of
from asse_cli.solvers.native.solver import InteriorPoint, Iterates
from asse_cli.solvers.native.units import Quantity

# In the solver's units, where the mean marginal cost is 1. Losses alone give most grids a stiffness of 1e-3 to 1e-1,
# but two generators with linear costs on one bus have none.
LEAST_STIFFNESS, GREATEST_STIFFNESS = 1e-3, 1e6
LIMITS_A_CALL = 64 * LANES


class Overshoot:
    def __init__(self, solver: InteriorPoint, base_case: Iterates, base: Conditions) -> None:
        self._solver, self._base_case, self._base = solver, base_case, base
        self._known = np.full(solver.program.limit_count, np.nan)
        bounds = solver.program.bounds
        self._weight = base_case.limit_duals[0] / base_case.slacks[0]
        self._lifted_weight = self._weight.copy()  # a variable's two bounds are lifted together
        of_variables = np.bincount(bounds.variable, self._weight[: len(bounds.variable)])
        self._lifted_weight[: len(bounds.variable)] = of_variables[bounds.variable]

    def __call__(self, group: str, index: Ints) -> csr_array:
        """(outputs, limits): the overshoot per unit of each dual, of a group's outputs at these rows of the case."""
        program, circuit = self._solver.program, self._solver.program.circuit
        match group:
            case "pg" | "qg":
                name = "pg_mw" if group == "pg" else "qg_mvar"
                quantities = [program.quantities[name][row] for row in index]
                is_whole = diags_array([float(len(quantity.units) == 1) for quantity in quantities])
                whole = self._divided(is_whole @ self._sums(name)[index] @ _bounds(program))
                controls = self._base.problem.controls  # a limit that an input moves is none to clip to
                is_fixed = (
                    controls.capacity[index].sum(axis=1) == 0 if controls and group == "pg" else np.ones(len(index))
                )
                return diags_array(program.network.base_mva * is_fixed) @ (whole + _of_segments(program, quantities))
            case "vm":
                return self._divided(_bounds(program)[len(circuit) + circuit.position[index]])
            case "loading":
                return self._divided(_ratings(program)[index])
        return csr_array((len(index), program.limit_count))

    def _sums(self, name: str) -> csr_array:
        """As `Program.sums`, for the ranges of the base case."""
        program = self._solver.program
        if not self._base.problem.equipment_varies:
            return program.sums[name]
        row, unit, (_, scale) = program.parts.of_power(name, self._base)
        return csr_array((scale[0], (row, program.first_unit + unit)), program.sums[name].shape)

    def _divided(self, by_limit: csr_array) -> csr_array:
        """Each column over its limit's stiffness, which is found on first use."""
        divided = by_limit.tocsr().sorted_indices()
        limits = divided.indices
        missing = np.unique(limits[np.isnan(self._known[limits])])
        for first in range(0, len(missing), LIMITS_A_CALL):
            block = missing[first : first + LIMITS_A_CALL]
            self._known[block] = self._stiffness(block)
        divided.data /= self._known[limits]
        return divided

    def _stiffness(self, limits: Ints) -> Floats:
        """Raising a limit's dual by 1 moves g by −compliance, which takes weight·compliance off the dual again."""
        count = len(limits)
        rhs = np.eye(count + -count % LANES, count).reshape(LANES, -1, count)
        copies = Iterates(self._solver.program, np.repeat(self._base_case.states, LANES, axis=0))
        duals = Iterates.columns(self._solver.program).limit_duals[0, limits]
        steps = self._solver.solve_kkt(copies, self._base[[0] * LANES], duals, rhs, duals)
        taken_off = 1.0 - np.diagonal(steps.reshape(-1, count))
        with np.errstate(divide="ignore", invalid="ignore"):
            stiffness = np.where(taken_off > 0, self._weight[limits] / taken_off - self._lifted_weight[limits], np.inf)
        return np.clip(stiffness, LEAST_STIFFNESS, GREATEST_STIFFNESS)


def _bounds(program: Program) -> csr_array:
    """(variables, limits): how a variable moves as it passes its bound by 1."""
    bounds = program.bounds
    places = bounds.variable, np.arange(len(bounds.sign))
    return csr_array((bounds.sign, places), (len(program.movable), program.limit_count))


def _ratings(program: Program) -> csr_array:
    """(branches, limits): how a branch's loading moves as it passes its rating by 1 p.u."""
    per_flow, (limits, branch) = program.circuit.limits.per_flow, ratings_of(program)
    return csr_array((per_flow[per_flow > 0], (branch, limits)), (len(program.network.branches), program.limit_count))


def _of_segments(program: Program, quantities: list[Quantity]) -> csr_array:
    """A piecewise-linear cost carries on beyond its limits like a quadratic one with the same rise in slope."""
    bounds, entries = program.bounds, dok_array((len(quantities), program.limit_count))
    for place, units in enumerate(quantity.units for quantity in quantities):
        if len(units) > 1:
            first, last = program.units[units[0]], program.units[units[-1]]
            span = sum(program.units[unit].upper for unit in units) - first.lower
            stiffness = max((last.marginal_cost[0] - first.marginal_cost[0]) / span, LEAST_STIFFNESS)
            outermost = program.first_unit + np.where(bounds.sign > 0, units[-1], units[0])
            for limit in np.flatnonzero(bounds.variable == outermost):
                entries[place, limit] = bounds.sign[limit] / stiffness
    return entries.tocsr()
