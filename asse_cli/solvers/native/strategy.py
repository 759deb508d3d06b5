"""Which solves to try on a sample, and in what order, until it is solved or found infeasible."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.problems.solutions import Failure, SolveStatus
from asse_cli.solvers.native.capacity import Capacity, has_surplus
from asse_cli.solvers.native.convergence import Settings
from asse_cli.solvers.native.explanation import explain
from asse_cli.solvers.native.held import HeldLimits
from asse_cli.solvers.native.relaxation import relax
from asse_cli.solvers.native.solver import InteriorPoint, Iterates
from asse_cli.solvers.native.starts import quiet_point, start_at


class Attempt(NamedTuple):
    barrier: float  # at its start
    settings: Settings


# Mehrotra's method is bold: on a strongly non-convex grid it can lower the barrier too soon, and be caught far from
# feasibility. A cautious attempt takes short steps, and keeps the barrier up until it is feasible.
BOLD = Attempt(0.1, Settings())
CAUTIOUS = Attempt(
    1.0, Settings(barrier_per_mismatch=1.0, full_correction=1.0, largest_move=0.05, max_iterations=400.0)
)
# Damping can leave even that creeping down a long and nearly level valley. Plain Newton steps find where it is level.
POLISH = Settings(avoids_saddles=False, max_iterations=30.0)

# Tests of feasibility, bold and cautious, solve the relaxed problem, whose prices are smaller.
TEST_BARRIER = 0.01
BOLD_TEST = Settings(violation_precision=1e-3, final_barrier=0.0, unjamming=0.0, max_iterations=50.0)
SHORT_STEP_TEST = BOLD_TEST._replace(full_correction=1.0, largest_move=0.05, max_iterations=200.0)
CAUTIOUS_TEST = SHORT_STEP_TEST._replace(barrier_per_mismatch=1e-3)
# Where the generators cannot go as low as the demand, the least violation burns as much as it can in the branches.
# That problem is so far from convex that it converges slowly, and its explanation needs no figure from it.
SURPLUS_TEST = BOLD_TEST._replace(violation_precision=0.2, max_iterations=100.0)

BASE_TOLERANCE, BASE_BARRIER = 1e-3, 1e-4  # the base case stops far enough inside its limits to suit every sample
WARM_ITERATIONS = 80.0

# Prices this high, or this many times the base case's highest, end the first attempt: the sample may be infeasible.
SUSPECT_PRICE, SUSPECT_RISE = 1e4, 100.0

NOT_FINITE = Failure("an input is not a finite number", "an input is not a finite number")
NO_CONVERGENCE = Failure(
    "no convergence", "the solver found neither a solution nor a reason why there is none, from any of its starts"
)


@dataclass
class Batch:
    """Samples on their way through the solves."""

    mw: Floats
    iterates: Iterates  # in the end, the base case stands in for an unsolved sample
    status: Ints
    iterations: Ints
    failures: list[Failure | None]

    @property
    def pending(self) -> Ints:
        rows = np.flatnonzero(self.status == SolveStatus.NOT_CONVERGED)
        return rows[np.isfinite(self.mw[rows]).all(axis=1)]


class Strategy:
    """Every start is the same for all samples, or else the sample's own, so no answer depends on its batch."""

    def __init__(self, solver: InteriorPoint, typical_mw: Floats) -> None:
        self._solver, quiet = solver, quiet_point(solver.program)
        self._cold = cache(lambda barrier: start_at(solver, quiet, typical_mw, barrier))
        self.base_case, self.base_mw = self._solve_base_case(typical_mw)
        self._first_settings = BOLD.settings._replace(max_price=SUSPECT_PRICE)
        if self.base_case.converged[0]:
            highest = max(abs(self.base_case.prices).max(), solver.program.parameters.price.max(initial=1.0))
            self._first_settings = Settings(max_iterations=WARM_ITERATIONS, max_price=float(SUSPECT_RISE * highest))

    def solve(self, mw: Floats) -> Batch:
        count = len(mw)
        iterates = Iterates(self._solver.program, np.empty((count, self.base_case.states.size)))
        batch = Batch(
            mw, iterates, np.full(count, SolveStatus.NOT_CONVERGED), np.zeros(count, np.int64), [None] * count
        )
        self._optimise(batch, batch.pending, self.base_case, self._first_settings)
        self._test_boldly(batch)
        self._optimise_from_cold(batch, BOLD)
        self._optimise_from_cold(batch, CAUTIOUS)
        for row in batch.pending.tolist():
            self._optimise(batch, np.array([row]), iterates[row : row + 1], POLISH)
        for settings in (CAUTIOUS_TEST, SHORT_STEP_TEST):
            for row, point in self._test(batch, batch.pending, settings).items():
                start = start_at(self._solver, point, mw[row], BOLD.barrier)
                self._optimise(batch, np.array([row]), start, CAUTIOUS.settings)
        for row in np.flatnonzero(batch.status == SolveStatus.NOT_CONVERGED).tolist():
            batch.failures[row] = NO_CONVERGENCE if np.isfinite(mw[row]).all() else NOT_FINITE
        iterates.states[batch.status != SolveStatus.SOLVED] = self.base_case.states
        return batch

    def _solve_base_case(self, typical_mw: Floats) -> tuple[Iterates, Floats]:
        """At the typical inputs, or failing that with none. The cold start stands in if neither has a solution."""
        for mw in (typical_mw, 0.0 * typical_mw) if len(typical_mw) else ():
            for barrier, settings in (BOLD, CAUTIOUS):
                early = settings._replace(tolerance=BASE_TOLERANCE, final_barrier=BASE_BARRIER, max_price=SUSPECT_PRICE)
                base_case = self._solver.run(self._cold(barrier), early, mw[None])
                if base_case.converged[0]:
                    return base_case, mw
        return self._cold(BOLD.barrier), typical_mw

    def _optimise_from_cold(self, batch: Batch, attempt: Attempt) -> None:
        if len(batch.pending):
            self._optimise(batch, batch.pending, self._cold(attempt.barrier), attempt.settings)

    def _optimise(self, batch: Batch, rows: Ints, start: Iterates, settings: Settings) -> None:
        if len(rows):
            found = self._solver.run(start, settings, batch.mw[rows])
            batch.iterates.states[rows] = found.states
            batch.iterations[rows] += found.iterations
            batch.status[rows[found.converged]] = SolveStatus.SOLVED

    def _test_boldly(self, batch: Batch) -> None:
        rows = batch.pending
        if len(rows):
            surplus = has_surplus(self._solver.program, batch.mw[rows])
            self._test(batch, rows[surplus], SURPLUS_TEST)
            self._test(batch, rows[~surplus], BOLD_TEST)

    def _test(self, batch: Batch, rows: Ints, settings: Settings) -> dict[int, Floats]:
        """Mark those of these samples that are infeasible. Returns the feasible points found for the others."""
        if not len(rows):
            return {}
        solver, start, capacity, held = self._relaxed
        found = solver.run(start, settings, batch.mw[rows])
        batch.iterations[rows] += found.iterations
        infeasible = rows[found.infeasible]
        batch.status[infeasible] = SolveStatus.INFEASIBLE
        failures = explain(found[found.infeasible], batch.mw[infeasible], capacity, held)
        for row, failure in zip(infeasible, failures, strict=True):
            batch.failures[row] = failure
        points = found.variables[found.converged, : len(self._solver.program.movable)]
        return dict(zip(rows[found.converged].tolist(), points, strict=True))

    @cached_property
    def _relaxed(self) -> tuple[InteriorPoint, Iterates, Capacity, HeldLimits]:
        solver = InteriorPoint(relax(self._solver.program))
        start = start_at(solver, self.base_case.variables[0], self.base_mw, TEST_BARRIER)
        return solver, start, Capacity(solver.program), HeldLimits(solver)
