"""The native backend: prepares a problem once, then solves batches of samples from one warm start."""

from collections.abc import Sequence

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.outputs.output import Output
from asse_cli.problems.opf import Problem
from asse_cli.problems.solutions import Sensitivities, Solutions, SolveStatus
from asse_cli.solvers.native.program import formulate
from asse_cli.solvers.native.readout import Readout
from asse_cli.solvers.native.sensitivities import Differentiator
from asse_cli.solvers.native.solver import InteriorPoint, Iterates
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

    def solve(self, mw: Floats) -> Solutions:
        """Solve each row of `mw` (samples, inputs). A failure is a status, not an exception."""
        return self._solve(mw)[0]

    def solve_with_sensitivities(self, mw: Floats, outputs: Sequence[Output]) -> tuple[Solutions, Sensitivities]:
        """The same solutions as `solve` gives, and the sensitivities of these outputs."""
        solutions, iterates, solved_mw = self._solve(mw)
        return solutions, self._differentiate(iterates, solutions, solved_mw, outputs)

    def _solve(self, mw: Floats) -> tuple[Solutions, Iterates, Floats]:
        """In the MW, as in the iterates, the base case stands in for an unsolved sample."""
        batch = self._strategy.solve(mw)
        solved_mw = np.where((batch.status == SolveStatus.SOLVED)[:, None], mw, self._strategy.base_mw)
        solutions = self._readout(batch.iterates, solved_mw, batch.status, batch.iterations, tuple(batch.failures))
        return solutions, batch.iterates, solved_mw
