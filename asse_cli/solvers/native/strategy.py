"""Which solves to try on a sample, and in what order, until it is solved or found infeasible."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.problems.conditions import Conditions
from asse_cli.problems.opf import Problem
from asse_cli.problems.quantities import sum_rows
from asse_cli.problems.solutions import Failure, SolveStatus
from asse_cli.solvers.native.anchored import anchors_of
from asse_cli.solvers.native.anchors import Anchors
from asse_cli.solvers.native.capacity import Shortfalls, has_surplus
from asse_cli.solvers.native.convergence import INFEASIBLE, IpmSettings
from asse_cli.solvers.native.explanation import explain
from asse_cli.solvers.native.hard_limits import HardLimits
from asse_cli.solvers.native.relaxation import relax
from asse_cli.solvers.native.solver import InteriorPoint, Iterates
from asse_cli.solvers.native.starts import low_flow_point, start_at

# On a strongly non-convex grid, Mehrotra's rule can lower the barrier too soon, and stall far from feasibility. The
# cautious attempt takes short steps, and keeps the barrier up until it is feasible, as case1888_rte with wind needs.
# Where thousands of buses have negative prices, as on case30000_goc, only the monotone rule stays on the central path.
BOLD, PATIENT = IpmSettings(max_iterations=100.0), IpmSettings()
MONOTONE = IpmSettings(monotone=True, max_iterations=500.0)
SHORT_STEPS: dict[str, Any] = {"full_correction": 1.0, "largest_move": 0.05}
CAUTIOUS = IpmSettings(first_barrier=1.0, barrier_per_mismatch=1.0, max_iterations=400.0, **SHORT_STEPS)
# Inertia correction can make even that crawl along a nearly flat valley. Plain Newton steps find its stationary point.
POLISH = IpmSettings(avoids_saddles=False, max_iterations=30.0)

# Tests of feasibility, bold and cautious, solve the relaxed problem, whose duals are smaller.
TEST_BARRIER = 0.01
BOLD_TEST = IpmSettings(violation_precision=1e-3, final_barrier=0.0, unjamming=0.0, max_iterations=50.0)
# On a large grid, the least violation is so flat that the last digits take hundreds of iterations. A test that settles
# for fewer also stops more often at a local minimum of a feasible sample, so it comes after the cold starts.
ROUGH_TEST = BOLD_TEST._replace(acceptable_precision=0.05, max_iterations=150.0)
SHORT_STEP_TEST = BOLD_TEST._replace(max_iterations=200.0, **SHORT_STEPS)  # added for case1803_snem
CAUTIOUS_TEST = SHORT_STEP_TEST._replace(barrier_per_mismatch=1e-3)
# Where the generators cannot go as low as the demand, the least violation burns as much as it can in the branches.
# That problem is so far from convex that it converges slowly, and its explanation needs no figure from it.
SURPLUS_TEST = BOLD_TEST._replace(violation_precision=0.2, max_iterations=100.0)

BASE_TOLERANCE, BASE_BARRIER = 1e-3, 1e-4  # the base case stops far enough inside its limits to suit every sample
WARM_ITERATIONS = 80.0
ANCHOR_BARRIER, FEWEST_ANCHORS = 1e-8, 24  # with fewer that have a solution, the base case is the safer start

# Duals this high, or this many times the base case's highest, end the first attempt: the sample may be infeasible.
SUSPECT_DUAL, SUSPECT_RISE = 1e4, 100.0
DIVERGED_RISE = 100.0  # duals this many times higher still end an attempt from the cold start

NOT_FINITE = Failure("an input is not a finite number", "an input is not a finite number")
NO_CONVERGENCE = Failure(
    "no convergence", "the solver found neither a solution nor a reason why there is none, from any of its starts"
)


@dataclass
class Batch:
    """Samples on their way through the solves."""

    conditions: Conditions
    iterates: Iterates  # in the end, the base case stands in for an unsolved sample
    status: Ints
    iterations: Ints
    failures: list[Failure | None]

    @property
    def pending(self) -> Ints:
        rows = np.flatnonzero(self.status == SolveStatus.NOT_CONVERGED)
        return rows[np.isfinite(self.conditions.mw[rows]).all(axis=1)]


class Strategy:
    """Every start is the same for all samples, or else the sample's own, so no answer depends on its batch."""

    def __init__(self, solver: InteriorPoint, problem: Problem) -> None:
        self._solver, program, typical = solver, solver.program, Conditions.typical(problem)
        point = low_flow_point(program)
        self._cold = cache(lambda barrier: start_at(solver, point, typical, barrier))
        self.base_case, self.base = self._solve_base_case(typical)
        self._first_settings = BOLD._replace(max_dual=SUSPECT_DUAL)
        if self.base_case.converged[0]:
            of_shares = program.marginal_costs[program.parameters.share_units, 0]
            highest = max(abs(self.base_case.duals).max(), of_shares.max(initial=1.0))
            self._first_settings = IpmSettings(max_iterations=WARM_ITERATIONS, max_dual=float(SUSPECT_RISE * highest))
        self._anchors = self._solve_anchors(problem)

    def solve(self, conditions: Conditions) -> Batch:
        mw, iterates = conditions.mw, self._solver.run(self._starts(conditions), self._first_settings, conditions)
        is_solved = iterates.converged & np.isfinite(mw).all(axis=1)
        status = np.where(is_solved, SolveStatus.SOLVED, SolveStatus.NOT_CONVERGED)
        batch = Batch(conditions, iterates, status, iterates.progress["iterations"].astype(np.int64), [None] * len(mw))
        if len(rows := batch.pending):
            surplus = has_surplus(self._solver.program, conditions[rows])
            self._test(batch, rows[surplus], SURPLUS_TEST)
            self._test(batch, rows[~surplus], BOLD_TEST)
        self._from_cold(batch)
        for settings in (ROUGH_TEST, CAUTIOUS_TEST, SHORT_STEP_TEST):
            for row, point in self._test(batch, batch.pending, settings).items():
                start = start_at(self._solver, point, conditions[[row]], BOLD.first_barrier)
                self._optimise(batch, np.array([row]), start, CAUTIOUS)
        for row in np.flatnonzero(batch.status == SolveStatus.NOT_CONVERGED).tolist():
            batch.failures[row] = NO_CONVERGENCE if np.isfinite(mw[row]).all() else NOT_FINITE
        iterates.states[batch.status != SolveStatus.SOLVED] = self.base_case.states
        return batch

    def _starts(self, conditions: Conditions) -> Iterates:
        if not self._anchors:
            return self.base_case
        if conditions.out is None:
            return self._anchors.starts(conditions.mw, np.zeros(len(conditions), np.int64), np.zeros(len(conditions)))
        lost_mw = sum_rows(self._base_pg_mw * ~conditions.generators_on)
        return self._anchors.starts(conditions.mw, np.diff(conditions.out.indptr), lost_mw)

    @cached_property
    def _base_pg_mw(self) -> Floats:
        program = self._solver.program
        return program.network.base_mva * program.powers("pg_mw", self.base_case.variables, self.base)

    def _from_cold(self, batch: Batch) -> None:
        """Each rule in turn. Only then are their last iterates polished, since that may end at a saddle."""
        diverged, last_iterates = DIVERGED_RISE * max(self._first_settings.max_dual, SUSPECT_DUAL), []
        for settings in (MONOTONE, PATIENT, CAUTIOUS):
            if len(rows := batch.pending):
                self._optimise(batch, rows, self._cold(settings.first_barrier), settings._replace(max_dual=diverged))
                last_iterates.append((rows, batch.iterates[rows]))
        for rows, iterates in last_iterates:
            is_pending = np.isin(rows, batch.pending)
            self._optimise(batch, rows[is_pending], iterates[is_pending], POLISH._replace(max_dual=diverged))

    def _solve_base_case(self, typical: Conditions) -> tuple[Iterates, Conditions]:
        """At the typical inputs, or failing that with none. The cold start stands in if neither has a solution."""
        problem = typical.problem
        is_control = np.isin(np.arange(typical.mw.size), problem.controls.inputs if problem.controls else [])
        for at in (typical, replace(typical, mw=typical.mw * is_control)) if problem.has_inputs else ():
            for settings in (BOLD, MONOTONE, CAUTIOUS):
                early = settings._replace(tolerance=BASE_TOLERANCE, final_barrier=BASE_BARRIER, max_dual=SUSPECT_DUAL)
                base_case = self._solver.run(self._cold(settings.first_barrier), early, at)
                if base_case.converged[0]:
                    return base_case, at
        return self._cold(BOLD.first_barrier), typical

    def _solve_anchors(self, problem: Problem) -> Anchors | None:
        if (mw := anchors_of(injections := problem.injections)) is None:
            return None
        early = self._first_settings._replace(tolerance=BASE_TOLERANCE, final_barrier=ANCHOR_BARRIER)
        found = self._solver.run(self.base_case, early, Conditions(problem, mw))
        if found.converged.sum() < FEWEST_ANCHORS:
            return None
        return Anchors(mw[found.converged], found[found.converged], injections.p.sum(axis=0))

    def _optimise(self, batch: Batch, rows: Ints, start: Iterates, settings: IpmSettings) -> None:
        if len(rows):
            found = self._solver.run(start, settings, batch.conditions[rows])
            batch.iterates.states[rows] = found.states
            batch.iterations[rows] += found.progress["iterations"].astype(np.int64)
            batch.status[rows[found.converged]] = SolveStatus.SOLVED

    def _test(self, batch: Batch, rows: Ints, settings: IpmSettings) -> dict[int, Floats]:
        """Mark those of these samples that are infeasible. Returns the feasible points found for the others."""
        if not len(rows):
            return {}
        solver, start, capacity, hard = self._relaxed
        found = solver.run(start, settings, batch.conditions[rows])
        batch.iterations[rows] += found.progress["iterations"].astype(np.int64)
        is_infeasible = found.progress["outcome"] == INFEASIBLE
        infeasible = rows[is_infeasible]
        batch.status[infeasible] = SolveStatus.INFEASIBLE
        failures = explain(found[is_infeasible], batch.conditions[infeasible], capacity, hard)
        for row, failure in zip(infeasible, failures, strict=True):
            batch.failures[row] = failure
        points = found.variables[found.converged, : len(self._solver.program.movable)]
        return dict(zip(rows[found.converged].tolist(), points, strict=True))

    @cached_property
    def _relaxed(self) -> tuple[InteriorPoint, Iterates, Shortfalls, HardLimits]:
        solver = InteriorPoint(relax(self._solver.program), self._solver.width)
        start = start_at(solver, self.base_case.variables[0], self.base, TEST_BARRIER)
        return solver, start, Shortfalls(solver.program), HardLimits(solver)
