"""An OPF as the nonlinear program that the kernels solve.

With n buses in service, the variables are n angles, n voltages, a placeholder for each linear relation between units,
the P and then the Q of each stiff rating, and the units. The equations are n balances of P, n of Q, those relations,
and one for each such flow. Variable k is eliminated together with equation k, but a resistive bus swaps its two. The
limits are the variables' bounds, the limits at branch ends, and t ≥ 0 for each elastic variable.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.errors import InputError
from asse_cli.grid.network import Network
from asse_cli.problems.breakers import voltage_limits
from asse_cli.problems.conditions import Conditions
from asse_cli.problems.opf import TIE_BREAKING_SHARE, Problem
from asse_cli.solvers.native.circuit import Circuit
from asse_cli.solvers.native.equipment import add_dc_lines, add_generators
from asse_cli.solvers.native.parameters import Parameters, add_inputs
from asse_cli.solvers.native.parts import Parts, widest
from asse_cli.solvers.native.units import Dispatch, DispatchUnit, Quantity

LEAST_RANGE = 1e-8  # p.u.: a variable whose limits are closer than the solver's tolerance is fixed


@dataclass(frozen=True)
class Bounds:
    """Limits sign·x ≤ level."""

    variable: Ints
    sign: Floats
    level: Floats


@dataclass(frozen=True)
class UnitTerms:
    """What the units supply to the equations, sorted by unit."""

    unit: Ints
    equation: Ints
    coefficient: Floats


@dataclass(frozen=True)
class Program:
    network: Network
    circuit: Circuit
    demand: Floats  # for each equation
    units: tuple[DispatchUnit, ...]
    parameters: Parameters
    quantities: dict[str, list[Quantity]]  # by their names in `Solutions`
    price_scale: float  # the $/MWh that the solver counts as 1
    loss_weight: float
    soft_limits: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # those that may be exceeded,
    penalties: Floats = field(default_factory=lambda: np.zeros(0))  # and the cost of doing so
    released: tuple[int, ...] = ()  # variables that move although their limits are equal, since those are soft
    varying_limits: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # each sample gives their levels

    @property
    def first_unit(self) -> int:
        return len(self.demand)

    @property
    def first_flow(self) -> int:
        return self.first_unit - 2 * len(self.circuit.stiff)

    @property
    def flows(self) -> Ints:
        return np.arange(self.first_flow, self.first_unit)

    @property
    def shares(self) -> Ints:
        """The variables for the shares that are spilled or shed."""
        return self.first_unit + self.parameters.share_units

    @cached_property
    def sums(self) -> dict[str, csr_array]:
        """(rows of the case, variables) for each of `quantities`: what a variable adds to it."""
        return {
            name: self._matrix([{self.first_unit + unit: q.share for unit in q.units} for q in each])
            for name, each in self.quantities.items()
        }

    @cached_property
    def terms(self) -> UnitTerms:
        entries = [(index, *entry) for index, unit in enumerate(self.units) for entry in unit.supplies.items()]
        unit, equation, coefficient = np.array(entries).reshape(-1, 3).T
        return UnitTerms(unit.astype(np.int64), equation.astype(np.int64), coefficient)

    @cached_property
    def share_terms(self) -> Ints:
        """Where the terms of `parameters` are among `terms`."""
        parameters, keys = self.parameters, self.terms.unit * self.first_unit + self.terms.equation
        order = np.argsort(keys)
        wanted = parameters.share_units[parameters.term_share] * self.first_unit + parameters.term_equation
        return order[np.searchsorted(keys, wanted, sorter=order)]

    @cached_property
    def marginal_costs(self) -> Floats:
        """(units, powers): each one's coefficients, from the constant up."""
        size = max((len(unit.marginal_cost) for unit in self.units), default=1)
        padded = [unit.marginal_cost + (0.0,) * (size - len(unit.marginal_cost)) for unit in self.units]
        return np.reshape(padded, (-1, size))

    @cached_property
    def higher_powers(self) -> tuple[Ints, Ints]:
        """The unit and the power of each coefficient but the constants, by unit and from the highest power down."""
        places = [
            (k, power) for k, unit in enumerate(self.units) for power in range(len(unit.marginal_cost) - 1, 0, -1)
        ]
        unit, power = np.array(places, np.int64).reshape(-1, 2).T
        return unit, power

    @cached_property
    def parts(self) -> Parts:
        return Parts(self.quantities, self.units)

    @cached_property
    def supplies(self) -> csr_array:
        """(units, equations)"""
        return self._matrix([unit.supplies for unit in self.units])[:, : self.first_unit]

    def _matrix(self, rows: list[dict[int, float]]) -> csr_array:
        entries = np.array([(k, *entry) for k, row in enumerate(rows) for entry in row.items()]).reshape(-1, 3)
        return csr_array((entries[:, 2], entries[:, :2].T.astype(np.int64)), (len(rows), len(self.movable)))

    def powers(self, name: str, variables: Floats, conditions: Conditions) -> Floats:
        """(samples, rows of the case): one of `quantities`, in p.u."""
        if conditions.problem.ranges_vary:
            return self.parts.powers(name, variables[:, self.first_unit :], conditions)
        return (self.sums[name] @ variables.T).T + [quantity.offset for quantity in self.quantities[name]]

    @cached_property
    def partners(self) -> Ints:
        """The equation that is eliminated with each variable before the units, and likewise the reverse."""
        count, swapped = len(self.circuit), np.flatnonzero(self.circuit.is_resistive)
        partners = np.arange(self.first_unit)
        partners[swapped], partners[count + swapped] = count + swapped, swapped
        return partners

    @cached_property
    def ranges(self) -> tuple[Floats, Floats]:
        """Each variable's lower and upper bound."""
        buses, rows, is_reference = self.network.buses, self.circuit.buses, self.circuit.is_reference
        angle, (vmin, vmax) = np.radians(buses.va_deg[rows]), voltage_limits(self.network)
        further = np.where(np.arange(2 * len(rows), self.first_unit) < self.first_flow, 0.0, np.inf)
        units = np.array([(unit.lower, unit.upper) for unit in self.units]).reshape(-1, 2)
        return (
            np.concatenate([np.where(is_reference, angle, -np.inf), vmin[rows], -further, units[:, 0]]),
            np.concatenate([np.where(is_reference, angle, np.inf), vmax[rows], further, units[:, 1]]),
        )

    @cached_property
    def movable(self) -> Bools:
        lower, upper = self.ranges
        return (upper - lower > LEAST_RANGE) | np.isin(np.arange(len(lower)), self.released)

    @cached_property
    def bounds(self) -> Bounds:
        level = np.column_stack([-self.ranges[0], self.ranges[1]])
        variable, is_upper = np.nonzero(np.isfinite(level) & self.movable[:, None])
        return Bounds(variable, 2.0 * is_upper - 1.0, level[variable, is_upper])

    @cached_property
    def levels(self) -> Floats:
        return np.concatenate([self.bounds.level, self.circuit.limits.level, np.zeros(len(self.soft_limits))])

    @property
    def limit_count(self) -> int:
        return len(self.bounds.variable) + len(self.circuit.limits.end) + len(self.soft_limits)


