"""The numbers that each sample loads into its lane. An outage changes only these, and never the sparsity pattern."""

from typing import NamedTuple

import numpy as np

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.problems.conditions import Conditions
from asse_cli.solvers.native.program import Program


class Override(NamedTuple):
    table: str  # of `KernelTables`
    field: str
    rows: Ints
    values: Floats | Bools  # (samples, rows)


class Supply(NamedTuple):
    """The linear part of a program, for each sample."""

    demand: Floats  # (samples, equations)
    coefficients: Floats  # (samples, terms)
    costs: Floats  # (powers, samples, units): of the marginal costs


def overrides(program: Program, conditions: Conditions, widening: Floats | float = 0.0) -> list[Override]:
    """The same fields for any samples of a program. `widening` is added to the levels of its `varying_limits`."""
    linear = _of_equipment(program, conditions) if conditions.problem.ranges_vary else _of_inputs(program, conditions)
    return [*linear, Override("limits", "level", program.varying_limits, levels(program, conditions) + widening)]


def levels(program: Program, conditions: Conditions) -> Floats:
    """(samples, varying limits)"""
    ends, limits, chosen = program.circuit.ends, program.circuit.limits, program.varying_limits
    found, at_end = np.tile(program.levels[chosen], (len(conditions), 1)), chosen - len(program.bounds.level)
    if conditions.problem.controls and len(chosen):
        rated = np.flatnonzero(np.isin(at_end, np.flatnonzero(limits.per_flow)))
        found[:, rated] *= conditions.rating_factor[:, ends.branch[limits.end[at_end[rated]]]] ** 2
    return found


def supply(program: Program, conditions: Conditions) -> Supply:
    """An equation of a dark bus, or of a generator that is off, becomes 0 = 0."""
    parameters, terms, mw, count = program.parameters, program.terms, conditions.mw, len(conditions)
    demand, coefficients = np.tile(program.demand, (count, 1)), np.tile(terms.coefficient, (count, 1))
    demand[:, parameters.equations], coefficients[:, program.share_terms] = (
        parameters.demands(mw),
        parameters.coefficients(mw),
    )
    costs, weights = program.marginal_costs.T[:, None].repeat(count, axis=1), np.ones((count, len(program.units)))
    weights[:, parameters.share_units] = amounts(program, conditions)
    if conditions.problem.equipment_varies:
        (offset, scale), holds = program.parts.of_units(conditions), _holding(program, conditions)
        demand = (demand - (program.supplies.T @ offset.T).T - _lost_dc_losses(program, conditions)) * holds
        coefficients *= scale[:, terms.unit] * holds[:, terms.equation]
        costs, weights = _composed(costs, offset, scale), weights * scale
        if conditions.problem.controls:
            weights *= np.where(program.parts.generator >= 0, conditions.cost_factor[:, program.parts.generator], 1)
    return Supply(demand, coefficients, costs * weights)


def amounts(program: Program, conditions: Conditions) -> Floats:
    """(samples, shares), p.u. Nothing at a dark bus is the solver's to spill or shed."""
    parameters = program.parameters
    found = parameters.amounts(conditions.mw)
    if conditions.problem.ranges_vary:
        _, first_term = np.unique(parameters.term_share, return_index=True)
        buses = program.circuit.buses[parameters.term_equation[first_term] % len(program.circuit)]
        found[:, parameters.term_share[first_term]] *= conditions.is_live[:, buses]
    return found


