"""The table of output kinds. Their order is that of the columns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.outputs.elements import BRANCH, BUS, GENERATOR, Element
from asse_cli.problems.dark import has_demand, has_price
from asse_cli.problems.markets import PlantBalance, rents
from asse_cli.problems.opf import Problem
from asse_cli.problems.quantities import (
    Flows,
    flows_mva,
    generation_cost,
    loadings,
    loss_mw,
    objective_value,
    running,
    sum_rows,
)
from asse_cli.problems.solutions import Solutions

# The values (samples, elements) at some indices of the kind's element, or (samples,) for the whole grid.
Measure: TypeAlias = Callable[[Problem, Solutions, Ints], Floats]


@dataclass(frozen=True)
class FromFlows:
    """A measure that needs only the flows of its branches, so that several kinds can share those."""

    of: Callable[[Problem, Solutions, Ints, Flows], Floats]

    def __call__(self, problem: Problem, solutions: Solutions, index: Ints) -> Floats:
        return self.of(problem, solutions, index, flows_mva(problem, solutions, index))


@dataclass(frozen=True)
class Binding:
    """The risks that a kind's limits bind."""

    any_name: str  # of the risk that any of them does
    label: str  # of one limit
    edit: tuple[str, str] | None  # the columns of network.edit with the lower and upper limit; None: only a rating


@dataclass(frozen=True)
class LimitViolation:
    """The risks that a kind's limits are exceeded, where the problem lets them be."""

    any_names: tuple[str, ...]  # of the risks that any of them is
    label: str  # of one limit


@dataclass(frozen=True)
class OutputKind:
    title: str
    unit: str
    resolution: float  # differences below this are the solver's noise, on a transmission grid
    measure: Measure
    element: Element | None = None  # None: one output for the whole grid
    has_value: Callable[[Problem], Bools | bool] = lambda problem: True  # false where it is null in every solution
    chosen: Literal["by name", "by all", "always"] = "by name"  # "always": wherever the problem has it
    is_cost: bool = False  # it has a CVaR
    binding: Binding | None = None
    extremes: Mapping[str, tuple[int, str]] = field(default_factory=dict)  # the side and title of each, by name
    driven_by: str | None = None  # a kind whose rare values above 0 move this one's mean
    when_positive: str | None = None  # the name of the risk that it is above 0
    violation: LimitViolation | None = None
    gives_up_name: bool = False  # to a user's total, and takes a prefix. So does every kind added since format 1
    of_plants: str | None = None  # there is one for each plant, named with this word and its input's name


def _stored(name: str) -> Measure:
    return lambda problem, solutions, index: getattr(solutions, name)[:, index]


def _summed(name: str) -> Measure:
    return lambda problem, solutions, index: sum_rows(getattr(solutions, name))


def _of_plants(title: str, word: str, unit: str, quantity: str, driven_by: str | None = None) -> OutputKind:
    def measure(problem: Problem, solutions: Solutions, index: Ints) -> Floats:
        return getattr(PlantBalance(problem, solutions, index), quantity)

    resolution = 1e-3 if unit == "MW" else PAYMENT_RESOLUTION
    return OutputKind(title, unit, resolution, measure, driven_by=driven_by, gives_up_name=True, of_plants=word)


def _angle(problem: Problem, solutions: Solutions, index: Ints) -> Floats:
    branches = problem.network.branches
    across = solutions.va_deg[:, branches.from_bus[index]] - solutions.va_deg[:, branches.to_bus[index]]
    return np.where(running(problem, solutions)[1][:, index], across, np.nan) if problem.equipment_varies else across


def _is_live(problem: Problem) -> Bools:
    return problem.network.buses.in_service


LIMIT_VIOLATED = "limit_violated"
PLANTS = "plants"  # in a config, the group of all the kinds that are `of_plants`
PAYMENT_RESOLUTION = 0.1  # $/h: that of a price, on 100 MW

