"""From MATPOWER's matrices to a `Network`, reading each of its conventions as MATPOWER does."""

from dataclasses import replace

import numpy as np

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.errors import InputError
from asse_cli.grid.case import Case, Matrix
from asse_cli.grid.columns import COLUMNS, NONE, POLYNOMIAL, PQ, PW_LINEAR, REF
from asse_cli.grid.costs import CostCurve, PiecewiseLinear, Polynomial
from asse_cli.grid.matlab.values import is_empty
from asse_cli.grid.network import Branches, Buses, DcLines, Generators, Network

REQUIRED_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "dcline": 17, "gencost": 4, "dclinecost": 4}
PART_COLUMNS = {"gen": range(11, 16), "branch": range(12, 13)}  # half a capability curve, or one angle limit
UNRATED_MVA = 1e10  # MATPOWER takes a rating from here up as no limit

# Fields with which MATPOWER or its relatives would solve another problem. Any other unknown field only describes.
UNMODELLED = {
    "user constraints or variables": ("A", "l", "u", "z0", "zl", "zu", "user_constraints"),
    "user costs": ("N", "Cw", "H", "fparm"),
    "callbacks": ("userfcn",),
    "reserves": ("reserves",),
    "interface limits": ("if",),
    "soft limits": ("softlims",),
    "storage": ("storage",),
    "switches": ("switch",),
    "DC grids": ("busdc", "convdc", "branchdc", "dcbus", "dcconv", "dcbranch"),
    "three-phase networks": ("bus3p", "gen3p", "load3p", "line3p", "xfmr3p", "shunt3p", "buslink"),
}


def to_network(case: Case) -> Network:
    _refuse_unmodelled(case)
    if missing := [name for name in ("baseMVA", "bus", "gen", "branch") if name not in case.fields]:
        raise InputError(f"{case.source}: not a complete MATPOWER case: it does not set {', '.join(missing)}")
    buses = _buses(_matrix(case, "bus"))
    return Network(
        name=case.name,
        base_mva=_base_mva(case),
        buses=buses,
        generators=_generators(_matrix(case, "gen"), _matrix(case, "gencost"), buses),
        branches=_branches(_matrix(case, "branch"), buses),
        dc_lines=_dc_lines(_matrix(case, "dcline"), _matrix(case, "dclinecost"), buses),
    )


def _refuse_unmodelled(case: Case) -> None:
    for feature, names in UNMODELLED.items():
        for name in names:
            if name in case.fields and not is_empty(case.fields[name]):
                raise case.error(name, f"the OPF here does not model {feature}; remove the field to solve without")


def _base_mva(case: Case) -> float:
    value = case.fields["baseMVA"]
    if not isinstance(value, np.ndarray) or value.size != 1 or not 0 < value.item() < np.inf:
        raise case.error("baseMVA", "must be one positive number, such as 100")
    return float(value.item())


def _matrix(case: Case, name: str) -> Matrix:
    """A field as a matrix with enough columns. One that is absent has no rows."""
    values, required = case.fields.get(name, np.zeros((0, 0))), REQUIRED_COLUMNS[name]
    if not isinstance(values, np.ndarray):
        raise case.error(name, "must be a matrix of real numbers")
    if values.size == 0:
        if name in ("bus", "gen"):
            raise case.error(name, "has no rows; a network needs at least one")
        return Matrix(case, name, np.zeros((0, required)))
    if values.shape[1] < required:
        expected = " ".join(COLUMNS[name][:required])
        raise case.error(name, f"has {values.shape[1]} columns, and needs at least these {required}: {expected}")
    if values.shape[1] in PART_COLUMNS.get(name, ()):
        last, lacking = COLUMNS[name][values.shape[1] - 1 : values.shape[1] + 1]
        raise case.error(name, f"has {last} but not {lacking}; give {required} columns, or all those of version 2")
    return Matrix(case, name, values.astype(float, copy=False))


def _buses(bus: Matrix) -> Buses:
    number, kind = bus.whole("BUS_I"), bus.whole("BUS_TYPE")
    bus.refuse(number < 0, "bus number {} is negative; renumber the bus", number)
    repeated = np.ones(len(bus), bool)
    repeated[np.unique(number, return_index=True)[1]] = False
    bus.refuse(repeated, "bus {} is listed twice; give each bus its own number", number)
    bus.refuse((kind < PQ) | (kind > NONE), "BUS_TYPE is {}; use 1 (PQ), 2 (PV), 3 (reference) or 4 (isolated)", kind)
    return Buses(
        number=number,
        in_service=kind != NONE,
        is_reference=kind == REF,
        area=bus.whole("BUS_AREA"),
        pd_mw=bus.finite("PD"),
        qd_mvar=bus.finite("QD"),
        gs_mw=bus.finite("GS"),
        bs_mvar=bus.finite("BS"),
        vm=bus.finite("VM"),
        va_deg=bus.finite("VA"),
        vmin=bus.limit("VMIN"),
        vmax=bus.limit("VMAX"),
    )


def _bus_index(matrix: Matrix, column: str, buses: Buses) -> Ints:
    number = matrix.whole(column)
    matrix.refuse(~np.isin(number, buses.number), f"{column} is {{}}, but the bus matrix has no such bus", number)
    order = np.argsort(buses.number)
    return order[np.searchsorted(buses.number, number, sorter=order)]


