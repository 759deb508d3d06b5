"""The outputs of solved samples: read off a solution, or computed from its voltages and its dispatch."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.grid.costs import CostCurve
from asse_cli.grid.network import Network
from asse_cli.outputs.output import Output
from asse_cli.problems.breakers import series_impedances
from asse_cli.problems.opf import SPILL_PRICE, Problem
from asse_cli.problems.scale import on_own_base
from asse_cli.problems.solutions import Solutions, SolveStatus

_STORED = {"pg": "pg_mw", "qg": "qg_mvar", "vm": "vm", "va": "va_deg", "lmp": "lmp"}


def measure(problem: Problem, solutions: Solutions, outputs: Sequence[Output]) -> Floats:
    """Values (samples, outputs). NaN stands for null: an unsolved sample, a branch with no rating, no costs."""
    columns_of = defaultdict(list)
    for column, output in enumerate(outputs):
        columns_of[output.group].append(column)
    values = np.empty((len(solutions.status), len(outputs)))
    for group, columns in columns_of.items():
        values[:, columns] = _group(problem, solutions, group, np.array([outputs[k].index for k in columns]))
    values[solutions.status != SolveStatus.SOLVED] = np.nan
    return values


def objective_value(problem: Problem, solutions: Solutions) -> Floats:
    """What the OPF minimised (samples,): $/h with the price of shedding, or MW of loss with the price of spilling."""
    if problem.objective == "cost":
        return measure(problem, solutions, [Output("total_cost", "total_cost")])[:, 0]
    loss, curtailed = measure(problem, solutions, [Output("loss", "loss"), Output("curtailed", "curtailed")]).T
    return loss + SPILL_PRICE * curtailed


def _group(problem: Problem, solutions: Solutions, group: str, index: Ints) -> Floats:
    """One group's values (samples, index) at the given buses, generators or branches."""
    if group in _STORED:
        return getattr(solutions, _STORED[group])[:, index]
    if group not in ("pf", "qf", "loading"):
        return _total(problem, solutions, group)[:, None]
    at_from, at_to = _flows_mva(problem, solutions, index)
    if group == "loading":
        rating = problem.network.branches.rate_mva[index]
        return np.maximum(np.abs(at_from), np.abs(at_to)) / np.where(np.isfinite(rating), rating, np.nan)
    return at_from.real if group == "pf" else at_from.imag


def _total(problem: Problem, solutions: Solutions, group: str) -> Floats:
    network = problem.network
    match group:
        case "loss":
            at_from, at_to = _flows_mva(problem, solutions, np.arange(len(network.branches)))
            return _sum_rows(at_from.real + at_to.real)
        case "cost":
            return _cost(network, solutions)
        case "curtailed":
            return _sum_rows(solutions.curtailed_mw)
        case "shed":
            return _sum_rows(solutions.shed_mw)
        case "total_cost":
            return _cost(network, solutions) + (problem.shedding_price or 0.0) * _total(problem, solutions, "shed")
    raise ValueError(f"there is no output group {group!r}")


def _sum_rows(values: Floats) -> Floats:
    """NumPy's order of addition follows the layout in memory. One layout keeps a row's sum the same in any batch."""
    return np.ascontiguousarray(values).sum(axis=1)


def _flows_mva(
    problem: Problem, solutions: Solutions, index: Ints
) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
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
    at_from, at_to = np.zeros((2, len(solutions.status), len(index)), complex)
    at_from[:, on] = own * v_from**2 - series * across
    at_to[:, on] = own * v_to**2 - series * across.conj()
    return at_from, at_to


def _cost(network: Network, solutions: Solutions) -> Floats:
    """$/h for the P and Q of the generators, and for the DC lines, that are in service."""
    generators, lines = network.generators, network.dc_lines
    if generators.p_costs is None:
        return np.full(len(solutions.status), np.nan)
    return (
        _sum_curves(generators.p_costs, solutions.pg_mw, generators.in_service)
        + _sum_curves(generators.q_costs, solutions.qg_mvar, generators.in_service)
        + _sum_curves(lines.costs, solutions.dc_mw, lines.in_service)
    )


def _sum_curves(curves: Sequence[CostCurve] | None, power: Floats, in_service: Bools) -> Floats:
    total = np.zeros(len(power))
    for row, curve in enumerate(curves or ()):
        if in_service[row]:
            total += curve(power[:, row])
    return total
