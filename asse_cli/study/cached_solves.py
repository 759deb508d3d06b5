"""Solve the scenarios that the cache lacks, and turn its rows into solutions again."""

import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.digests import digest
from asse_cli.outputs.events import BindingLimits
from asse_cli.outputs.measuring import measure
from asse_cli.outputs.output import Output
from asse_cli.problems.opf import Problem
from asse_cli.problems.power_flow import PowerFlow
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import Failure, Solutions
from asse_cli.solvers.backends import backend_for
from asse_cli.solvers.interface import Solver
from asse_cli.solvers.native.anchored import ANCHORS, anchors_of, with_anchors
from asse_cli.study.blocks import as_lists, blocks, from_lists, from_sparse_lists, sparse_lists
from asse_cli.study.cache import CachedRows, Keys, keys_of
from asse_cli.study.resources import Resources
from asse_cli.study.sampling import sample_counts
from asse_cli.study.study import Study

CLUSTER_FACTOR = 8  # a task's round trip through Dask costs about as much as a plain chunk
MEASURED_BUSES = 100_000  # samples × buses whose outputs are measured at a time: these stay in a processor's cache
# Anchors pay from this many samples up. They change a solve's last digits, so on a grid small enough for them to cost
# next to nothing every study has them, and keeps its solves however it grows.
ANCHORED_SAMPLES, ALWAYS_ANCHORED_BUSES = 256, 2000

_SHADOW_PRICES = ("priced_branches", "shadow_prices")
_preparing = threading.Lock()


@dataclass
class SolverTask:
    """Work for an executor. Each worker prepares the solver once."""

    backend: str
    problem: Problem
    prepared: list[Solver] = field(default_factory=list, kw_only=True)  # copies of the task share it

    @property
    def solver(self) -> Solver:
        with _preparing:
            if not self.prepared:
                self.prepared.append(backend_for(self.backend, self.problem).prepare(self.problem))
            return self.prepared[0]

    def chunks(self, count: int, factor: float = 1) -> Iterator[slice]:
        """Whole batches, of about `factor` times 50 ms of solves."""
        backend = backend_for(self.backend, self.problem)
        batches = int(factor * backend.bus_solves) // len(self.problem.network.buses) // backend.batch
        return blocks(count, 1, backend.batch * max(1, batches))


@dataclass
class SolveTask(SolverTask):
    limits: BindingLimits
    keeps_state: bool = False  # for sensitivities

    def __call__(self, scenarios: Scenarios) -> pa.Table:
        """A cluster's larger chunk is solved in plain ones, whose arrays stay in the processor's cache."""
        return pa.concat_tables(self._solve(scenarios[rows]) for rows in self.chunks(len(scenarios)))

    def _solve(self, scenarios: Scenarios) -> pa.Table:
        solver, started = self.solver, time.thread_time()
        solutions = solver.solve(scenarios)
        names = _stored(self.problem) + (["state"] if self.keeps_state and solutions.state is not None else [])
        binding = np.pad(self.limits.binding(self.problem, solutions), ((0, 0), (0, 1)))  # no cell may be empty
        columns = {
            "status": solutions.status,
            "iterations": solutions.iterations,
            "cause": pa.array([failure and failure.cause for failure in solutions.failures], pa.string()),
            "reason": pa.array([failure and failure.reason for failure in solutions.failures], pa.string()),
            "binding": as_lists(np.packbits(binding, axis=1)),
            **{name: as_lists(getattr(solutions, name)) for name in names},
            **_of_ratings(self.problem, solutions),
            **({} if solutions.softened is None else {"softened": solutions.softened}),
            **({} if scenarios.out is None else {"out": sparse_lists(scenarios.out)}),
        }
        return pa.table(columns | {"seconds": np.full(len(scenarios), (time.thread_time() - started) / len(scenarios))})


def solve_cached(
    study: Study,
    backend: str,
    scenarios: Scenarios,
    purpose: Literal["training", "validation", "audit", "search", "tail"],
    resources: Resources,
    shared: SolveTask | None = None,
) -> CachedRows:
    """Calls with the same `shared` task prepare one solver between them."""
    task, spec = shared or SolveTask(backend, study.problem, study.limits), study.config.solver
    task = replace(task, keeps_state=purpose in ("training", "search"))

    def solve_missing(missing: Ints) -> Iterator[pa.Table]:
        chunks = task.chunks(len(missing), CLUSTER_FACTOR if spec.scheduler else 1)
        executor = resources.executor(spec, backend_for(backend, study.problem).holds_gil)
        return executor.map(task, (scenarios[missing[rows]] for rows in chunks))

    cache = resources.cache(problem_key(study.problem), f"{backend}-{purpose}")
    start = task.problem.schedule if isinstance(task.problem, PowerFlow) else anchors_of(task.problem.injections)
    keys = scenario_keys(scenarios, digest(start))
    return cache.rows(keys, solve_missing, resources.progress_of(f"solving {purpose} samples"))


