"""A sample's time is the processor time of a batch on one core, divided by its size. It is the best of a few tries,
after the network is prepared, its anchors solved and the code compiled. Ipopt runs through CasADi at the native
solver's tolerance, built once, with exact derivatives, and warm-started from the base case. Against the release, the
two solvers take turns on the same 1,500 samples, and preparing counts. `case1354_pegase` has ten wind farms. Two cores
against one is the wall time of the `solve-opf` stage on 100,000 samples.

An iteration's time grows as the number of buses to the power of the growth exponent. All demand varies by 1% there, so
that no batch waits for one hard sample. A batch has four SIMD lanes on the smaller grids and one on the largest, and a
single case has one on every large grid.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from asse_cli.problems.opf import Injections
from asse_cli.problems.quantities import objective_value
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import Solutions
from asse_cli.solvers.native.backend import NativeSolver
from asse_cli.study.cached_solves import SolverTask, anchored
from asse_cli.study.study import Study
from benchmarks.baseline import baseline
from benchmarks.bench import Bench, study_of
from benchmarks.command import asse_run, warm_up
from benchmarks.ipopt import IpoptPeer
from benchmarks.rows import Cell, Row, at_least, at_most, reported
from benchmarks.studies import monte_carlo, varying_demand, wind_farms
from benchmarks.timing import draw, least_seconds, pypower_seconds

GRIDS = ("case118_ieee", "case500_goc", "case2000_goc", "case3022_goc", "case4917_goc", "case10000_goc")
BUS_SOLVES = 160_000  # samples × buses in a timed batch: under a second of the native solver
IPOPT_SHARE = 1 / 16  # of a batch, so that Ipopt takes a few seconds
SAMPLE, GROWTH = "One sample of", "Growth exponent, from"


def measure(bench: Bench) -> Iterator[Row]:
    case_2 = study_of(bench.config("cases/case2"))
    speed_up = pypower_seconds(bench) / _native(bench, case_2)[0]
    yield at_least(Cell(SAMPLE, "Case 2", "Against PYPOWER"), speed_up, 2000, "times faster")
    yield from _against_ipopt(bench, "Case 2", case_2, 30)
    _stage_seconds(bench, 1, 300)  # the first run's imports would count against one core
    one, two = (_stage_seconds(bench, workers, bench.size(100_000, 1_000)) for workers in (1, 2))
    yield at_least("Two cores against one, Case 2", one / two, 1.7, "times")

    compared = bench.size("case1354_pegase", GRIDS[0])
    yield from _against_ipopt(bench, compared, study_of(wind_farms(bench, compared)), 40)
    yield from _growth(bench)
    yield _against_release(bench, "Case 2", bench.config("cases/case2"))
    yield _against_release(bench, compared, wind_farms(bench, compared))


def _stage_seconds(bench: Bench, workers: int, solves: int) -> float:
    config = bench.config("cases/case2", solver={"workers": workers}, **monte_carlo(solves))
    folder = bench.new_folder()
    bench.run(config, folder, last="sample")
    started = time.perf_counter()
    bench.run(config, folder, last="solve-opf")
    return time.perf_counter() - started


def _against_release(bench: Bench, name: str, config: Path) -> Row:
    study = study_of(config)
    scenarios, task = draw(study, bench.size(1_500, 16)), SolverTask("native", anchored(study))
    with baseline(bench.release()) as peer:
        theirs, ours = peer("study", config), least_seconds(lambda: task.solver, repeats=1)
        for rows in task.chunks(len(scenarios)):
            theirs += peer("solve", scenarios.mw[rows])
            ours += least_seconds(partial(task.solver.solve, scenarios[rows]), repeats=1)
    return at_least(Cell(SAMPLE, name, "Against release 021e491"), theirs / ours, 1.5, "times faster")


def _native(bench: Bench, study: Study) -> tuple[float, Scenarios, Solutions]:
    """The seconds a sample, the samples, and their solutions."""
    backend = NativeSolver(anchored(study))
    scenarios = draw(study, bench.size(BUS_SOLVES // len(study.problem.network.buses), 16))
    solutions = backend.solve(scenarios)
    return least_seconds(lambda: backend.solve(scenarios), repeats=2) / len(scenarios), scenarios, solutions


def _against_ipopt(bench: Bench, name: str, study: Study, target: float) -> Iterator[Row]:
    seconds, scenarios, solutions = _native(bench, study)
    ipopt, shared = IpoptPeer(study.problem), scenarios.mw[: int(IPOPT_SHARE * len(scenarios))]
    results = []
    ipopt_seconds = least_seconds(lambda: results.append(ipopt.solve(shared)), repeats=2) / len(shared)
    yield at_least(Cell(SAMPLE, name, "Against Ipopt"), ipopt_seconds / seconds, target, "times faster")
    difference = objective_value(study.problem, solutions)[: len(shared)] / results[0].objective - 1
    yield at_most(Cell(SAMPLE, name, "Largest relative gap from Ipopt's objective"), np.abs(difference).max(), 1e-5)


def _growth(bench: Bench) -> Iterator[Row]:
    names, buses, in_a_batch, alone = bench.size(GRIDS, GRIDS[:2]), [], [], []
    for name in names:
        config = varying_demand(bench, name, **monte_carlo(16))
        study = study_of(config)
        buses.append(len(study.problem.network.buses))
        seconds, _, solutions = _native(bench, study)
        in_a_batch.append(seconds / solutions.iterations.mean())
        alone.append(_iteration_alone(study))

    def exponent(times: list[float], first: int, last: int) -> float:
        return math.log(times[last] / times[first]) / math.log(buses[last] / buses[first])

    first = bench.size(GRIDS.index("case2000_goc"), 0)
    for kind, times, start in (("In a batch", in_a_batch, 0), ("A single case", alone, first)):
        for step in pairwise(range(start, len(names))):
            yield reported(
                Cell(GROWTH, f"{buses[step[0]]:,} to {buses[step[1]]:,} buses", kind), exponent(times, *step)
            )
        overall = Cell(GROWTH, f"{buses[first]:,} to {buses[-1]:,} buses, overall", kind)
        yield at_most(overall, exponent(times, first, -1), 1.35)
    warm_up(bench)
    yield at_most(f"Memory of `asse run`, Monte Carlo on {name}", asse_run(bench, config).gib, 2, "GiB")


def _iteration_alone(study: Study) -> float:
    solver = NativeSolver(replace(study.problem, injections=Injections.none(study.problem.network)))
    case = Scenarios.of(np.zeros((1, 0)))
    return least_seconds(lambda: solver.solve(case)) / solver.solve(case).iterations[0]
