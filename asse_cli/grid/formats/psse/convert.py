"""PSS/E's tables as a network, reading each of its conventions as its power flow does."""

from itertools import pairwise

from asse_cli.errors import some
from asse_cli.grid.formats.draft import (
    CURRENT_RATING,
    STATIC_COMPENSATOR,
    SWITCHED_SHUNT,
    VOLTAGE_DEPENDENT_LOAD,
    Draft,
)
from asse_cli.grid.formats.equipment import BranchRow, BusRow, Data, GeneratorRow, lagging_mvar
from asse_cli.grid.formats.psse.dc_lines import add_line_commutated, add_voltage_source
from asse_cli.grid.formats.psse.layout import Tables
from asse_cli.grid.formats.psse.topology import LOAD_BUS, SWING_BUS, Topology, bus_type
from asse_cli.grid.formats.psse.transformers import Transformers, branch_data, ratings_of
from asse_cli.grid.formats.records import Record

BY_POWER_FACTOR, FIXED_POWER_FACTOR = 2, 3  # a machine's WMOD
ZERO_IMPEDANCE = 1e-4  # p.u.: the default of THRSHZ


def to_draft(name: str, tables: Tables) -> Draft:
    _refuse_unmodelled(tables)
    header = tables["caseid"][0]
    draft = Draft(name, "PSS/E", header.positive("sbase", 100.0))
    topology = Topology(draft, tables)
    couplers, draft.branches = draft.branches, []  # the file's own rows come first
    for table, add in (
        ("load", _add_load),
        ("fixshunt", _add_fixed_shunt),
        ("swshunt", _add_switched_shunt),
        ("generator", _add_generator),
        ("facts", _add_statcom),
        ("acline", _add_line),
        ("sysswd", _add_switching_device),
        ("transformer", Transformers(tables["impcor"]).add),
        ("twotermdc", add_line_commutated),
        ("vscdc", add_voltage_source),
    ):
        for record in tables[table]:
            add(draft, topology, record)
    draft.branches += couplers
    _group_line_sections(draft, tables["msline"])
    for branch in draft.branches:
        unit = "xfrrat" if branch.data["type"] == "transformer" else "nxfrat"
        if any(branch.ratings) and header.number(unit, 0) > 0:
            draft.approximate(CURRENT_RATING)
    return draft


def _refuse_unmodelled(tables: Tables) -> None:
    """All at once, since each takes a trip back to PSS/E."""

    def running(table: str, field: str, default: int) -> list[Record]:
        return [record for record in tables[table] if record.whole(field, default)]

    kinds = {
        "capacitor-commutated converters": [
            each for each in running("twotermdc", "mdc", 0) if each.number("setvl", 0) and each.pair("xcapr", "xcapi")
        ],
        "multi-terminal DC lines": running("ntermdc", "mdc", 0),
        "FACTS devices with a series element": [each for each in running("facts", "mode", 1) if each.whole("jbus", 0)],
        "GNE devices": running("gne", "stat", 1),
        "induction machines": running("indmach", "stat", 1),
    }
    if found := {what: records for what, records in kinds.items() if records}:
        listed = [f"{what} ({some(list(map(_identifier, records)))})" for what, records in found.items()]
        raise next(iter(found.values()))[0].unmodelled(", nor ".join(listed))


def _identifier(record: Record) -> str:
    return record.text("name") or f"{record.text('ibus')}-{record.text('imid', '1')}"


def _is_on(record: Record) -> bool:
    return bool(record.code("stat", (0, 1), 1))


def _add_load(draft: Draft, topology: Topology, record: Record) -> None:
    """YQ is negative for an inductive load, unlike QL and IQ."""
    (bus,) = topology.ends(record, "L", record.text("loadid", "1"), "ibus")
    if not _is_on(record):
        return
    current, admittance, vm = record.pair("ip", "iq"), record.pair("yp", "yq").conjugate(), bus.vm or 1.0
    bus.demand += record.pair("pl", "ql") + current * vm + admittance * vm**2
    draft.approximate(VOLTAGE_DEPENDENT_LOAD, bool(current or admittance))
    if record.whole("dgenm", 0) and (generation := record.pair("dgenp", "dgenq")):
        bus.demand -= generation
        draft.approximate(("load", "with distributed generation, taken net of it"))


def _add_fixed_shunt(draft: Draft, topology: Topology, record: Record) -> None:
    (bus,) = topology.ends(record, "F", record.text("shntid", "1"), "ibus")
    bus.shunt += record.pair("gl", "bl") * _is_on(record)


def _add_switched_shunt(draft: Draft, topology: Topology, record: Record) -> None:
    (bus,) = topology.ends(record, "S", record.text("shntid", "1"), "ibus")
    if _is_on(record):
        bus.shunt += 1j * record.number("binit", 0)
        draft.approximate(SWITCHED_SHUNT, record.whole("modsw", 1) != 0)


