"""The order of magnitude of a problem's powers, prices and costs, which resolutions and tolerances follow."""

import math
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np

from asse_cli.grid.network import END_SHUNTS
from asse_cli.problems.opf import Problem

AnyProblem = TypeVar("AnyProblem", bound=Problem)

TRANSMISSION_MVA = 100.0  # from this size up, a grid has the usual resolutions
SMALLEST_MVA = 1e-3


@dataclass(frozen=True)
class Scale:
    """Powers of ten: 1 on a transmission grid, and less on a smaller one."""

    power: float = 1.0
    price: float = 1.0
    cost: float = 1.0

    @classmethod
    def of(cls, problem: Problem) -> Self:
        size = _size_mva(problem) / TRANSMISSION_MVA
        if _decade(size) == 1:
            return cls()
        price = typical_price(problem)
        return cls(_decade(size), _decade(price), _decade(size * price))

    def of_unit(self, unit: str) -> float:
        prices = dict.fromkeys(("$/MWh", "$/MVAh"), self.price)
        return {"MW": self.power, "MVAr": self.power, **prices, "$/h": self.cost}.get(unit, 1.0)

    def extra_decimals(self, unit: str) -> int:
        return round(-math.log10(self.of_unit(unit)))


def on_own_base(problem: AnyProblem) -> AnyProblem:
    """The same problem, on an MVA base that is not too large for it. Solvers' tolerances are in per unit."""
    network, branches, power = problem.network, problem.network.branches, Scale.of(problem).power
    ratio = TRANSMISSION_MVA * power / network.base_mva
    if power == 1 or ratio >= 1:
        return problem
    shunts = {name: getattr(branches, name) / ratio for name in ("g", "b", *END_SHUNTS)}
    branches = replace(branches, r=branches.r * ratio, x=branches.x * ratio, **shunts)
    return replace(problem, network=replace(network, base_mva=network.base_mva * ratio, branches=branches))


def typical_price(problem: Problem) -> float:
    """What one more MW typically adds to the objective: the generators' mean marginal cost, or 1 MW of loss."""
    generators = problem.network.generators
    if problem.objective == "loss" or generators.p_costs is None:
        return 1.0
    low, high = (np.nan_to_num(limit, posinf=0, neginf=0) for limit in (generators.pmin_mw, generators.pmax_mw))
    rows = np.flatnonzero(generators.in_service)
    prices = [abs(np.diff(generators.p_costs[k]((low[k] + high[k]) / 2 + np.array([-0.5, 0.5])))[0]) for k in rows]
    return float(np.mean([price for price in prices if price > 0] or [1.0]))


def _size_mva(problem: Problem) -> float:
    """All demand, or the other inputs' mean power if that is more. A substation's Pmax says nothing of its feeder."""
    buses, generators, injections = problem.network.buses, problem.network.generators, problem.injections
    loads = injections.typical_mw * injections.is_load
    demand = np.hypot(buses.pd_mw - injections.p @ loads, buses.qd_mvar - injections.q @ loads)[buses.in_service]
    consumers = generators.in_service & (generators.pmax_mw <= 0) & np.isfinite(generators.pmin_mw)
    others = np.abs(injections.typical_mw - loads)
    if controls := problem.controls:
        others *= controls.cost.sum(axis=0) + controls.rating.sum(axis=0) == 0
    size = max(demand.sum() - generators.pmin_mw[consumers].sum(), others.sum())
    return max(float(size) or problem.network.base_mva, SMALLEST_MVA)


def _decade(value: float) -> float:
    """The greatest power of ten that is not above the value, rounding errors aside, and at most 1."""
    return 10.0 ** min(0, math.floor(math.log10(value) + 1e-9))
