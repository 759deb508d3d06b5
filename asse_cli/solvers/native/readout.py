"""Turn the solver's iterates into `Solutions`, in the case's own rows and units."""

import numpy as np
from scipy.sparse import csr_array

from asse_cli.arrays import Floats, Ints
from asse_cli.problems.solutions import Failure, Solutions, SolveStatus
from asse_cli.solvers.native.program import Program
from asse_cli.solvers.native.solver import Iterates
from asse_cli.solvers.native.units import Quantity

# A variable up to this far beyond a limit is put on it. Moving a voltage further could upset its bus's balance, and
# so could moving it at all at a stiff branch.
ROUNDING = 1e-11


class Readout:
    def __init__(self, program: Program) -> None:
        self._program = program
        self.sums = {name: sums_of(program, quantities) for name, quantities in program.quantities.items()}
        self._offsets = {name: np.array([q.offset for q in each]) for name, each in program.quantities.items()}

    def __call__(
        self, iterates: Iterates, mw: Floats, status: Ints, iterations: Ints, failures: tuple[Failure | None, ...]
    ) -> Solutions:
        program, parameters, ends = self._program, self._program.parameters, self._program.circuit.ends
        buses, bus_count, base = program.circuit.buses, len(program.network.buses), program.network.base_mva
        solved = (status == SolveStatus.SOLVED)[:, None]
        nudge = np.clip(np.clip(iterates.variables, *program.ranges) - iterates.variables, -ROUNDING, ROUNDING)
        nudge[:, len(buses) + ends.near[ends.is_stiff]] = 0.0
        variables = np.where(solved, iterates.variables + nudge, np.nan)
        prices = np.where(solved, iterates.prices[:, : len(buses)], np.nan)
        shares = variables[:, program.first_unit + parameters.share_units]
        spilled, shed = np.hsplit(base * shares * parameters.amounts(mw), [len(parameters.spilled_inputs)])

        def spread(values: Floats, columns: Ints, count: int, elsewhere: float) -> Floats:
            wide = np.full((len(values), count), np.where(solved, elsewhere, np.nan))
            wide[:, columns] = values
            return wide

        return Solutions(
            status=status,
            iterations=iterations,
            failures=failures,
            state=iterates.states,
            va_deg=spread(np.degrees(variables[:, : len(buses)]), buses, bus_count, np.nan),
            vm=spread(variables[:, len(buses) : 2 * len(buses)], buses, bus_count, np.nan),
            lmp=spread(program.price_scale * prices, buses, bus_count, np.nan),
            curtailed_mw=spread(spilled, parameters.spilled_inputs, mw.shape[1], 0.0),
            shed_mw=spread(shed, parameters.shed_buses, bus_count, 0.0),
            **{
                name: np.where(solved, base * ((sums @ variables.T).T + self._offsets[name]), np.nan)
                for name, sums in self.sums.items()
            },
        )


def sums_of(program: Program, quantities: list[Quantity]) -> csr_array:
    """(quantities, variables): what each variable adds to each quantity."""
    starts = np.cumsum([0] + [len(quantity.units) for quantity in quantities])
    columns = np.array([program.first_unit + unit for quantity in quantities for unit in quantity.units], np.int64)
    shares = np.array([quantity.share for quantity in quantities for _ in quantity.units], float)
    return csr_array((shares, columns, starts), shape=(len(quantities), len(program.movable)))