def _add_generator(draft: Draft, topology: Topology, record: Record) -> None:
    """A machine whose two limits on Q are equal holds that Q, and no voltage."""
    identifier = record.text("machid", "1")
    (bus,) = topology.ends(record, "M", identifier, "ibus")
    power, kind, mode = record.pair("pg", "qg"), bus_type(bus.record), record.whole("wmod", 0)
    qmin, qmax = record.number("qb", -9999.0), record.number("qt", 9999.0)
    if mode in (BY_POWER_FACTOR, FIXED_POWER_FACTOR) and (factor := record.number("wpf", 1.0)):
        q = lagging_mvar(power.real, factor)
        qmin, qmax = (-abs(q), abs(q)) if mode == BY_POWER_FACTOR else (q if factor > 0 else -q,) * 2
    is_on, regulates = _is_on(record), kind == SWING_BUS or (kind != LOAD_BUS and qmin != qmax)
    generator = GeneratorRow(
        record,
        bus,
        Data(
            id=f"{abs(record.whole('ibus'))}-{identifier}",
            machine=identifier,
            mbase=record.number("mbase", draft.base_mva),
        ),
        power if regulates or qmin != qmax else complex(power.real, qmax),
        (record.number("pb", -9999.0), record.number("pt", 9999.0)),
        (qmin, qmax),
        vg=(record.positive("vs", 1.0) if is_on else max(record.number("vs", 1.0), 0) or 1.0) if regulates else None,
        regulated_bus=None if kind == SWING_BUS else topology.remote(record, "ireg"),
        in_service=is_on and kind != LOAD_BUS and not bus.is_auxiliary,
    )
    draft.generators.append(generator)
    if is_on and bus.in_service:
        draft.approximate(("machine", "at a bus of type 1, left off, as PSS/E does"), kind == LOAD_BUS)
        draft.approximate(("step-up transformer", "in a machine's own record, left out"), bool(record.pair("rt", "xt")))


def _add_statcom(draft: Draft, topology: Topology, record: Record) -> None:
    if record.whole("mode", 1):
        (bus,) = topology.ends(record, "A", record.text("name"), "ibus")
        most, data = record.number("shmx", 9999.0), Data(id=record.text("name"), type="statcom")
        vg, remote = record.positive("vset", 1.0), topology.remote(record, "fcreg")
        draft.generators.append(GeneratorRow(record, bus, data, 0, None, (-most, most), vg, remote, is_auxiliary=True))
        draft.approximate(STATIC_COMPENSATOR)


def _series_impedance(start: BusRow, end: BusRow, given: complex) -> complex:
    """PSS/E takes a tiny reactance for none. Other writers do not, and the voltages at its ends then differ."""
    is_jumper = not given.real and abs(given.imag) <= ZERO_IMPEDANCE
    return 0 if is_jumper and (start.vm, start.va_deg) == (end.vm, end.va_deg) else given


def _add_line(draft: Draft, topology: Topology, record: Record) -> None:
    start, end = topology.ends(record, "B", record.text("ckt", "1"), "ibus", "jbus")
    branch = BranchRow(
        record,
        (start, end),
        branch_data(record, "line", "ibus", "jbus") | {"length": record.number("len", 0.0) or None},
        _series_impedance(start, end, complex(record.number("rpu", 0.0), record.number("xpu"))),
        inner_shunts=(0.5j * record.number("bpu", 0.0),) * 2,
        outer_shunts=(record.pair("gi", "bi"), record.pair("gj", "bj")),
        ratings=ratings_of(record),
        closed=(_is_on(record),) * 2,
    )
    draft.add_branch(branch)


def _add_switching_device(draft: Draft, topology: Topology, record: Record) -> None:
    """A status of 2 is stuck closed."""
    start, end = topology.ends(record, "B", record.text("ckt", "1"), "ibus", "jbus")
    data, is_closed = branch_data(record, "switch", "ibus", "jbus"), bool(record.code("stat", (0, 1, 2), 1))
    impedance = _series_impedance(start, end, 1j * record.number("xpu", ZERO_IMPEDANCE))
    draft.add_branch(
        BranchRow(record, (start, end), data, impedance, ratings=ratings_of(record), closed=(is_closed,) * 2)
    )


def _group_line_sections(draft: Draft, groupings: list[Record]) -> None:
    """The sections of a multi-section line fail as one."""
    rows = {
        frozenset(bus.number for bus in each.ends): row for row, each in enumerate(draft.branches if groupings else ())
    }
    for record in groupings:
        fields = ["ibus", *(f"dum{k}" for k in range(1, 10)), "jbus"]
        path = [number for field in fields if (number := abs(record.whole(field, 0)))]
        found = sorted(rows[ends] for ends in map(frozenset, pairwise(path)) if ends in rows)
        for row in found[1:]:
            draft.branches[row].part_of = draft.branches[found[0]].part_of or draft.branches[found[0]]
