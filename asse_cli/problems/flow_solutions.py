"""The `Solutions` of a power flow, from what either solver finds."""

from collections.abc import Mapping, Sequence

import numpy as np

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.problems.dark import dark_demand_mw
from asse_cli.problems.power_flow import PowerFlow
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import Failure, Solutions, SolveStatus, naming_outages

NOT_FINITE = Failure("an input is not a finite number", "an input's MW is not a finite number")


def flow_solutions(
    problem: PowerFlow,
    scenarios: Scenarios,
    iterations: Ints,
    failures: Mapping[int, Failure],
    found: Sequence[Floats],
    darkened: Ints,
) -> Solutions:
    """`found` is the voltages, the angles, the sources' P and Q, and the slack. The `darkened` rows may have NaN
    voltages, and the demand at those buses counts as shed."""
    (vm, va_deg, p, q, slack_mw), network = found, problem.network
    ends = np.cumsum([len(network.generators), len(network.dc_lines)])
    (pg_mw, sent, _), (qg_mvar, dc_from_mvar, dc_to_mvar) = np.hsplit(p, ends), np.hsplit(q, ends)
    shed_mw, curtailed_mw, status = np.zeros(vm.shape), np.zeros(scenarios.mw.shape), np.zeros(len(vm), np.int64)
    if len(darkened):
        is_dark = np.isnan(vm[darkened]) & may_be_dark(problem)
        buses = np.flatnonzero(is_dark.any(axis=0))
        demand_mw = dark_demand_mw(problem, buses, np.nan_to_num(scenarios.mw[darkened], posinf=0, neginf=0))
        shed_mw[np.ix_(darkened, buses)] = is_dark[:, buses] * demand_mw
    listed: list[Failure | None] = [None] * len(vm)
    for row, failure in failures.items():
        listed[row], status[row] = failure, SolveStatus.NOT_CONVERGED
        shed_mw[row] = curtailed_mw[row] = np.nan
    solutions = Solutions(
        status,
        iterations,
        tuple(listed),
        vm=vm,
        va_deg=va_deg,
        lmp=np.broadcast_to(np.nan, vm.shape),
        pg_mw=pg_mw,
        qg_mvar=qg_mvar,
        dc_mw=-sent,
        dc_from_mvar=dc_from_mvar,
        dc_to_mvar=dc_to_mvar,
        curtailed_mw=curtailed_mw,
        shed_mw=shed_mw,
        mw=scenarios.mw,
        out=scenarios.out,
        slack_mw=slack_mw,
    )
    return naming_outages(network, solutions) if failures else solutions


def may_be_dark(problem: PowerFlow) -> Bools:
    """(buses,): all but those that the case itself isolates, whose demand is no part of it."""
    is_part = problem.network.buses.in_service.copy()
    for island in problem.dark_islands:
        is_part[island] = True
    return is_part
