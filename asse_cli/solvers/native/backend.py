"""The native solver: prepares a problem once, then solves batches of samples from one warm start."""

import numpy as np

from asse_cli.problems.opf import Problem
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import Solutions, SolveStatus
from asse_cli.solvers.interface import Sensitivities, Wanted
from asse_cli.solvers.native.program import formulate
from asse_cli.solvers.native.readout import Readout
from asse_cli.solvers.native.sensitivities import Differentiator
from asse_cli.solvers.native.solver import InteriorPoint
from asse_cli.solvers.native.stiffness import Stiffness
from asse_cli.solvers.native.strategy import Strategy


class NativeSolver:
    """Threads may share one. Raises `InputError` for a problem that cannot be posed."""

    def __init__(self, problem: Problem) -> None:
        solver = InteriorPoint(formulate(problem))
        self._strategy = Strategy(solver, problem.injections.typical_mw)
        self._readout = Readout(solver.program)
        stiffness = Stiffness(solver, self._strategy.base_case, self._strategy.base_mw)
        self._differentiate = Differentiator(problem, solver, self._readout, stiffness)

    def solve(self, scenarios: Scenarios) -> Solutions:
        """The base case stands in for an unsolved sample, so that reading it out meets no NaN."""
        batch = self._strategy.solve(scenarios.mw)
        mw = np.where((batch.status == SolveStatus.SOLVED)[:, None], scenarios.mw, self._strategy.base_mw)
        return self._readout(batch.iterates, mw, batch.status, batch.iterations, tuple(batch.failures))

    def differentiate(self, scenarios: Scenarios, solutions: Solutions, wanted: Wanted) -> Sensitivities:
        return self._differentiate(solutions, scenarios.mw, wanted)
