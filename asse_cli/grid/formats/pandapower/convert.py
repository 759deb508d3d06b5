"""A pandapower network, with the meaning that `runpp` and `runopp` give it."""

from contextlib import suppress
from pathlib import Path

from asse_cli.grid.formats.assembly import assemble
from asse_cli.grid.formats.draft import Draft
from asse_cli.grid.formats.equipment import NO_VOLTAGE_LIMITS, BusRow, Data
from asse_cli.grid.formats.pandapower.branches import add_branches
from asse_cli.grid.formats.pandapower.injections import add_injections
from asse_cli.grid.formats.pandapower.tables import Net, numbers
from asse_cli.grid.formats.records import Record, parse_json
from asse_cli.grid.network import Network
from asse_cli.grid.text import decode
from asse_cli.grid.values import ReadError

MODELLED = (
    *("bus", "load", "motor", "asymmetric_load", "asymmetric_sgen", "shunt", "ward", "xward"),
    *("ext_grid", "gen", "sgen", "storage", "line", "trafo", "trafo3w", "impedance", "switch", "dcline"),
)
UNMODELLED = {
    **{
        "svc": "static var compensators",
        "ssc": "static synchronous compensators",
        "tcsc": "controlled series capacitors",
    },
    **dict.fromkeys(("vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "bi_vsc", "line_dc"), "DC grids"),
}
UNUSED_OPTIONS = ("distributed_slack", "tdpf", "neglect_open_switch_branches", "enforce_p_lims")


def read(path: Path, data: bytes) -> Network:
    net, draft = Net(decode(data)), Draft(path.stem, "pandapower")
    draft.needs_slack = True
    _refuse_unmodelled(net)
    results = _power_flow_results(net)
    buses = {index: draft.add_bus(_bus(net, index, record, results.get(index))) for index, record in net["bus"].items()}
    add_branches(draft, net, buses)
    add_injections(draft, net, buses)
    running = sum(record.flag("in_service", True) for record in net["controller"].values())
    draft.approximate(("controller", "not run, so that taps and set-points stay as stored"), running)
    for option in UNUSED_OPTIONS:
        draft.approximate(("option", f"of the power flow not used ({option})"), net.options.flag(option, False))
    return assemble(draft)


def _refuse_unmodelled(net: Net) -> None:
    """A table of another name counts as equipment if its rows have a bus and a status."""
    for name in net.names:
        if name not in MODELLED and not name.startswith(("res_", "_")):
            for label, cells in net.rows(name):
                record = Record(f"{name} {label}"[:80], cells)
                is_equipment = "in_service" in cells and ("bus" in cells or "from_bus" in cells)
                if (name in UNMODELLED or is_equipment) and record.flag("in_service", True):
                    raise record.unmodelled(UNMODELLED.get(name, "this kind of equipment"))


def _power_flow_results(net: Net) -> dict[int, Record]:
    """Of each bus that has them. None if they are of an OPF, or of a DC power flow, which leaves Q empty."""
    if not net.settings.flag("converged", False) or net.settings.flag("OPF_converged", False):
        return {}
    results = {index: row for index, row in net["res_bus"].items() if row.has("vm_pu") and row.has("va_degree")}
    return {} if any(row.has("p_mw") and not row.has("q_mvar") for row in results.values()) else results


def _bus(net: Net, index: int, record: Record, result: Record | None) -> BusRow:
    if index < 0:
        raise record.error("its index is negative; give it one from 0")
    data = Data(name=record.text("name"), zone=record.text("zone")) | _coordinates(net, index, record)
    limits = record.limit("min_vm_pu", NO_VOLTAGE_LIMITS[0]), record.limit("max_vm_pu", NO_VOLTAGE_LIMITS[1])
    bus = BusRow(
        record, record.positive("vn_kv"), data, index, in_service=record.flag("in_service", True), limits=limits
    )
    if result:
        bus.vm, bus.va_deg = max(result.number("vm_pu"), 0), result.number("va_degree")
    return bus


def _coordinates(net: Net, index: int, record: Record) -> Data:
    """A GeoJSON point, or a table of their own before version 3. pandapower does not say if they are degrees."""
    with suppress(ReadError, ValueError):
        if place := net["bus_geodata"].get(index):
            return {"x": place.number("x"), "y": place.number("y")}
        point = record.fields.get("geo")
        if isinstance(point := parse_json(point) if isinstance(point, str) else point, dict):
            x, y, *_ = numbers(record, "geo", point.get("coordinates"))
            return {"x": x, "y": y}
    return {}
