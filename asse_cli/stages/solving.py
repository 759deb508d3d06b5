"""Solve the samples that have not been solved yet, and keep each solve as a checkpoint."""

import hashlib
import shutil
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Bools, Floats
from asse_cli.errors import ConfigError, InputError, Mistake
from asse_cli.opf.combinations import measure_combined
from asse_cli.opf.limits import Limits
from asse_cli.opf.measures import objective_value
from asse_cli.opf.outputs import Output
from asse_cli.opf.problem import Problem
from asse_cli.opf.solutions import Backend
from asse_cli.stages.executors import Executor, Processes, Threads, worker_count
from asse_cli.stages.fingerprints import CASE, REVISION
from asse_cli.stages.run import Run
from asse_cli.store.checkpoints import Checkpoints, Keys, keys_of
from asse_cli.store.digests import digest
from asse_cli.store.tables import as_lists

BUS_SOLVES_PER_CHUNK = 40_000  # samples × buses that the native solver takes at a time: about a tenth of a second
LEAST_CHUNK = 4  # fills the lanes of its vector instructions

_preparing = threading.Lock()


@dataclass(frozen=True)
class Solves:
    """Some samples' solves: the row of `keys[i]` in `checkpoints` is that of sample i."""

    checkpoints: Checkpoints
    keys: Keys
    reused: int

    def take(self, columns: list[str], rows: Any = slice(None)) -> pa.Table:
        return self.checkpoints.take(self.keys[rows], columns)


@dataclass
class SolveTask:
    """From a chunk of inputs' MW to its checkpoint rows."""

    backend_name: str
    problem: Problem
    columns: Sequence[Output]
    limits: Limits

    @cached_property
    def backend(self) -> Backend:
        return make_backend(self.backend_name, self.problem)

    def __call__(self, mw: Floats) -> pa.Table:
        with _preparing:
            backend = self.backend
        started = time.thread_time()
        solutions = backend.solve(mw)
        rows = {
            "status": solutions.status,
            "iterations": solutions.iterations,
            "objective": objective_value(self.problem, solutions),
            "values": as_lists(measure_combined(self.problem, solutions, self.columns)),
            "binding": as_lists(_packed(self.limits.binding(solutions))),
            "cause": pa.array([failure and failure.cause for failure in solutions.failures], pa.string()),
            "reason": pa.array([failure and failure.reason for failure in solutions.failures], pa.string()),
        }
        return pa.table({**rows, "seconds": np.full(len(mw), (time.thread_time() - started) / len(mw))})


def make_backend(name: str, problem: Problem) -> Backend:
    if name == "pypower":
        from asse_cli.opf.pypower_backend import PypowerBackend

        return PypowerBackend(problem)
    from asse_cli.opf.native.backend import NativeBackend

    return NativeBackend(problem)


def check_backend(name: str, problem: Problem) -> None:
    """Refuse a problem that PYPOWER cannot solve, before any process is started for it."""
    if name == "pypower":
        try:
            make_backend(name, problem)
        except InputError as error:
            raise ConfigError(Mistake(("solver", "backend"), str(error))) from None


def solve_missing(run: Run, task: SolveTask, mw: Floats, label: str) -> Solves:
    """Make sure that each row of `mw` has a solve among the checkpoints of this `label`."""
    checkpoints = Checkpoints(problem_folder(run) / f"{task.backend_name}-{label}")
    keys = keys_of(row.tobytes() for row in mw)
    missing = np.flatnonzero(~checkpoints.holds(keys))
    executor, size = _plan(run, task)
    chunks = [missing[start : start + size] for start in range(0, len(missing), size)]
    done = reused = len(mw) - len(missing)
    if chunks:
        with checkpoints.adding():
            for chunk, rows in zip(chunks, executor.map(task, (mw[chunk] for chunk in chunks)), strict=True):
                checkpoints.add(keys[chunk], rows)
                done += len(chunk)
                run.progress(f"solving {label} samples", done, len(mw))
    return Solves(checkpoints, keys, reused)


def problem_folder(run: Run) -> Path:
    """Where solves are kept: a folder for everything, but the inputs' MW, that a solve's row depends on."""
    injections, parts = run.study.problem.injections, run.parts("solve-opf")
    arrays = [injections.is_load, injections.curtailable, injections.typical_mw]
    arrays += [array for map_ in (injections.p, injections.q) for array in (map_.data, map_.indices, map_.indptr)]
    mapping = hashlib.sha256(b"".join(np.asarray(array, float).tobytes() for array in arrays)).hexdigest()
    names = [[output.name for output in outputs] for outputs in (run.study.columns, run.study.outputs)]
    reading = [run.parts("sample")[part] for part in (CASE, REVISION)]
    return run.solves_folder / digest(reading, parts["network"], parts["totals"], parts[REVISION], mapping, names)


def forget_solves(run: Run) -> None:
    shutil.rmtree(problem_folder(run), ignore_errors=True)


def _packed(flags: Bools) -> np.ndarray:
    """Eight flags a byte. One spare keeps the cells of a problem with no limits from being empty."""
    return np.packbits(np.pad(flags, ((0, 0), (0, 1))), axis=1)


def _plan(run: Run, task: SolveTask) -> tuple[Executor, int]:
    workers = worker_count(run.config.solver.workers)
    if task.backend_name == "pypower":
        return Processes(workers), 1
    return Threads(workers), max(LEAST_CHUNK, BUS_SOLVES_PER_CHUNK // len(task.problem.network.buses))
