"""Complete a solver's solutions: dark demand as shed, dark plants as curtailed, and what was out."""

from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np

from asse_cli.arrays import Bools, Floats
from asse_cli.problems.dark import NO_DEMAND_MW, dark_demand_mw, dark_demand_slopes, island_name
from asse_cli.problems.opf import Problem
from asse_cli.problems.quantities import conditions_of
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import Failure, Solutions, SolveStatus, naming_outages
from asse_cli.solvers.interface import DifferentiatingSolver, Sensitivities, Solver, Wanted


class WithDarkIslands:
    """Any solver, for a problem with dark islands, or whose equipment varies. It gives a dark bus no voltage."""

    def __init__(self, problem: Problem, prepare: Callable[[Problem], Solver]) -> None:
        injections, self._problem = problem.injections, problem
        self._always = np.isin(np.arange(len(problem.network.buses)), np.concatenate([[], *problem.dark_islands]))
        reaching = replace(injections, curtailable=injections.curtailable & ~self._spilled(self._always[None])[0])
        self._solver = prepare(replace(problem, injections=reaching, dark_islands=()))

    def differentiate(self, scenarios: Scenarios, solutions: Solutions, wanted: Wanted) -> Sensitivities:
        found = cast(DifferentiatingSolver, self._solver).differentiate(scenarios, solutions, wanted)
        is_dark, price = self._dark(solutions), self._problem.shedding_price or 0.0
        shed = dark_demand_slopes(self._problem, is_dark, scenarios.mw)
        spilled = (self._spilled(is_dark) & (scenarios.mw > 0)).astype(np.float64)
        added = {"shed": shed, "total_cost": price * shed, "curtailed": spilled}
        for column, (group, index) in enumerate(wanted):
            if group == "unserved" and is_dark[:, index].any():
                own = is_dark & (np.arange(is_dark.shape[1]) == index)
                found.gradients[:, column] += dark_demand_slopes(self._problem, own, scenarios.mw)
            found.gradients[:, column] += added.get(group, 0.0)
        return found

    def solve(self, scenarios: Scenarios) -> Solutions:
        solutions, mw = self._solver.solve(scenarios), scenarios.mw
        if self._problem.equipment_varies:
            solutions = replace(solutions, mw=mw, out=scenarios.out)
        is_dark = self._dark(solutions)
        rows = np.flatnonzero(is_dark.any(axis=1))
        solutions.curtailed_mw[rows] += self._spilled(is_dark[rows]) * np.maximum(mw[rows], 0)
        unserved = is_dark[rows] * self._demand_mw(solutions, scenarios[rows])
        if self._problem.shedding_price is not None:
            solutions.shed_mw[rows] += unserved
            return naming_outages(self._problem.network, solutions)
        failures, failed = list(solutions.failures), np.zeros(len(mw), bool)
        for place in np.flatnonzero(unserved.sum(axis=1) > NO_DEMAND_MW):
            failures[rows[place]], failed[rows[place]] = self._failure(is_dark[rows[place]], unserved[place]), True
        for name in self._problem.solution_widths:
            getattr(solutions, name)[failed] = np.nan
        status = np.where(failed, SolveStatus.INFEASIBLE, solutions.status)
        return naming_outages(self._problem.network, replace(solutions, status=status, failures=tuple(failures)))

    def _dark(self, solutions: Solutions) -> Bools:
        """(samples, buses). In a sample with no solution, only those that always are."""
        solved = (solutions.status == SolveStatus.SOLVED)[:, None]
        return self._always | (np.isnan(solutions.vm) & self._problem.network.buses.in_service & solved)

    def _spilled(self, is_dark: Bools) -> Bools:
        injections = self._problem.injections
        return injections.curtailable & (is_dark @ abs(injections.p) > 0)

    def _demand_mw(self, solutions: Solutions, scenarios: Scenarios) -> Floats:
        """(samples, buses), with what generators must consume."""
        problem, generators = self._problem, self._problem.network.generators
        demand = dark_demand_mw(problem, np.arange(len(self._always)), scenarios.mw)
        if problem.equipment_varies and (generators.pmax_mw < 0).any():
            available = conditions_of(problem, replace(solutions, mw=scenarios.mw, out=scenarios.out)).available[0]
            np.subtract.at(demand.T, generators.bus, (available * np.minimum(generators.pmax_mw, 0)).T)
        return demand

    def _failure(self, is_dark: Bools, unserved_mw: Floats) -> Failure:
        parts = [*self._problem.dark_islands, np.flatnonzero(is_dark & ~self._always)]
        island = max(parts, key=lambda buses: unserved_mw[buses].sum() > NO_DEMAND_MW)
        name, demand_mw = island_name(self._problem.network, island), unserved_mw[island].sum()
        reason = f"the {name} is dark: no generator or DC line can supply its {demand_mw:,.6g} MW"
        return Failure(f"demand in the dark {name}", reason)
