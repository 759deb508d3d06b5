"""The native backend: prepares a problem once, then solves batches of samples from one warm start."""

from collections.abc import Sequence

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.opf.native.interior_point import Settings
from asse_cli.opf.native.program import formulate
from asse_cli.opf.native.readout import Readout
from asse_cli.opf.native.sensitivities import Differentiator
from asse_cli.opf.native.solver import Iterates, Solver
from asse_cli.opf.native.starts import centred, quiet_point
from asse_cli.opf.outputs import Output
from asse_cli.opf.problem import Problem
from asse_cli.opf.solutions import Failure, Sensitivities, Solutions, Status


class NativeBackend:
    def __init__(self, problem: Problem) -> None:
        self._solver = Solver(formulate(problem))
        self._readout = Readout(self._solver.program, len(problem.injections.typical_mw))
        typical = problem.injections.typical_mw
        price = float(problem.objective == "cost")
        self._starts = [centred(self._solver, quiet_point(self._solver.program), typical, 0.1, price)]
        if len(typical):
            warm = self._solver.run(self._starts[0], Settings(tolerance=1e-3, final_barrier=1e-4), typical[None])
            if warm.converged[0]:
                self._starts.insert(0, warm)
        self._differentiate = Differentiator(problem, self._solver, self._readout, self._starts[0])

    def solve(self, mw: Floats) -> Solutions:
        """Solve each row of `mw` (samples, inputs). A failure is a status, not an exception."""
        return self._solve(mw)[1]

    def solve_with_sensitivities(self, mw: Floats, outputs: Sequence[Output]) -> tuple[Solutions, Sensitivities]:
        """The same solutions as `solve` gives, and the sensitivities of these outputs."""
        iterates, solutions = self._solve(mw)
        solved = solutions.status == Status.SOLVED
        iterates.states[~solved] = self._starts[0].states
        return solutions, self._differentiate(iterates, solutions, np.where(solved[:, None], mw, 0.0), outputs)

    def _solve(self, mw: Floats) -> tuple[Iterates, Solutions]:
        iterates = self._solver.run(self._starts[0], Settings(), mw)
        for start in self._starts[1:]:
            left = ~iterates.converged
            iterates.states[left] = self._solver.run(start, Settings(), mw[left]).states
        status = np.where(iterates.converged, Status.SOLVED, Status.NOT_CONVERGED)
        failure = Failure("no convergence", "The solver did not converge.")
        failures = tuple(None if solved else failure for solved in iterates.converged)
        return iterates, self._readout.solutions(iterates, mw, status, iterates.iterations, failures)
