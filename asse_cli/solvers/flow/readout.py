"""From the kernels' results to `Solutions`."""

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.problems.flow_solutions import NOT_FINITE, flow_solutions
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.set_points import DARK
from asse_cli.problems.solutions import Failure, Solutions
from asse_cli.solvers.flow.configurations import Configurations
from asse_cli.solvers.flow.newton import CONVERGED, CYCLING, DIVERGED, DIVERGED_AT_LIMITS

FAILURES = {
    DIVERGED: Failure(
        "the power flow did not converge",
        "the power flow did not converge, even with no limits on Q: the grid probably cannot carry this schedule",
    ),
    DIVERGED_AT_LIMITS: Failure(
        "the power flow did not converge within the limits on Q",
        "the power flow converges only if generators may pass their limits on Q: a sign of voltage collapse",
    ),
    CYCLING: Failure(
        "the generators' limits on Q did not settle",
        "generators kept switching between their voltage set-points and their limits on Q: the voltage is unstable",
    ),
}


def split(found: Floats, buses: int, sources: int) -> list[Floats]:
    """Along the last axis: voltages, angles, the sources' P and Q, the slack, and what follows."""
    return np.split(found, np.cumsum([buses, buses, sources, sources, 1]), axis=-1)


def read_out(configurations: Configurations, configuration: Ints, scenarios: Scenarios, found: Floats) -> Solutions:
    points = configurations.set_points
    buses = points.problem.network.buses
    vm, va, p, q, slack, ending = split(found, len(buses), len(points.bus))
    iterations, outcome = ending[:, 0].astype(np.int64), ending[:, 1]
    failures = {row: FAILURES[outcome[row]] for row in np.flatnonzero(outcome != CONVERGED).tolist()}
    failures |= dict.fromkeys(np.flatnonzero(~np.isfinite(scenarios.mw).all(axis=1)).tolist(), NOT_FINITE)
    for row in np.flatnonzero(np.isin(configuration, list(points.unbalanced))).tolist():
        failures[row] = points.unbalanced[configuration[row]]
    found[list(failures)] = np.nan
    va *= np.degrees(1.0)
    rows = np.flatnonzero(configurations.needs_turning[configuration])
    datum = points.datum[configuration[rows]]
    va[rows] += buses.va_deg[datum] - va[rows[:, None], datum]
    rows = np.flatnonzero(configurations.has_dark_buses[configuration])
    place, bus = np.nonzero(points.island[configuration[rows]] == DARK)
    vm[rows[place], bus] = va[rows[place], bus] = np.nan
    return flow_solutions(points.problem, scenarios, iterations, failures, (vm, va, p, q, slack), rows)
