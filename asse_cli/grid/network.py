"""A power network, with every row of its case file in the file's order.

Equipment refers to a bus by its index in `Buses`, not by its number. "No limit" is always an infinity, whatever way
the file writes it. Equipment that is switched off, or that touches an isolated bus, has `in_service` false.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.digests import NOT_HASHED
from asse_cli.grid.costs import CostCurve, Polynomial

PARTS = {"bus": "buses", "gen": "generators", "branch": "branches", "dcline": "dc_lines"}  # by MATPOWER's matrix
COSTS_OF = {"gencost": "gen", "dclinecost": "dcline"}
MATPOWER = "MATPOWER"
END_SHUNTS = ("g_from", "b_from", "g_to", "b_to")

Cell: TypeAlias = str | float | None
Attributes: TypeAlias = Mapping[str, Mapping[str, tuple[Cell, ...]]]  # by matrix and column: a cell for each row

DEFAULT: Any = None  # a column that may be left out, and is then what `_defaults` says


class Equipment:
    def __post_init__(self) -> None:
        if absent := [name for name, column in vars(self).items() if column is DEFAULT]:
            vars(self).update({name: column for name, column in self._defaults().items() if name in absent})

    def __len__(self) -> int:
        return len(vars(self)["in_service"])

    def _defaults(self) -> dict[str, Any]:
        raise NotImplementedError


@dataclass(frozen=True)
class Buses(Equipment):
    number: Ints
    in_service: Bools  # false for an isolated bus
    is_reference: Bools  # as the file says: an island may have none, or several
    area: Ints
    pd_mw: Floats
    qd_mvar: Floats
    gs_mw: Floats  # drawn by the shunt at 1 p.u.
    bs_mvar: Floats  # injected by the shunt at 1 p.u.
    vm: Floats  # the file's operating point, p.u.
    va_deg: Floats
    vmin: Floats
    vmax: Floats
    is_pv: Bools = DEFAULT  # the file's type 2: in a power flow, its running generators hold a voltage, if it has any
    is_solved: Bools = DEFAULT  # `vm` and `va_deg` are a solution that the file's own program found
    is_auxiliary: Bools = (
        DEFAULT  # no bus of the file, but a point inside equipment, such as a transformer's star point
    )

    def _defaults(self) -> dict[str, Any]:
        unset = {name: np.zeros(len(self), bool) for name in ("is_solved", "is_auxiliary")}
        return unset | {"is_pv": self.in_service & ~self.is_reference}


@dataclass(frozen=True)
class Generators(Equipment):
    """Generators, and dispatchable loads: see `is_dispatchable_load`."""

    bus: Ints
    in_service: Bools
    pg_mw: Floats  # the file's operating point
    qg_mvar: Floats
    vg: Floats  # NaN for one that holds its Q, at a bus whose voltage another holds
    pmin_mw: Floats
    pmax_mw: Floats
    qmin_mvar: Floats
    qmax_mvar: Floats
    pc1_mw: Floats  # the P-Q capability curve: a range of Q at each of two values of P; none where the two are equal
    pc2_mw: Floats
    qc1min_mvar: Floats
    qc1max_mvar: Floats
    qc2min_mvar: Floats
    qc2max_mvar: Floats
    p_costs: tuple[CostCurve, ...] | None  # None: the file has no costs
    q_costs: tuple[CostCurve, ...] | None
    regulated_bus: Ints = DEFAULT  # whose voltage it holds at `vg` in a power flow
    is_auxiliary: Bools = DEFAULT  # no generator of the file, but a compensator, a boundary or an equivalent: no cost

    def _defaults(self) -> dict[str, Any]:
        return {"regulated_bus": self.bus, "is_auxiliary": np.zeros(len(self), bool)}

    @property
    def is_dispatchable_load(self) -> Bools:
        """Consumers (`pmin_mw < 0 == pmax_mw`) with a limit on Q at 0. The other limit sets a constant power factor.

        A consumer with neither limit on Q at 0 is an ordinary generator. MATPOWER refuses it, but PGLib has several.
        """
        one_sided = (self.qmin_mvar == 0) | (self.qmax_mvar == 0)
        return (self.pmin_mw < 0) & (self.pmax_mw == 0) & one_sided


@dataclass(frozen=True)
class Branches(Equipment):
    from_bus: Ints
    to_bus: Ints
    in_service: Bools
    r: Floats  # p.u.
    x: Floats
    b: Floats  # total line charging
    g: Floats  # total shunt conductance, such as a transformer's iron loss; half at each end, as `b` is
    tap: Floats  # 1 for a line
    shift_deg: Floats
    rate_mva: Floats
    angmin_deg: Floats
    angmax_deg: Floats
    rate_b_mva: Floats = DEFAULT  # unchecked: read these two through `ratings.emergency_ratings`
    rate_c_mva: Floats = DEFAULT
    element: Ints = DEFAULT  # the first row of its piece of equipment: a three-winding transformer has three rows
    g_from: Floats = DEFAULT  # a line reactor or a magnetising branch: at the end's bus, outside the tap
    b_from: Floats = DEFAULT
    g_to: Floats = DEFAULT
    b_to: Floats = DEFAULT

    def _defaults(self) -> dict[str, Any]:
        unrated = {name: np.full(len(self), np.inf) for name in ("rate_b_mva", "rate_c_mva")}
        return unrated | {name: np.zeros(len(self)) for name in END_SHUNTS} | {"element": np.arange(len(self))}

    @property
    def end_shunts(self) -> NDArray[np.complex128]:
        """(2, branches): what to add to the π section's own admittance at the from bus, and at the to bus."""
        return np.array([self.g_from + 1j * self.b_from, self.g_to + 1j * self.b_to])


