"""Find the infeasible samples in which an island simply has too little generation, or too much."""

import numpy as np
from scipy.sparse import csr_array

from asse_cli.arrays import Bools, Floats
from asse_cli.problems.solutions import Failure
from asse_cli.solvers.native.program import Program
from asse_cli.solvers.native.relaxation import shortfalls, violation
from asse_cli.solvers.native.solver import Iterates

SMALL_SHARE = 2e-3  # twice the precision to which the least violation is found


def has_surplus(program: Program, mw: Floats) -> Bools:
    """(samples,): whether the generators' least output exceeds the net demand, with all spilled that may be."""
    generators, parameters, count = program.network.generators, program.parameters, len(program.circuit)
    spills = (parameters.term_share < len(parameters.spilled_inputs)) & (parameters.term_equation < count)
    greatest_demand = np.hstack([_demand(program, mw)[:, :count], -parameters.coefficients(mw)[:, spills]])
    least_mw = generators.pmin_mw[generators.in_service].sum()
    return program.network.base_mva * np.ascontiguousarray(greatest_demand).sum(axis=1) < least_mw


class Capacity:
    """For a relaxed program."""

    def __init__(self, program: Program) -> None:
        circuit, generators = program.circuit, program.network.generators
        self._in_island = csr_array((np.ones(len(circuit)), (np.arange(len(circuit)), circuit.island)))
        self._generation, self._imports = self._supply(program, "pg_mw"), self._supply(program, "dc_mw")
        on = generators.in_service
        island, count = circuit.island[circuit.position[generators.bus[on]]], self._in_island.shape[1]
        self._least_mw = np.bincount(island, generators.pmin_mw[on], count)
        self._most_mw = np.bincount(island, generators.pmax_mw[on], count)
        numbers = [program.network.buses.number[rows[0]] for rows in circuit.islands]
        self._places = [f" in the island of bus {number}" if count > 1 else "" for number in numbers]

    def failures(self, iterates: Iterates, mw: Floats) -> dict[int, Failure]:
        """By sample, where an island's demand is beyond its generators' limits, or they are all pressed against one."""
        base, count = iterates.program.network.base_mva, len(iterates.program.circuit)
        units = iterates.variables[:, iterates.program.first_unit :]
        output_mw, demand_mw = base * units @ self._generation, base * self._net_demand(iterates, mw)
        missing_mw = base * shortfalls(iterates)[:, :count] @ self._in_island
        is_involved = abs(iterates.duals[:, :count]) @ self._in_island > SMALL_SHARE  # its duals are not all 0
        dual = iterates.duals[:, :count] @ self._in_island
        small_mw = SMALL_SHARE * base * violation(iterates)[:, None]
        failures: dict[int, Failure] = {}
        for sign, limit_mw, describe in ((1.0, self._most_mw, _shortfall), (-1.0, self._least_mw, _surplus)):
            is_beyond = sign * (demand_mw - limit_mw) > small_mw
            at_limit = sign * (limit_mw - output_mw) <= SMALL_SHARE * abs(output_mw) + small_mw
            pressed = (sign * missing_mw > small_mw) | ((sign * dual > SMALL_SHARE) & (self._most_mw > self._least_mw))
            for sample, island in np.argwhere((is_beyond & is_involved) | (at_limit & pressed)).tolist():
                failures.setdefault(sample, describe(self._places[island], demand_mw[sample, island], limit_mw[island]))
        return failures

    def _supply(self, program: Program, name: str) -> csr_array:
        """(units, islands): the P that the units of these quantities supply."""
        is_used = program.sums[name].sum(axis=0)[program.first_unit :] != 0
        return (program.supplies[:, : len(program.circuit)].multiply(is_used[:, None]) @ self._in_island).tocsr()

    def _net_demand(self, iterates: Iterates, mw: Floats) -> Floats:
        """(samples, islands): what is left for the generators after the inputs, spilling, shedding and DC lines."""
        program, parameters = iterates.program, iterates.program.parameters
        demand, units = _demand(program, mw), iterates.variables[:, program.first_unit :]
        shares = units[:, parameters.share_units[parameters.term_share]]
        np.subtract.at(demand.T, parameters.term_equation, (shares * parameters.coefficients(mw)).T)
        return demand[:, : len(program.circuit)] @ self._in_island - units @ self._imports


def _demand(program: Program, mw: Floats) -> Floats:
    """(samples, equations)"""
    demand = np.tile(program.demand, (len(mw), 1))
    demand[:, program.parameters.equations] = program.parameters.demands(mw)
    return demand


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
