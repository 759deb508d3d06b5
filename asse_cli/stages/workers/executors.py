"""Where work runs: on threads, for kernels that release the GIL, or in processes, for plain Python."""

import math
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor as Pool
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, TypeVar

from threadpoolctl import threadpool_limits

from asse_cli.config.schema import SolverSpec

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
            yield from _in_order(ThreadPoolExecutor(self.workers), task, items, self.workers)


@dataclass(frozen=True)
class Processes:
    workers: int

    def map(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        pool = ProcessPoolExecutor(self.workers, multiprocessing.get_context("spawn"), _start_worker, (task,))
        return _in_order(pool, _run_in_worker, items, self.workers)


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


def _in_order(pool: Pool, task: Callable[[Item], Result], items: Iterable[Item], workers: int) -> Iterator[Result]:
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


_worker_task: Callable[[Any], Any]


def _start_worker(task: Callable[[Any], Any]) -> None:
    global _worker_task
    _worker_task = task
    signal.signal(
        signal.SIGINT, signal.SIG_IGN
    )  # Ctrl-C reaches the whole process group, and is the parent's to handle
    threadpool_limits(1)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run_in_worker(item: Any) -> Any:
    return _worker_task(item)
