"""Say why samples are infeasible, from the points at which they violate the least."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.problems.conditions import Conditions
from asse_cli.problems.solutions import Failure
from asse_cli.solvers.native.capacity import SMALL_SHARE, Shortfalls
from asse_cli.solvers.native.hard_limits import HardLimits
from asse_cli.solvers.native.program import Program
from asse_cli.solvers.native.relaxation import OVERLOAD_PENALTY, excesses, shortfalls, voltage_and_angle_penalty
from asse_cli.solvers.native.solver import Iterates

WORTH_A_MENTION = 0.01  # of the leading fault's part in the violation


class Violation(NamedTuple):
    """One kind of violation, at any of several places."""

    sizes: Floats  # (samples, places), positive where it occurs
    penalty: float
    describe: Callable[[int, float], Failure]  # of a place and a size
    places: str  # such as "buses"


def explain(iterates: Iterates, conditions: Conditions, capacity: Shortfalls, hard: HardLimits) -> list[Failure]:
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

    plain, failures = capacity.failures(iterates, conditions), []
    obstacles = hard.obstacles(iterates, conditions, np.isin(np.arange(len(conditions)), list(plain)))
    for sample, part in enumerate(parts.tolist()):
        failure, clauses = plain.get(sample) or describe(sample, part), " and ".join(obstacles[sample])
        failures.append(Failure(failure.cause, f"{failure.reason}, while {clauses}") if clauses else failure)
    return failures


def _voltages(program: Program, excess: Floats) -> Iterator[Violation]:
    """The voltages' bounds are the program's first."""
    buses, circuit, bounds = program.network.buses, program.circuit, program.bounds

    def beyond(chosen: Ints, side: str, place: int, size: float) -> Failure:
        sign, row = bounds.sign[chosen[place]], circuit.buses[bounds.variable[chosen[place]] - len(circuit)]
        bus, fixed = buses.number[row], " (VMIN = VMAX)" if buses.vmin[row] == buses.vmax[row] else ""
        limit = float(sign * bounds.level[chosen[place]])
        voltage = _told_apart(limit + sign * size, limit)
        reason = f"the voltage at bus {bus} is {voltage} p.u., {side} its limit of {limit:g}{fixed}"
        return Failure(f"voltage at bus {bus} {side} its limit", reason)

    for sign, side in ((-1.0, "below"), (1.0, "above")):
        chosen = np.flatnonzero(bounds.sign[: excess.shape[1]] == sign)
        yield Violation(excess[:, chosen], voltage_and_angle_penalty(program), partial(beyond, chosen, side), "buses")


def _branches(program: Program, excess: Floats) -> Iterator[Violation]:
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
        yield Violation(at_worse_end, penalty, describe, "branches")


def _imbalances(program: Program, missing: Floats) -> Iterator[Violation]:
    numbers, base = program.network.buses.number[program.circuit.buses], program.network.base_mva

    def unbalanced(kind: str, power: str, unit: str, bus: int, size: float) -> Failure:
        reason = f"bus {numbers[bus]} has a {kind} of {size * base:,.4g} {unit}"
        return Failure(f"{kind} of {power} power at bus {numbers[bus]}", reason)

    def outside_curve(equation: int, size: float) -> Failure:
        in_equation = program.supplies[:, [2 * len(numbers) + equation]].toarray()[:, 0] != 0
        name = f"generator {np.argmax(program.sums['qg_mvar'][:, program.first_unit :] @ in_equation != 0) + 1}"
        curve = "its capability curve or power factor"
        return Failure(f"{name} outside {curve}", f"{name} is {size * base:,.4g} MVAr off {curve}")

    p, q, others = np.hsplit(missing, [len(numbers), 2 * len(numbers)])
    for sign, kind in ((1.0, "shortfall"), (-1.0, "surplus")):
        yield Violation(sign * p, 1.0, partial(unbalanced, kind, "active", "MW"), "buses")
        yield Violation(sign * q, 1.0, partial(unbalanced, kind, "reactive", "MVAr"), "buses")
    yield Violation(abs(others), 1.0, outside_curve, "generators")


def _told_apart(value: float, limit: float) -> str:
    """With three digits, or as many more as it takes to differ from the limit."""
    digits = max(3, len(f"{value:.0f}"))
    while digits < 12 and f"{value:.{digits}g}" == f"{limit:.{digits}g}":
        digits += 1
    return f"{value:.{digits}g}"
