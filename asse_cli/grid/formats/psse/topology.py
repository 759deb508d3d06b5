"""The buses of a PSS/E case, and which of them each piece of equipment is on.

With node-breaker data, open switches may part a bus into sections. The one with most equipment keeps its number.
"""

from collections import Counter
from dataclasses import replace
from typing import TypeAlias

from asse_cli.grid.formats.draft import Draft, connected
from asse_cli.grid.formats.equipment import BusRow, Data, Range
from asse_cli.grid.formats.psse.layout import Tables
from asse_cli.grid.formats.records import Record

LOAD_BUS, PLANT_BUS, SWING_BUS, ISOLATED_BUS = 1, 2, 3, 4
DEFAULT_LIMITS: Range = (0.9, 1.1)  # what PSS/E gives a bus that states none

Node: TypeAlias = tuple[int, int]  # the numbers of its substation, and in it
Terminal: TypeAlias = tuple[str, str, int, frozenset[int]]  # the equipment's type and id, the bus, and its other buses


class Topology:
    def __init__(self, draft: Draft, tables: Tables) -> None:
        self._draft, self._buses, self._sections = draft, dict[int, BusRow](), dict[Terminal, BusRow]()
        names = {
            name: {each.whole(f"i{name}"): each.text(column) for each in tables[name]}
            for name, column in (("area", "arname"), ("zone", "zoname"), ("owner", "owname"))
        }
        for record in tables["bus"]:
            bus = draft.add_bus(self._bus(record, names))
            if self._buses.setdefault(record.whole("ibus"), bus) is not bus:
                raise record.error(f"bus {bus.number} is listed twice; give each bus its own number")
        self._add_substations(tables)

    def bus(self, record: Record, field: str) -> BusRow:
        """A minus sign marks the metered end."""
        if (bus := self._buses.get(abs(record.whole(field)))) is None:
            raise record.error(f"{field} is {record.text(field)}, but there is no such bus; correct the number")
        return bus

    def ends(self, record: Record, kind: str, identifier: str, *fields: str) -> list[BusRow]:
        """The bus, or the section of it, at each of these fields. `kind` is the type of its terminals."""
        buses = [self.bus(record, field) for field in fields]
        if not self._sections:
            return buses
        numbers = [bus.number or 0 for bus in buses]
        terminals = [(kind, identifier, number, frozenset(numbers if kind in "B3" else [number])) for number in numbers]
        return [self._sections.get(terminal, bus) for terminal, bus in zip(terminals, buses, strict=True)]

    def remote(self, record: Record, field: str) -> BusRow | None:
        """The bus to regulate. As in PSS/E, it counts only if it is in service and no swing bus."""
        bus = self._buses.get(record.whole(field, 0))
        return bus if bus and bus.in_service and not bus.is_reference else None

    def _bus(self, record: Record, names: dict[str, dict[int, str]]) -> BusRow:
        kind, data = bus_type(record), Data(name=record.text("name"))
        for name, known in names.items():
            data[name], data[f"{name}_name"] = float(record.whole(name, 1)), known.get(record.whole(name, 1))
        del data["area"]
        limits = record.number("nvlo", 0), record.number("nvhi", 0)
        if not limits[1]:
            self._draft.approximate(("bus", "with no voltage limits, given PSS/E's default of 0.9 to 1.1 p.u."))
        if (number := record.whole("ibus")) < 1:
            raise record.error(f"ibus is {number}; give it a number from 1")
        if data["name"] == str(number):
            data["name"] = None
        return BusRow(
            record,
            record.number("baskv", 0.0),
            data,
            number,
            record.whole("area", 1),
            in_service=kind != ISOLATED_BUS,
            is_reference=kind == SWING_BUS,
            limits=(record.number("nvlo", DEFAULT_LIMITS[0]), limits[1]) if limits[1] else DEFAULT_LIMITS,
            vm=max(record.number("vm", 1.0), 0.0),
            va_deg=record.number("va", 0.0),
        )

    def _add_substations(self, tables: Tables) -> None:
        stations = {record.whole("isub"): record for record in tables["sub"]}
        nodes = {(record.whole("isub"), record.whole("inode")): record for record in tables["subnode"]}
        bus_of = {node: self.bus(record, "ibus") for node, record in nodes.items()}
        for (number, _), bus in bus_of.items():
            if station := stations.get(number):
                bus.data["substation"] = station.text("name")
                if place := station.pair("lati", "long"):
                    bus.data |= {"lat": place.real, "lon": place.imag}

        def node_at(record: Record, field: str) -> Node:
            if (node := (record.whole("isub"), record.whole(field))) not in nodes:
                raise record.error(f"{field} is {node[1]}, but substation {node[0]} has no such node; correct it")
            return node

        live = {node for node, record in nodes.items() if record.whole("stat", 1)}
        switches = [(node_at(each, "inode"), node_at(each, "jnode"), each) for each in tables["subswd"]]
        closed = [(one, other, each) for one, other, each in switches if each.whole("stat", 1) and {one, other} <= live]
        root = connected(nodes, ((one, other) for one, other, _ in closed if bus_of[one] is bus_of[other]))
        terminals = {_terminal(record): root[node_at(record, "inode")] for record in tables["subterm"]}
        used = Counter(terminals.values())
        section_of, taken = dict[Node, BusRow](), set[BusRow]()
        for node, _ in used.most_common():
            bus = bus_of[node]
            is_main = bus not in taken and node in live
            section_of[node] = bus if is_main else self._section(bus, nodes[node], used[node] == 1, node in live)
            taken.add(section_of[node])
        self._sections = {terminal: section_of[node] for terminal, node in terminals.items()}
        for one, other, record in closed:
            if bus_of[one] is not bus_of[other]:
                start, end = (section_of.get(root[node], bus_of[node]) for node in (one, other))
                self._draft.add_switch(record, (start, end), {"name": record.text("name")}, is_closed=True)

    def _section(self, bus: BusRow, node: Record, is_loose_end: bool, is_live: bool) -> BusRow:
        name = f"{bus.data['name'] or bus.number} {node.text('name', node.text('inode'))}"
        if is_loose_end:
            section = self._draft.add_auxiliary_bus(bus.record, name, bus)
        else:
            section = self._draft.add_bus(replace(bus, number=None, data=bus.data | {"name": name}, vm=None))
        section.in_service = is_live and bus.in_service
        return section


def bus_type(record: Record) -> int:
    return record.code("ide", (LOAD_BUS, PLANT_BUS, SWING_BUS, ISOLATED_BUS), LOAD_BUS)


def _terminal(record: Record) -> Terminal:
    kind = record.text("type").upper().replace("2", "B")
    buses = {record.whole(field, 0) for field in ("ibus", "jbus", "kbus")} - {0}
    return (
        kind,
        record.text("eqid", "1"),
        record.whole("ibus"),
        frozenset(buses if kind in "B3" else [record.whole("ibus")]),
    )
