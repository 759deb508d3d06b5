"""Equipment as a reader describes it, one piece at a time. Powers are in MW and MVAr, and the rest in per unit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from asse_cli.grid.costs import CostCurve
from asse_cli.grid.formats.records import Record
from asse_cli.grid.network import Cell

Range: TypeAlias = tuple[float, float]
Data: TypeAlias = dict[str, Cell]  # for names and filters. `id` is the file's own identifier, and the default `name`

UNLIMITED: Range = (-math.inf, math.inf)
NO_VOLTAGE_LIMITS: Range = (0.0, math.inf)


@dataclass(eq=False, slots=True)
class BusRow:
    record: Record
    kv: float
    data: Data
    number: int | None = None  # None: the next that is free
    area: int = 1
    in_service: bool = True
    is_reference: bool = False
    is_auxiliary: bool = False
    limits: Range = NO_VOLTAGE_LIMITS
    vm: float | None = None  # of the file's solved state
    va_deg: float | None = None  # likewise, or a reference's own
    demand: complex = 0
    shunt: complex = 0  # G + jB: drawn, and injected, at 1 p.u.


@dataclass(eq=False, slots=True)
class GeneratorRow:
    record: Record
    bus: BusRow
    data: Data
    power: complex
    p_range: Range | None = None  # None: fixed at `power`
    q_range: Range | None = None
    vg: float | None = None  # None: it holds its Q, and no voltage
    regulated_bus: BusRow | None = None
    in_service: bool = True
    is_auxiliary: bool = False
    p_cost: CostCurve | None = None
    q_cost: CostCurve | None = None
    is_scheduled: bool = True  # false: a slack whose P the file leaves to the power flow


@dataclass(eq=False, slots=True)
class BranchRow:
    """From each end inwards: a shunt, an ideal transformer of ratio t : 1, another shunt. Then the impedance."""

    record: Record
    ends: tuple[BusRow, BusRow]
    data: Data
    impedance: complex
    ratios: tuple[complex, complex] = (1, 1)
    inner_shunts: tuple[complex, complex] = (0, 0)
    outer_shunts: tuple[complex, complex] = (0, 0)
    ratings: tuple[float, ...] = ()  # MVA: A, B and C, as far as there are any. 0 is none
    closed: tuple[bool, bool] = (True, True)  # at each end
    part_of: "BranchRow | None" = None  # the first branch of a piece of equipment that has several


@dataclass(frozen=True, slots=True)
class Converter:
    bus: BusRow
    q_mvar: float = 0.0  # injected
    q_range: Range | None = None  # None: fixed at `q_mvar`
    vg: float | None = None  # None: it holds its Q, and no voltage


@dataclass(eq=False, slots=True)
class DcLineRow:
    """Its loss is linear in its power, and exact at the set-point."""

    record: Record
    ends: tuple[Converter, Converter]  # the sending one first
    data: Data
    sent_mw: float
    loss0_mw: float = 0.0
    loss1: float = 0.0
    most_mw: float | None = None  # None: fixed at `sent_mw`
    in_service: bool = True
    cost: CostCurve | None = None


def lagging_mvar(p_mw: float, power_factor: float) -> float:
    return p_mw * math.tan(math.acos(min(abs(power_factor), 1)))


def q_range_at(p_mw: float, curve: Sequence[tuple[float, float, float]]) -> Range:
    """From the points of a capability curve, each P with its least and greatest Q."""
    powers, lows, highs = zip(*sorted(curve), strict=True)
    return float(np.interp(p_mw, powers, lows)), float(np.interp(p_mw, powers, highs))


def other_side(hypotenuse: float, side: float) -> float:
    """Such as X from |Z| and R, with the sign of |Z|. 0 if there is none."""
    return math.copysign(math.sqrt(max(hypotenuse**2 - side**2, 0)), hypotenuse)


def star_impedances(z12: complex, z23: complex, z31: complex) -> list[complex]:
    """Each winding's, from those between the pairs."""
    return [(z12 + z31 - z23) / 2, (z12 + z23 - z31) / 2, (z23 + z31 - z12) / 2]


def current_mva(ka: float, kv: float) -> float:
    return math.sqrt(3) * ka * kv
