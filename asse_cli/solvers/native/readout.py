"""Turn the solver's iterates into `Solutions`, in the case's own rows and units."""

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.problems.solutions import Solutions, SolveStatus
from asse_cli.solvers.native.strategy import Batch

# A variable up to this far beyond a limit is put on it. Moving a voltage further could upset its bus's balance, and
# so could moving it at all at a stiff branch.
ROUNDING = 1e-11


def read_out(batch: Batch, base_mw: Floats) -> Solutions:
    """The base case stands in for an unsolved sample, so that no NaN enters the arithmetic."""
    iterates, solved = batch.iterates, (batch.status == SolveStatus.SOLVED)[:, None]
    program, parameters, ends = iterates.program, iterates.program.parameters, iterates.program.circuit.ends
    buses, bus_count, base = program.circuit.buses, len(program.network.buses), program.network.base_mva
    amounts = parameters.amounts(np.where(solved, batch.mw, base_mw))
    nudge = np.clip(np.clip(iterates.variables, *program.ranges) - iterates.variables, -ROUNDING, ROUNDING)
    nudge[:, len(buses) + ends.near[ends.is_stiff]] = 0.0
    variables = np.where(solved, iterates.variables + nudge, np.nan)
    prices = np.where(solved, iterates.duals[:, : len(buses)], np.nan)
    spilled, shed = np.hsplit(base * variables[:, program.shares] * amounts, [len(parameters.spilled_inputs)])

    def spread(values: Floats, columns: Ints, count: int, elsewhere: float) -> Floats:
        wide = np.full((len(values), count), np.where(solved, elsewhere, np.nan))
        wide[:, columns] = values
        return wide

    return Solutions(
        status=batch.status,
        iterations=batch.iterations,
        failures=tuple(batch.failures),
        state=iterates.states,
        va_deg=spread(np.degrees(variables[:, : len(buses)]), buses, bus_count, np.nan),
        vm=spread(variables[:, len(buses) : 2 * len(buses)], buses, bus_count, np.nan),
        lmp=spread(program.price_scale * prices, buses, bus_count, np.nan),
        curtailed_mw=spread(spilled, parameters.spilled_inputs, len(base_mw), 0.0),
        shed_mw=spread(shed, parameters.shed_buses, bus_count, 0.0),
        **{name: np.where(solved, base * program.powers(name, variables), np.nan) for name in program.quantities},
    )
