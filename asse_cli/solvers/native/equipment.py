"""Generators, dispatchable loads and DC lines as units, with MATPOWER's meaning.

With n buses in the circuit, equation i is the P balance of bus i, and equation n + i its Q balance.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asse_cli.arrays import Ints
from asse_cli.errors import InputError
from asse_cli.grid.costs import CostCurve, Polynomial
from asse_cli.grid.network import Generators, Network
from asse_cli.problems.dc_lines import sending_range_mw
from asse_cli.solvers.native.circuit import Circuit
from asse_cli.solvers.native.units import Dispatch, DispatchUnit, Quantity


class Member(NamedTuple):
    """A generator's P or Q that others on its bus can stand in for, at the same constant price."""

    quantities: list[Quantity]
    row: int
    lower_mw: float
    upper_mw: float


def add_generators(
    dispatch: Dispatch, network: Network, circuit: Circuit, cost_input: Ints
) -> dict[str, list[Quantity]]:
    """Returns each generator's P and Q, under their names in `Solutions`. `cost_input` tells whose costs move alike."""
    generators = network.generators
    p, q = [Quantity()] * len(generators), [Quantity()] * len(generators)
    pools: dict[tuple[int, float, int], list[Member]] = defaultdict(list)  # by equation, marginal cost and its input
    is_load = generators.is_dispatchable_load
    for row in map(int, np.flatnonzero(generators.in_service)):
        name, bus = f"{network.name}: generator {row + 1}", int(circuit.position[generators.bus[row]])
        q_per_p = _load_q_per_p(name, generators, row) if is_load[row] else 0.0
        has_curve = generators.pc1_mw[row] != generators.pc2_mw[row]
        p_range = generators.pmin_mw[row], generators.pmax_mw[row]
        q_range = (-np.inf, np.inf) if q_per_p else (generators.qmin_mvar[row], generators.qmax_mvar[row])
        for quantities, label, (lower, upper), cost, equation in (
            (p, "P", p_range, _curve(generators.p_costs, row), bus),
            (q, "Q", q_range, _curve(generators.q_costs, row), len(circuit) + bus),
        ):
            price = _constant_price(cost)
            if price is not None and not (q_per_p or has_curve) and -np.inf < lower < upper < np.inf:
                pools[equation, price, cost_input[row] if price else 0].append(Member(quantities, row, lower, upper))
            else:
                quantities[row] = dispatch.add_power(f"{name}'s {label}", lower, upper, cost, {equation: 1.0})
        if q_per_p:
            dispatch.add_equation([(q_per_p, p[row]), (-1.0, q[row])], 0.0)
        if has_curve:
            _add_capability_curve(dispatch, generators, row, p[row], q[row])
    for (equation, price, _), members in pools.items():
        _add_pool(dispatch, equation, price, members)
    return {"pg_mw": p, "qg_mvar": q}


def add_dc_lines(dispatch: Dispatch, network: Network, circuit: Circuit) -> dict[str, list[Quantity]]:
    """Returns each line's P, and its Q at both ends, under their names in `Solutions`."""
    lines = network.dc_lines
    p, q_from, q_to = ([Quantity()] * len(lines) for _ in range(3))
    for row in map(int, np.flatnonzero(lines.in_service)):
        name = f"{network.name}: DC line {row + 1}"
        start, finish = int(circuit.position[lines.from_bus[row]]), int(circuit.position[lines.to_bus[row]])
        supplies = {start: -1.0}
        supplies[finish] = supplies.get(finish, 0.0) + 1.0 - lines.loss1[row]
        dispatch.demand[finish] += lines.loss0_mw[row] / network.base_mva
        p[row] = dispatch.add_power(f"{name}'s P", *sending_range_mw(network, row), _curve(lines.costs, row), supplies)
        for q, low, high, bus in (
            (q_from, lines.qmin_from_mvar, lines.qmax_from_mvar, start),
            (q_to, lines.qmin_to_mvar, lines.qmax_to_mvar, finish),
        ):
            q[row] = dispatch.add_power(f"{name}'s Q", low[row], high[row], None, {len(circuit) + bus: 1.0})
    return {"dc_mw": p, "dc_from_mvar": q_from, "dc_to_mvar": q_to}


def _curve(curves: Sequence[CostCurve] | None, row: int) -> CostCurve | None:
    return curves[row] if curves else None


def _constant_price(cost: CostCurve | None) -> float | None:
    if isinstance(cost, Polynomial) and not any(cost.coefficients[:-2]):
        return sum(cost.coefficients[-2:-1], 0.0)
    return None if cost else 0.0


def _add_pool(dispatch: Dispatch, equation: int, price: float, members: list[Member]) -> None:
    """The OPF determines only the members' sum. They all stand at the same point of their ranges."""
    lower = sum(member.lower_mw for member in members) / dispatch.base_mva
    upper = sum(member.upper_mw for member in members) / dispatch.base_mva
    total = dispatch.add(DispatchUnit(lower, upper, (price,), {equation: 1.0}))
    for quantities, row, lower_mw, upper_mw in members:
        share = (upper_mw - lower_mw) / dispatch.base_mva / (upper - lower)
        quantities[row] = Quantity(total, share, lower_mw / dispatch.base_mva - share * lower)


def _load_q_per_p(name: str, generators: Generators, row: int) -> float:
    """A dispatchable load's Q/P, which its one Q limit that is not 0 sets."""
    q_per_p = (generators.qmin_mvar[row] + generators.qmax_mvar[row]) / generators.pmin_mw[row]
    if not np.isfinite(q_per_p):
        raise InputError(f"{name} is a dispatchable load, whose Q limit sets its power factor; make that limit finite")
    return float(q_per_p)


def _add_capability_curve(dispatch: Dispatch, generators: Generators, row: int, p: Quantity, q: Quantity) -> None:
    """Keep Q under the line through the two upper points, and over the line through the two lower ones."""
    p1, p2 = generators.pc1_mw[row], generators.pc2_mw[row]
    for sign, q1, q2 in (
        (1.0, generators.qc1max_mvar[row], generators.qc2max_mvar[row]),
        (-1.0, generators.qc1min_mvar[row], generators.qc2min_mvar[row]),
    ):
        if np.isfinite(q1) and np.isfinite(q2):
            slope = (q2 - q1) / (p2 - p1)
            room = Quantity(dispatch.add(DispatchUnit(0.0, np.inf)))
            dispatch.add_equation([(1.0, q), (-slope, p), (sign, room)], (q1 - slope * p1) / dispatch.base_mva)
