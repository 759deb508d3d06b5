"""How far a schedule's flows go past each monitored limit, in the intact grid and under contingencies.

A limit's excess is above 0 where it is violated: in p.u. for a voltage, and as a share of `rateA` for a branch. Its
place in an array is as in `solvers/native/tightened.py`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.grid.outages import Elements
from asse_cli.outputs.kinds import KINDS
from asse_cli.problems.power_flow import PowerFlow
from asse_cli.problems.scale import Scale
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import Solutions, SolveStatus
from asse_cli.solvers.flow.loadings import Loadings
from asse_cli.solvers.interface import Solver
from asse_cli.study.blocks import blocks

BUS_FLOWS = 60_000  # flows × buses at a time
INTACT = -1  # in place of a contingency


@dataclass(frozen=True)
class Security:
    """The contingencies that a schedule must withstand, each alone on top of every sample."""

    out: csr_array  # (contingencies, elements), as `grid/outages.py` numbers them
    rating_mva: Floats  # (branches,): what applies after one

    def __len__(self) -> int:
        return self.out.shape[0]


@dataclass(frozen=True)
class Exposure:
    """Of some samples. An excess is NaN where there is no such limit, no solution or no voltage."""

    solutions: Solutions  # of the intact grid
    intact: Floats  # (samples, limits): the excesses there
    worst: Floats  # there or under any contingency
    cause: Ints  # (samples, limits): the contingency of each, or `INTACT`
    has_failed: Bools  # (samples, 1 + contingencies): no solution; in the intact grid first
    is_dark: Bools  # the same, for demand in the dark

    @property
    def is_lost(self) -> Bools:
        return self.has_failed | self.is_dark

    @property
    def is_violated(self) -> Bools:
        return np.logical_or((self.worst > 0).any(axis=1), self.is_lost.any(axis=1))


class Monitor:
    def __init__(self, problem: PowerFlow, security: Security | None) -> None:
        network, self.security, self.problem = problem.network, security, problem
        self._loadings = self._after_contingency = Loadings(problem)
        if security:
            self.problem = replace(problem, may_fail=Elements(network).in_service)
            self._after_contingency, rate_a = Loadings(problem, security.rating_mva), network.branches.rate_mva
            self._per_rate_a = np.divide(security.rating_mva, rate_a, np.ones(len(rate_a)), where=np.isfinite(rate_a))
        self._dark_mw = KINDS["shed"].resolution * Scale.of(problem).power
        self.resolution = np.repeat(
            [KINDS["vm"].resolution, KINDS["loading"].resolution], [2 * len(network.buses), len(network.branches)]
        )

    def excesses(self, solutions: Solutions, after_contingency: bool = False) -> Floats:
        """(samples, limits)"""
        buses, found = self.problem.network.buses, np.empty((len(solutions.vm), len(self.resolution)))
        above, below, overload = np.hsplit(found, [len(buses), 2 * len(buses)])
        np.subtract(solutions.vm, buses.vmax + KINDS["vm"].resolution, out=above)
        np.subtract(buses.vmin - KINDS["vm"].resolution, solutions.vm, out=below)
        loadings = (self._after_contingency if after_contingency else self._loadings)(solutions)
        np.subtract(loadings, 1 + KINDS["loading"].resolution, out=overload)
        if after_contingency:
            overload *= self._per_rate_a
        return found

    def exposures(self, solver: Solver, scenarios: Scenarios, among: Ints | None = None) -> Iterator[Exposure]:
        """A block of samples at a time. `among` chooses contingencies: by default, all."""
        among = np.arange(len(self.security or ())) if among is None else among
        for rows in blocks(len(scenarios), len(self.problem.network.buses), BUS_FLOWS):
            solutions = solver.solve(own := scenarios[rows])
            intact, losses = self.excesses(solutions), np.zeros((2, len(own), 1 + len(self.security or ())), bool)
            losses[..., 0] = self._losses(solutions)
            found = Exposure(solutions, intact, intact, np.broadcast_to(INTACT, intact.shape), *losses)
            if len(among):
                found = replace(found, worst=intact.copy(), cause=found.cause.copy())
                for some in blocks(len(among), solutions.vm.size, BUS_FLOWS):
                    self._add(found, solver, own, among[some])
            yield found

    def after(self, solver: Solver, scenarios: Scenarios, chosen: Ints) -> tuple[Floats, Bools]:
        """Under these contingencies: the excesses (contingencies, samples, limits), and the `_losses` likewise."""
        assert self.security
        repeated = scenarios[np.tile(np.arange(len(scenarios)), len(chosen))]
        out, shape = self.security.out[chosen.repeat(len(scenarios))], (len(chosen), len(scenarios))
        solutions = solver.solve(replace(repeated, out=out if repeated.out is None else out + repeated.out))
        return self.excesses(solutions, True).reshape(*shape, -1), self._losses(solutions).reshape(2, *shape)

    def _add(self, found: Exposure, solver: Solver, scenarios: Scenarios, chosen: Ints) -> None:
        excesses, losses = self.after(solver, scenarios, chosen)
        found.has_failed[:, 1 + chosen], found.is_dark[:, 1 + chosen] = losses.swapaxes(1, 2)
        for contingency, own in zip(chosen.tolist(), excesses, strict=True):
            found.cause[own > found.worst] = contingency
            np.fmax(found.worst, own, out=found.worst)

    def _losses(self, solutions: Solutions) -> Bools:
        """(2, flows): those with no solution, and those with demand in the dark."""
        has_failed = solutions.status != SolveStatus.SOLVED
        return np.array([has_failed, ~has_failed & (solutions.shed_mw.sum(axis=1) > self._dark_mw)])
