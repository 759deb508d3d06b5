"""A network while it is being read, with a count of all that the reader had to approximate."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from asse_cli.errors import counted
from asse_cli.grid.formats.equipment import BranchRow, BusRow, Data, DcLineRow, GeneratorRow
from asse_cli.grid.formats.records import Record

SWITCH_REACTANCE = 1e-6  # p.u.: of a closed switch. 1,000 MVAr through it drop the voltage by 1e-5 p.u.
AUXILIARY_LIMITS = (0.5, 1.5)  # p.u.: out of reach

# What several formats have
TAP_CONTROL = ("tap changer", "held at the stored position, with no control")
SWITCHED_SHUNT = ("switched shunt", "held at the stored value, with no control")
VOLTAGE_DEPENDENT_LOAD = ("voltage-dependent load", "taken as constant power, at the stored voltage or else at 1 p.u.")
CURRENT_RATING = ("current rating", "taken as MVA at nominal voltage")
FIXED_DC_LINE = ("line-commutated DC line", "held at the scheduled P, and at the Q that this draws")
LINEAR_DC_LOSS = ("DC line", "given a loss that is linear in P, and exact at the set-point")
REMOTE_CONVERTER = ("converter", "made to hold its own bus at the stored voltage, in place of another bus")
STATIC_COMPENSATOR = ("static compensator", "taken as a generator of Q alone, with its limits at 1 p.u.")
CAPABILITY_CURVE = ("capability curve", "taken as the range of Q at the scheduled P")

Node = TypeVar("Node", bound=Hashable)


class Draft:
    def __init__(self, name: str, format: str, base_mva: float = 100.0) -> None:
        self.name, self.format, self.base_mva = name, format, base_mva
        self.buses: list[BusRow] = []
        self.generators: list[GeneratorRow] = []
        self.branches: list[BranchRow] = []
        self.dc_lines: list[DcLineRow] = []
        self.needs_slack = False  # whether an island that names no slack is dead, even if it has generators
        self._approximated: Counter[tuple[str, str]] = Counter()

    def approximate(self, what: tuple[str, str], count: int = 1) -> None:
        """Count some of a noun, and what was done with them."""
        self._approximated[what] += count

    @property
    def notes(self) -> tuple[str, ...]:
        listed = [f"{counted(count, noun)} {fate}" for (noun, fate), count in self._approximated.items() if count]
        return (f"Approximated in reading {self.name}: {'; '.join(listed).removesuffix('.')}.",) if listed else ()

    def ohms(self, bus: BusRow) -> float:
        """One per unit of impedance."""
        return bus.kv**2 / self.base_mva

    def add_bus(self, bus: BusRow) -> BusRow:
        self.buses.append(bus)
        return bus

    def add_auxiliary_bus(self, record: Record, name: str, beside: BusRow, kv: float | None = None) -> BusRow:
        """A point inside a piece of equipment, which is no bus of the file."""
        bus = BusRow(
            record, kv or beside.kv, {"name": name}, area=beside.area, limits=AUXILIARY_LIMITS, is_auxiliary=True
        )
        return self.add_bus(bus)

    def add_switch(
        self, record: Record, ends: tuple[BusRow, BusRow], data: Data, is_closed: bool, rating: float = 0
    ) -> None:
        data = data | {"type": "switch"}
        self.add_branch(
            BranchRow(record, ends, data, 1j * SWITCH_REACTANCE, ratings=(rating,), closed=(is_closed,) * 2)
        )

    def add_branch(self, branch: BranchRow) -> None:
        """One that is open at one end still charges from the other, so that end gets a bus of its own."""
        start, end = branch.ends
        if not all(1e-6 < abs(ratio) < 1e6 for ratio in branch.ratios):
            raise branch.record.error("its ratio is far from that of its buses' voltages; check them and their units")
        if sum(branch.closed) == 1 and any((*branch.inner_shunts, *branch.outer_shunts)):
            loose = self.add_auxiliary_bus(branch.record, "open end", end if branch.closed[0] else start)
            branch.ends, branch.closed = (start, loose) if branch.closed[0] else (loose, end), (True, True)
        elif start is end and all(branch.closed):
            self.approximate(("branch", "from a bus to itself, taken as a shunt"))
            start.shunt += self.base_mva * (sum(branch.inner_shunts) + sum(branch.outer_shunts))
            branch.closed = (False, False)
        if abs(branch.impedance) < 1e-12:  # 0, or what rounding leaves of it in a star
            self.approximate(("branch", f"with no impedance, given {SWITCH_REACTANCE:g} p.u."), all(branch.closed))
            branch.impedance = 1j * SWITCH_REACTANCE
        self.branches.append(branch)

    def add_element(self, branches: Sequence[BranchRow]) -> None:
        """Branches that fail together, such as the windings of one transformer."""
        for branch in branches:
            self.add_branch(branch if branch is branches[0] else replace(branch, part_of=branches[0]))


def connected(nodes: Iterable[Node], links: Iterable[tuple[Node, Node]]) -> dict[Node, Node]:
    """For each node, the first of all those that it is linked to."""
    neighbours: dict[Node, list[Node]] = {node: [] for node in nodes}
    for one, other in links:
        neighbours.setdefault(one, []).append(other)
        neighbours.setdefault(other, []).append(one)
    first: dict[Node, Node] = {}
    for root in neighbours:
        reached = [root]
        for node in reached:
            if node not in first:
                first[node] = root
                reached += neighbours[node]
    return first
