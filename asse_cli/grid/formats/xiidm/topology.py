"""The buses of an XIIDM network, and which of them each terminal is on.

A bus-breaker voltage level keeps its buses and switches. In a node-breaker one, the nodes that closed switches join
are one bus, if they hold a busbar or two terminals.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator

from asse_cli.grid.formats.draft import Draft, connected
from asse_cli.grid.formats.equipment import NO_VOLTAGE_LIMITS, BusRow, Data
from asse_cli.grid.formats.records import Record
from asse_cli.grid.formats.xiidm.document import XmlElement

BRANCHES = ("line", "twoWindingsTransformer", "threeWindingsTransformer", "tieLine")
SIDES = {"ONE": "1", "TWO": "2", "THREE": "3"}


class LevelTopology:
    def __init__(self, draft: Draft, network: XmlElement) -> None:
        self._draft, self._network = draft, network
        self._buses: dict[tuple[str, str], BusRow] = {}  # by voltage level, and bus or node
        self._first_bus: dict[str, BusRow] = {}
        self._equipment: dict[str, tuple[XmlElement, str]] = {}  # by id, with the voltage level that it is in
        self._nodes = defaultdict[str, list[str]](list)  # of each voltage level: one for each terminal
        for branch in network.within(*BRANCHES):
            self._equipment[branch.text("id")] = branch, ""
            for side in SIDES.values():
                self._nodes[branch.text(f"voltageLevelId{side}")].append(branch.text(f"node{side}"))
        areas: dict[object, int] = {}
        for level, data in self._levels():
            self._add_level(level, data, areas.setdefault(data.get("area_name") or data.get("country"), len(areas) + 1))

    def terminal(self, equipment: XmlElement, side: str = "") -> tuple[BusRow, bool]:
        """Its bus, and whether it is connected. If not, a bus that it could be connected to."""
        level = equipment.text(f"voltageLevelId{side}") or self._equipment.get(equipment.text("id"), (None, ""))[1]
        if level not in self._first_bus:
            raise equipment.error(f"there is no voltage level {level or 'for it'}; correct voltageLevelId{side}")
        if equipment.has(f"node{side}"):
            bus = self._buses.get((level, equipment.text(f"node{side}")))
            return bus or self._first_bus[level], bus is not None
        field = equipment.spelling(f"bus{side}", f"connectableBus{side}")
        return self._bus(equipment, level, field), equipment.has(f"bus{side}")

    def referred(self, record: Record, field: str = "id") -> XmlElement:
        if record.text(field) not in self._equipment:
            raise record.error(
                f"{field} is {record.text(field) or 'missing'}, but there is no such equipment; correct it"
            )
        return self._equipment[record.text(field)][0]

    def referred_bus(self, reference: XmlElement) -> BusRow | None:
        """That of the terminal that an element such as `terminalRef` names, if it is connected."""
        equipment, side = self.referred(reference), SIDES.get(reference.text("side"), "")
        if halves := self.halves(equipment):
            equipment, side = halves[side == "2"], ""
        bus, is_connected = self.terminal(equipment, side if equipment.tag in BRANCHES else "")
        return bus if is_connected else None

    def halves(self, tie_line: XmlElement) -> list[XmlElement]:
        """The two boundary lines that a tie line joins, from version 1.10."""
        fields = [tie_line.spelling(f"boundaryLineId{side}", f"danglingLineId{side}") for side in "12"]
        return [self.referred(tie_line, field) for field in fields] if tie_line.has(fields[0]) else []

    def add_switches(self) -> None:
        for level in self._network.within("voltageLevel"):
            for switch in (each for topology in level.all("busBreakerTopology") for each in topology.all("switch")):
                start, end = (self._bus(switch, level.text("id"), field) for field in ("bus1", "bus2"))
                self._draft.add_switch(switch, (start, end), switch.data, not switch.flag("open", False))

    def _bus(self, record: Record, level: str, field: str) -> BusRow:
        if (bus := self._buses.get((level, record.text(field)))) is None:
            raise record.error(f"{field} is {record.text(field) or 'missing'}, but {level} has no such bus; correct it")
        return bus

    def _levels(self) -> Iterator[tuple[XmlElement, Data]]:
        """Each voltage level, with what its buses take from it, its substation and its area."""
        places = {
            extension.text("id"): point
            for extension in self._network.within("extension")
            for position in extension.all("substationPosition")
            for point in position.all("coordinate")
        }
        data = defaultdict[str, Data](dict)
        for station in self._network.within("substation"):
            for level in station.all("voltageLevel"):
                own = data[level.text("id")]
                own |= {"substation": station.text("name", station.text("id")), "country": station.text("country")}
                if point := places.get(station.text("id")):
                    own |= {"lat": point.number("latitude"), "lon": point.number("longitude")}
        for area in self._network.within("area"):
            for level in area.all("voltageLevelRef"):
                data[level.text("id")].setdefault("area_name", area.text("name", area.text("id")))
        return ((level, data[level.text("id")]) for level in self._network.within("voltageLevel"))

    def _add_level(self, level: XmlElement, data: Data, area: int) -> None:
        name, kv = level.text("id"), level.positive("nominalV")
        low, high = level.number("lowVoltageLimit", 0.0) / kv, level.number("highVoltageLimit", 0.0) / kv
        limits = low, high or NO_VOLTAGE_LIMITS[1]

        def add_bus(record: XmlElement, own: Data, state: XmlElement | None) -> BusRow:
            bus = BusRow(record, kv, own | {"voltage_level": level.text("name", name)} | data, area=area, limits=limits)
            if state and state.has("v") and state.has("angle"):
                bus.vm, bus.va_deg = max(state.number("v"), 0) / kv, state.number("angle")
            self._first_bus.setdefault(name, bus)
            return self._draft.add_bus(bus)

        self._equipment |= {child.text("id"): (child, name) for child in level.children if child.has("id")}
        for topology in level.all("busBreakerTopology"):
            for record in topology.all("bus"):
                self._buses[name, record.text("id")] = bus = add_bus(record, record.data, record)
                bus.demand += record.pair("fictitiousP0", "fictitiousQ0")
        for topology in level.all("nodeBreakerTopology"):
            busbars = topology.all("busbarSection")
            self._equipment |= {busbar.text("id"): (busbar, name) for busbar in busbars}
            nodes = [each.text("node") for each in (*busbars, *level.children)] + self._nodes[name]
            links = [each for each in topology.all("switch", "internalConnection") if not each.flag("open", False)]
            root = connected(filter(None, nodes), ((each.text("node1"), each.text("node2")) for each in links))
            states = {root.get(each.text("nodes").split(",")[0]): each for each in topology.all("bus")}
            named = {root.get(busbar.text("node")): busbar for busbar in reversed(busbars)}
            found = {}
            for node, terminals in Counter(root[node] for node in nodes if node).items():
                if node in named or terminals > 1:
                    own = named[node].data if node in named else Data(id=f"{name}_{node}")
                    found[node] = add_bus(named.get(node, level), own, states.get(node))
            self._buses |= {(name, node): found[first] for node, first in root.items() if first in found}
            for record in topology.all("inj"):
                if bus_there := self._buses.get((name, record.text("node"))):
                    bus_there.demand += record.pair("fictitiousP0", "fictitiousQ0")
        if name not in self._first_bus:
            add_bus(level, level.data, None).in_service = False
