"""How a solution moves when its optimality conditions are pushed: one factorisation, then a substitution a push."""

from asse_cli.arrays import Floats
from asse_cli.compiled import kernel, step
from asse_cli.solvers.native import LANES
from asse_cli.solvers.native.derivatives import linearise
from asse_cli.solvers.native.factorisation import factorise
from asse_cli.solvers.native.interior_point import load
from asse_cli.solvers.native.newton import solve_for_steps
from asse_cli.solvers.native.rows import Slot, Workspace
from asse_cli.solvers.native.tables import Table


@kernel
def respond(
    work: Workspace,
    states: Floats,
    parameters: Floats,
    pushed: Table[Slot],
    pushes: Floats,
    watched: Table[Slot],
    responses: Floats,
) -> None:
    """Add `pushes` (samples, directions, pushed) to right-hand sides, and store the watched steps likewise."""
    last = len(states) - 1
    for first in range(0, len(states), LANES):
        for lane in range(LANES):
            load(work.state, lane, states, min(first + lane, last))
            load(work.parameters, lane, parameters, min(first + lane, last))
        linearise(work)
        factorise(work)
        lanes_in_use = min(LANES, len(states) - first)
        for direction in range(pushes.shape[1]):
            _clear_steps(work)
            for lane in range(lanes_in_use):
                for slot in range(pushes.shape[2]):
                    pushed[slot].lanes[lane].value += pushes[first + lane, direction, slot]
            solve_for_steps(work)
            for lane in range(lanes_in_use):
                for slot in range(responses.shape[2]):
                    responses[first + lane, direction, slot] = watched[slot].lanes[lane].value


@step
def _clear_steps(work: Workspace) -> None:
    for variable in work.variables:
        variable.step = 0.0
    for equation in work.equations:
        equation.step = 0.0
    for limit in work.limits:
        limit.price_step = 0.0
