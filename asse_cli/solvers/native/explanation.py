"""Say why samples are infeasible, from the points at which they violate the least."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.problems.solutions import Failure
from asse_cli.solvers.native.capacity import SMALL_SHARE, Capacity
from asse_cli.solvers.native.held import HeldLimits
from asse_cli.solvers.native.program import Program
from asse_cli.solvers.native.relaxation import OVERLOAD_PENALTY, excesses, shortfalls, voltage_and_angle_penalty
from asse_cli.solvers.native.solver import Iterates

WORTH_A_MENTION = 0.01  # of the leading fault's part in the violation


class Fault(NamedTuple):
    """One kind of violation, at any of several places."""

    sizes: Floats  # (samples, places), positive where it occurs
    penalty: float
    describe: Callable[[int, float], Failure]  # of a place and a size
    places: str  # such as "buses"


def explain(iterates: Iterates, mw: Floats, capacity: Capacity, held: HeldLimits) -> list[Failure]:
    """For iterates of the relaxed program, each with some violation. Each kind of fault is named by its worst place."""
    program, excess = iterates.program, excesses(iterates)
    at_buses, at_ends = np.hsplit(excess, [excess.shape[1] - len(program.circuit.limits.end)])
    kinds = [*_voltages(program, at_buses), *_branches(program, at_ends), *_imbalances(program, shortfalls(iterates))]
    faults = [fault for fault in kinds if fault.sizes.shape[1]]
    costs = [fault.penalty * np.maximum(fault.sizes, 0.0, order="C") for fault in faults]
    parts = np.column_stack([cost.sum(axis=1) for cost in costs])
    noise = SMALL_SHARE * np.max([cost.max(axis=1, keepdims=True) for cost in costs], axis=0)
    counts = np.column_stack([(cost > noise).sum(axis=1) for cost in costs]).tolist()
    places = np.column_stack([cost.argmax(axis=1) for cost in costs]).tolist()

    def describe(sample: int, part: list[float]) -> Failure:
        found, least = [], WORTH_A_MENTION * max(part)
        for kind in sorted(range(len(faults)), key=part.__getitem__, reverse=True):
            fault, place, count = faults[kind], places[sample][kind], counts[sample][kind]
            if count and part[kind] >= least:
                worst = fault.describe(place, float(fault.sizes[sample, place]))
                found.append((worst.cause, worst.reason + f" (the worst of {count} {fault.places})" * (count > 1)))
        return Failure(found[0][0], "the limits cannot all be met: at best, " + "; ".join(text for _, text in found))

    plain, failures = capacity.failures(iterates, mw), []
    obstacles = held.obstacles(iterates, mw, np.isin(np.arange(len(mw)), list(plain)))
    for sample, part in enumerate(parts.tolist()):
        failure, clauses = plain.get(sample) or describe(sample, part), " and ".join(obstacles[sample])
        failures.append(Failure(failure.cause, f"{failure.reason}, while {clauses}") if clauses else failure)
    return failures


def _voltages(program: Program, excess: Floats) -> Iterator[Fault]:
    """The voltages' bounds are the program's first."""
    buses, circuit, bounds = program.network.buses, program.circuit, program.bounds

    def beyond(sign: float, side: str) -> Fault:
        chosen = np.flatnonzero(bounds.sign[: excess.shape[1]] == sign)

        def describe(place: int, size: float) -> Failure:
            row = circuit.buses[bounds.variable[chosen[place]] - len(circuit)]
            bus, fixed = buses.number[row], " (VMIN = VMAX)" if buses.vmin[row] == buses.vmax[row] else ""
            limit = float(sign * bounds.level[chosen[place]])
            voltage = _told_apart(limit + sign * size, limit)
            return Failure(
                f"voltage at bus {bus} {side} its limit",
                f"the voltage at bus {bus} is {voltage} p.u., {side} its limit of {limit:g}{fixed}",
            )

        return Fault(excess[:, chosen], voltage_and_angle_penalty(program), describe, "buses")

    yield beyond(-1.0, "below")
    yield beyond(1.0, "above")


def _branches(program: Program, excess: Floats) -> Iterator[Fault]:
    network, limits = program.network, program.circuit.limits
    branches, number = network.branches, network.buses.number

    def name(row: int) -> str:
        return f"branch {row + 1} (bus {number[branches.from_bus[row]]} to {number[branches.to_bus[row]]})"

    def overload(row: int, size: float) -> Failure:
        rating = float(branches.rate_mva[row])
        flow = _told_apart(rating * (1 + 2 * size * network.base_mva / rating) ** 0.5, rating)
        reason = f"{name(row)} carries {flow} MVA, above its rating of {rating:g}"
        return Failure(f"branch {row + 1} above its rating", reason)

    def wide_angle(row: int, size: float) -> Failure:
        reason = f"the angle across {name(row)} is {np.degrees(size):.3g} degrees beyond its limit"
        return Failure(f"angle across branch {row + 1} beyond its limit", reason)

    for chosen, penalty, describe in (
        (limits.per_flow > 0, OVERLOAD_PENALTY, overload),
        (limits.per_angle > 0, voltage_and_angle_penalty(program), wide_angle),
    ):
        at_worse_end = np.zeros((len(excess), len(branches)))
        np.maximum.at(at_worse_end.T, program.circuit.ends.branch[limits.end[chosen]], excess[:, chosen].T)
        yield Fault(at_worse_end, penalty, describe, "branches")


def _imbalances(program: Program, missing: Floats) -> Iterator[Fault]:
    numbers, base = program.network.buses.number[program.circuit.buses], program.network.base_mva

    def at_buses(sizes: Floats, kind: str, power: str, unit: str) -> Fault:
        def describe(bus: int, size: float) -> Failure:
            return Failure(
                f"{kind} of {power} power at bus {numbers[bus]}",
                f"bus {numbers[bus]} has a {kind} of {size * base:,.4g} {unit}",
            )

        return Fault(sizes, 1.0, describe, "buses")

    def outside_curve(equation: int, size: float) -> Failure:
        row = next(
            row
            for row, q in enumerate(program.quantities["qg_mvar"])
            if any(2 * len(numbers) + equation in program.units[unit].supplies for unit in q.units)
        )
        cause = f"generator {row + 1} outside its capability curve or power factor"
        return Failure(
            cause, f"generator {row + 1} is {size * base:,.4g} MVAr off its capability curve or power factor"
        )

    p, q, others = np.hsplit(missing, [len(numbers), 2 * len(numbers)])
    for sign, kind in ((1.0, "shortfall"), (-1.0, "surplus")):
        yield at_buses(sign * p, kind, "active", "MW")
        yield at_buses(sign * q, kind, "reactive", "MVAr")
    yield Fault(abs(others), 1.0, outside_curve, "generators")


def _told_apart(value: float, limit: float) -> str:
    """With three digits, or as many more as it takes to differ from the limit."""
    digits = max(3, len(f"{value:.0f}"))
    while digits < 12 and f"{value:.{digits}g}" == f"{limit:.{digits}g}":
        digits += 1
    return f"{value:.{digits}g}"
