"""Where work runs: on threads, in processes for plain Python, or on a Dask cluster."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from queue import SimpleQueue

from asse_cli.config.schema import SolverSpec
from asse_cli.pipeline.processes import WorkerProcess
from asse_cli.workers import Executor, Item, Result, Threads, in_order, worker_count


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

            yield from in_order(on_a_worker, with_workers(), self.workers)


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
            from asse_cli.pipeline.cluster import connected

            self._clusters[solver.scheduler, workers] = self.enter_context(connected(solver.scheduler, workers))
        return self._clusters[solver.scheduler, workers]
