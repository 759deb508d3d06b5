"""One sample's time is the processor time of a batch on one core, over its size: the best of a few tries, after the
network is prepared and the code compiled. Ipopt runs through CasADi at the native solver's tolerance, built once, with
exact derivatives, and warm-started from the base case. The two must reach the same objective on the samples that they
share. Two cores against one is the rate of the `solve-opf` stage on the clock, checkpoints included, over the last
three quarters of 15,000 samples a core.

The 1,354-bus grid gets ten wind farms at its largest loads, rated at a tenth of its demand together. Time an iteration
is measured with all demand varying by 1% instead: such farms overload the largest grids, and a lane that waits for one
hard sample would count as a slow iteration. The exponent is the slope of a least-squares line through the logarithms of
buses and of time an iteration.
"""

from collections.abc import Iterator

import numpy as np

from asse_cli.problems.quantities import objective_value
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import Solutions
from asse_cli.solvers.native.backend import NativeSolver
from asse_cli.study.study import Study
from benchmarks.bench import Bench, study_of
from benchmarks.command import asse_run, warm_up
from benchmarks.ipopt import IpoptPeer
from benchmarks.rows import Row, at_least, at_most, reported
from benchmarks.studies import monte_carlo, varying_demand, wind_farms
from benchmarks.timing import draw, least_seconds, pypower_seconds, solves_a_second

GRIDS = ("case118_ieee", "case500_goc", "case1354_pegase", "case2000_goc", "case2869_pegase", "case10000_goc")
BUS_SOLVES = 160_000  # samples × buses in a timed batch: under a second of the native solver
IPOPT_SHARE = 1 / 16  # of a batch, so that Ipopt takes a few seconds


def measure(bench: Bench) -> Iterator[Row]:
    case_2 = study_of(bench.config("cases/case2"))
    speed_up = pypower_seconds(bench) / _native(bench, case_2)[0]
    yield at_least("One sample of Case 2, against PYPOWER", speed_up, 2000, "times faster")
    yield from _against_ipopt(bench, "Case 2", case_2, 30)
    yield at_least("Two cores against one, Case 2", _rate(bench, 2) / _rate(bench, 1), 1.7, "times")

    compared = bench.size("case1354_pegase", GRIDS[0])
    yield from _against_ipopt(bench, compared, study_of(wind_farms(bench, compared)), 40)
    yield from _growth(bench)


def _rate(bench: Bench, workers: int) -> float:
    solves = monte_carlo(workers * bench.size(15_000, 1_000))
    return solves_a_second(bench, bench.config("cases/case2", solver={"workers": workers}, **solves))


def _native(bench: Bench, study: Study) -> tuple[float, Scenarios, Solutions]:
    """The seconds a sample, the samples, and their solutions."""
    backend = NativeSolver(study.problem)
    scenarios = draw(study, bench.size(BUS_SOLVES // len(study.problem.network.buses), 16))
    solutions = backend.solve(scenarios)
    return least_seconds(lambda: backend.solve(scenarios), repeats=2) / len(scenarios), scenarios, solutions


def _against_ipopt(bench: Bench, name: str, study: Study, target: float) -> Iterator[Row]:
    seconds, scenarios, solutions = _native(bench, study)
    ipopt, shared = IpoptPeer(study.problem), scenarios.mw[: int(IPOPT_SHARE * len(scenarios))]
    results = []
    ipopt_seconds = least_seconds(lambda: results.append(ipopt.solve(shared)), repeats=2) / len(shared)
    yield at_least(f"One sample of {name}, against Ipopt", ipopt_seconds / seconds, target, "times faster")
    difference = objective_value(study.problem, solutions)[: len(shared)] / results[0].objective - 1
    yield at_most("Largest relative difference in their objectives", np.abs(difference).max(), 1e-5)


def _growth(bench: Bench) -> Iterator[Row]:
    buses, times = [], []
    for name in bench.size(GRIDS, GRIDS[:2]):
        config = varying_demand(bench, name, **monte_carlo(16))
        study = study_of(config)
        seconds, _, solutions = _native(bench, study)
        buses.append(len(study.problem.network.buses))
        times.append(seconds / solutions.iterations.mean())
        if len(times) > 1:
            yield reported(f"Time an iteration, {name} against {GRIDS[0]}", times[-1] / times[0], "times")
    exponent = np.polyfit(np.log(buses), np.log(times), 1)[0]
    yield at_most(f"Exponent of time an iteration, {buses[0]:,} to {buses[-1]:,} buses", exponent, 1.3)
    warm_up(bench)
    yield at_most(f"Memory of `asse run`, Monte Carlo on {name}", asse_run(bench, config).gib, 2, "GiB")
