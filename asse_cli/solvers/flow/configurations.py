"""Configurations: all that the kernels need of a schedule, of islands and of the sources that run, as rows of numbers.

Most scenarios share theirs with many others, so each distinct one is worked out once.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.grid.outages import Elements
from asse_cli.problems.power_flow import PowerFlow
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.set_points import DARK, SetPoints
from asse_cli.solvers.flow.pattern import FlowPattern

FIELDS = (
    ("progress", "islands"),
    *(("bus", field) for field in ("island", "angle_is_free")),
    *(("source", field) for field in ("p_set", "p_min", "p_max", "share", "is_reference", "q_offset")),
    *(("control", field) for field in ("set_point", "q_min", "q_max", "is_cut_off")),
    ("regulator", "weight"),
)


@dataclass(frozen=True)
class Configurations:
    set_points: SetPoints
    rows: Floats  # a column for each row of each of `FIELDS`
    has_dark_buses: Bools
    needs_turning: Bools  # a reference generator is not at the bus that keeps the case's angle

    @classmethod
    def of(cls, points: SetPoints, pattern: FlowPattern) -> Self:
        base, is_dark, (p_min, p_max) = points.problem.network.base_mva, points.island == DARK, points.p_range
        scenario, source = points.is_reference.nonzero()
        is_fixed, needs_turning, bus = is_dark.copy(), np.zeros(len(points), bool), points.bus[source]
        is_fixed[scenario, bus] = True
        needs_turning[scenario[points.datum[scenario, bus] != bus]] = True
        needs_turning[points.conditions.split] = True
        columns = {
            "islands": points.island.max(axis=1, keepdims=True) + 1,
            "island": points.island,
            "angle_is_free": ~is_fixed,
            "p_set": points.p_mw / base,
            "p_min": p_min / base,
            "p_max": p_max / base,
            "share": points.share,
            "is_reference": points.is_reference,
            "is_cut_off": points.conditions.is_cut_off[:, pattern.control_bus],
            **_regulation(points, pattern),
        }
        rows = np.hstack([columns[field] for _, field in FIELDS], dtype=float)
        return cls(points, np.ascontiguousarray(rows), is_dark.any(axis=1), needs_turning & points.problem.p_limits)


def _regulation(points: SetPoints, pattern: FlowPattern) -> dict[str, Floats]:
    """A source makes q_offset + weight·Q of a control's Q, which puts all at the same point of their ranges."""
    base, shape = points.problem.network.base_mva, (len(points), len(pattern.control_bus))
    scenario, source = chosen = np.nonzero(points.vg > 0)
    control = scenario * shape[1] + np.searchsorted(pattern.control_bus, points.regulated[chosen])

    def total(values: Floats) -> Floats:
        return np.bincount(control, values, shape[0] * shape[1]).astype(float)

    least, most = (limit[chosen] / base for limit in points.finite_q_range)
    span = np.where(total(most - least)[control] > 0, most - least, 1.0)
    weights, q_offset, set_point = np.zeros(points.vg.shape), points.q_mvar / base, np.ones(shape)
    weights[chosen] = span / total(span)[control]
    q_offset[chosen] = least - weights[chosen] * total(least)[control]
    set_point.ravel()[control] = points.vg[chosen]
    q_min, q_max = (
        total(limit[chosen] / base if points.problem.q_limits else np.full(len(source), none)).reshape(shape)
        for limit, none in zip(points.q_range, (-np.inf, np.inf), strict=True)
    )
    weight = weights[:, pattern.regulator_source]
    weight *= points.regulated[:, pattern.regulator_source] == pattern.regulator_bus
    return {"q_offset": q_offset, "set_point": set_point, "q_min": q_min, "q_max": q_max, "weight": weight}


def distinct(problem: PowerFlow, scenarios: Scenarios, is_bridge: Bools) -> tuple[Ints, Ints] | None:
    """A scenario for each configuration, and each scenario's configuration. None if each is just its step's."""
    capped = np.flatnonzero(np.diff(problem.controls.capacity.indptr)) if problem.controls else np.zeros(0, np.int64)
    is_special, out = np.full(len(scenarios), len(capped) > 0), scenarios.out
    if out is not None:
        elements = Elements(problem.network)
        matters = np.ones(len(elements), bool)
        elements.split(matters)[1][:] = is_bridge
        is_special |= (np.diff(out.indptr) > 1) | (out @ matters)
    if not is_special.any():
        return None
    special, key = np.flatnonzero(is_special), scenarios.steps.copy()
    known: dict[bytes, int] = {}
    chosen = scenarios[special]
    changes = Scenarios.of(chosen.mw[:, capped], chosen.out, chosen.step).changes()
    key[special] = [known.setdefault(each, -1 - len(known)) for each in changes]
    _, first, configuration = np.unique(key, return_index=True, return_inverse=True)
    return first, configuration
