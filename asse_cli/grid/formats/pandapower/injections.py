"""What draws or injects power in a pandapower network, and its costs."""

import math
from collections.abc import Iterator
from itertools import accumulate

from asse_cli.grid.costs import CostCurve, Polynomial, through_points
from asse_cli.grid.formats.draft import CAPABILITY_CURVE, VOLTAGE_DEPENDENT_LOAD, Draft
from asse_cli.grid.formats.equipment import (
    UNLIMITED,
    BranchRow,
    BusRow,
    Converter,
    DcLineRow,
    GeneratorRow,
    Range,
    lagging_mvar,
    q_range_at,
)
from asse_cli.grid.formats.pandapower.branches import named
from asse_cli.grid.formats.pandapower.tables import Net, numbers
from asse_cli.grid.formats.records import Record

CONSUMERS = ("load", "storage")  # whose powers, limits and costs are of what they draw


def add_injections(draft: Draft, net: Net, buses: dict[int, BusRow]) -> None:
    def at_buses(table: str) -> Iterator[tuple[Record, BusRow]]:
        return ((record, buses[net.referred(record, "bus", "bus")]) for record in net[table].values())

    for table in ("ext_grid", "gen"):
        for index, (record, bus) in zip(net[table], at_buses(table), strict=True):
            draft.generators.append(_source(table, record, bus, net[f"res_{table}"].get(index)))
    for table in ("sgen", "storage", "load"):
        for record, bus in at_buses(table):
            if table != "load" or record.flag("controllable", False):
                draft.generators.append(_unit(table, record, bus))
            elif _is_on(record):
                bus.demand += _demand(draft, record, bus)
    for table, add in {
        **{"motor": _add_motor, "asymmetric_load": _add_unbalanced, "asymmetric_sgen": _add_unbalanced},
        **{"shunt": _add_shunt, "ward": _add_ward, "xward": _add_ward},
    }.items():
        for record, bus in at_buses(table):
            if _is_on(record):
                add(draft, net, record, bus)
    for record in net["dcline"].values():
        start, end = (buses[net.referred(record, field, "bus")] for field in ("from_bus", "to_bus"))
        draft.dc_lines.append(_dc_line(record, start, end))
    for generator in draft.generators:
        if generator.in_service and generator.record.flag("reactive_capability_curve", False):
            generator.q_range = _capability(net, generator)
            draft.approximate(CAPABILITY_CURVE)
    _add_costs(draft, net)


def _is_on(record: Record) -> bool:
    return record.flag("in_service", True)


def _scaled(record: Record) -> complex:
    return complex(record.number("p_mw"), record.number("q_mvar", 0.0)) * record.number("scaling", 1.0)


def _range(record: Record, quantity: str, sign: int = 1) -> Range:
    low, high = record.limit(f"min_{quantity}", -math.inf), record.limit(f"max_{quantity}", math.inf)
    return (low, high) if sign > 0 else (-high, -low)


def _source(table: str, record: Record, bus: BusRow, result: Record | None) -> GeneratorRow:
    """In an OPF, one that is not controllable keeps its voltage, and a `gen` also its P."""
    is_grid, vg = table == "ext_grid", record.positive("vm_pu", 1.0)
    is_controllable, data = record.flag("controllable", not is_grid), named(record) | _kind(table, record)
    p_range = _range(record, "p_mw") if is_grid or is_controllable else None
    stored = result.pair("p_mw", "q_mvar") if result and bus.vm else 0j
    power = stored if is_grid else complex(_scaled(record).real, stored.imag)
    if _is_on(record):
        bus.is_reference |= is_grid or record.flag("slack", False)
        bus.va_deg = record.number("va_degree", 0.0) if is_grid else bus.va_deg
        low, high = _range(record, "vm_pu")
        bus.limits = (max(bus.limits[0], low), min(bus.limits[1], high)) if is_controllable else (vg, vg)
    generator = GeneratorRow(record, bus, data, power, p_range, _range(record, "q_mvar"), vg, in_service=_is_on(record))
    generator.is_scheduled = not is_grid or bool(stored)
    return generator


def _kind(table: str, record: Record) -> dict[str, str]:
    return {"table": table, "type": record.text("type")}


def _unit(table: str, record: Record, bus: BusRow) -> GeneratorRow:
    sign = -1 if table in CONSUMERS else 1
    generator = GeneratorRow(record, bus, named(record) | _kind(table, record), sign * _scaled(record))
    generator.in_service = _is_on(record)
    if record.flag("controllable", False):
        generator.p_range, generator.q_range = _range(record, "p_mw", sign), _range(record, "q_mvar", sign)
    return generator


def _demand(draft: Draft, record: Record, bus: BusRow) -> complex:
    """Before version 3.2, P and Q had the same shares of constant current and impedance."""
    vm, factors, is_dependent = bus.vm or 1.0, [], False
    for part in "pq":
        i, z = (
            record.number(f"const_{kind}_{part}_percent", record.number(f"const_{kind}_percent", 0.0)) for kind in "iz"
        )
        factors.append(1 + i / 100 * (vm - 1) + z / 100 * (vm**2 - 1))
        is_dependent |= bool(i or z)
    draft.approximate(VOLTAGE_DEPENDENT_LOAD, is_dependent)
    power = _scaled(record)
    return complex(power.real * factors[0], power.imag * factors[1])


def _add_motor(draft: Draft, net: Net, record: Record, bus: BusRow) -> None:
    share = record.number("loading_percent", 100.0) / record.positive("efficiency_percent", 100.0)
    p_mw = record.number("pn_mech_mw") * share * record.number("scaling", 1.0)
    bus.demand += complex(p_mw, lagging_mvar(p_mw, record.positive("cos_phi")))


