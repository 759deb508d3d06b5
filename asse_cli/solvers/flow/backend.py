"""The compiled power flow: prepares a network once, then solves batches of scenarios from their steps' solutions."""

import copy
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from llvmlite.binding import get_host_cpu_features

from asse_cli.arrays import Floats, Ints
from asse_cli.grid.outages import Elements
from asse_cli.problems.breakers import bridges
from asse_cli.problems.conditions import Conditions
from asse_cli.problems.power_flow import PowerFlow
from asse_cli.problems.scenarios import Pairs, Scenarios
from asse_cli.problems.schedule import Schedule
from asse_cli.problems.set_points import SetPoints
from asse_cli.problems.solutions import Solutions
from asse_cli.simd import LANES
from asse_cli.simd.slots import Slots
from asse_cli.solvers.flow.configurations import Configurations, distinct
from asse_cli.solvers.flow.newton import (
    CONVERGED,
    DIVERGED,
    FlowBatch,
    NewtonSettings,
    differentiate_batch,
    solve_batch,
)
from asse_cli.solvers.flow.pattern import FlowPattern
from asse_cli.solvers.flow.readout import read_out
from asse_cli.solvers.flow.sensitivities import Directions, gradients_of
from asse_cli.solvers.flow.starts import dc_voltages, scheduled_voltages
from asse_cli.solvers.flow.workspace import TOLERANCE, FlowTables
from asse_cli.solvers.interface import Sensitivities, Wanted
from asse_cli.solvers.markets import with_markets

NEARLY_SOLVED = (1e-3 / TOLERANCE) ** 2
# Controls switch after every step. That is quickest from a solution nearby, whose limits it starts with.
EAGER = NewtonSettings(20.0, 20.0, math.inf)
# As most programs do: all controls start at their set-points, and switch only once the flow is nearly solved.
PLAIN = NewtonSettings(80.0, 12.0, NEARLY_SOLVED)
DAMPED = PLAIN._replace(patience=20.0, largest_move=0.2)
SELECTIVE = DAMPED._replace(max_iterations=300.0, selectivity=0.5)  # against controls that overshoot together
LARGE_GRID = 5000  # buses
NUMBERS_A_BLOCK = 2**17  # of the derivatives in hand at a time


