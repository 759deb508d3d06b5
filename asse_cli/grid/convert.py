"""From MATPOWER's matrices to a `Network`, reading each of its conventions as MATPOWER does."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.errors import InputError
from asse_cli.grid.attributes import attributes_of
from asse_cli.grid.case import Case, Matrix
from asse_cli.grid.columns import COLUMNS, NONE, POLYNOMIAL, PQ, PV, PW_LINEAR, REF
from asse_cli.grid.costs import CostCurve, Polynomial, through_points
from asse_cli.grid.network import COSTS_OF, PARTS, Branches, Buses, DcLines, Defect, Generators, Network
from asse_cli.grid.ratings import as_limit
from asse_cli.grid.unmodelled import flag_unmodelled_columns, refuse_unmodelled_fields
from asse_cli.grid.values import Value, is_empty

REQUIRED_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "dcline": 17, "gencost": 4, "dclinecost": 4}
PART_COLUMNS = {"gen": range(11, 16), "branch": range(12, 13)}  # half a capability curve, or one angle limit


def to_network(case: Case) -> Network:
    """What no edit or cost curve could correct is refused. Other bad cells become the network's `defects`."""
    if missing := [name for name in ("baseMVA", "bus", "gen", "branch") if name not in case.fields]:
        raise InputError(f"{case.source}: not a complete MATPOWER case: it does not set {', '.join(missing)}")
    refuse_unmodelled_fields(case)
    defects: list[Defect] = []
    bus, gen, branch, dcline = (_matrix(case, name, defects) for name in PARTS)
    flag_unmodelled_columns(bus, gen, branch, dcline)
    buses = _buses(bus)
    return Network(
        name=case.name,
        base_mva=_base_mva(case),
        buses=buses,
        generators=_generators(gen, buses),
        branches=with_conventions(Branches(*_ends(branch, buses), **branch.fields(), g=_conductance(branch))),
        dc_lines=_dc_lines(dcline, buses),
        defects=tuple(defects),
        attributes=attributes_of(bus, gen, branch, dcline),
    )


def _base_mva(case: Case) -> float:
    value = case.fields["baseMVA"]
    if not isinstance(value, np.ndarray) or value.size != 1 or not 0 < value.item() < np.inf:
        raise case.error("baseMVA", "must be one positive number, such as 100")
    return float(value.item())


def _matrix(case: Case, name: str, defects: list[Defect]) -> Matrix:
    """A field as a matrix with enough columns. One that is absent has no rows."""
    values = case.fields.get(name, np.zeros((0, 0)))
    if problem := _shape_problem(name, values):
        if name not in COSTS_OF:
            raise case.error(name, problem)
        defects.append(Defect(name, None, problem, "COST"))
    elif isinstance(values, np.ndarray) and values.size:
        return Matrix(case, name, values.astype(float, copy=False), defects)
    return Matrix(case, name, np.zeros((0, REQUIRED_COLUMNS[name])), defects)


def _shape_problem(name: str, values: Value) -> str | None:
    if not isinstance(values, np.ndarray):
        return "must be a matrix of real numbers"
    width, required = values.shape[1], REQUIRED_COLUMNS[name]
    if values.size == 0:
        return "has no rows; a network needs at least one" if name in ("bus", "gen") else None
    if width < required:
        return f"has {width} columns, and needs at least these {required}: {' '.join(COLUMNS[name][:required])}"
    if width in PART_COLUMNS.get(name, ()):
        last, lacking = COLUMNS[name][width - 1 : width + 1]
        return f"has {last} but not {lacking}; give {required} columns, or all those of version 2"
    return None


def _buses(bus: Matrix) -> Buses:
    number = bus.bus_numbers("BUS_I")
    bus.refuse(number < 0, "bus number {} is negative; renumber the bus", number)
    repeated = np.ones(len(bus), bool)
    repeated[np.unique(number, return_index=True)[1]] = False
    bus.refuse(repeated, "bus {} is listed twice; give each bus its own number", number)
    known = np.isin(bus.written("BUS_TYPE"), (PQ, PV, REF, NONE))
    kind = bus.checked("BUS_TYPE", known, "use 1 (PQ), 2 (PV), 3 (reference) or 4 (isolated)", placeholder=PQ)
    return Buses(number, **of_bus_type(kind), area=bus.whole("BUS_AREA"), **bus.fields())


def of_bus_type(kind: float | Floats) -> dict[str, Any]:
    """The fields of `Buses` that hold MATPOWER's BUS_TYPE."""
    return {"in_service": kind != NONE, "is_reference": kind == REF, "is_pv": kind == PV}


def _bus_index(matrix: Matrix, column: str, buses: Buses) -> Ints:
    number = matrix.bus_numbers(column)
    problem = f"{column} is {{}}, but the bus matrix has no such bus; correct the number"
    matrix.refuse(~np.isin(number, buses.number), problem, number)
    order = np.argsort(buses.number)
    return order[np.searchsorted(buses.number, number, sorter=order)]