def anchored(study: Study) -> Problem:
    """The problem with anchors, if they pay. They depend on the inputs' distribution alone, and not on the seed."""
    if study.whole and study.backend.takes_anchors:  # all steps are solved together
        return anchored(study.whole)
    is_small = len(study.problem.network.buses) <= ALWAYS_ANCHORED_BUSES
    pays = study.inputs.names and (is_small or sum(sample_counts(study)) >= ANCHORED_SAMPLES)
    if not (study.backend.takes_anchors and pays):
        return study.problem
    inputs, rng = study.inputs, np.random.default_rng(0)
    rows = None if inputs.rows is None else rng.integers(inputs.rows, size=ANCHORS)
    return with_anchors(study.problem, inputs.megawatts(inputs.draw(ANCHORS, "lhs", rng, rows)))


def anchored_task(study: Study) -> SolveTask:
    """For the training and validation samples, whose solves are found again only under the same anchors."""
    return SolveTask(study.config.solver.backend, anchored(study), study.limits)


def problem_key(problem: Problem) -> str:
    """All that a solve depends on, but for its scenario and its solver."""
    return digest(replace(problem, network=replace(problem.network, name="")))


def scenario_keys(scenarios: Scenarios, salt: str = "") -> Keys:
    prefix = salt.encode()
    return keys_of(prefix + changes for changes in scenarios.changes())


def solutions_in(rows: CachedRows, problem: Problem, with_state: bool = False) -> Solutions:
    names = _stored(problem) + ["state"] * with_state
    sparse = [*["out"] * (problem.may_fail is not None), *_SHADOW_PRICES * _has_shadow_prices(problem)]
    table = rows.take(["status", "iterations", "cause", "reason", *names, *sparse])
    arrays: dict[str, Any] = {name: np.zeros((len(rows), width)) for name, width in problem.solution_widths.items()}
    arrays |= {name: from_lists(table[name]) for name in names}
    arrays.setdefault("mw", np.zeros((len(rows), 0)))
    if _has_shadow_prices(problem):
        branches, prices = (table[name].combine_chunks() for name in _SHADOW_PRICES)
        sample = np.repeat(np.arange(len(rows)), branches.value_lengths().to_numpy())
        arrays["shadow_price"][sample, branches.flatten().to_numpy()] = prices.flatten().to_numpy()
    if problem.may_fail is not None:
        arrays["out"] = from_sparse_lists(table["out"], len(problem.may_fail))
    failures: list[Failure | None] = [None] * len(rows)
    for row in np.flatnonzero(table["cause"].is_valid().to_numpy()).tolist():
        failures[row] = Failure(table["cause"][row].as_py(), table["reason"][row].as_py())
    return Solutions(table["status"].to_numpy(), table["iterations"].to_numpy(), tuple(failures), **arrays)


def softened(rows: CachedRows, problem: Problem) -> Bools:
    """Whether limits gave way in each."""
    return rows.take(["softened"])["softened"].to_numpy() if problem.soft_limits else np.zeros(len(rows), bool)


def measured(study: Study, rows: CachedRows, outputs: Sequence[Output]) -> Floats:
    """The outputs' values, (rows, outputs)."""
    values = np.empty((len(rows), len(outputs)), order="F")

    def measure_chunk(chunk: slice) -> None:
        values[chunk] = measure(study.problem, solutions_in(rows[chunk], study.problem), outputs)

    list(study.threads.map(measure_chunk, blocks(len(rows), len(study.problem.network.buses), MEASURED_BUSES)))
    return values


def measuring_seconds(study: Study, rows: CachedRows) -> float:
    """The processor time that measuring a solve's outputs takes, going by the first chunk of them."""
    first = rows[next(blocks(len(rows), len(study.problem.network.buses), MEASURED_BUSES))]
    started = time.thread_time()
    measure(study.problem, solutions_in(first, study.problem), study.columns)
    return (time.thread_time() - started) / len(first)


def _has_shadow_prices(problem: Problem) -> bool:
    return "shadow_price" not in problem.absent_outputs


def _of_ratings(problem: Problem, solutions: Solutions) -> dict[str, pa.Array]:
    """Few ratings bind, so only their shadow prices are kept."""
    if solutions.shadow_price is None or not _has_shadow_prices(problem):
        return {}
    binds = solutions.shadow_price > 0
    starts = np.r_[0, np.cumsum(binds.sum(axis=1))].astype(np.int32)
    cells = binds.nonzero()[1].astype(np.int32), solutions.shadow_price[binds]
    return {name: pa.ListArray.from_arrays(starts, own) for name, own in zip(_SHADOW_PRICES, cells, strict=True)}


def _stored(problem: Problem) -> list[str]:
    """The arrays of a solution that are not empty, or all 0 because the problem allows no shedding or spilling."""
    zero = {f"{group}_mw" for group in problem.absent_outputs}
    zero -= set() if "dark" in problem.absent_outputs else {"shed_mw"}
    widths = problem.solution_widths | {"mw": len(problem.injections.typical_mw), "shadow_price": 0}
    return [name for name, width in widths.items() if width and name not in zero]
