"""Dark islands: parts of a network that are cut off from every source that could hold their voltage.

They are taken out of service before a backend sees the problem. Their demand is then added to its solutions as shed,
and their curtailable plants as curtailed.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.grid.islands import islands
from asse_cli.grid.network import Network
from asse_cli.outputs.output import Output
from asse_cli.problems.opf import Problem
from asse_cli.problems.solutions import Backend, DifferentiatingBackend, Failure, Sensitivities, Solutions, SolveStatus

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


def de_energised(problem: Problem) -> Problem:
    """The problem with its dark islands out of service, and listed. Solve it with `WithDarkIslands`."""
    network, dark = problem.network, dark_islands(problem.network)
    if not dark:
        return problem
    buses, generators, branches = network.buses, network.generators, network.branches
    live = buses.in_service.copy()
    live[np.concatenate(dark)] = False
    must_consume_mw = np.where(generators.in_service & ~live[generators.bus], -generators.pmax_mw, 0)
    network = replace(
        network,
        buses=replace(
            buses, in_service=live, pd_mw=buses.pd_mw + np.bincount(generators.bus, must_consume_mw, len(live))
        ),
        generators=replace(generators, in_service=generators.in_service & live[generators.bus]),
        branches=replace(branches, in_service=branches.in_service & live[branches.from_bus]),
    )
    return replace(problem, network=network, dark_islands=tuple(dark))


def dark_notes(problem: Problem, input_names: Sequence[str] = ()) -> list[str]:
    """A note for each dark island."""
    injections, notes = problem.injections, []
    for island in problem.dark_islands[:NAMED]:
        clauses = ["its voltages and prices are null"]
        if (demand_mw := _demand_mw(problem, island, injections.typical_mw[None]).sum()) > NO_DEMAND_MW:
            fate = "leaves the OPF without a solution" if problem.shedding_price is None else "counts as shed"
            clauses.append(f"its demand of {demand_mw:,.6g} MW{' on average' * bool(input_names)} {fate}")
        stranded = np.flatnonzero((injections.p[island].sum(axis=0) * ~injections.is_load * injections.typical_mw) > 0)
        if len(stranded):
            clauses.append(f"nothing is delivered by {_some([input_names[column] for column in stranded.tolist()])}")
        notes.append(
            f"The {_name(problem.network, island)} is dark, since it is cut off with no generator or DC line to "
            f"supply it: {'; '.join(clauses)}."
        )
    if others := problem.dark_islands[NAMED:]:
        notes.append(f"Also dark: the islands of buses {_some([problem.network.buses.number[k[0]] for k in others])}.")
    return notes


class WithDarkIslands:
    """Any backend, for a problem that `de_energised` has found dark islands in."""

    def __init__(self, problem: Problem, backend_for: Callable[[Problem], Backend]) -> None:
        injections = problem.injections
        self._problem, self._buses = problem, np.concatenate(problem.dark_islands)
        self._spilled = injections.curtailable & (injections.p[self._buses].sum(axis=0) != 0)
        reaching = replace(injections, curtailable=injections.curtailable & ~self._spilled)
        self._backend = backend_for(replace(problem, injections=reaching, dark_islands=()))

    def solve(self, mw: Floats) -> Solutions:
        return self._completed(self._backend.solve(mw), mw)

    def solve_with_sensitivities(self, mw: Floats, outputs: Sequence[Output]) -> tuple[Solutions, Sensitivities]:
        energised, found = cast(DifferentiatingBackend, self._backend).solve_with_sensitivities(mw, outputs)
        solutions, price = self._completed(energised, mw), self._problem.shedding_price or 0.0
        shed, spilled = solutions.shed_mw[:, self._buses].sum(axis=1), solutions.curtailed_mw @ self._spilled
        shed_slopes = _demand_slopes(self._problem, self._buses, mw)
        added = {
            "shed": (shed, shed_slopes),
            "total_cost": (price * shed, price * shed_slopes),
            "curtailed": (spilled, self._spilled * (mw > 0)),
        }
        for column, output in enumerate(outputs):
            if output.group in added:
                found.unclipped[:, column] += added[output.group][0]
                found.gradients[:, column] += added[output.group][1]
        unsolved = solutions.status != SolveStatus.SOLVED
        found.unclipped[unsolved] = found.gradients[unsolved] = np.nan
        return solutions, found

    def _completed(self, solutions: Solutions, mw: Floats) -> Solutions:
        solutions.curtailed_mw[:] += self._spilled * np.maximum(mw, 0)
        if self._problem.shedding_price is not None:
            solutions.shed_mw[:, self._buses] += _demand_mw(self._problem, self._buses, mw)
            return solutions
        failures, unserved = list(solutions.failures), np.zeros(len(mw), bool)
        for island in self._problem.dark_islands:
            demand_mw, name = _demand_mw(self._problem, island, mw).sum(axis=1), _name(self._problem.network, island)
            for sample in np.flatnonzero((demand_mw > NO_DEMAND_MW) & ~unserved):
                reason = f"the {name} is dark: no generator or DC line can supply its {demand_mw[sample]:,.6g} MW"
                failures[sample], unserved[sample] = Failure(f"demand in the dark {name}", reason), True
        tables: dict[str, Any] = {
            field: np.where(unserved[:, None], np.nan, values)
            for field, values in vars(solutions).items()
            if isinstance(values, np.ndarray) and values.ndim == 2
        }
        status = np.where(unserved, SolveStatus.INFEASIBLE, solutions.status)
        return replace(solutions, status=status, failures=tuple(failures), **tables)


def _load_mw(problem: Problem, buses: Ints, mw: Floats) -> Floats:
    """(samples, buses): the case's demand, as the load inputs change it."""
    injections = problem.injections
    return problem.network.buses.pd_mw[buses] - (injections.p[buses] @ (mw * injections.is_load).T).T


def _demand_mw(problem: Problem, buses: Ints, mw: Floats) -> Floats:
    """(samples, buses): the load, and what injections below 0 draw. Nothing that would generate offsets them."""
    drawn = problem.injections.p[buses] @ (np.maximum(-mw, 0) * ~problem.injections.is_load).T
    return np.ascontiguousarray(np.maximum(_load_mw(problem, buses, mw), 0) + drawn.T)


def _demand_slopes(problem: Problem, buses: Ints, mw: Floats) -> Floats:
    """(samples, inputs): the derivative of these buses' whole demand."""
    p, has_load = problem.injections.p[buses], _load_mw(problem, buses, mw) > 0
    return -np.where(problem.injections.is_load, has_load @ p, (mw < 0) * p.sum(axis=0))


def _name(network: Network, island: Ints) -> str:
    return f"island of bus{'es' * (len(island) > 1)} {_some(network.buses.number[island].tolist())}"


def _some(items: Sequence[object]) -> str:
    more = f" and {len(items) - NAMED:,} more" if len(items) > NAMED else ""
    return ", ".join(map(str, items[:NAMED])) + more
