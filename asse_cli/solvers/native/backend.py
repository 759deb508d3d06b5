"""The native solver: prepares a problem once, then solves batches of samples from warm starts."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from asse_cli.problems.conditions import Conditions
from asse_cli.problems.opf import Problem
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import Solutions, SolveStatus
from asse_cli.simd import LANES
from asse_cli.solvers.markets import with_markets
from asse_cli.solvers.native.overshoot import Overshoot
from asse_cli.solvers.native.program import formulate
from asse_cli.solvers.native.readout import read_out
from asse_cli.solvers.native.sensitivities import Differentiator
from asse_cli.solvers.native.soft_limits import SoftLimits
from asse_cli.solvers.native.solver import InteriorPoint
from asse_cli.solvers.native.strategy import Strategy

# From these numbers of buses up, one lane is used: for a case with no inputs, whose other lanes would be idle, and for
# any study, since four lanes outgrow the processor's cache. A smaller case is not worth compiling the kernels again.
LARGE_CASE, LARGE_STUDY = 1000, 5000


class NativeSolver:
    """Threads may share one. Raises `InputError` for a problem that cannot be posed."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._solver = problem, InteriorPoint(formulate(problem), _width(problem))
        self._strategy = Strategy(self._solver, problem)
        overshoot = Overshoot(self._solver, self._strategy.base_case, self._strategy.base)
        self.differentiate = partial(with_markets, problem, Differentiator(problem, self._solver, overshoot))

    def solve(self, scenarios: Scenarios) -> Solutions:
        batch = self._strategy.solve(Conditions(self._problem, scenarios.mw, scenarios.out))
        if not self._problem.soft_limits:
            return read_out(batch, self._strategy.base)
        unsolved = (batch.status != SolveStatus.SOLVED) & np.isfinite(scenarios.mw).all(axis=1)
        if unsolved.any():
            self._soft_limits.solve(batch, np.flatnonzero(unsolved))
        return replace(read_out(batch, self._strategy.base), softened=unsolved & (batch.status == SolveStatus.SOLVED))

    @cached_property
    def _soft_limits(self) -> SoftLimits:
        return SoftLimits(self._solver, self._strategy.base_case, self._strategy.base)


def _width(problem: Problem) -> int:
    """It depends on the problem alone, so no answer depends on its batch."""
    return 1 if len(problem.network.buses) >= (LARGE_STUDY if problem.has_inputs else LARGE_CASE) else LANES
