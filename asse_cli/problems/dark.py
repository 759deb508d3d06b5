"""Dark islands: parts of a network that are cut off from every source that could hold their voltage.

They are taken out of service before a solver sees the problem. Their demand is then added to its solutions as shed,
and their curtailable plants as curtailed. A live island is solved with the rest, but has no price if it is idle.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.errors import some
from asse_cli.grid.islands import islands
from asse_cli.grid.labels import mention
from asse_cli.grid.network import Network
from asse_cli.problems.opf import Problem

NO_DEMAND_MW = 1e-9  # what rounding may leave of a demand that is scaled to 0
NAMED = 8  # buses of an island, or islands of a network, in a message


def dark_islands(network: Network) -> list[Ints]:
    """The islands with no DC line and no running generator whose Pmax is above 0, but for the main grid.

    The main grid has such a source. Where no island has one, it is the largest.
    """
    generators, lines, parts = network.generators, network.dc_lines, islands(network)
    has_source = np.zeros(len(network.buses), bool)
    has_source[generators.bus[generators.in_service & (generators.pmax_mw > 0)]] = True
    has_source[np.r_[lines.from_bus[lines.in_service], lines.to_bus[lines.in_service]]] = True
    if not has_source.any():
        has_source[max(parts, key=len)] = True
    return [island for island in parts if not has_source[island].any()]


def has_demand(problem: Problem) -> Bools:
    """(buses,): whether anything there can be shed, or be left without supply in the dark."""
    network, injections = problem.network, problem.injections
    draws = (network.buses.pd_mw > 0) | (abs(injections.p) @ ~injections.curtailable > 0)
    draws[network.generators.bus[network.generators.in_service & (network.generators.pmax_mw < 0)]] = True
    return draws


def has_price(problem: Problem) -> Bools:
    """(buses,): live, and not in an idle island, whose demand is fixed at its generators' Pmin: as a rule, at 0.

    There the multipliers of the balance and of Pmin can grow together, so a solver may return any price below the cost.
    """
    network, injections = problem.network, problem.injections
    buses, generators, lines = network.buses, network.generators, network.dc_lines
    varies = abs(injections.p) @ (injections.is_load | (injections.typical_mw < 0)) > 0
    varies[np.r_[lines.from_bus[lines.in_service], lines.to_bus[lines.in_service]]] = True
    least_mw = np.bincount(generators.bus, np.where(generators.in_service, generators.pmin_mw, 0), len(buses))
    above_mw, priced = buses.pd_mw + buses.gs_mw - least_mw, buses.in_service.copy()
    for island in islands(network):
        priced[island] = varies[island].any() or abs(above_mw[island].sum()) > NO_DEMAND_MW
    return priced


def de_energised(problem: Problem) -> Problem:
    """The problem with its dark islands out of service, and listed. `solvers/dark.py` completes its solutions."""
    network, dark = problem.network, dark_islands(problem.network)
    if not dark:
        return problem
    buses, generators, branches = network.buses, network.generators, network.branches
    live = buses.in_service.copy()
    live[np.concatenate(dark)] = False
    must_consume_mw = np.where(generators.in_service & ~live[generators.bus], -generators.pmax_mw, 0)
    buses = replace(buses, in_service=live, pd_mw=buses.pd_mw + np.bincount(generators.bus, must_consume_mw, len(live)))
    generators = replace(generators, in_service=generators.in_service & live[generators.bus])
    branches = replace(branches, in_service=branches.in_service & live[branches.from_bus])
    network = replace(network, buses=buses, generators=generators, branches=branches)
    return replace(problem, network=network, dark_islands=tuple(dark))


def island_notes(problem: Problem, input_names: Sequence[str] = ()) -> list[str]:
    """A note for each dark island, one for the live ones if there are several, and one for the idle ones."""
    network, injections, notes = problem.network, problem.injections, []
    for island in problem.dark_islands[:NAMED]:
        clauses = ["its voltages and prices are null"]
        if (demand_mw := dark_demand_mw(problem, island, injections.typical_mw[None]).sum()) > NO_DEMAND_MW:
            amount = f"{demand_mw:,.6g} MW{' on average' * bool(input_names)}"
            clauses.append(f"its demand of {amount} {problem.fate_of_dark_demand}")
        stranded = np.flatnonzero((injections.p[island].sum(axis=0) * ~injections.is_load * injections.typical_mw) > 0)
        if len(stranded):
            names = [input_names[column] for column in stranded.tolist()]
            clauses.append(f"nothing is delivered by {some(names, NAMED)}")
        notes.append(
            f"The {island_name(network, island)} is dark, since it is cut off with no generator or DC line to "
            f"supply it: {'; '.join(clauses)}."
        )
    if others := _bus_names(network, [island[0] for island in problem.dark_islands[NAMED:]]):
        notes.append(f"Also dark: the islands of buses {others}.")
    if len(live := sorted(islands(network), key=len)) > 1:
        smaller = some([f"the {island_name(network, island)}" for island in live[:-1]])
        notes.append(f"The grid has {len(live):,} live islands, which no AC branch joins: the largest, and {smaller}.")
    if problem.objective == "cost" and len(idle := np.flatnonzero(network.buses.in_service & ~has_price(problem))):
        notes.append(f"Prices are null in the {island_name(network, idle)}: with no demand above Pmin, none is unique.")
    return notes


def _load_mw(problem: Problem, buses: Ints, mw: Floats) -> Floats:
    """(samples, buses): the case's demand, as the load inputs change it."""
    injections = problem.injections
    return problem.network.buses.pd_mw[buses] - (injections.p[buses] @ (mw * injections.is_load).T).T


def dark_demand_mw(problem: Problem, buses: Ints, mw: Floats) -> Floats:
    """(samples, buses): the load, and what injections below 0 draw. Nothing that would generate offsets them."""
    drawn = problem.injections.p[buses] @ (np.maximum(-mw, 0) * ~problem.injections.is_load).T
    return np.ascontiguousarray(np.maximum(_load_mw(problem, buses, mw), 0) + drawn.T)


def dark_demand_slopes(problem: Problem, is_dark: Bools, mw: Floats) -> Floats:
    """(samples, inputs): the derivative of the whole demand at the buses (samples, buses) that are dark."""
    p, has_load = problem.injections.p, _load_mw(problem, np.arange(is_dark.shape[1]), mw) > 0
    return -np.where(problem.injections.is_load, (is_dark & has_load) @ p, (mw < 0) * (is_dark @ p))


def island_name(network: Network, island: Ints) -> str:
    return f"island of bus{'es' * (len(island) > 1)} {_bus_names(network, island.tolist())}"


def _bus_names(network: Network, buses: Sequence[int]) -> str:
    shown = [mention(network, "bus", bus).removeprefix("bus ") for bus in buses[:NAMED]]
    return some([*shown, *buses[NAMED:]], NAMED)