@dataclass(frozen=True)
class DcLines(Equipment):
    """A DC line takes P at its from bus, and gives `P − loss0_mw − loss1·P` at its to bus."""

    from_bus: Ints
    to_bus: Ints
    in_service: Bools
    pmin_mw: Floats
    pmax_mw: Floats
    qmin_from_mvar: Floats  # Q is injected into the bus, at both ends
    qmax_from_mvar: Floats
    qmin_to_mvar: Floats
    qmax_to_mvar: Floats
    loss0_mw: Floats
    loss1: Floats
    costs: tuple[CostCurve, ...] | None
    pf_mw: Floats = DEFAULT  # the set-points as filed, which only a power flow reads and checks
    qf_mvar: Floats = DEFAULT
    qt_mvar: Floats = DEFAULT
    vf: Floats = DEFAULT  # p.u.; NaN for a converter that holds its Q, and no voltage
    vt: Floats = DEFAULT

    def _defaults(self) -> dict[str, Any]:
        zeros = {name: np.zeros(len(self)) for name in ("pf_mw", "qf_mvar", "qt_mvar")}
        return zeros | {name: np.ones(len(self)) for name in ("vf", "vt")}


@dataclass(frozen=True)
class Defect:
    """What is wrong with a row of a case's data."""

    matrix: str  # MATPOWER's name: bus, gen, branch, dcline, gencost or dclinecost
    row: int | None  # from 0; None for the whole matrix
    problem: str
    column: str | None = None  # where the network holds a placeholder for a value that it could not take
    line: int | None = None  # in the case file


@dataclass(frozen=True)
class Network:
    name: str
    base_mva: float
    buses: Buses
    generators: Generators
    branches: Branches
    dc_lines: DcLines
    defects: tuple[Defect, ...] = ()  # of the file, which a config may yet correct. A network to be solved has none
    attributes: Attributes = field(default_factory=dict, metadata=NOT_HASHED)  # names and the like: no solve reads them
    format: str = field(default=MATPOWER, metadata=NOT_HASHED)  # of its file
    notes: tuple[str, ...] = field(default=(), metadata=NOT_HASHED)  # what its reader had to approximate


def auxiliary(network: Network, matrix: str) -> Bools:
    """The rows that stand for no bus or generator of the file. They follow its own."""
    part = getattr(network, PARTS[matrix])
    return part.is_auxiliary if matrix in ("bus", "gen") else np.zeros(len(part), bool)


def with_cost_curve(network: Network, coefficients: Sequence[float]) -> Network:
    """Give every generator one polynomial cost, such as (c2, c1, c0), in place of all the case's costs."""
    curve, free = Polynomial(tuple(map(float, coefficients))), Polynomial((0.0,))
    costs = tuple(free if is_auxiliary else curve for is_auxiliary in network.generators.is_auxiliary)
    generators = replace(network.generators, p_costs=costs, q_costs=None)
    defects = tuple(defect for defect in network.defects if defect.matrix not in COSTS_OF)
    return replace(network, generators=generators, dc_lines=replace(network.dc_lines, costs=None), defects=defects)
