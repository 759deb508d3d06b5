"""pandapower's lines, transformers, impedances and switches."""

import math
from collections.abc import Callable

from asse_cli.grid.formats.draft import CURRENT_RATING, Draft
from asse_cli.grid.formats.equipment import BranchRow, BusRow, Data, current_mva
from asse_cli.grid.formats.pandapower.tables import Net
from asse_cli.grid.formats.pandapower.transformers import three_windings, two_windings
from asse_cli.grid.formats.records import Record

SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}  # by a switch's `et`
ENDS = {
    **dict.fromkeys(("line", "impedance"), ("from_bus", "to_bus")),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
}
REFERENCE_CELSIUS, COPPER_PER_KELVIN = 20.0, 0.004


def add_branches(draft: Draft, net: Net, buses: dict[int, BusRow]) -> None:
    opened = {
        (SWITCHED[kind], net.referred(switch, "element", SWITCHED[kind]), switch.whole("bus"))
        for switch in net["switch"].values()
        if (kind := switch.text("et")) in SWITCHED and not switch.flag("closed", True)
    }
    readers: dict[str, Callable[[Draft, Net, Record, list[BusRow], list[bool]], list[BranchRow]]]
    readers = {"line": _line, "trafo": two_windings, "trafo3w": three_windings, "impedance": _impedance}
    for table, read in readers.items():
        for index, record in net[table].items():
            ends = [buses[net.referred(record, field, "bus")] for field in ENDS[table]]
            closed = [record.flag("in_service", True) and (table, index, bus.number) not in opened for bus in ends]
            branches = read(draft, net, record, ends, closed)
            for branch in branches:
                branch.data |= named(record)
            draft.add_element(branches)
    for record in net["switch"].values():
        if record.text("et") == "b":
            _add_switch(draft, net, record, buses)


def named(record: Record) -> Data:
    """Its identifier is its table and index, such as `line 3`."""
    return {"id": record.what, "name": record.text("name")}


def _line(draft: Draft, net: Net, record: Record, ends: list[BusRow], closed: list[bool]) -> list[BranchRow]:
    """It stays charged where the bus at one end is out of service."""
    length, parallel, ohms = record.number("length_km"), record.positive("parallel", 1), draft.ohms(ends[0])
    resistance = record.number("r_ohm_per_km")
    if net.options.flag("consider_line_temperature", False):
        warming = record.number("temperature_degree_celsius") - REFERENCE_CELSIUS
        resistance *= 1 + record.number("alpha", COPPER_PER_KELVIN) * warming
    susceptance = 2 * math.pi * net.settings.positive("f_hz", 50.0) * record.number("c_nf_per_km", 0.0) * 1e-9
    shunt = complex(record.number("g_us_per_km", 0.0) * 1e-6, susceptance) * length * parallel * ohms
    share = record.number("df", 1.0) * record.limit("max_loading_percent", 100.0) / 100
    rating = current_mva(record.limit("max_i_ka", 0.0), ends[0].kv) * parallel * share
    draft.approximate(CURRENT_RATING, 0 < rating < math.inf)
    branch = BranchRow(
        record,
        (ends[0], ends[1]),
        {"type": "line", "length": length, "std_type": record.text("std_type")},
        complex(resistance, record.number("x_ohm_per_km")) * length / parallel / ohms,
        inner_shunts=(shunt / 2, shunt / 2),
        ratings=(rating if rating > 0 else 0,),
        closed=(closed[0] and ends[0].in_service, closed[1] and ends[1].in_service),
    )
    return [branch]


def _impedance(draft: Draft, net: Net, record: Record, ends: list[BusRow], closed: list[bool]) -> list[BranchRow]:
    impedance, base_mva = complex(record.number("rft_pu"), record.number("xft_pu")), record.positive("sn_mva")
    backward = complex(record.number("rtf_pu", impedance.real), record.number("xtf_pu", impedance.imag))
    if closed[0] and abs(backward - impedance) > 1e-9 * abs(impedance):
        raise record.unmodelled("an impedance that differs with the direction")
    scale = base_mva / draft.base_mva
    branch = BranchRow(
        record,
        (ends[0], ends[1]),
        {"type": "impedance"},
        impedance / scale,
        inner_shunts=(record.pair("gf_pu", "bf_pu") * scale, record.pair("gt_pu", "bt_pu") * scale),
        ratings=(base_mva,),
        closed=(closed[0], closed[1]),
    )
    return [branch]


def _add_switch(draft: Draft, net: Net, record: Record, buses: dict[int, BusRow]) -> None:
    ends = buses[net.referred(record, "bus", "bus")], buses[net.referred(record, "element", "bus")]
    is_closed, size = record.flag("closed", True), record.number("z_ohm", 0.0) / draft.ohms(ends[0])
    if size <= 0:
        draft.add_switch(record, ends, named(record), is_closed)
        return
    direction = complex(net.options.number("switch_rx_ratio", 2.0), 1)
    data = named(record) | {"type": "switch"}
    draft.add_branch(BranchRow(record, ends, data, size * direction / abs(direction), closed=(is_closed, is_closed)))
