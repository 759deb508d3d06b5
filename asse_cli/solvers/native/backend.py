"""The native solver: prepares a problem once, then solves batches of samples from one warm start."""

from asse_cli.problems.opf import Problem
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import Solutions
from asse_cli.solvers.native.overshoot import Overshoot
from asse_cli.solvers.native.program import formulate
from asse_cli.solvers.native.readout import read_out
from asse_cli.solvers.native.sensitivities import Differentiator
from asse_cli.solvers.native.solver import InteriorPoint
from asse_cli.solvers.native.strategy import Strategy


class NativeSolver:
    """Threads may share one. Raises `InputError` for a problem that cannot be posed."""

    def __init__(self, problem: Problem) -> None:
        solver = InteriorPoint(formulate(problem))
        self._strategy = Strategy(solver, problem.injections.typical_mw)
        overshoot = Overshoot(solver, self._strategy.base_case, self._strategy.base_mw)
        self.differentiate = Differentiator(problem, solver, overshoot)

    def solve(self, scenarios: Scenarios) -> Solutions:
        return read_out(self._strategy.solve(scenarios.mw), self._strategy.base_mw)