class FlowSolver:
    """Threads may share one. Raises `InputError` for a network that cannot be posed."""

    def __init__(self, problem: PowerFlow, width: int | None = None) -> None:
        self._pattern, self._spare_tables = FlowPattern(problem.network), list[FlowTables]()
        self._is_bridge = bridges(problem.network)
        self._width = width or _width(problem)
        self._take(problem)

    def rescheduled(self, schedule: Schedule) -> Self:
        """The solver of the same problem under another schedule, without preparing the network again."""
        other = copy.copy(self)
        other._take(replace(self.problem, schedule=schedule))
        return other

    def solve(self, scenarios: Scenarios) -> Solutions:
        configurations, batch = self._batch(scenarios)
        with self._tables() as tables:
            found = self._run(tables, batch, tables.results)
        if not scenarios.mw.shape[1] and scenarios.out is None:  # the work was done in preparing
            found[:, -2] = self._first_iterations[batch.start]
        return read_out(configurations, batch.configuration, scenarios, found)

    def solve_pairs(self, pairs: Pairs) -> Solutions:
        """Each starts where its scenario and its contingency, solved apart, add up to, which saves iterations."""
        scenarios, schedule = pairs.joined(), self.problem.schedule
        of_pairs = pairs.contingency * len(schedule) + scenarios.steps
        _, first, centre = np.unique(of_pairs, return_index=True, return_inverse=True)
        steps, (configurations, batch) = scenarios.steps[first], self._batch(scenarios)
        centres = Scenarios.of(schedule.mw[steps], pairs.out[pairs.contingency[first]], steps)
        is_alike = pairs.scenarios.out is None and not self.problem.controls
        _, at_centres = self._batch(centres, (configurations, batch.configuration[first]) if is_alike else None)
        with self._tables() as tables:
            starts, moves = self._states(tables, pairs.scenarios)[pairs.scenario], self._moves(tables, at_centres)
            for start, end in pairwise(np.flatnonzero(np.diff(centre, prepend=-1, append=-1)).tolist()):
                starts[start:end] += moves[centre[start]]
            sides = starts[:, starts.shape[1] - len(self._pattern.control_bus) :]
            sides.clip(-1, 1, out=sides)
            found, rows = np.empty((len(pairs), len(tables.results.rows))), np.arange(len(pairs))
            solve_batch(tables.work, EAGER, batch._replace(starts=starts, start=rows), rows, tables.results, found)
            self._solve_rows(tables, batch, tables.results, found, np.flatnonzero(found[:, -1] != CONVERGED))
        return read_out(configurations, batch.configuration, scenarios, found)

    def differentiate(self, scenarios: Scenarios, solutions: Solutions, wanted: Wanted) -> Sensitivities:
        return with_markets(self.problem, self._differentiate, scenarios, solutions, wanted)

    def _differentiate(self, scenarios: Scenarios, solutions: Solutions, wanted: Wanted) -> Sensitivities:
        """It solves the scenarios again, which costs less than keeping their states would."""
        (configurations, batch), count, directions = self._batch(scenarios), len(scenarios), self._directions
        gradients = np.zeros((count, len(wanted), scenarios.mw.shape[1]))
        with self._tables() as tables:
            states = np.ascontiguousarray(self._run(tables, batch, tables.final_state)[:, :-2])
            batch, width = batch._replace(starts=states, start=np.arange(count)), len(tables.changes.rows)
            size = self._width * (1 + NUMBERS_A_BLOCK // (1 + self._width * width * len(directions.mismatches)))
            for rows in (np.arange(first, min(first + size, count)) for first in range(0, count, size)):
                found = np.empty((len(rows) * len(directions.mismatches), width))
                differentiate_batch(
                    tables.work, batch, rows, tables.mismatches, directions.mismatches, tables.changes, found
                )
                at = configurations, batch.configuration[rows], scenarios[rows], solutions.at(rows)
                gradients[rows] = gradients_of(*at, directions, found.reshape(len(rows), -1, width), wanted)
        return Sensitivities(np.zeros(gradients.shape[:2]), gradients)

    @cached_property
    def _directions(self) -> Directions:
        return Directions.of(self.problem)

    def _take(self, problem: PowerFlow) -> None:
        """Solve each step at its own inputs. Where that fails, its scenarios start from the DC power flow."""
        self.problem, steps = problem, np.arange(len(problem.schedule))
        mw, buses = np.array(problem.schedule.mw, order="C"), 2 * len(problem.network.buses)
        self._intact = Configurations.of(SetPoints(problem, Conditions(problem, mw), steps), self._pattern)
        points, no_outages = self._intact.set_points, np.zeros(len(steps) + 1, np.int64)
        self._starts = np.pad(scheduled_voltages(points), ((0, 0), (0, 2 * len(self._pattern.control_bus))))
        batch = FlowBatch(mw, self._intact.rows, steps, self._starts, steps, no_outages, no_outages)
        with self._tables() as tables:
            found = np.empty((len(steps), len(tables.final_state.rows)))
            solve_batch(tables.work, PLAIN, batch, steps, tables.final_state, found)
            for step in (failed := np.flatnonzero(found[:, -1] != CONVERGED)).tolist():
                self._starts[step, :buses] = dc_voltages(points, step)
            self._retry(tables, batch, tables.final_state, found, failed)
        is_solved = found[:, -1] == CONVERGED
        self._starts[is_solved] = found[is_solved, :-2]
        self._last_states: tuple[list[bytes], Floats] = [], np.zeros(0)
        self._first_iterations = found[:, -2].astype(np.int64)

    def _batch(
        self, scenarios: Scenarios, known: tuple[Configurations, Ints] | None = None
    ) -> tuple[Configurations, FlowBatch]:
        """`known` has configurations, and each scenario's among them."""
        problem, steps, out = self.problem, scenarios.steps, scenarios.out
        configurations, configuration = known or (self._intact, steps)
        if not known and (found := distinct(problem, scenarios, self._is_bridge)) is not None:
            chosen, configuration = scenarios[found[0]], found[1]
            conditions = Conditions(problem, np.nan_to_num(chosen.mw), chosen.out)
            configurations = Configurations.of(SetPoints(problem, conditions, chosen.steps), self._pattern)
        first_out, branches = np.zeros(len(scenarios) + 1, np.int64), np.zeros(0, np.int64)
        if out is not None:
            first = Elements(problem.network).of("branch", np.array([0, len(problem.network.branches)]))
            is_branch = (out.indices >= first[0]) & (out.indices < first[1]) & out.data.astype(bool)
            first_out, branches = np.r_[0, np.cumsum(is_branch)][out.indptr], out.indices[is_branch] - first[0]
        mw = np.require(scenarios.mw, float, ["C", "W"])
        return configurations, FlowBatch(
            mw, configurations.rows, configuration, self._starts, steps, first_out, branches
        )

    def _run(self, tables: FlowTables, batch: FlowBatch, wanted: Slots) -> Floats:
        """A row a scenario, which ends with its iterations and its outcome."""
        found = np.empty((len(batch.mw), len(wanted.rows)))
        self._solve_rows(tables, batch, wanted, found, np.arange(len(found)))
        return found

    def _solve_rows(self, tables: FlowTables, batch: FlowBatch, wanted: Slots, found: Floats, rows: Ints) -> None:
        solve_batch(tables.work, EAGER, batch, rows, wanted, found)
        self._retry(tables, batch, wanted, found, rows[found[rows, -1] != CONVERGED])

    def _states(self, tables: FlowTables, scenarios: Scenarios) -> Floats:
        """The last are kept, since the next pairs usually have the same scenarios under other contingencies."""
        if (last := self._last_states)[0] != (key := list(scenarios.changes())):
            _, batch = self._batch(scenarios)
            self._last_states = last = key, self._starts[batch.start] + self._moves(tables, batch)
        return last[1]

    def _moves(self, tables: FlowTables, batch: FlowBatch) -> Floats:
        """How far each one's state is from its step's, or 0 if it does not converge at once."""
        found = np.empty((len(batch.mw), len(tables.final_state.rows)))
        solve_batch(tables.work, EAGER, batch, np.arange(len(found)), tables.final_state, found)
        return np.where(found[:, -1:] == CONVERGED, found[:, :-2] - self._starts[batch.start], 0.0)

    def _retry(self, tables: FlowTables, batch: FlowBatch, wanted: Slots, found: Floats, failed: Ints) -> None:
        if not len(failed):
            return
        batch = batch._replace(starts=batch.starts.copy())
        batch.starts[:, batch.starts.shape[1] - len(self._pattern.control_bus) :] = 0.0
        for settings in (DAMPED, SELECTIVE):
            spent = found[failed, -2]
            solve_batch(tables.work, settings, batch, failed, wanted, found)
            found[failed, -2] += spent
            if not len(failed := failed[found[failed, -1] > DIVERGED]):
                return

    @contextmanager
    def _tables(self) -> Iterator[FlowTables]:
        """Tables that no other thread is using."""
        try:
            tables = self._spare_tables.pop()
        except IndexError:
            tables = FlowTables(self.problem, self._pattern, self._width)
        yield tables
        self._spare_tables.append(tables)


def _width(problem: PowerFlow) -> int:
    """Twice the lanes where registers hold them, and the cache the tables. No answer depends on it."""
    is_wide = get_host_cpu_features().get("avx512f") and len(problem.network.buses) < LARGE_GRID
    return 2 * LANES if is_wide else LANES
