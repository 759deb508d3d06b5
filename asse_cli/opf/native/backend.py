"""The native backend: prepares a problem once, then solves batches of samples from one warm start."""

from collections.abc import Sequence

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.opf.native.program import formulate
from asse_cli.opf.native.readout import Readout
from asse_cli.opf.native.sensitivities import Differentiator
from asse_cli.opf.native.solver import Iterates, Solver
from asse_cli.opf.native.stiffness import Stiffness
from asse_cli.opf.native.strategy import Strategy
from asse_cli.opf.outputs import Output
from asse_cli.opf.problem import Problem
from asse_cli.opf.solutions import Sensitivities, Solutions, Status


class NativeBackend:
    """Threads may share one. Raises `InputError` for a problem that cannot be posed."""

    def __init__(self, problem: Problem) -> None:
        solver = Solver(formulate(problem))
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
        solved_mw = np.where((batch.status == Status.SOLVED)[:, None], mw, self._strategy.base_mw)
        solutions = self._readout(batch.iterates, solved_mw, batch.status, batch.iterations, tuple(batch.failures))
        return solutions, batch.iterates, solved_mw