def _ends(matrix: Matrix, buses: Buses) -> tuple[Ints, Ints, Bools]:
    """The from bus and the to bus of each branch or DC line, and whether it is in service."""
    start, end, status = (
        _bus_index(matrix, "F_BUS", buses),
        _bus_index(matrix, "T_BUS", buses),
        matrix.finite("BR_STATUS"),
    )
    matrix.refuse((status != 0) & (status != 1), "BR_STATUS is {:g}; use 1 (in service) or 0 (out)", status)
    return start, end, (status == 1) & buses.in_service[start] & buses.in_service[end]


def _generators(gen: Matrix, gencost: Matrix, buses: Buses) -> Generators:
    bus, count = _bus_index(gen, "GEN_BUS", buses), len(gen)
    if len(gencost) not in (0, count, 2 * count):
        problem = f"has {len(gencost)} rows for {count} generators; give one each, or two each with reactive costs"
        raise gen.case.error("gencost", problem)
    costs = _cost_curves(gencost)
    return Generators(
        bus=bus,
        in_service=(gen.finite("GEN_STATUS") > 0) & buses.in_service[bus],
        pg_mw=gen.finite("PG"),
        qg_mvar=gen.finite("QG"),
        vg=gen.finite("VG"),
        pmin_mw=gen.limit("PMIN"),
        pmax_mw=gen.limit("PMAX"),
        qmin_mvar=gen.limit("QMIN"),
        qmax_mvar=gen.limit("QMAX"),
        pc1_mw=gen.finite("PC1"),
        pc2_mw=gen.finite("PC2"),
        qc1min_mvar=gen.finite("QC1MIN"),
        qc1max_mvar=gen.finite("QC1MAX"),
        qc2min_mvar=gen.finite("QC2MIN"),
        qc2max_mvar=gen.finite("QC2MAX"),
        p_costs=costs[:count] or None,
        q_costs=costs[count:] or None,
    )


def _branches(branch: Matrix, buses: Buses) -> Branches:
    from_bus, to_bus, in_service = _ends(branch, buses)
    as_written = Branches(
        from_bus=from_bus,
        to_bus=to_bus,
        in_service=in_service,
        r=branch.finite("BR_R"),
        x=branch.finite("BR_X"),
        b=branch.finite("BR_B"),
        tap=branch.finite("TAP"),
        shift_deg=branch.finite("SHIFT"),
        rate_mva=branch.limit("RATE_A"),
        angmin_deg=branch.limit("ANGMIN"),
        angmax_deg=branch.limit("ANGMAX"),
    )
    return with_conventions(as_written)


def with_conventions(branches: Branches) -> Branches:
    """Resolve MATPOWER's ways to write "no transformer" and "no limit"."""
    rate, angmin, angmax = branches.rate_mva, branches.angmin_deg, branches.angmax_deg
    unlimited = (angmin == 0) & (angmax == 0)  # a zero on one side only is a limit
    return replace(
        branches,
        tap=np.where(branches.tap == 0, 1.0, branches.tap),
        rate_mva=np.where((rate == 0) | (rate >= UNRATED_MVA), np.inf, rate),
        angmin_deg=np.where(unlimited | (angmin <= -360), -np.inf, angmin),
        angmax_deg=np.where(unlimited | (angmax >= 360), np.inf, angmax),
    )


def _dc_lines(dcline: Matrix, dclinecost: Matrix, buses: Buses) -> DcLines:
    from_bus, to_bus, in_service = _ends(dcline, buses)
    if len(dclinecost) not in (0, len(dcline)):
        raise dcline.case.error("dclinecost", f"has {len(dclinecost)} rows for {len(dcline)} DC lines; give one each")
    return DcLines(
        from_bus=from_bus,
        to_bus=to_bus,
        in_service=in_service,
        pmin_mw=dcline.limit("PMIN"),
        pmax_mw=dcline.limit("PMAX"),
        qmin_from_mvar=dcline.limit("QMINF"),
        qmax_from_mvar=dcline.limit("QMAXF"),
        qmin_to_mvar=dcline.limit("QMINT"),
        qmax_to_mvar=dcline.limit("QMAXT"),
        loss0_mw=dcline.finite("LOSS0"),
        loss1=dcline.finite("LOSS1"),
        costs=_cost_curves(dclinecost) or None,
    )


def _cost_curves(costs: Matrix) -> tuple[CostCurve, ...]:
    model, count = costs.whole("MODEL"), costs.whole("NCOST")
    linear = model == PW_LINEAR
    costs.refuse(~linear & (model != POLYNOMIAL), "MODEL is {}; use 1 (piecewise linear) or 2 (polynomial)", model)
    costs.refuse(count < 0, "NCOST is {}; it counts the coefficients or points that follow", count)
    costs.refuse(linear & (count < 2), "NCOST is {}; a piecewise-linear cost needs at least 2 points", count)
    data, needed = costs.values[:, COLUMNS["gencost"].index("COST") :], np.where(linear, 2 * count, count)
    costs.refuse(needed > data.shape[1], f"NCOST asks for {{}} numbers after it, and there are {data.shape[1]}", needed)
    used = np.arange(data.shape[1]) < needed[:, None]
    costs.refuse((used & ~np.isfinite(data)).sum(axis=1) > 0, "a cost is NaN or infinite; give it a finite number")
    return tuple(_curve(row[:size], is_linear) for row, size, is_linear in zip(data, needed, linear, strict=True))


def _curve(numbers: Floats, is_piecewise: bool) -> CostCurve:
    values = tuple(numbers.tolist())
    return PiecewiseLinear(values[::2], values[1::2]) if is_piecewise else Polynomial(values or (0.0,))
