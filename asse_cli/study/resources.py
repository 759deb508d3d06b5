"""What the core is handed to work with. By default, all of it is this process's own memory and threads."""

import io
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from typing import IO

from asse_cli.config.schema import SolverSpec
from asse_cli.study.cache import Cache
from asse_cli.study.scratch import Scratch
from asse_cli.workers import Executor, Progress, Threads, no_progress


@dataclass(frozen=True)
class Resources:
    # The caches of solves and of fits, by a recipe (a digest of all that their rows have in common) and a name.
    cache: Callable[[str, str], Cache] = field(default_factory=lambda: cache(lambda recipe, name: Cache()))
    fit_cache: Callable[[str, str], Cache] = field(default_factory=lambda: cache(lambda recipe, name: Cache()))
    executor: Callable[[SolverSpec, bool], Executor] = lambda spec, holds_gil: Threads.of(spec.workers)
    scratch_file: Callable[[], IO[bytes]] = io.BytesIO
    progress: Progress = no_progress

    def scratch(self) -> Scratch:
        return Scratch(self.scratch_file())

    def progress_of(self, task: str) -> Callable[[int, int], None]:
        return partial(self.progress, task)
