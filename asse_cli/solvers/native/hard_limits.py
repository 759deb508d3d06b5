"""Hard limits, which the problem of least violation never exceeds, and which of them stand in its way.

They are those of generators and DC lines, and what is fixed at reference buses. One stands in the way if it binds
with a multiplier that is not small: easing it would then lower the violation.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from asse_cli.arrays import Bools, Floats
from asse_cli.problems.conditions import Conditions
from asse_cli.solvers.native.parts import ranges
from asse_cli.solvers.native.program import LEAST_RANGE, Program
from asse_cli.solvers.native.relaxation import voltage_and_angle_penalty
from asse_cli.solvers.native.solver import InteriorPoint, Iterates

LEAST_MULTIPLIER = 0.02  # of the largest multiplier of a balance, or of the penalty on a voltage
AT_LIMIT = 0.01  # of a power's range, or of 1 p.u. if that is less: the search stops short of its limits


class HardLimits:
    """For the solver of a relaxed program."""

    def __init__(self, solver: InteriorPoint) -> None:
        program = solver.program
        network, circuit = program.network, program.circuit
        gen, lines = network.generators, network.dc_lines
        self._powers = [
            _Powers(program, name, owner, column, limits)
            for name, owner, column, limits in (
                ("pg_mw", "generator", "P{}", np.array([gen.pmin_mw, gen.pmax_mw])),
                ("qg_mvar", "generator", "Q{}", np.array([gen.qmin_mvar, gen.qmax_mvar])),
                ("dc_mw", "DC line", "P{}", np.array([lines.pmin_mw, lines.pmax_mw])),
                ("dc_from_mvar", "DC line", "Q{}F", np.array([lines.qmin_from_mvar, lines.qmax_from_mvar])),
                ("dc_to_mvar", "DC line", "Q{}T", np.array([lines.qmin_to_mvar, lines.qmax_to_mvar])),
            )
            if any(quantity.units for quantity in program.quantities[name])
        ]
        self._solver, count = solver, len(circuit)
        has_rival = np.bincount(circuit.island, circuit.is_reference)[circuit.island] > 1
        self._angles = np.flatnonzero(circuit.is_reference & has_rival)  # an island's only reference restricts nothing
        self._voltages = count + np.flatnonzero(~program.movable[count : 2 * count])

    def obstacles(self, iterates: Iterates, conditions: Conditions, is_plain: Bools) -> list[list[str]]:
        """For each sample, a clause on the tightest limit of each kind.

        `is_plain` marks a shortfall or surplus of generation, to whose reason only fixed outputs and DC lines add.
        """
        found: list[list[str]] = [[] for _ in range(len(conditions))]
        of_powers = (powers.obstacles(iterates, conditions, is_plain) for powers in self._powers)
        for sample, clause in chain(self._at_references(iterates, conditions, is_plain), *of_powers):
            found[sample].append(clause)
        return found

    def _at_references(self, iterates: Iterates, at: Conditions, is_plain: Bools) -> Iterator[tuple[int, str]]:
        """A fixed variable's multiplier is what is left of the Lagrangian's gradient."""
        program, fixed = self._solver.program, np.concatenate([self._voltages, self._angles])
        if not len(fixed):
            return
        binds = abs(self._solver.gradient(iterates, at, fixed)) > LEAST_MULTIPLIER * voltage_and_angle_penalty(program)
        of_voltages, of_angles = np.hsplit(binds & ~is_plain[:, None], [len(self._voltages)])
        numbers, levels = np.tile(program.network.buses.number[program.circuit.buses], 2), program.ranges[0]
        for sample, place in np.argwhere(of_voltages).tolist():
            k = self._voltages[place]
            yield sample, f"the voltage at bus {numbers[k]} is fixed at {levels[k]:g} p.u. (VMIN = VMAX)"
        for sample in np.flatnonzero(of_angles.any(axis=1)).tolist():
            buses = ", ".join(map(str, sorted(numbers[self._angles[of_angles[sample]]])))
            yield sample, f"the angles of reference buses {buses} are fixed"


class _Powers:
    """One power of every generator or DC line. `column` is its limits' name in the case, with {} for MIN or MAX."""

    def __init__(self, program: Program, name: str, owner: str, column: str, limits: Floats) -> None:
        """`limits` (2, rows) are as the case has them."""
        quantities, self._owner, self._column, self._limits = program.quantities[name], owner, column, limits
        self._is_fixed = (limits[0] == limits[1]) & ((limits[0] != 0) | (name != "pg_mw"))  # not a condenser's P
        self._adds_to_plain = (name == "dc_mw") | (self._is_fixed & (name == "pg_mw"))
        has_units = np.array([bool(quantity.units) for quantity in quantities])
        first_units = [quantity.units.start for quantity in quantities]
        self._name, self._supplies = name, program.supplies[first_units].multiply(has_units[:, None]).tocsr()

    def obstacles(self, iterates: Iterates, conditions: Conditions, is_plain: Bools) -> Iterator[tuple[int, str]]:
        """Samples, each with its tightest fixed power, and its tightest other."""
        multiplier = (self._supplies @ iterates.duals.T).T  # the fall in the violation for one more p.u.
        value = iterates.program.powers(self._name, iterates.variables, conditions)
        lower, upper = ranges(self._name, conditions)
        room = np.where(multiplier > 0, upper - value, value - lower)
        binds = room <= AT_LIMIT * np.minimum(upper - lower, 1.0) + LEAST_RANGE
        if self._owner == "generator":  # not where an outage or an input has moved the limit that the message gives
            own = self._limits / iterates.program.network.base_mva
            binds &= conditions.generators_on & np.where(multiplier > 0, upper == own[1], lower == own[0])
        else:
            binds &= conditions.dc_lines_on
        binds &= abs(multiplier) > LEAST_MULTIPLIER * abs(iterates.duals).max(axis=1, keepdims=True)
        binds &= self._adds_to_plain | ~is_plain[:, None]
        for chosen in (binds & self._is_fixed, binds & ~self._is_fixed):
            rows, counts = (chosen * abs(multiplier)).argmax(axis=1), chosen.sum(axis=1)
            for k in np.flatnonzero(counts).tolist():
                yield k, self._describe(rows[k], multiplier[k, rows[k]] > 0, counts[k])

    def _describe(self, row: int, is_upper: bool, count: int) -> str:
        (low, high), unit = self._limits[:, row], "MW" if self._column[0] == "P" else "MVAr"
        least, most = self._column.format("MIN"), self._column.format("MAX")
        if low == high:
            state = f"fixed at {low:g} {unit} ({least} = {most})"
        else:
            state = f"at its {most} of {high:g} {unit}" if is_upper else f"at its {least} of {low:g} {unit}"
        others = f" (the tightest of {count} {self._owner}s)" * int(count > 1)
        return f"{self._owner} {row + 1} is {state}{others}"
