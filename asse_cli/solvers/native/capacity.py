"""Find the infeasible samples in which an island simply has too little generation, or too much."""

import numpy as np
from scipy.sparse import csr_array

from asse_cli.arrays import Bools, Floats
from asse_cli.problems.conditions import Conditions
from asse_cli.problems.quantities import sum_rows
from asse_cli.problems.solutions import Failure
from asse_cli.solvers.native.overrides import amounts
from asse_cli.solvers.native.program import Program
from asse_cli.solvers.native.relaxation import shortfalls, violation
from asse_cli.solvers.native.solver import Iterates

SMALL_SHARE = 2e-3  # twice the precision to which the least violation is found


def has_surplus(program: Program, conditions: Conditions) -> Bools:
    """(samples,): whether the generators' least output exceeds the net demand, with all spilled that may be."""
    parameters, count, mw = program.parameters, len(program.circuit), conditions.mw
    spills = (parameters.term_share < len(parameters.spilled_inputs)) & (parameters.term_equation < count)
    greatest_demand = np.hstack([_demand(program, conditions), -parameters.coefficients(mw)[:, spills]])
    return program.network.base_mva * sum_rows(greatest_demand) < sum_rows(conditions.p_range[0])


class Shortfalls:
    """For a relaxed program. Islands that outages part are taken together."""

    def __init__(self, program: Program) -> None:
        circuit, lines = program.circuit, program.network.dc_lines
        self._in_island = csr_array((np.ones(len(circuit)), (np.arange(len(circuit)), circuit.island)))
        self._generators = self._in_island[circuit.position[program.network.generators.bus]]
        starts, ends = (self._in_island[circuit.position[buses]] for buses in (lines.from_bus, lines.to_bus))
        self._imports = ends.multiply(1 - lines.loss1[:, None]).tocsr() - starts
        numbers = [program.network.buses.number[rows[0]] for rows in circuit.islands]
        self._places = [f" in the island of bus {number}" if len(numbers) > 1 else "" for number in numbers]

    def failures(self, iterates: Iterates, conditions: Conditions) -> dict[int, Failure]:
        """By sample, where an island's demand is beyond its generators' limits, or they are all pressed against one."""
        base, count = iterates.program.network.base_mva, len(iterates.program.circuit)
        least_mw, most_mw = (limits @ self._generators for limits in conditions.p_range)
        output_mw = base * iterates.program.powers("pg_mw", iterates.variables, conditions) @ self._generators
        demand_mw = base * self._net_demand(iterates, conditions)
        missing_mw = base * shortfalls(iterates)[:, :count] @ self._in_island
        is_involved = abs(iterates.duals[:, :count]) @ self._in_island > SMALL_SHARE  # its duals are not all 0
        dual = iterates.duals[:, :count] @ self._in_island
        small_mw = SMALL_SHARE * base * violation(iterates)[:, None]
        failures: dict[int, Failure] = {}
        for sign, limit_mw, describe in ((1.0, most_mw, _shortfall), (-1.0, least_mw, _surplus)):
            is_beyond = sign * (demand_mw - limit_mw) > small_mw
            at_limit = sign * (limit_mw - output_mw) <= SMALL_SHARE * abs(output_mw) + small_mw
            pressed = (sign * missing_mw > small_mw) | ((sign * dual > SMALL_SHARE) & (most_mw > least_mw))
            for sample, island in np.argwhere((is_beyond & is_involved) | (at_limit & pressed)).tolist():
                figures = demand_mw[sample, island], limit_mw[sample, island]
                failures.setdefault(sample, describe(self._places[island], *figures))
        return failures

    def _net_demand(self, iterates: Iterates, conditions: Conditions) -> Floats:
        """(samples, islands): what is left for the generators after the inputs, spilling, shedding and DC lines."""
        program, parameters, count = iterates.program, iterates.program.parameters, len(iterates.program.circuit)
        demand, of_p = _demand(program, conditions), np.flatnonzero(parameters.term_equation < count)
        shares = iterates.variables[:, program.shares] * (amounts(program, conditions) > 0)
        supplied = (shares[:, parameters.term_share] * parameters.coefficients(conditions.mw))[:, of_p]
        np.subtract.at(demand.T, parameters.term_equation[of_p], supplied.T)
        return demand @ self._in_island - program.powers("dc_mw", iterates.variables, conditions) @ self._imports


def _demand(program: Program, conditions: Conditions) -> Floats:
    """(samples, buses of the circuit): of P, where they are live."""
    demand = np.tile(program.demand, (len(conditions), 1))
    demand[:, program.parameters.equations] = program.parameters.demands(conditions.mw)
    return demand[:, : len(program.circuit)] * conditions.is_live[:, program.circuit.buses]


def _shortfall(place: str, demand_mw: float, capacity_mw: float) -> Failure:
    if demand_mw > capacity_mw:
        verdict = f"a shortfall of {demand_mw - capacity_mw:,.4g} MW before losses"
    else:
        verdict = f"a shortfall, as the {capacity_mw - demand_mw:,.4g} MW left do not cover the losses"
    return Failure(
        f"shortfall of generation{place}",
        f"the net demand{place} is {demand_mw:,.6g} MW, and the generators' capacity {capacity_mw:,.6g} MW: {verdict}",
    )


def _surplus(place: str, demand_mw: float, least_mw: float) -> Failure:
    return Failure(
        f"surplus of generation{place}",
        f"the net demand{place} is {demand_mw:,.6g} MW, and the generators cannot give less than {least_mw:,.6g} MW:"
        f" a surplus of {least_mw - demand_mw:,.4g} MW before losses",
    )
