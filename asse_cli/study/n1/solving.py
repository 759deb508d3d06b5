"""Solve scenarios under each contingency. A task reduces its solutions at once, so none is ever kept whole."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

from asse_cli.arrays import Ints
from asse_cli.digests import digest
from asse_cli.outputs.events import BindingLimits
from asse_cli.outputs.measuring import measure
from asse_cli.outputs.output import Output
from asse_cli.problems.opf import Problem
from asse_cli.problems.scenarios import Pairs, Scenarios
from asse_cli.solvers.backends import backend_for
from asse_cli.solvers.interface import PairSolver
from asse_cli.study.blocks import as_lists, from_lists, from_sparse_lists, sparse_lists
from asse_cli.study.cache import CachedRows, Keys, keys_of
from asse_cli.study.cached_solves import CLUSTER_FACTOR, SolverTask, problem_key, scenario_keys
from asse_cli.study.contingencies.analysis import Analysis
from asse_cli.study.contingencies.outcomes import Outcomes, Tally
from asse_cli.study.contingencies.watching import LimitWatch
from asse_cli.study.resources import Resources
from asse_cli.study.study import Study

LARGEST_TILE = 128


@dataclass
class ContingencyTask(SolverTask):
    limits: BindingLimits
    outputs: Sequence[Output]

    @classmethod
    def of(cls, study: Study, problem: Problem | None = None) -> "ContingencyTask":
        """For the study's intact problem, or for another on the same network, such as one under other schedules."""
        analysis = study.contingencies
        assert analysis
        after = analysis.listed.after(problem or study.problem)
        return cls(study.config.solver.backend, after, analysis.limits, analysis.outputs)

    @cached_property
    def _watch(self) -> LimitWatch:
        return LimitWatch(self.problem, self.limits)

    @property
    def tile(self) -> int:
        """A chunk has this many scenarios, under as many contingencies as fit.

        Solves under one contingency take alike many iterations, which keeps the lanes busy. A `PairSolver` keeps what
        it found of one chunk's scenarios for the next.
        """
        return next(self.chunks(LARGEST_TILE)).stop

    def __call__(self, pairs: Pairs) -> pa.Table:
        return pa.concat_tables(self._solve(pairs[rows]) for rows in self.chunks(len(pairs)))

    def _solve(self, pairs: Pairs) -> pa.Table:
        solver, watch, started = self.solver, self._watch, time.thread_time()
        takes_pairs = backend_for(self.backend, self.problem).takes_pairs
        solutions = cast(PairSolver, solver).solve_pairs(pairs) if takes_pairs else solver.solve(pairs.joined())
        excess = watch(solutions)
        columns = {
            "status": solutions.status.astype(np.int8),
            "softened": np.zeros(len(pairs), bool) if solutions.softened is None else solutions.softened,
            "cause": pa.array([failure and failure.cause for failure in solutions.failures], pa.string()),
            "reason": pa.array([failure and failure.reason for failure in solutions.failures], pa.string()),
            "limits": sparse_lists(excess),
            "excess": pa.ListArray.from_arrays(excess.indptr.astype(np.int32), excess.data),
            **({"values": as_lists(measure(self.problem, solutions, self.outputs))} if self.outputs else {}),
        }
        return pa.table(columns | {"seconds": np.full(len(pairs), (time.thread_time() - started) / len(pairs))})


def solve_contingencies(
    study: Study, scenarios: Scenarios, resources: Resources, task: ContingencyTask | None = None
) -> tuple[Outcomes, CachedRows]:
    """Each of the study's contingencies on top of each scenario. Calls with the same `task` prepare one solver.

    The cached rows are in the order of the contingencies, and then of the scenarios.
    """
    analysis = study.contingencies
    assert analysis
    task, listed, spec = task or ContingencyTask.of(study), analysis.listed, study.config.solver
    order = np.argsort(np.tile(np.arange(len(scenarios)) // task.tile, len(listed)), kind="stable")

    def solve_missing(missing: Ints) -> Iterator[pa.Table]:
        contingency, scenario = np.divmod(order[missing], len(scenarios))
        pairs = Pairs(replace(scenarios, values=scenarios.values[:, :0]), listed.out, scenario, contingency)
        executor = resources.executor(spec, backend_for(task.backend, task.problem).holds_gil)
        chunks = task.chunks(len(pairs), CLUSTER_FACTOR if spec.scheduler else 1)
        return executor.map(task, (pairs[rows] for rows in chunks))

    cache = resources.cache(problem_key(study.problem), f"{task.backend}-contingencies")
    keys, progress = _keys(task, scenarios, listed.names)[order], resources.progress_of("solving contingencies")
    tiled = cache.rows(keys, solve_missing, progress)
    rows = replace(tiled[np.argsort(order)], reused=tiled.reused)
    return gathered(analysis, rows, len(scenarios)), rows


def _keys(task: ContingencyTask, scenarios: Scenarios, names: Sequence[str]) -> Keys:
    """A pair's is the sum of its two hashes, so that a scenario is hashed once."""
    kept = [(output.name, [part.name for part in output.parts], output.signs) for output in task.outputs]
    salt = digest(problem_key(task.problem), getattr(task.problem, "schedule", None), kept)
    own, of_scenarios = keys_of(name.encode() for name in names), scenario_keys(scenarios, salt)
    first, second = (keys.view(np.uint64).reshape(len(keys), -1) for keys in (own, of_scenarios))
    return (first[:, None] + second).view(own.dtype).ravel()


def gathered(analysis: Analysis, rows: CachedRows, samples: int) -> Outcomes:
    """A part of the cache at a time."""
    shape, limits = (samples, len(analysis.listed)), analysis.limits
    status, flags = np.empty(shape, np.int8), np.empty(shape, np.uint16)
    values, reached = np.empty((*shape, len(analysis.outputs))), csr_array((samples, len(limits.events)), dtype=bool)
    members = np.array([limits.among(name) for name in analysis.limit_groups], bool).reshape(-1, len(limits.events))
    tallies = list[Tally]()
    for places, part, own in rows.by_part():
        (contingency, sample), table = np.divmod(places, samples), part.take(own)
        excess = from_sparse_lists(table["limits"], len(limits.events), table["excess"])
        found = csr_array((np.ones(excess.nnz, bool), excess.indices, excess.indptr), excess.shape)
        status[sample, contingency] = table["status"].to_numpy()
        flags[sample, contingency] = sum((found @ among) << bit for bit, among in enumerate(members))
        if analysis.outputs:
            values[sample, contingency] = from_lists(table["values"])
        is_counted = analysis.listed.is_counted[contingency]
        reached += csr_array((is_counted, (sample, np.arange(len(sample)))), (samples, len(sample))) @ found
        tallies = [Tally.joined([*tallies, _tally(analysis, contingency, excess)])]
    return Outcomes(analysis, status, flags, values, reached.sorted_indices(), tallies[0])


def _tally(analysis: Analysis, contingency: Ints, excess: csr_array) -> Tally:
    """`contingency` has that of each row of `excess`."""
    (present, place), width = np.unique(contingency, return_inverse=True), excess.shape[1]
    cell = np.repeat(place * width, np.diff(excess.indptr)) + excess.indices
    hits, worst = np.bincount(cell, minlength=len(present) * width), np.zeros(len(present) * width, excess.dtype)
    np.maximum.at(worst, cell, excess.data)
    seen = np.flatnonzero(hits)
    seen = seen[np.isin(seen % width, analysis.tallied)]
    total = np.bincount(cell, excess.data)[seen].astype(float)
    return Tally(present[seen // width], seen % width, hits[seen], total, worst[seen].astype(float))
