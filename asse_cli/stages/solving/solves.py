"""Solve the samples that have not been solved yet, and keep each solve as a checkpoint."""

import hashlib
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias, cast

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Bools, Floats
from asse_cli.digests import digest
from asse_cli.errors import ConfigError, InputError, Mistake
from asse_cli.outputs.combinations import elementary, measure_combined
from asse_cli.outputs.limits import Limits
from asse_cli.outputs.output import Output
from asse_cli.problems.dark import WithDarkIslands
from asse_cli.problems.opf import Problem
from asse_cli.problems.quantities import objective_value
from asse_cli.problems.scale import on_own_base
from asse_cli.problems.solutions import Backend, DifferentiatingBackend
from asse_cli.stages.setup.study import Study
from asse_cli.stages.state.fingerprints import CASE, REVISION
from asse_cli.stages.state.run import Run
from asse_cli.store.checkpoints import Checkpoints, Keys, keys_of
from asse_cli.store.tables import as_lists

BUS_SOLVES_PER_CHUNK = 40_000  # samples × buses that the native solver takes at a time: about 50 ms
CLUSTER_FACTOR = 8  # a task's round trip through Dask costs about as much as a plain chunk
GRADIENTS_PER_CHUNK = 2_000_000
LANES = 4  # samples that it solves at once, in the lanes of its vector instructions

Purpose: TypeAlias = Literal["training", "validation", "audit"]

_preparing = threading.Lock()


@dataclass(frozen=True)
class Solves:
    """Some samples' solves: the row of `keys[i]` in `checkpoints` is that of sample i."""

    checkpoints: Checkpoints
    keys: Keys
    reused: int

    def take(self, columns: list[str], rows: Any = slice(None)) -> pa.Table:
        return self.checkpoints.take(self.keys[rows], columns)


@dataclass(frozen=True)
class Chunk:
    mw: Floats  # (samples, inputs)
    with_sensitivities: bool


@dataclass
class SolveTask:
    """From a chunk of samples to their checkpoint rows."""

    backend_name: str
    problem: Problem
    columns: Sequence[Output]
    differentiated: Sequence[Output]
    limits: Limits

    @classmethod
    def of(cls, study: Study, backend_name: str) -> Self:
        return cls(backend_name, study.problem, study.columns, elementary(study.outputs), study.limits)

    @cached_property
    def backend(self) -> Backend:
        return make_backend(self.backend_name, self.problem)

    def __call__(self, chunk: Chunk) -> pa.Table:
        """A cluster's larger chunk is solved in plain ones, whose arrays stay in the processor's cache."""
        size = _chunk_size(self, chunk.with_sensitivities, on_cluster=False)
        parts = (replace(chunk, mw=chunk.mw[start : start + size]) for start in range(0, len(chunk.mw), size))
        return pa.concat_tables(map(self._solve, parts)).combine_chunks()

    def _solve(self, chunk: Chunk) -> pa.Table:
        with _preparing:
            backend = self.backend
        started, rows = time.thread_time(), {}
        if chunk.with_sensitivities:
            solutions, found = cast(DifferentiatingBackend, backend).solve_with_sensitivities(
                chunk.mw, self.differentiated
            )
            rows = {"unclipped": as_lists(found.unclipped), "gradients": as_lists(found.gradients.astype(np.float32))}
        else:
            solutions = backend.solve(chunk.mw)
        rows |= {
            "status": solutions.status,
            "iterations": solutions.iterations,
            "objective": objective_value(self.problem, solutions),
            "values": as_lists(measure_combined(self.problem, solutions, self.columns)),
            "binding": as_lists(_packed(self.limits.binding(solutions))),
            "cause": pa.array([failure and failure.cause for failure in solutions.failures], pa.string()),
            "reason": pa.array([failure and failure.reason for failure in solutions.failures], pa.string()),
        }
        return pa.table(rows | {"seconds": np.full(len(chunk.mw), (time.thread_time() - started) / len(chunk.mw))})


def make_backend(name: str, problem: Problem) -> Backend:
    if problem.dark_islands:
        return WithDarkIslands(problem, partial(make_backend, name))
    problem = on_own_base(problem)
    if name == "pypower":
        from asse_cli.solvers.pypower.backend import PypowerSolver

        return PypowerSolver(problem)
    from asse_cli.solvers.native.backend import NativeSolver

    return NativeSolver(problem)


def check_backend(name: str, problem: Problem) -> None:
    """Refuse a problem that PYPOWER cannot solve, before any process is started for it."""
    if name == "pypower":
        try:
            make_backend(name, problem)
        except InputError as error:
            raise ConfigError(Mistake(("solver", "backend"), str(error))) from None


def solve_missing(run: Run, task: SolveTask, mw: Floats, purpose: Purpose) -> Solves:
    """Make sure that each row of `mw` has a solve among the checkpoints kept for this purpose."""
    checkpoints = Checkpoints(problem_folder(run) / f"{task.backend_name}-{purpose}")
    keys = keys_of(row.tobytes() for row in mw)
    missing = np.flatnonzero(~checkpoints.holds(keys))
    done = reused = len(mw) - len(missing)
    if len(missing):
        is_native, solver = task.backend_name == "native", run.config.solver
        executor = run.executors.for_work(solver, holds_gil=not is_native)
        with_sensitivities = is_native and purpose == "training"
        size = _chunk_size(task, with_sensitivities, on_cluster=solver.scheduler is not None) if is_native else 1
        places = [missing[start : start + size] for start in range(0, len(missing), size)]
        solved = executor.map(task, (Chunk(mw[rows], with_sensitivities) for rows in places))
        with checkpoints.adding():
            for rows, table in zip(places, solved, strict=True):
                checkpoints.add(keys[rows], table)
                done += len(rows)
                run.progress(f"solving {purpose} samples", done, len(mw))
    return Solves(checkpoints, keys, reused)


def problem_folder(run: Run) -> Path:
    """Where solves are kept: a folder for everything, but the inputs' MW, that a solve's row depends on."""
    injections, parts = run.study.problem.injections, run.parts("solve-opf")
    in_service = run.study.problem.network.generators.in_service  # a plant may stand in for a generator
    arrays = [in_service, injections.is_load, injections.curtailable, injections.typical_mw]
    arrays += [array for map_ in (injections.p, injections.q) for array in (map_.data, map_.indices, map_.indptr)]
    mapping = hashlib.sha256(b"".join(np.asarray(array, float).tobytes() for array in arrays)).hexdigest()
    names = [[output.name for output in outputs] for outputs in (run.study.columns, run.study.outputs)]
    reading = [run.parts("sample")[part] for part in (CASE, REVISION)]
    return run.solves_folder / digest(reading, parts["network"], parts["totals"], parts[REVISION], mapping, names)


def _packed(flags: Bools) -> np.ndarray:
    """Eight flags a byte. One spare keeps the cells of a problem with no limits from being empty."""
    return np.packbits(np.pad(flags, ((0, 0), (0, 1))), axis=1)


def _chunk_size(task: SolveTask, with_sensitivities: bool, on_cluster: bool) -> int:
    by_time = BUS_SOLVES_PER_CHUNK * (CLUSTER_FACTOR if on_cluster else 1) // len(task.problem.network.buses)
    gradients_each = len(task.differentiated) * len(task.problem.injections.typical_mw)
    by_memory = GRADIENTS_PER_CHUNK // gradients_each if with_sensitivities else by_time
    return LANES * max(1, min(by_time, by_memory) // LANES)