# fmt: off
KINDS: dict[str, OutputKind] = {
    "pg": OutputKind(
        "Active power", "MW", 1e-3, _stored("pg_mw"), GENERATOR, chosen="by all",
        binding=Binding("generator_at_limit", "Generator {number} is at its {side} active power", ("pmin", "pmax")),
    ),
    "qg": OutputKind(
        "Reactive power", "MVAr", 1e-3, _stored("qg_mvar"), GENERATOR, chosen="by all",
        binding=Binding("generator_q_at_limit", "Generator {number} is at its {side} reactive power", ("qmin", "qmax")),
    ),
    "vm": OutputKind(
        "Voltage", "p.u.", 1e-5, _stored("vm"), BUS, _is_live, "by all",
        binding=Binding("voltage_at_limit", "Bus {number} is at its {side} voltage", ("vmin", "vmax")),
        extremes={"vm_min": (-1, "Lowest voltage"), "vm_max": (1, "Highest voltage")},
        violation=LimitViolation(("voltage_violated", LIMIT_VIOLATED), "Bus {number} is {beyond} its {side} voltage"),
    ),
    "va": OutputKind("Voltage angle", "degrees", 1e-4, _stored("va_deg"), BUS, _is_live, "by all"),
    "pf": OutputKind(
        "Active flow", "MW", 1e-3, FromFlows(lambda p, s, _, flows: flows[0].real), BRANCH, chosen="by all"
    ),
    "qf": OutputKind(
        "Reactive flow", "MVAr", 1e-3, FromFlows(lambda p, s, _, flows: flows[0].imag), BRANCH, chosen="by all"
    ),
    "loading": OutputKind(
        "Loading", "1", 1e-5, FromFlows(loadings), BRANCH, lambda p: np.isfinite(p.network.branches.rate_mva),
        "by all",
        binding=Binding("branch_at_limit", "Branch {number} is at its rating", None),
        extremes={"loading_max": (1, "Highest loading")},
        violation=LimitViolation(("branch_overloaded", LIMIT_VIOLATED), "Branch {number} is above its rating"),
    ),
    "lmp": OutputKind("Marginal price", "$/MWh", 1e-3, _stored("lmp"), BUS, has_price, "by all", driven_by="shed"),
    "loss": OutputKind("Network loss", "MW", 1e-3, lambda p, s, _: loss_mw(p, s), chosen="by all"),
    "cost": OutputKind(
        "Generation cost", "$/h", 1e-3, lambda p, s, _: generation_cost(p, s),
        has_value=lambda p: p.network.generators.p_costs is not None, chosen="by all", is_cost=True,
    ),
    "curtailed": OutputKind(
        "Curtailed power", "MW", 1e-3, _summed("curtailed_mw"), chosen="always", when_positive="curtailment"
    ),
    "shed": OutputKind("Shed load", "MW", 1e-3, _summed("shed_mw"), chosen="always", when_positive="shedding"),
    "total_cost": OutputKind(
        "Cost with shedding", "$/h", 1e-3, lambda p, s, _: objective_value(p, s), chosen="always", is_cost=True,
        driven_by="shed",
    ),
    "unserved": OutputKind(
        "Unserved load", "MW", 1e-3, _stored("shed_mw"), BUS, has_demand, driven_by="shed", gives_up_name=True
    ),
    "angle": OutputKind(
        "Angle across a branch", "degrees", 1e-4, _angle, BRANCH, lambda p: p.network.branches.in_service,
        violation=LimitViolation(("angle_violated",), "The angle across branch {number} is {beyond} its {side}"),
        gives_up_name=True,
    ),
    "slack": OutputKind(
        "Power beyond the generators' shares", "MW", 1e-3, _summed("slack_mw"), chosen="always", gives_up_name=True,
        violation=LimitViolation(("slack_exceeded",), "The reference generator takes what the others cannot"),
    ),
    "dark": OutputKind(
        "Demand in the dark", "MW", 1e-3, _summed("shed_mw"), chosen="always", gives_up_name=True,
        violation=LimitViolation(("demand_dark", LIMIT_VIOLATED), "Demand is left in the dark"),
    ),
    "available": _of_plants("Power available", "available", "MW", "available_mw"),
    "delivered": _of_plants("Power delivered", "delivered", "MW", "delivered_mw"),
    "undelivered": _of_plants("Power curtailed", "curtailed", "MW", "curtailed_mw", driven_by="curtailed"),
    "revenue": _of_plants("Revenue", "revenue", "$/h", "revenue", driven_by="shed"),
    "shadow_price": OutputKind(
        "Shadow price", "$/MVAh", 1e-3, _stored("shadow_price"), BRANCH,
        lambda p: p.network.branches.in_service & np.isfinite(p.network.branches.rate_mva),
        driven_by="shed", gives_up_name=True,
    ),
    "rent": OutputKind(
        "Congestion rent", "$/h", PAYMENT_RESOLUTION, FromFlows(rents), BRANCH, driven_by="shed", gives_up_name=True
    ),
}
# fmt: on
DISPATCH, COST, LOSS, SHED, TOTAL_COST = "pg", "cost", "loss", "shed", "total_cost"  # the kinds that studies build on


def is_numbered(name: str) -> bool:
    """Whether this is the name of one element's output, where only a table's text is at hand."""
    group, _, number = name.rpartition("_")
    return group in KINDS and KINDS[group].element is not None and number.isdecimal()
