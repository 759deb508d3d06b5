"""The native solver: prepares a problem once, then solves batches of samples from warm starts."""

from asse_cli.problems.opf import Problem
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import Solutions
from asse_cli.simd import LANES
from asse_cli.solvers.native.overshoot import Overshoot
from asse_cli.solvers.native.program import formulate
from asse_cli.solvers.native.readout import read_out
from asse_cli.solvers.native.sensitivities import Differentiator
from asse_cli.solvers.native.solver import InteriorPoint
from asse_cli.solvers.native.strategy import Strategy

# From these numbers of buses up, one lane is used: for a case with no inputs, whose other lanes would be idle, and for
# any study, since four lanes outgrow the processor's cache. A smaller case is not worth compiling the kernels again.
LARGE_CASE, LARGE_STUDY = 1000, 5000


class NativeSolver:
    """Threads may share one. Raises `InputError` for a problem that cannot be posed."""

    def __init__(self, problem: Problem) -> None:
        solver = InteriorPoint(formulate(problem), _width(problem))
        self._strategy = Strategy(solver, problem.injections)
        overshoot = Overshoot(solver, self._strategy.base_case, self._strategy.base_mw)
        self.differentiate = Differentiator(problem, solver, overshoot)

    def solve(self, scenarios: Scenarios) -> Solutions:
        return read_out(self._strategy.solve(scenarios.mw), self._strategy.base_mw)


def _width(problem: Problem) -> int:
    """It depends on the problem alone, so no answer depends on its batch."""
    return (
        1
        if len(problem.network.buses) >= (LARGE_STUDY if len(problem.injections.typical_mw) else LARGE_CASE)
        else LANES
    )
