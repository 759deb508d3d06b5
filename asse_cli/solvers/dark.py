"""Add dark islands to a solver's solutions: their demand as shed, and their curtailable plants as curtailed."""

from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np

from asse_cli.problems.dark import NO_DEMAND_MW, dark_demand_mw, dark_demand_slopes, island_name
from asse_cli.problems.opf import Problem
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import Failure, Solutions, SolveStatus
from asse_cli.solvers.interface import DifferentiatingSolver, Sensitivities, Solver, Wanted


class WithDarkIslands:
    """Any solver, for a problem that `de_energised` has found dark islands in."""

    def __init__(self, problem: Problem, prepare: Callable[[Problem], Solver]) -> None:
        injections = problem.injections
        self._problem, self._buses = problem, np.concatenate(problem.dark_islands)
        self._spilled = injections.curtailable & (injections.p[self._buses].sum(axis=0) != 0)
        reaching = replace(injections, curtailable=injections.curtailable & ~self._spilled)
        self._solver = prepare(replace(problem, injections=reaching, dark_islands=()))

    def differentiate(self, scenarios: Scenarios, solutions: Solutions, wanted: Wanted) -> Sensitivities:
        found = cast(DifferentiatingSolver, self._solver).differentiate(scenarios, solutions, wanted)
        shed, price = dark_demand_slopes(self._problem, self._buses, scenarios.mw), self._problem.shedding_price or 0.0
        added = {"shed": shed, "total_cost": price * shed, "curtailed": self._spilled * (scenarios.mw > 0)}
        for column, (group, _) in enumerate(wanted):
            found.gradients[:, column] += added.get(group, 0.0)
        return found

    def solve(self, scenarios: Scenarios) -> Solutions:
        solutions, mw = self._solver.solve(scenarios), scenarios.mw
        solutions.curtailed_mw[:] += self._spilled * np.maximum(mw, 0)
        if self._problem.shedding_price is not None:
            solutions.shed_mw[:, self._buses] += dark_demand_mw(self._problem, self._buses, mw)
            return solutions
        failures, unserved = list(solutions.failures), np.zeros(len(mw), bool)
        for island in self._problem.dark_islands:
            demand_mw = dark_demand_mw(self._problem, island, mw).sum(axis=1)
            name = island_name(self._problem.network, island)
            for sample in np.flatnonzero((demand_mw > NO_DEMAND_MW) & ~unserved):
                reason = f"the {name} is dark: no generator or DC line can supply its {demand_mw[sample]:,.6g} MW"
                failures[sample], unserved[sample] = Failure(f"demand in the dark {name}", reason), True
        for name in self._problem.solution_widths:
            getattr(solutions, name)[unserved] = np.nan
        status = np.where(unserved, SolveStatus.INFEASIBLE, solutions.status)
        return replace(solutions, status=status, failures=tuple(failures))
