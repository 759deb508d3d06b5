"""The outputs that a problem has: their names, units, resolutions and limits."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.grid.network import Network
from asse_cli.problems.opf import Problem
from asse_cli.problems.scale import Scale


@dataclass(frozen=True)
class Group:
    unit: str
    resolution: float  # differences below this are the solver's noise, on a transmission grid


GROUPS = {
    "pg": Group("MW", 1e-3),
    "qg": Group("MVAr", 1e-3),
    "vm": Group("p.u.", 1e-5),
    "va": Group("degrees", 1e-4),
    "pf": Group("MW", 1e-3),
    "qf": Group("MVAr", 1e-3),
    "loading": Group("1", 1e-5),
    "lmp": Group("$/MWh", 1e-3),
    "loss": Group("MW", 1e-3),
    "cost": Group("$/h", 1e-3),
    "curtailed": Group("MW", 1e-3),
    "shed": Group("MW", 1e-3),
    "total_cost": Group("$/h", 1e-3),
}


@dataclass(frozen=True)
class Output:
    name: str
    group: str
    index: int = 0  # of its bus, generator or branch in the network
    lower: float = -np.inf  # the limits that the OPF holds it to
    upper: float = np.inf
    # One of the `totals` is the sum of its parts with their signs. One of the `extremes` is their greatest if the signs
    # are all 1, and their least if they are all −1.
    parts: tuple["Output", ...] = field(default=(), compare=False, repr=False)
    signs: tuple[int, ...] = field(default=(), compare=False, repr=False)
    scale: Scale = field(default=Scale(), compare=False, repr=False)

    @property
    def unit(self) -> str:
        return self.parts[0].unit if self.parts else GROUPS[self.group].unit

    @property
    def resolution(self) -> float:
        if self.parts:
            return self.parts[0].resolution
        return GROUPS[self.group].resolution * self.scale.of_unit(self.unit)

    @property
    def side(self) -> int:
        """−1 for a least value, and else 1."""
        return self.signs[0] if self.group == "extremes" else 1


def all_outputs(problem: Problem) -> list[Output]:
    """Every output, numbered as the case file numbers things: generators and branches by row, buses by number."""
    buses, generators, branches = problem.network.buses, problem.network.generators, problem.network.branches
    generator_rows, branch_rows = np.arange(len(generators)) + 1, np.arange(len(branches)) + 1
    on, scale = generators.in_service, Scale.of(problem)
    each, of_grid = partial(_each, scale), partial(Output, scale=scale)
    outputs = [
        *each("pg", generator_rows, np.where(on, generators.pmin_mw, 0), np.where(on, generators.pmax_mw, 0)),
        *each("qg", generator_rows, np.where(on, generators.qmin_mvar, 0), np.where(on, generators.qmax_mvar, 0)),
        *each("vm", buses.number, buses.vmin, buses.vmax),
        *each("va", buses.number),
        *each("pf", branch_rows, -branches.rate_mva, branches.rate_mva),
        *each("qf", branch_rows, -branches.rate_mva, branches.rate_mva),
        *each("loading", branch_rows, 0.0, 1.0),
        *(each("lmp", buses.number) if problem.objective == "cost" else []),
        of_grid("loss", "loss"),
        of_grid("cost", "cost"),
    ]
    for name, group, side in (("vm_min", "vm", -1), ("vm_max", "vm", 1), ("loading_max", "loading", 1)):
        if candidates := [output for output in outputs if output.group == group]:
            outputs.append(_extreme(name, candidates, side, problem.network))
    if problem.injections.curtailable.any():
        outputs.append(of_grid("curtailed", "curtailed", lower=0.0))
    if problem.shedding_price is not None:
        outputs += [of_grid("shed", "shed", lower=0.0), of_grid("total_cost", "total_cost")]
    return outputs


def total(name: str, parts: Sequence[Output], signs: Sequence[int]) -> Output:
    ends = [sorted((sign * part.lower, sign * part.upper)) for part, sign in zip(parts, signs, strict=True)]
    lower, upper = map(sum, zip(*ends, strict=True))
    return Output(name, "totals", 0, lower, upper, tuple(parts), tuple(signs))


def has_value(output: Output, network: Network) -> bool:
    """False for an output that is null in every solution."""
    match output.group:
        case "extremes" | "totals":
            return all(has_value(part, network) for part in output.parts)
        case "vm" | "va" | "lmp":
            return bool(network.buses.in_service[output.index])
        case "loading":
            return bool(np.isfinite(network.branches.rate_mva[output.index]))
        case "cost":
            return network.generators.p_costs is not None
    return True


def _extreme(name: str, candidates: Sequence[Output], side: int, network: Network) -> Output:
    """Over the candidates that have a value. If none has, it is as null as the first of them."""
    parts = tuple(part for part in candidates if has_value(part, network)) or tuple(candidates[:1])
    extreme = max if side > 0 else min
    lower, upper = extreme(part.lower for part in parts), extreme(part.upper for part in parts)
    return Output(name, "extremes", 0, lower, upper, parts, (side,) * len(parts))


def _each(
    scale: Scale, group: str, numbers: Ints, lower: Floats | float = -np.inf, upper: Floats | float = np.inf
) -> list[Output]:
    return [
        Output(f"{group}_{number}", group, index, float(low), float(high), scale=scale)
        for index, (number, low, high) in enumerate(np.broadcast(numbers, lower, upper))
    ]