def formulate(problem: Problem) -> Program:
    """Raises `InputError` for a problem that cannot be posed."""
    _check(problem)
    network = problem.network if problem.objective == "cost" else _without_costs(problem.network)
    controls, count = problem.controls, len(network.generators)
    rating_varies = controls.rating.sum(axis=1) != 0 if controls else np.zeros(len(network.branches), bool)
    cost_input = (controls.cost != 0) @ (1 + np.arange(controls.cost.shape[1])) if controls else np.zeros(count, int)
    circuit = Circuit.of(network, rating_varies)
    demand = np.concatenate([network.buses.pd_mw[circuit.buses], network.buses.qd_mvar[circuit.buses]])
    dispatch = Dispatch(network.base_mva, list(demand / network.base_mva))
    quantities = add_generators(dispatch, widest(problem, network), circuit, cost_input)
    quantities |= add_dc_lines(dispatch, network, circuit)
    price_scale = _mean_marginal_cost(dispatch.units)
    parameters = add_inputs(dispatch, problem, circuit)
    tie_break = TIE_BREAKING_SHARE if problem.injections.curtailable.any() else 0.0
    program = Program(
        network=network,
        circuit=circuit,
        demand=np.pad(dispatch.demand, (0, 2 * len(circuit.stiff))),
        units=tuple(unit.priced_in(price_scale) for unit in dispatch.units),
        parameters=parameters,
        quantities=quantities,
        price_scale=price_scale,
        loss_weight=1.0 if problem.objective == "loss" else tie_break,
    )
    varying = np.flatnonzero((circuit.limits.per_flow > 0) & rating_varies[circuit.ends.branch[circuit.limits.end]])
    return replace(program, varying_limits=len(program.bounds.level) + varying) if len(varying) else program


def _check(problem: Problem) -> None:
    name, buses, branches = problem.network.name, problem.network.buses, problem.network.branches
    if problem.objective == "cost" and problem.network.generators.p_costs is None:
        raise InputError(f"{name} has no generator costs; use the objective loss, or give a cost curve")
    if problem.objective == "loss" and problem.shedding_price is not None:
        raise InputError("load cannot be shed at a price under the objective loss; use the objective cost")
    crossed = buses.in_service & ~((buses.vmin <= buses.vmax) & (buses.vmax > 0))
    if crossed.any():
        bus = buses.number[crossed][0]
        raise InputError(f"{name}: bus {bus} has no positive voltage between its limits; mend them")
    crossed = branches.in_service & (branches.angmin_deg > branches.angmax_deg)
    if crossed.any():
        raise InputError(f"{name}: branch {np.argmax(crossed) + 1} has no room between its angle limits; mend them")


def _without_costs(network: Network) -> Network:
    generators = replace(network.generators, p_costs=None, q_costs=None)
    return replace(network, generators=generators, dc_lines=replace(network.dc_lines, costs=None))


def _mean_marginal_cost(units: list[DispatchUnit]) -> float:
    """In $/MWh, over the units that have one, each in the middle of its range. 1 if none has."""
    priced = [unit for unit in units if any(unit.marginal_cost)]
    ranges = np.reshape([(unit.lower, unit.upper) for unit in priced], (-1, 2))
    middles = np.nan_to_num(ranges, posinf=1, neginf=-1).mean(axis=1).tolist()
    costs = [
        abs(sum(coefficient * middle**power for power, coefficient in enumerate(unit.marginal_cost)))
        for unit, middle in zip(priced, middles, strict=True)
    ]
    return float(np.mean(costs)) if any(costs) else 1.0
