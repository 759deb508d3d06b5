"""XIIDM's lines and transformers, in ohms and siemens. A ratio is at side 1, with the shunt just inside it."""

import cmath
import math
from dataclasses import replace

from asse_cli.grid.formats.draft import CURRENT_RATING, TAP_CONTROL, Draft
from asse_cli.grid.formats.equipment import BranchRow, BusRow, current_mva
from asse_cli.grid.formats.xiidm.document import XmlElement
from asse_cli.grid.formats.xiidm.topology import BRANCHES, LevelTopology


def add_branches(draft: Draft, topology: LevelTopology, network: XmlElement) -> None:
    readers = dict(zip(BRANCHES, (_line, _two_windings, _three_windings, _tie_line), strict=True))
    for element in network.within(*BRANCHES):
        draft.add_element(readers[element.tag](draft, topology, element))


def boundary_line(draft: Draft, topology: LevelTopology, element: XmlElement, boundary: BusRow) -> BranchRow:
    """Half a line, from its terminal to a boundary. All its shunt is at the terminal."""
    bus, is_connected = topology.terminal(element)
    branch = _in_ohms(draft, element, (bus, boundary), element.pair("r", "x"), (element.pair("g", "b"), 0))
    return replace(branch, ratings=_ratings(draft, element, {"": bus}), closed=(is_connected, True))


def _in_ohms(
    draft: Draft, element: XmlElement, ends: tuple[BusRow, BusRow], impedance: complex, shunts: tuple[complex, complex]
) -> BranchRow:
    ohms, data = draft.ohms(ends[1]), element.data | {"type": "line"}
    ratios = ends[1].kv / ends[0].kv, 1
    return BranchRow(element, ends, data, impedance / ohms, ratios, (shunts[0] * ohms, shunts[1] * ohms))


def _between_terminals(
    draft: Draft, topology: LevelTopology, element: XmlElement, shunts: tuple[complex, complex]
) -> BranchRow:
    (start, is_closed), (end, is_closed_too) = (topology.terminal(element, side) for side in "12")
    branch = _in_ohms(draft, element, (start, end), complex(element.number("r"), element.number("x")), shunts)
    return replace(branch, ratings=_ratings(draft, element, {"1": start, "2": end}), closed=(is_closed, is_closed_too))


def _line(draft: Draft, topology: LevelTopology, element: XmlElement) -> list[BranchRow]:
    return [_between_terminals(draft, topology, element, (element.pair("g1", "b1"), element.pair("g2", "b2")))]


def _tie_line(draft: Draft, topology: LevelTopology, element: XmlElement) -> list[BranchRow]:
    """Two halves that meet at a boundary. Before version 1.10, the tie line held the figures of both."""
    halves = topology.halves(element)
    first, _ = topology.terminal(halves[0]) if halves else topology.terminal(element, "1")
    boundary = draft.add_auxiliary_bus(element, "boundary", first)
    branches = [boundary_line(draft, topology, half, boundary) for half in halves]
    for side in "" if halves else "12":
        bus, is_connected = topology.terminal(element, side)
        shunt = sum(element.pair(f"g{end}_{side}", f"b{end}_{side}") for end in "12")
        branch = _in_ohms(draft, element, (bus, boundary), element.pair(f"r_{side}", f"x_{side}"), (shunt, 0))
        branches.append(replace(branch, ratings=_ratings(draft, element, {side: bus}), closed=(is_connected, True)))
    return [replace(branch, data=branch.data | element.data) for branch in branches]


def _two_windings(draft: Draft, topology: LevelTopology, element: XmlElement) -> list[BranchRow]:
    branch = _between_terminals(draft, topology, element, (element.pair("g", "b"), 0))
    return [_transformer(draft, branch, element, "", element.positive("ratedU1") / element.positive("ratedU2"))]


def _three_windings(draft: Draft, topology: LevelTopology, element: XmlElement) -> list[BranchRow]:
    """Each leg is a transformer from its terminal to a star point at ratedU0."""
    star_kv, windings = element.positive(element.spelling("ratedU0", "ratedU1")), []
    star = draft.add_auxiliary_bus(element, "star point", topology.terminal(element, "1")[0], star_kv)
    for side in "123":
        bus, is_connected = topology.terminal(element, side)
        shunts = element.pair(f"g{side}", f"b{side}"), 0j
        branch = _in_ohms(draft, element, (bus, star), element.pair(f"r{side}", f"x{side}"), shunts)
        branch.ratings, branch.closed = _ratings(draft, element, {side: bus}), (is_connected, True)
        branch.data["winding"] = float(side)
        windings.append(_transformer(draft, branch, element, side, element.positive(f"ratedU{side}") / star_kv))
    return windings


def _transformer(draft: Draft, branch: BranchRow, element: XmlElement, side: str, rated_ratio: float) -> BranchRow:
    """A tap's step divides the ratio by rho·e^(j·alpha), and changes R, X, G and B by per cents."""
    ratio, impedance, shunt = branch.ratios[0] * rated_ratio, branch.impedance, branch.inner_shunts[0]
    for changer in element.all(f"ratioTapChanger{side}", f"phaseTapChanger{side}"):
        steps, field = changer.all("step"), changer.spelling("solvedTapPosition", "tapPosition")
        if not 0 <= (index := changer.whole(field) - changer.whole("lowTapPosition", 0)) < len(steps):
            raise changer.error(f"{field} is {changer.text(field)}, and it has no step there; correct it")
        r, x, g, b = (1 + steps[index].number(name, 0.0) / 100 for name in "rxgb")
        ratio /= cmath.rect(steps[index].positive("rho", 1.0), math.radians(steps[index].number("alpha", 0.0)))
        impedance, shunt = complex(impedance.real * r, impedance.imag * x), complex(shunt.real * g, shunt.imag * b)
        draft.approximate(TAP_CONTROL, (changer.first("voltageRegulation") or changer).flag("regulating", False))
    data = branch.data | {"type": "transformer"}
    return replace(branch, data=data, impedance=impedance, ratios=(ratio, 1), inner_shunts=(shunt, 0))


def _ratings(draft: Draft, element: XmlElement, sides: dict[str, BusRow]) -> tuple[float, ...]:
    """The tightest permanent limit; and of the temporary ones, that for the longest time and that for the shortest."""
    found, is_current = [], False
    for side, bus in sides.items():
        selected = element.text(element.spelling(*(f"selectedOperationalLimitsGroupId{s}{side}" for s in ("s", ""))))
        chosen = {selected, *selected.split(",")}
        groups = [group for group in element.all(f"operationalLimitsGroup{side}") if group.text("id") in chosen]
        for holder, suffix in ((element, side), *((group, "") for group in groups)):
            unused = holder.all(f"activePowerLimits{suffix}")
            draft.approximate(("limit", "on a branch's active power, not used"), len(unused))
            for limits in holder.all(f"currentLimits{suffix}", f"apparentPowerLimits{suffix}"):
                in_amperes = limits.tag.startswith("current")
                permanent = limits.limit("permanentLimit", math.inf)
                temporary = sorted(each.limit("value", math.inf) for each in limits.all("temporaryLimit"))
                temporary = [value for value in temporary if value < 1e9] or [permanent]
                unit = current_mva(1e-3, bus.kv) if in_amperes else 1.0
                found.append([unit * value for value in (permanent, temporary[0], temporary[-1])])
                is_current |= in_amperes
    draft.approximate(CURRENT_RATING, is_current)
    return tuple(map(min, zip(*found, strict=True)))