def _of_inputs(program: Program, conditions: Conditions) -> list[Override]:
    """Only the rows that inputs move. A share's cost is scaled by its amount, and a generator's by its factor."""
    parameters, (unit, power), mw = program.parameters, program.higher_powers, conditions.mw
    scaled, factors = parameters.share_units, parameters.amounts(mw)
    if (controls := conditions.problem.controls) and controls.cost.nnz:  # generators' units come before the shares
        priced = np.flatnonzero(np.isin(program.parts.generator, controls.cost.nonzero()[0]))
        scaled = np.r_[priced, scaled]
        factors = np.hstack([conditions.cost_factor[:, program.parts.generator[priced]], factors])
    higher = np.flatnonzero(np.isin(unit, scaled))
    rises = program.marginal_costs[unit[higher], power[higher]] * factors[:, np.searchsorted(scaled, unit[higher])]
    return [
        Override("equations", "demand", parameters.equations, parameters.demands(mw)),
        Override("terms", "coefficient", program.share_terms, parameters.coefficients(mw)),
        Override("units", "linear_cost", scaled, program.marginal_costs[scaled, 0] * factors),
        Override("coefficients", "value", higher, rises),
    ]


def _of_equipment(program: Program, conditions: Conditions) -> list[Override]:
    circuit, found, (unit, power) = program.circuit, supply(program, conditions), program.higher_powers
    ends = np.r_[np.arange(len(circuit.ends.near)), circuit.stiff_ends]  # as the workspace has them
    fields = [
        ("equations", "demand", found.demand),
        ("terms", "coefficient", found.coefficients),
        ("units", "linear_cost", found.costs[0]),
        ("coefficients", "value", found.costs[power, :, unit].T),
        ("ends", "is_closed", conditions.branches_on[:, circuit.ends.branch[ends]]),
        ("buses", "is_live", conditions.is_live[:, circuit.buses]),
        ("variables", "movable", program.movable[: len(circuit)] & ~new_references(program, conditions)),
    ]
    return [Override(table, field, np.arange(values.shape[1]), values) for table, field, values in fields]


def new_references(program: Program, conditions: Conditions) -> Bools:
    """(samples, buses of the circuit): in each island that outages leave with no fixed angle, the last bus eliminated.

    Its angle has no pivot of its own, as that of any island's reference has not.
    """
    circuit, rows = program.circuit, conditions.split
    island, last = conditions.island[rows][:, circuit.buses], np.zeros(conditions.island[rows].shape, np.int64)
    turn = np.arange(len(circuit)) + len(circuit) * circuit.is_reference
    np.maximum.at(last, (np.arange(len(rows))[:, None], island), turn)
    found = np.zeros((len(conditions), len(circuit)), bool)
    found[rows] = np.take_along_axis(last, island, axis=1) == np.arange(len(circuit))
    return found


def _holding(program: Program, conditions: Conditions) -> Bools:
    """(samples, equations)"""
    terms, count = program.terms, len(program.circuit)
    holds = np.ones((len(conditions), program.first_unit), bool)
    holds[:, :count] = holds[:, count : 2 * count] = conditions.is_live[:, program.circuit.buses]
    relations = np.flatnonzero((terms.equation >= 2 * count) & (program.parts.generator[terms.unit] >= 0))
    holds[:, terms.equation[relations]] = conditions.generators_on[:, program.parts.generator[terms.unit[relations]]]
    return holds


def _lost_dc_losses(program: Program, conditions: Conditions) -> Floats | float:
    """(samples, equations): the fixed losses of the DC lines that are out, which `program.demand` includes."""
    lines = program.network.dc_lines
    if not lines.loss0_mw.any():
        return 0.0
    lost = (lines.in_service & ~conditions.dc_lines_on) * lines.loss0_mw / program.network.base_mva
    found = np.zeros((program.first_unit, len(conditions)))
    np.add.at(found, program.circuit.position[lines.to_bus], lost.T)
    return found.T


def _composed(coefficients: Floats, offset: Floats, scale: Floats) -> Floats:
    """The coefficients of p(offset + scale·x), by Horner's rule. They rise along the first axis."""
    found = np.zeros(coefficients.shape)
    for coefficient in coefficients[::-1]:
        found[1:] = offset * found[1:] + scale * found[:-1]
        found[0] = offset * found[0] + coefficient
    return found
