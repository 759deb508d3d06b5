"""What follows from a solution's voltages and dispatch: flows, loss and cost."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.grid.costs import CostCurve, Polynomial
from asse_cli.grid.network import Network
from asse_cli.problems.breakers import series_impedances
from asse_cli.problems.conditions import Conditions
from asse_cli.problems.opf import SPILL_PRICE, Problem
from asse_cli.problems.scale import on_own_base
from asse_cli.problems.solutions import Solutions, SolveStatus

Flows: TypeAlias = tuple[NDArray[np.complex128], NDArray[np.complex128]]


def objective_value(problem: Problem, solutions: Solutions) -> Floats:
    """What is minimised, and audited: $/h with the price of shedding, or MW of loss with the price of spilling."""
    if problem.objective == "cost":
        return generation_cost(problem, solutions) + (problem.shedding_price or 0) * sum_rows(solutions.shed_mw)
    return loss_mw(problem, solutions) + SPILL_PRICE * sum_rows(solutions.curtailed_mw)


def conditions_of(problem: Problem, solutions: Solutions) -> Conditions:
    """For a problem whose equipment varies."""
    assert solutions.mw is not None
    return Conditions(problem, solutions.mw, solutions.out)


def running(problem: Problem, solutions: Solutions) -> tuple[Bools, Bools, Bools]:
    """Which generators, branches and DC lines are neither out nor dark, (samples, rows), where the equipment varies."""
    network, is_live = problem.network, ~np.isnan(solutions.vm)
    generators, branches, lines = conditions_of(problem, solutions).available
    return generators & is_live[:, network.generators.bus], branches & is_live[:, network.branches.from_bus], lines


def flows_mva(problem: Problem, solutions: Solutions, index: Ints) -> Flows:
    """The power (samples, index) that enters these branches at the from end, and at the to end.

    A branch is an ideal transformer at its from end, then a π section.
    """
    network = on_own_base(problem).network  # as it is solved, since the least impedance is in per unit
    branches = network.branches
    on = branches.in_service[index]
    live = index[on]
    start, end = branches.from_bus[live], branches.to_bus[live]
    v_from, v_to = solutions.vm[:, start] / branches.tap[live], solutions.vm[:, end]
    angle = np.radians(solutions.va_deg[:, start] - solutions.va_deg[:, end] - branches.shift_deg[live])
    across = v_from * v_to * np.exp(1j * angle)
    series = network.base_mva / series_impedances(network)[live].conj()  # the admittance's conjugate
    own = series + 0.5 * network.base_mva * (branches.g[live] - 1j * branches.b[live])
    shunt_from, shunt_to = network.base_mva * branches.end_shunts[:, live].conj()
    at_from, at_to = np.zeros((2, len(solutions.status), len(index)), complex)
    at_from[:, on] = (own + shunt_from * branches.tap[live] ** 2) * v_from**2 - series * across
    at_to[:, on] = (own + shunt_to) * v_to**2 - series * across.conj()
    if problem.ranges_vary:
        is_off = ~running(problem, solutions)[1][:, index] & (solutions.status == SolveStatus.SOLVED)[:, None]
        at_from[is_off] = at_to[is_off] = 0
    return at_from, at_to


def loadings(problem: Problem, solutions: Solutions, index: Ints, flows: Flows | None = None) -> Floats:
    """(samples, index): the apparent power at the worse end, over the rating. NaN where there is none."""
    (at_from, at_to), rating = flows or flows_mva(problem, solutions, index), problem.network.branches.rate_mva[index]
    if problem.controls and problem.controls.rating.nnz:
        rating = rating * conditions_of(problem, solutions).rating_factor[:, index]
    return np.maximum(np.abs(at_from), np.abs(at_to)) / np.where(np.isfinite(rating), rating, np.nan)


def loss_mw(problem: Problem, solutions: Solutions) -> Floats:
    at_from, at_to = flows_mva(problem, solutions, np.arange(len(problem.network.branches)))
    return sum_rows(at_from.real + at_to.real)


def sum_rows(values: Floats) -> Floats:
    """NumPy's order of addition follows the layout in memory. One layout keeps a row's sum the same in any batch."""
    return np.ascontiguousarray(values).sum(axis=1)


def generation_cost(problem: Problem, solutions: Solutions) -> Floats:
    """$/h for the P and Q of the generators, and for the DC lines, that are running."""
    if problem.network.generators.p_costs is None:
        return np.full(len(solutions.status), np.nan)
    total = np.zeros(len(solutions.status))
    for name, curves, in_service in cost_curves(problem.network):
        powers, factors = getattr(solutions, name), cost_factors(problem, solutions, name)
        total += sum(factors[:, row] * curves[row](powers[:, row]) for row in np.flatnonzero(in_service).tolist())
    return total


def cost_factors(problem: Problem, solutions: Solutions, name: str) -> Floats:
    """(samples, rows): what multiplies the cost curves of one of the powers. What is out costs nothing."""
    if not problem.equipment_varies:
        return np.broadcast_to(1.0, getattr(solutions, name).shape)
    generators, _, lines = running(problem, solutions)
    return lines.astype(np.float64) if name == "dc_mw" else generators * conditions_of(problem, solutions).cost_factor


def cost_curves(network: Network) -> list[tuple[str, Sequence[CostCurve], Bools]]:
    """For each power of `Solutions` that has a cost: its name, its curves, and which rows are in service."""
    gen, lines = network.generators, network.dc_lines
    powers = ("pg_mw", gen.p_costs, gen), ("qg_mvar", gen.q_costs, gen), ("dc_mw", lines.costs, lines)
    return [(name, curves, equipment.in_service) for name, curves, equipment in powers if curves]


def marginal_cost(curve: CostCurve, power: Floats) -> Floats:
    if isinstance(curve, Polynomial):
        return np.polyval(np.polyder(curve.coefficients), power)
    return curve.slopes[np.searchsorted(curve.power[1:-1], power)]
