"""Both studies are PGLib grids with ten wind farms and `contingencies: {branch: all}`, on one core. Each is timed as
the processor time of a whole `asse run`, with its start, its audit and its report.

The power flow has the case's own schedule, one slack and no limits on Q, as lightsim2grid's `ContingencyAnalysisCPP`
(`NRSing_KLU`) has. The peer is timed on one sample, and that is multiplied by their number. It skips the branches that
split the grid, which asse solves too, and it checks no limits.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from asse_cli import api
from asse_cli.grid.read import read_case
from asse_cli.problems.breakers import bridges
from asse_cli.report.summary import ContingencySummary
from benchmarks.bench import Bench
from benchmarks.command import Usage, asse
from benchmarks.lightsim import Lightsim
from benchmarks.rows import Row, at_least, at_most, reported
from benchmarks.studies import monte_carlo, pglib_file, wind_study
from benchmarks.timing import PYPOWER_SOLVES, least_seconds, pypower_seconds

AS_FILED = {"mode": "schedule", "schedule": "case", "response": "slack", "q_limits": False}


def measure(bench: Bench) -> Iterator[Row]:
    yield from _by_opf(bench, *bench.size(("case118_ieee", 200), ("case14_ieee", 4)))
    yield from _by_power_flow(bench, *bench.size(("case1354_pegase", 100), ("case14_ieee", 4)))


def _by_opf(bench: Bench, case: str, samples: int) -> Iterator[Row]:
    network = {"case": pglib_file(case), "shedding_price": 10_000, "soft_limits": True}
    _run(bench, "case14_ieee", 2, network=network | {"case": pglib_file("case14_ieee")})  # which compiles
    usage, found = _run(bench, case, samples, network=network)
    check = f"{found.count} contingencies of {case} × {samples} samples, with shedding and soft limits"
    yield at_most(check, usage.processor_seconds / pypower_seconds(bench), 60, PYPOWER_SOLVES)
    yield at_least("Solved", 100 * (1 - found.failed / found.solves), 99.9, "%")


def _by_power_flow(bench: Bench, case: str, samples: int) -> Iterator[Row]:
    _run(bench, "case14_ieee", 2, operation=AS_FILED)
    usage, found = _run(bench, case, samples, operation=AS_FILED)
    network = read_case(pglib_file(case))
    ends = np.array([network.branches.from_bus, network.branches.to_bus])[:, ~bridges(network)]
    ratio = samples * least_seconds(Lightsim(network).contingencies(ends)) / usage.processor_seconds
    yield at_most(f"{found.count:,} contingencies of {case} × {samples} samples, by power flow", usage.gib, 2, "GiB")
    yield at_least(f"The run, against lightsim2grid on the {ends.shape[1]:,} that it solves", ratio, 3, "times faster")
    yield reported("The same, for each flow", ratio * found.count / ends.shape[1], "times faster")


def _run(bench: Bench, case: str, samples: int, **sections: Any) -> tuple[Usage, ContingencySummary]:
    common = {"contingencies": {"branch": "all"}, "solver": {"workers": 1}}
    config, folder = (
        bench.config(None, **wind_study(case) | monte_carlo(samples) | common | sections),
        bench.new_folder(),
    )
    usage, found = asse("run", config, "--run-dir", folder), api.open_run(folder).summary.contingencies
    assert found
    return usage, found