def _ends(matrix: Matrix, buses: Buses) -> tuple[Ints, Ints, Bools]:
    """The from bus and the to bus of each branch or DC line, and whether it is in service."""
    start, end = _bus_index(matrix, "F_BUS", buses), _bus_index(matrix, "T_BUS", buses)
    known = np.isin(matrix.written("BR_STATUS"), (0, 1))
    status = matrix.checked("BR_STATUS", known, "use 1 (in service) or 0 (out)", placeholder=1)
    return start, end, (status == 1) & buses.in_service[start] & buses.in_service[end]


def _generators(gen: Matrix, buses: Buses) -> Generators:
    bus, count = _bus_index(gen, "GEN_BUS", buses), len(gen)
    fix = f"for {count} generators; give one each, or two each with reactive costs"
    costs = _cost_curves(_matrix(gen.case, "gencost", gen.defects), (count, 2 * count), fix)
    in_service = (gen.finite("GEN_STATUS", placeholder=1) > 0) & buses.in_service[bus]
    return Generators(bus, in_service, **gen.fields(), p_costs=costs[:count] or None, q_costs=costs[count:] or None)


def _conductance(branch: Matrix) -> Floats:
    """pandapower's `branch_g`: p.u., and mostly the iron loss of transformers."""
    g = branch.case.fields.get("branch_g", np.zeros((0, 0)))
    if is_empty(g):
        return np.zeros(len(branch))
    if not isinstance(g, np.ndarray) or g.shape not in ((1, len(branch)), (len(branch), 1)):
        raise branch.case.error("branch_g", f"give it one real number for each of the {len(branch)} branches")
    valid = (g.ravel() >= 0) & (g.ravel() < np.inf)
    for row in np.flatnonzero(~valid).tolist():
        branch.defects.append(Defect("branch", row, f"its branch_g is {g.flat[row]:g}; give it 0 or more", "branch_g"))
    return np.where(valid, g.ravel(), 0.0)


def with_conventions(branches: Branches) -> Branches:
    """Resolve MATPOWER's ways to write "no transformer" and "no limit"."""
    angmin, angmax = branches.angmin_deg, branches.angmax_deg
    unlimited = (angmin == 0) & (angmax == 0)  # a zero on one side only is a limit
    return replace(
        branches,
        tap=np.where(branches.tap == 0, 1.0, branches.tap),
        rate_mva=as_limit(branches.rate_mva),
        rate_b_mva=as_limit(branches.rate_b_mva),
        rate_c_mva=as_limit(branches.rate_c_mva),
        angmin_deg=np.where(unlimited | (angmin <= -360), -np.inf, angmin),
        angmax_deg=np.where(unlimited | (angmax >= 360), np.inf, angmax),
    )


def _dc_lines(dcline: Matrix, buses: Buses) -> DcLines:
    ends = _ends(dcline, buses)
    fix = f"for {len(dcline)} DC lines; give one each"
    costs = _cost_curves(_matrix(dcline.case, "dclinecost", dcline.defects), (len(dcline),), fix)
    return DcLines(*ends, **dcline.fields(), costs=costs or None)


def _cost_curves(costs: Matrix, row_counts: tuple[int, ...], fix: str) -> tuple[CostCurve, ...]:
    if len(costs) not in (0, *row_counts):
        costs.defects.append(Defect(costs.name, None, f"has {len(costs)} rows {fix}", "COST"))
        return ()
    curves: list[CostCurve] = []
    for row, (model, _, _, count, *numbers) in enumerate(costs.values.tolist()):
        needed = 2 * count if model == PW_LINEAR else count
        if problem := _cost_problem(model, count, needed, numbers):
            costs.defects.append(Defect(costs.name, row, problem, "COST"))
            model, needed = POLYNOMIAL, 0
        used = tuple(numbers[: int(needed)])
        curves.append(through_points(used[::2], used[1::2]) if model == PW_LINEAR else Polynomial(used or (0.0,)))
    return tuple(curves)


def _cost_problem(model: float, count: float, needed: float, numbers: list[float]) -> str | None:
    if model not in (PW_LINEAR, POLYNOMIAL):
        return f"MODEL is {model:g}; use 1 (piecewise linear) or 2 (polynomial)"
    if count < 0 or not count.is_integer():
        return f"NCOST is {count:g}; it counts the coefficients or points that follow"
    if model == PW_LINEAR and count < 2:
        return f"NCOST is {count:g}; a piecewise-linear cost needs at least 2 points"
    if needed > len(numbers):
        return f"NCOST asks for {needed:g} numbers after it, and there are {len(numbers)}; lower it, or add them"
    if not all(map(math.isfinite, numbers[: int(needed)])):
        return "a cost is NaN or infinite; give it a finite number"
    return None
