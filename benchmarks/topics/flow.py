"""The power flow against lightsim2grid's batches (`NRSing_KLU`), on PGLib grids as they are filed: one slack, no limits
on Q, one core, and every flow from the base solution. Each load varies by up to 2% on its own. The contingencies are
the single branches that do not split the grid, since lightsim2grid skips the others. Our times include the Python
around the kernel, and our tolerance is 1e-9 p.u. against its 1e-8.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array, eye_array

from asse_cli.grid.outages import Elements
from asse_cli.grid.read import read_case
from asse_cli.problems.breakers import bridges
from asse_cli.problems.opf import Injections
from asse_cli.problems.power_flow import PowerFlow
from asse_cli.problems.scenarios import Scenarios
from asse_cli.solvers.flow.backend import FlowSolver
from benchmarks.bench import Bench
from benchmarks.lightsim import Lightsim
from benchmarks.rows import Cell, Row, at_least, at_most, reported
from benchmarks.studies import pglib_file
from benchmarks.timing import least_seconds

GRIDS = {"case118_ieee": 2000, "case1354_pegase": 400}  # and the flows in a batch
FLOW = "Power flow"


def measure(bench: Bench) -> Iterator[Row]:
    for grid, count in bench.size(GRIDS, {"case118_ieee": 8}).items():
        yield from _against_lightsim(grid, count)


def _against_lightsim(grid: str, count: int) -> Iterator[Row]:
    network = read_case(pglib_file(grid))
    buses, branches, peer = network.buses, network.branches, Lightsim(network)
    filed, loads = PowerFlow.as_filed(network, q_limits=False), np.flatnonzero(buses.pd_mw)
    p, q = (
        csc_array((-demand[loads], (loads, np.arange(len(loads)))), (len(buses), len(loads)))
        for demand in (buses.pd_mw, buses.qd_mvar)
    )
    still = np.zeros(len(loads))
    injections, schedule = Injections(p, q, still == 0, still != 0, still), replace(filed.schedule, mw=still[None])
    solver = FlowSolver(replace(filed, injections=injections, schedule=schedule))
    scenarios = Scenarios.of(np.random.default_rng(0).uniform(-0.02, 0.02, (count, len(loads))))
    theirs = peer.demands(buses.pd_mw - scenarios.mw @ p.T, buses.qd_mvar - scenarios.mw @ q.T)
    ours = solver.solve(scenarios)
    yield at_most(
        Cell(FLOW, "Largest gap from lightsim2grid's voltage", grid), abs(ours.vm - abs(theirs())).max(), 1e-7, "p.u."
    )
    seconds = least_seconds(lambda: solver.solve(scenarios), 5)
    yield reported(Cell(FLOW, "One flow in a batch", grid), 1e6 * seconds / count, "µs")
    yield at_least(Cell(FLOW, "Against lightsim2grid", grid), least_seconds(theirs) / seconds, 3, "times faster")

    rows, elements = np.flatnonzero(~bridges(network)), Elements(network)
    out = eye_array(len(elements), dtype=bool, format="csr")[elements.of("branch", rows)]
    outages = Scenarios.of(np.zeros((len(rows), 0)), out)
    solver = FlowSolver(replace(filed, may_fail=elements.in_service))
    theirs = peer.contingencies(np.array([branches.from_bus, branches.to_bus])[:, rows])
    assert len(theirs()) == len(rows)
    ratio = least_seconds(theirs) / least_seconds(lambda: solver.solve(outages), 5)
    yield at_least(
        Cell(FLOW, "Contingencies, against lightsim2grid", grid), ratio, 3, f"times faster, on {len(rows):,}"
    )
