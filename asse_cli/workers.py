"""Work spread over threads, for kernels that release the GIL, and the interface of all executors."""

import math
import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Protocol, Self, TypeAlias, TypeVar

from threadpoolctl import ThreadpoolController

Progress: TypeAlias = Callable[[str, int, int], None]  # what is being done, how many are done, and of how many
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

    @classmethod
    def of(cls, workers: int | str) -> Self:
        return cls(worker_count(workers))

    def map(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        with _thread_pools(len(sys.modules)).limit(limits=1):
            yield from in_order(task, items, self.workers)


@lru_cache(1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """The search of the loaded libraries is slow, so it is repeated only after an import, which may have added one."""
    return ThreadpoolController()


def no_progress(task: str, done: int, total: int) -> None:
    pass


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


def in_order(task: Callable[[Item], Result], items: Iterable[Item], workers: int) -> Iterator[Result]:
    pool = ThreadPoolExecutor(workers)
    queued: deque[Future[Result]] = deque()
    try:
        for item in items:
            queued.append(pool.submit(copy_context().run, task, item))
            if len(queued) >= workers * QUEUED_PER_WORKER:
                yield queued.popleft().result()
        while queued:
            yield queued.popleft().result()
        pool.shutdown()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # an interruption does not wait for the items under way
