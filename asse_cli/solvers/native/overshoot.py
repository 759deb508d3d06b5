"""How far an output would pass the limit that holds it: the limit's price over a stiffness."""

import numpy as np
from scipy.sparse import csr_array, diags_array, dok_array

from asse_cli.arrays import Ints
from asse_cli.solvers.native.program import Program
from asse_cli.solvers.native.readout import sums_of
from asse_cli.solvers.native.stiffness import LEAST_STIFFNESS, Stiffness
from asse_cli.solvers.native.units import Quantity


def overshoot(program: Program, stiffness: Stiffness, group: str, index: Ints) -> csr_array:
    """(outputs, limits): for a unit of each limit's price, for a group's outputs at these rows of the case."""
    circuit = program.circuit
    match group:
        case "pg" | "qg":
            quantities = [program.quantities["pg_mw" if group == "pg" else "qg_mvar"][row] for row in index]
            is_whole = diags_array([float(len(quantity.units) == 1) for quantity in quantities])
            whole = _divided(is_whole @ sums_of(program, quantities) @ _bounds(program), stiffness)
            return program.network.base_mva * (whole + _of_segments(program, quantities))
        case "vm":
            return _divided(_bounds(program)[len(circuit) + circuit.position[index]], stiffness)
        case "loading":
            return _divided(_ratings(program)[index], stiffness)
    return csr_array((len(index), program.limit_count))


def _bounds(program: Program) -> csr_array:
    """(variables, limits): how a variable moves as it passes its bound by 1."""
    bounds = program.bounds
    places = bounds.variable, np.arange(len(bounds.sign))
    return csr_array((bounds.sign, places), (len(program.movable), program.limit_count))


def _ratings(program: Program) -> csr_array:
    """(branches, limits): how a branch's loading moves as it passes its rating by 1 p.u."""
    ends, limits = program.circuit.ends, program.circuit.limits
    rated = np.flatnonzero(limits.per_flow)
    places = ends.branch[limits.end[rated]], len(program.bounds.sign) + rated
    return csr_array((limits.per_flow[rated], places), (len(program.network.branches), program.limit_count))


def _divided(by_limit: csr_array, stiffness: Stiffness) -> csr_array:
    divided = by_limit.tocsr().sorted_indices()
    divided.data /= stiffness(divided.indices)
    return divided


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
