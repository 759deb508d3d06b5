"""The sensitivities of plants' outputs and of rents, by the product rule from those of powers and prices."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.problems.markets import PlantBalance, paid_prices
from asse_cli.problems.opf import Problem
from asse_cli.problems.quantities import flows_mva
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import Solutions
from asse_cli.solvers.interface import Sensitivities, Wanted

Differentiate: TypeAlias = Callable[[Scenarios, Solutions, Wanted], Sensitivities]
Gradients: TypeAlias = Callable[[str, Ints], Floats]  # (samples, elements, inputs), of a kind at some of its elements

PLANT_POWERS = ("available", "delivered", "undelivered")
DERIVED = (*PLANT_POWERS, "revenue", "rent")


def with_markets(
    problem: Problem, differentiate: Differentiate, scenarios: Scenarios, solutions: Solutions, wanted: Wanted
) -> Sensitivities:
    """`differentiate` also knows `pt`, the flow into a branch's to end, and `spilled`, an input's curtailed MW."""
    places = defaultdict(list)
    for place, (group, _) in enumerate(wanted):
        places[group if group in DERIVED else ""].append(place)
    own = places.pop("", [])
    if not places:
        return differentiate(scenarios, solutions, wanted)
    solutions = replace(solutions, mw=scenarios.mw, out=scenarios.out)
    indices = {group: np.array([wanted[place][1] for place in chosen]) for group, chosen in places.items()}
    factors = [factor for group, index in indices.items() for factor in _factors(problem, group, index)]
    column = {each: at for at, each in enumerate(dict.fromkeys([*(wanted[place] for place in own), *factors]))}
    found, direct = differentiate(scenarios, solutions, list(column)), [column[wanted[place]] for place in own]
    gradients = np.zeros((len(scenarios), len(wanted), scenarios.mw.shape[1]))
    overshoot = np.zeros(gradients.shape[:2])
    overshoot[:, own], gradients[:, own] = found.overshoot[:, direct], found.gradients[:, direct]

    def of(group: str, index: Ints) -> Floats:
        return found.gradients[:, [column[group, element] for element in index.tolist()]]

    for group, index in indices.items():
        is_rent = group == "rent"
        gradients[:, places[group]] = (
            _of_rents(problem, solutions, index, of) if is_rent else _of_plants(problem, solutions, group, index, of)
        )
    return Sensitivities(overshoot, gradients)


def _factors(problem: Problem, group: str, index: Ints) -> list[tuple[str, int]]:
    """What these outputs are made of."""
    if group == "rent":
        branches = problem.network.branches
        parts = ("pf", index), ("pt", index), ("lmp", branches.from_bus[index]), ("lmp", branches.to_bus[index])
        return [(kind, element) for kind, elements in parts for element in elements.tolist()]
    plants, curtailable = [problem.plants[place] for place in index], problem.injections.curtailable
    return [
        *(("pg", plant.generator) for plant in plants if plant.generator is not None),
        *(("spilled", plant.column) for plant in plants if curtailable[plant.column]),
        *(("lmp", plant.bus) for plant in plants if group == "revenue"),
    ]


def _of_rents(problem: Problem, solutions: Solutions, index: Ints, of: Gradients) -> Floats:
    branches, flows = problem.network.branches, flows_mva(problem, solutions, index)
    ends = zip(("pf", "pt"), flows, (branches.from_bus[index], branches.to_bus[index]), strict=True)
    at_from, at_to = (
        _of_payment(flow.real, of(kind, index), paid_prices(problem, solutions, buses), of("lmp", buses))
        for kind, flow, buses in ends
    )
    return -(at_from + at_to)


def _of_plants(problem: Problem, solutions: Solutions, group: str, index: Ints, of: Gradients) -> Floats:
    """A generator whose capacity is an input is never continued past its limits, so its gradient is the true one."""
    plants, inputs = PlantBalance(problem, solutions, index), np.arange(len(problem.injections.typical_mw))
    own, spills = plants.columns[:, None] == inputs, problem.injections.curtailable[plants.columns]
    available = 1.0 * (plants.available_mw == plants.input_mw)[:, :, None] * own
    delivered = available.copy()
    delivered[:, spills] -= of("spilled", plants.columns[spills])
    delivered[:, plants.is_generator] = of("pg", plants.generators)
    delivered *= plants.is_live[:, :, None]
    if group == "revenue":
        return _of_payment(plants.delivered_mw, delivered, plants.prices, of("lmp", plants.buses))
    is_short = (plants.delivered_mw < plants.available_mw)[:, :, None]
    return {"available": available, "delivered": delivered, "undelivered": is_short * (available - delivered)}[group]


def _of_payment(power: Floats, of_power: Floats, price: Floats, of_price: Floats) -> Floats:
    return price[:, :, None] * of_power + (power * (price != 0))[:, :, None] * of_price
