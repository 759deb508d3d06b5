"""Solve the KKT system at given iterates: one factorisation, then a substitution for each right-hand side."""

from asse_cli.arrays import Floats
from asse_cli.compiled import kernel, step
from asse_cli.simd.slots import Slots, load
from asse_cli.solvers.native.derivatives import linearise
from asse_cli.solvers.native.factorisation import factorise
from asse_cli.solvers.native.newton import solve_for_steps
from asse_cli.solvers.native.rows import Workspace


@kernel
def solve_kkt(
    work: Workspace,
    states: Floats,
    parameters: Floats,
    rhs_slots: Slots,
    rhs: Floats,
    wanted: Slots,
    found: Floats,
) -> None:
    """Put `rhs` (samples, directions, slots) in `rhs_slots`, solve, and store the `wanted` slots in `found`."""
    last = len(states) - 1
    for first in range(0, len(states), work.width):
        for lane in range(work.width):
            load(work.state, lane, states, min(first + lane, last))
            load(work.parameters, lane, parameters, min(first + lane, last))
        linearise(work)
        factorise(work)
        lanes_in_use = min(work.width, len(states) - first)
        for direction in range(rhs.shape[1]):
            _clear_steps(work)
            for lane in range(lanes_in_use):
                for slot in range(rhs.shape[2]):
                    rhs_slots[slot].lanes[lane].value += rhs[first + lane, direction, slot]
            solve_for_steps(work)
            for lane in range(lanes_in_use):
                for slot in range(found.shape[2]):
                    found[first + lane, direction, slot] = wanted[slot].lanes[lane].value


@step
def _clear_steps(work: Workspace) -> None:
    for variable in work.variables:
        variable.step = 0.0
    for equation in work.equations:
        equation.step = 0.0
    for limit in work.limits:
        limit.dual_step = 0.0
