"""The clocks, and the unit of time that does not depend on the machine: a PYPOWER solve."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from asse_cli.problems.scenarios import Scenarios
from asse_cli.solvers.pypower.backend import PypowerSolver
from asse_cli.study.study import Study
from benchmarks.bench import Bench, study_of

PYPOWER_SOLVES = "PYPOWER solves"


def least_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The processor time of the fastest of some calls, on one core."""
    times = []
    with threadpool_limits(1):
        for _ in range(repeats):
            started = time.process_time()
            work()
            times.append(time.process_time() - started)
    return min(times)


def draw(study: Study, count: int, design: str = "random") -> Scenarios:
    return study.scenarios(study.inputs.draw(count, design, np.random.default_rng(0)))


def pypower_seconds(bench: Bench) -> float:
    """One sample of Case 2 at PYPOWER's default options."""
    study = study_of(bench.config("cases/case2"))
    solver, scenarios = PypowerSolver(study.problem, default_options=True), draw(study, bench.size(3, 1))
    return least_seconds(lambda: solver.solve(scenarios), repeats=2) / len(scenarios)


def solves_a_second(bench: Bench, config: Path) -> float:
    """The rate of the `solve-opf` stage on the clock, once a quarter is done and every worker is busy."""
    marks = []
    bench.run(config, last="solve-opf", progress=lambda _, done, __: marks.append((time.perf_counter(), done)))
    seconds, solves = np.subtract(marks[-1], marks[len(marks) // 4])
    return solves / seconds
