"""Where work runs: on threads, for kernels that release the GIL, or in processes, for plain Python."""

import math
import os
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from queue import SimpleQueue
from typing import Protocol, TypeVar

from threadpoolctl import threadpool_limits

from asse_cli.config.schema import SolverSpec
from asse_cli.stages.workers.processes import WorkerProcess

Item = TypeVar("Item")
Result = TypeVar("Result")

QUEUED_PER_WORKER = 4  # enough to keep workers busy behind a slow item, and few enough to bound the memory


class Executor(Protocol):
    def map(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Apply `task` to each item, in order. A worker gets `task` once, so it may keep what it has prepared."""
        ...


@dataclass(frozen=True)
class Threads:
    workers: int

    def map(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        with threadpool_limits(1):
            yield from _in_order(task, items, self.workers)


@dataclass(frozen=True)
class Processes:
    workers: int

    def map(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Each process is driven by a thread, and no more are started than there are items."""
        pickled, idle = pickle.dumps(task), SimpleQueue[WorkerProcess]()
        with ExitStack() as started:

            def with_workers() -> Iterator[Item]:
                for count, item in enumerate(items):
                    if count < self.workers:
                        idle.put(started.enter_context(closing(WorkerProcess(pickled))))
                    yield item

            def on_a_worker(item: Item) -> Result:
                worker = idle.get()
                try:
                    return worker(item)
                finally:
                    idle.put(worker)

            yield from _in_order(on_a_worker, with_workers(), self.workers)


class Executors(ExitStack):
    """Chooses where work runs, and keeps a cluster connected until it is closed."""

    def __init__(self) -> None:
        super().__init__()
        self._clusters: dict[tuple[str, int], Executor] = {}

    def for_work(self, solver: SolverSpec, holds_gil: bool = False) -> Executor:
        workers = worker_count(solver.workers)
        if solver.scheduler is None:
            return Processes(workers) if holds_gil else Threads(workers)
        if (solver.scheduler, workers) not in self._clusters:
            from asse_cli.stages.workers.cluster import connected

            self._clusters[solver.scheduler, workers] = self.enter_context(connected(solver.scheduler, workers))
        return self._clusters[solver.scheduler, workers]


def worker_count(workers: int | str) -> int:
    """`auto` is the cores that this process may use, within the limits of its container or Slurm job."""
    if isinstance(workers, int):
        return workers
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    slurm = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return max(1, min(cores, int(slurm) if slurm.isdecimal() else cores, *cgroup_quotas(Path("/sys/fs/cgroup"))))


def cgroup_quotas(root: Path) -> Iterator[int]:
    """The CPU quota in cores, if there is one, by either version of Linux's control groups."""
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        try:
            quota, period = map(int, " ".join((root / file).read_text() for file in files).split())
        except (OSError, ValueError):  # no such file, or "max"
            continue
        if quota > 0:
            yield math.ceil(quota / period)


def _in_order(task: Callable[[Item], Result], items: Iterable[Item], workers: int) -> Iterator[Result]:
    pool = ThreadPoolExecutor(workers)
    queued: deque[Future[Result]] = deque()
    try:
        for item in items:
            queued.append(pool.submit(task, item))
            if len(queued) >= workers * QUEUED_PER_WORKER:
                yield queued.popleft().result()
        while queued:
            yield queued.popleft().result()
        pool.shutdown()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # an interruption does not wait for the items under way
