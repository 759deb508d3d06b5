"""Which solves to try on a sample, and in what order, until it is solved or found infeasible."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.opf.native.capacity import Capacity
from asse_cli.opf.native.convergence import NO_VIOLATION, Settings
from asse_cli.opf.native.explanation import explain
from asse_cli.opf.native.relaxation import relax, violation
from asse_cli.opf.native.solver import Iterates, Solver
from asse_cli.opf.native.starts import quiet_point, start_at
from asse_cli.opf.solutions import Failure, Status

PATIENT = Settings()
CAUTIOUS = Settings(least_centring=0.3, largest_move=0.1, max_iterations=400.0)
BASE_TOLERANCE, BASE_BARRIER = 1e-3, 1e-4  # the base case stops far enough inside its limits to suit every sample
BASE_PRICE = 1e5  # a base case with higher prices is at the edge of feasibility, and a poor start
HASTY_ITERATIONS = 80.0
SUSPECT_PRICE = 100.0  # times the base case's highest: a sign of infeasibility, which the relaxed problem then tests

NOT_FINITE = Failure("an input is not a finite number", "an input is not a finite number")
NO_CONVERGENCE = Failure(
    "no convergence", "the solver found neither a solution nor a reason why there is none, from any of its starts"
)


@dataclass
class Batch:
    """Samples on their way through the solves."""

    mw: Floats
    iterates: Iterates  # of the solved ones
    status: Ints
    iterations: Ints
    failures: list[Failure | None]

    @property
    def pending(self) -> Ints:
        rows = np.flatnonzero(self.status == Status.NOT_CONVERGED)
        return rows[np.isfinite(self.mw[rows]).all(axis=1)]


class Strategy:
    """Every start is the same for all samples, or else the sample's own, so no answer depends on its batch."""

    def __init__(self, solver: Solver, typical_mw: Floats) -> None:
        self._solver, self._typical_mw = solver, typical_mw
        self._cold = start_at(solver, quiet_point(solver.program), typical_mw)
        self.base_case, self.base_mw = self._solve_base_case()
        highest = max(abs(self.base_case.prices).max(), solver.program.parameters.price.max(initial=1.0))
        self._hasty = Settings(max_iterations=HASTY_ITERATIONS, max_price=float(SUSPECT_PRICE * highest))

    def solve(self, mw: Floats) -> Batch:
        count = len(mw)
        iterates = Iterates(self._solver.program, np.repeat(self.base_case.states, count, axis=0))
        batch = Batch(mw, iterates, np.full(count, Status.NOT_CONVERGED), np.zeros(count, np.int64), [None] * count)
        # One sample of many must not take long if it is infeasible. A case on its own can afford to.
        self._optimise(batch, batch.pending, self.base_case, self._hasty if mw.shape[1] else PATIENT)
        for settings in (PATIENT, CAUTIOUS):
            feasible_points = self._test_feasibility(batch, settings)
            self._optimise(batch, batch.pending, self._cold, settings)
            for row in set(feasible_points).intersection(batch.pending):
                start = start_at(self._solver, feasible_points[row], mw[row])
                self._optimise(batch, np.array([row]), start, settings)
        for row in np.flatnonzero(batch.status == Status.NOT_CONVERGED).tolist():
            batch.failures[row] = NO_CONVERGENCE if np.isfinite(mw[row]).all() else NOT_FINITE
        return batch

    def _solve_base_case(self) -> tuple[Iterates, Floats]:
        """At the typical inputs, or failing that with none. The cold start stands in if neither has a solution."""
        if len(self._typical_mw):
            for mw in (self._typical_mw, 0.0 * self._typical_mw):
                for settings in (PATIENT, CAUTIOUS):
                    early = settings._replace(
                        tolerance=BASE_TOLERANCE, final_barrier=BASE_BARRIER, max_price=BASE_PRICE
                    )
                    base_case = self._solver.run(self._cold, early, mw[None])
                    if base_case.converged[0]:
                        return base_case, mw
        return self._cold, self._typical_mw

    def _optimise(self, batch: Batch, rows: Ints, start: Iterates, settings: Settings) -> None:
        if len(rows):
            found = self._solver.run(start, settings, batch.mw[rows])
            solved = rows[found.converged]
            batch.iterations[rows] += found.iterations
            batch.status[solved] = Status.SOLVED
            batch.iterates.states[solved] = found.states[found.converged]

    def _test_feasibility(self, batch: Batch, settings: Settings) -> dict[int, Floats]:
        """Mark the pending samples that are infeasible. Returns the feasible points found for the others."""
        rows = batch.pending
        if not len(rows):
            return {}
        solver, start, capacity = self._relaxed
        found = solver.run(start, settings._replace(seeks_least_violation=True, final_barrier=0.0), batch.mw[rows])
        batch.iterations[rows] += found.iterations
        rows, found = rows[found.converged], found[found.converged]
        violated = violation(found) > NO_VIOLATION
        batch.status[rows[violated]] = Status.INFEASIBLE
        failures = explain(found[violated], batch.mw[rows[violated]], capacity)
        for row, failure in zip(rows[violated], failures, strict=True):
            batch.failures[row] = failure
        points = found.variables[~violated, : len(self._solver.program.movable)]
        return dict(zip(rows[~violated].tolist(), points, strict=True))

    @cached_property
    def _relaxed(self) -> tuple[Solver, Iterates, Capacity]:
        solver = Solver(relax(self._solver.program))
        return solver, start_at(solver, self._cold.variables[0], self.base_mw), Capacity(solver.program)
