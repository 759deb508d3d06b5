"""Soft limits: find a sample's least violation, widen its limits by that much, and solve its OPF again.

Shedding and spilling are free in the first problem, so a limit gives way only where they cannot meet it. The second is
the ordinary OPF, so no penalty enters a cost or a price.
"""

from dataclasses import replace

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.problems.conditions import Conditions
from asse_cli.problems.solutions import SolveStatus
from asse_cli.solvers.native import strategy
from asse_cli.solvers.native.circuit import Circuit
from asse_cli.solvers.native.convergence import INFEASIBLE
from asse_cli.solvers.native.relaxation import excesses, network_limits, relax, with_movable_voltages
from asse_cli.solvers.native.shadow_prices import ratings_of
from asse_cli.solvers.native.solver import InteriorPoint, Iterates
from asse_cli.solvers.native.starts import start_at
from asse_cli.solvers.native.strategy import Batch

# A limit is widened by this much more, or else by twice its violation, since the OPF needs some room within its limits.
# Each margin, in p.u. or radians, is for the samples that those before it left unsolved.
MARGINS = (1e-5, 1e-4, 1e-3)
GAVE_WAY = 1e-6  # of a rating's level: a smaller widening is the first problem's tolerance
LEAST_ROOM = 1e-7  # to each side of a fixed voltage

# So little room makes the multipliers huge, and their regularisation would stall the steps. So the objective is divided
# by this many times the highest price.
OBJECTIVE_SCALE = 30.0

# Only the monotone rule solves some samples of case10000_goc, and it takes 400 iterations.
ATTEMPTS = (strategy.BOLD, strategy.BOLD._replace(unjamming=0.0), strategy.MONOTONE)
PRECISE_TEST = strategy.BOLD_TEST._replace(violation_precision=1e-5, acceptable_precision=1e-3, max_iterations=100.0)
TESTS = (PRECISE_TEST, strategy.CAUTIOUS_TEST, strategy.SHORT_STEP_TEST, strategy.ROUGH_TEST)


class SoftLimits:
    def __init__(self, solver: InteriorPoint, base_case: Iterates, base: Conditions) -> None:
        program, point = solver.program, base_case.variables[0]
        program = replace(program, circuit=program.circuit.with_every_angle_limit(program.network))
        self._least = InteriorPoint(relax(program, may_unbalance=False), solver.width)
        self._least_start = start_at(self._least, point, base, strategy.TEST_BARRIER)
        released = with_movable_voltages(program)
        limits = network_limits(released)
        self._room = np.where(
            np.isin(limits, np.flatnonzero(~program.movable[released.bounds.variable])), LEAST_ROOM, 0
        )
        self._other_end = _other_ends(program.circuit, len(limits))
        self._scale = OBJECTIVE_SCALE * abs(program.marginal_costs[:, 0]).max(initial=1.0)
        units, loss_weight = (
            tuple(unit.priced_in(self._scale) for unit in program.units),
            program.loss_weight / self._scale,
        )
        widened = replace(released, units=units, loss_weight=loss_weight, varying_limits=limits)
        self._widened = InteriorPoint(widened, solver.width)
        self._start = start_at(self._widened, point, base, strategy.TEST_BARRIER, self._room)
        self._start.duals[:] /= self._scale

    def solve(self, batch: Batch, rows: Ints) -> None:
        """Those of these samples that then have a solution are marked as softened."""
        for settings in TESTS:
            found = self._least.run(self._least_start, settings, batch.conditions[rows])
            batch.iterations[rows] += found.progress["iterations"].astype(np.int64)
            is_least = found.progress["outcome"] == INFEASIBLE
            self._optimise(batch, rows[is_least], found[is_least])
            if not len(rows := rows[batch.status[rows] != SolveStatus.SOLVED]):
                return

    def _optimise(self, batch: Batch, rows: Ints, least: Iterates) -> None:
        excess = np.maximum(excesses(least), 0)
        excess = np.maximum(excess, excess[:, self._other_end])
        for margin in MARGINS:
            widening = excess + np.minimum(excess, margin) + self._room
            for settings in ATTEMPTS:
                left = np.flatnonzero(batch.status[rows] != SolveStatus.SOLVED)
                found = self._widened.run(self._start, settings, batch.conditions[rows[left]], widening[left])
                self._keep(batch, rows[left], found, widening[left])

    def _keep(self, batch: Batch, rows: Ints, found: Iterates, widening: Floats) -> None:
        """The two programs have the same variables, equations and ratings, but not the same limits.

        A rating that gave way has no shadow price: with a MVA more, it would give way by a MVA less.
        """
        batch.iterations[rows] += found.progress["iterations"].astype(np.int64)
        rows, widening, found = rows[found.converged], widening[found.converged], found[found.converged]
        widened, (ratings, _) = found.program, ratings_of(found.program)
        holds = widening[:, np.searchsorted(widened.varying_limits, ratings)] <= GAVE_WAY * widened.levels[ratings]
        of_ratings = np.ix_(rows, ratings_of(batch.iterates.program)[0])
        batch.iterates.limit_duals[of_ratings] = self._scale * holds * found.limit_duals[:, ratings]
        batch.iterates.variables[rows], batch.iterates.duals[rows] = found.variables, self._scale * found.duals
        batch.status[rows] = SolveStatus.SOLVED
        for row in rows.tolist():
            batch.failures[row] = None


def _other_ends(circuit: Circuit, count: int) -> Ints:
    """For each of the soft limits: its twin at the branch's other end if it is a rating, and else itself."""
    rated, other = np.flatnonzero(circuit.limits.per_flow), np.arange(count)
    branch = circuit.ends.branch[circuit.limits.end[rated]]
    places, in_order = count - len(circuit.limits.end) + rated[np.argsort(branch, kind="stable")], np.sort(branch)
    twins = np.flatnonzero(in_order[1:] == in_order[:-1])
    other[places[twins]], other[places[twins + 1]] = places[twins + 1], places[twins]
    return other