def _add_unbalanced(draft: Draft, net: Net, record: Record, bus: BusRow) -> None:
    power = sum(record.pair(f"p_{phase}_mw", f"q_{phase}_mvar") for phase in "abc") * record.number("scaling", 1.0)
    if record.what.startswith("asymmetric_load"):
        bus.demand += power
    else:
        draft.generators.append(GeneratorRow(record, bus, named(record) | _kind("asymmetric_sgen", record), power))
    draft.approximate(("unbalanced injection", "taken as the balanced sum of its phases"))


def _add_shunt(draft: Draft, net: Net, record: Record, bus: BusRow) -> None:
    if record.flag("step_dependency_table", False):
        power = net.at_step("shunt_characteristic_table", record, "step").pair("p_mw", "q_mvar")
    else:
        power = record.pair("p_mw", "q_mvar") * record.number("step", 1.0)
    bus.shunt += power.conjugate() * (bus.kv / record.positive("vn_kv", bus.kv)) ** 2


def _add_ward(draft: Draft, net: Net, record: Record, bus: BusRow) -> None:
    """An equivalent of another grid. An extended one also holds a voltage behind an impedance."""
    bus.shunt += record.pair("pz_mw", "qz_mvar").conjugate()
    data = named(record) | {"table": record.what.split()[0]}
    draft.generators.append(GeneratorRow(record, bus, data, -record.pair("ps_mw", "qs_mvar"), is_auxiliary=True))
    if record.what.startswith("xward"):
        vg, behind = record.positive("vm_pu"), draft.add_auxiliary_bus(record, "voltage source", bus)
        behind.limits, impedance = (vg, vg), record.pair("r_ohm", "x_ohm") / draft.ohms(bus)
        draft.add_branch(BranchRow(record, (bus, behind), named(record) | {"type": "equivalent"}, impedance))
        data = {"id": f"{record.what} source", "table": "xward"}
        draft.generators.append(GeneratorRow(record, behind, data, 0, None, UNLIMITED, vg, is_auxiliary=True))


def _dc_line(record: Record, start: BusRow, end: BusRow) -> DcLineRow:
    """A negative P is sent from the to bus."""
    ends = [
        Converter(bus, 0.0, _range(record, f"q_{side}_mvar"), record.positive(f"vm_{side}_pu"))
        for side, bus in (("from", start), ("to", end))
    ]
    sent_mw, losses = record.number("p_mw"), (record.number("loss_mw", 0.0), record.number("loss_percent", 0.0) / 100)
    first, second = ends if sent_mw >= 0 else ends[::-1]
    most_mw = record.limit("max_p_mw") if record.has("max_p_mw") else None
    return DcLineRow(record, (first, second), named(record), abs(sent_mw), *losses, most_mw, _is_on(record))


def _capability(net: Net, generator: GeneratorRow) -> Range:
    record = generator.record
    number = record.whole("id_q_capability_characteristic", record.whole("id_q_capability_curve_characteristic", -1))
    rows = net.grouped("q_capability_curve_table", "id_q_capability_curve").get(number)
    if not rows:
        raise record.error("q_capability_curve_table has no curve for it; add one, or unset reactive_capability_curve")
    return q_range_at(
        record.number("p_mw"),
        [(row.number("p_mw"), row.number("q_min_mvar"), row.number("q_max_mvar")) for row in rows],
    )


def _add_costs(draft: Draft, net: Net) -> None:
    """As in `runopp`, what has no cost is free, and the cost of what is not controllable does not count."""
    units = {each.record.what: each for each in draft.generators if each.p_range or each.vg}
    lines = {line.record.what: line for line in draft.dc_lines}
    for table, curves_of in (("poly_cost", _polynomials), ("pwl_cost", _piecewise)):
        for record in net[table].values():
            kind = record.text("et")
            owner = f"{kind} {record.whole('element')}"
            p_cost, q_cost = curves_of(record, -1 if kind in CONSUMERS else 1)
            if unit := units.get(owner):
                unit.p_cost, unit.q_cost = p_cost or unit.p_cost, q_cost or unit.q_cost
            elif line := lines.get(owner):
                line.cost = p_cost or line.cost
    if any(unit.p_cost for unit in units.values()):
        free = sum(unit.in_service and unit.p_range is not None and not unit.p_cost for unit in units.values())
        draft.approximate(("controllable unit", "with no cost, taken as free"), free)


def _polynomials(record: Record, sign: int) -> tuple[CostCurve | None, CostCurve | None]:
    def curve(*names: str) -> Polynomial:
        square, linear, constant = (record.number(name, 0.0) for name in names)
        return Polynomial((square, sign * linear, constant))

    of_q = curve("cq2_eur_per_mvar2", "cq1_eur_per_mvar", "cq0_eur")
    return curve("cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur"), of_q if any(of_q.coefficients) else None


def _piecewise(record: Record, sign: int) -> tuple[CostCurve | None, CostCurve | None]:
    """Each segment is its two ends and its slope. The first one's line passes through 0."""
    points = record.fields.get("points")
    segments = [numbers(record, "points", each) for each in (points if isinstance(points, list) else ())]
    if not segments or any(len(segment) != 3 for segment in segments):
        raise record.error("points must be a list of segments, each [from, to, slope]")
    power = [segments[0][0], *(end for _, end, _ in segments)]
    if power[:-1] != [start for start, _, _ in segments]:
        raise record.error("each segment of its points must start where the one before ends")
    rises = ((end - start) * slope for start, end, slope in segments)
    cost = list(accumulate(rises, initial=power[0] * segments[0][2]))
    curve = through_points([sign * each for each in power][::sign], cost[::sign])
    return (None, curve) if record.text("power_type", "p") == "q" else (curve, None)
