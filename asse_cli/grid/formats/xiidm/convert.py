"""An XIIDM network of version 1.0 or later: what injects power in it, and its DC lines."""

from dataclasses import replace
from pathlib import Path

from asse_cli.grid.formats.assembly import assemble
from asse_cli.grid.formats.draft import (
    CAPABILITY_CURVE,
    FIXED_DC_LINE,
    LINEAR_DC_LOSS,
    REMOTE_CONVERTER,
    STATIC_COMPENSATOR,
    SWITCHED_SHUNT,
    Draft,
)
from asse_cli.grid.formats.equipment import (
    UNLIMITED,
    BusRow,
    Converter,
    DcLineRow,
    GeneratorRow,
    Range,
    lagging_mvar,
    q_range_at,
)
from asse_cli.grid.formats.xiidm.branches import add_branches, boundary_line
from asse_cli.grid.formats.xiidm.document import XmlElement, parse
from asse_cli.grid.formats.xiidm.topology import LevelTopology
from asse_cli.grid.network import Network

ROUNDING_MW = 1e-3
STATIONS = ("vscConverterStation", "lccConverterStation")
BOUNDARY_LINES = ("danglingLine", "boundaryLine")
UNMODELLED = {**dict.fromkeys(("voltageSourceConverter", "lineCommutatedConverter"), "DC grids"), "ground": "grounds"}
UNUSED_CONTROLS = (  # extensions that a power flow would act on
    *("hvdcAngleDroopActivePowerControl", "generatorRemoteReactivePowerControl", "voltagePerReactivePowerControl"),
    *("standbyAutomaton", "secondaryVoltageControl", "voltageRegulation"),
)


def read(path: Path, data: bytes) -> Network:
    network, draft = parse(data), Draft(path.stem, "XIIDM")
    topology = LevelTopology(draft, network)
    add_branches(draft, topology, network)
    tied = {half.text("id") for line in network.within("tieLine") for half in topology.halves(line)}
    readers = {
        **{"load": _add_load, "shunt": _add_shunt, "shuntCompensator": _add_shunt},
        **{"generator": _add_generator, "battery": _add_generator, "staticVarCompensator": _add_compensator},
        **dict.fromkeys(BOUNDARY_LINES, _add_boundary),
        "hvdcLine": _add_dc_line,
    }
    for element in network.within(*readers):
        if element.text("id") not in tied:
            readers[element.tag](draft, topology, element)
    topology.add_switches()
    _keep_distributed_slack(draft, network)
    for level in network.within("voltageLevel"):
        for element in level.children:
            is_known = element.tag in (*readers, *STATIONS)
            sides = [side for side in ("", "1") if element.has(f"bus{side}") or element.has(f"node{side}")]
            if not is_known and any(topology.terminal(element, side)[1] for side in sides):
                raise element.unmodelled(UNMODELLED.get(element.tag, "this kind of equipment"))
    for extension in (each for holder in network.within("extension") for each in holder.children):
        if extension.tag == "slackTerminal" and (bus := topology.referred_bus(extension)):
            bus.is_reference = True
        elif extension.tag in UNUSED_CONTROLS and extension.flag("enabled", True):
            draft.approximate(("control", f"not used ({extension.tag})"))
    return assemble(draft)


def _keep_distributed_slack(draft: Draft, network: XmlElement) -> None:
    """PowSyBl's power flow shares the imbalance among the generators by default, and leaves their targets as they were.

    So most of them are off their targets, all to one side, while the loads are on theirs. In any other pattern the
    targets were changed after the solve, and they count.
    """
    running = [each for each in draft.generators if each.in_service and not each.is_auxiliary]
    made = {each: -each.record.number("p", -each.power.real) for each in running}
    moved = {each: mw for each, mw in made.items() if abs(mw - each.power.real) > ROUNDING_MW}
    is_most = len(moved) > max(1, sum(bool(each.power.real) for each in running) / 2)
    if not is_most or len({mw > each.power.real for each, mw in moved.items()}) > 1:
        return
    solved_loads = (load for load in network.within("load") if load.number("p", 0.0))
    if all(abs(load.number("p") - load.number("p0", 0.0)) <= ROUNDING_MW for load in solved_loads):
        for generator, mw in moved.items():
            generator.power = complex(mw, generator.power.imag)
        draft.approximate(("generator", "scheduled at the solved P, with a share of the slack"), len(moved))


def _add_load(draft: Draft, topology: LevelTopology, element: XmlElement) -> None:
    bus, is_connected = topology.terminal(element)
    if is_connected:
        bus.demand += complex(element.number("p0"), element.number("q0"))
        is_dependent = bool(element.first("zipModel", "exponentialModel"))
        draft.approximate(("voltage-dependent load", "taken as constant power, at 1 p.u."), is_dependent)


def _add_shunt(draft: Draft, topology: LevelTopology, element: XmlElement) -> None:
    bus, is_connected = topology.terminal(element)
    if not is_connected:
        return
    field = element.spelling("solvedSectionCount", "currentSectionCount", "sectionCount")
    count, siemens = element.whole(field), 0j
    if not (model := element.first("shuntNonLinearModel")):
        siemens = count * (element.first("shuntLinearModel") or element).pair("gPerSection", "bPerSection")
    elif not 0 <= count <= len(sections := model.all("section")):
        raise element.error(f"{field} is {count}, and it has {len(sections)} sections; correct it")
    elif count:
        siemens = sections[count - 1].pair("g", "b")
    bus.shunt += siemens * bus.kv**2
    draft.approximate(SWITCHED_SHUNT, _regulates(element))


def _regulates(element: XmlElement) -> bool:
    """Whether it holds a voltage, in the words of any version."""
    if regulation := element.first("voltageRegulation"):
        return regulation.flag("regulating", False) and regulation.text("mode", "VOLTAGE") == "VOLTAGE"
    if element.has("regulationMode"):
        return element.text("regulationMode") == "VOLTAGE" and element.flag("regulating", True)
    return element.flag(element.spelling("voltageRegulatorOn", "voltageRegulationOn"), False)


def _control(topology: LevelTopology, element: XmlElement, bus: BusRow) -> tuple[float | None, BusRow | None]:
    """The voltage that it holds in p.u., if any, and the bus if that is another."""
    if not _regulates(element):
        return None, None
    regulation = element.first("voltageRegulation") or element
    reference = regulation.first("terminalRef", "regulatingTerminal")
    if (regulated := topology.referred_bus(reference) if reference else bus) is None:
        return None, None
    field = element.spelling("localTargetV", "voltageSetpoint", "voltageSetPoint", "targetV")
    kv = regulation.positive("targetValue") if regulation.has("targetValue") else element.positive(field)
    return kv / regulated.kv, None if regulated is bus else regulated


def _scheduled_q(element: XmlElement) -> float:
    regulation = element.first("voltageRegulation")
    if regulation and regulation.text("mode") == "REACTIVE_POWER" and not regulation.first("terminalRef"):
        return regulation.number("targetValue", element.number("localTargetQ", 0.0))
    return element.number(
        element.spelling("localTargetQ", "reactivePowerSetpoint", "reactivePowerSetPoint", "q0", "targetQ"), 0.0
    )


def _q_range(draft: Draft, element: XmlElement, p_mw: float) -> Range:
    if limits := element.first("minMaxReactiveLimits"):
        return limits.limit("minQ"), limits.limit("maxQ")
    if (curve := element.first("reactiveCapabilityCurve")) and (points := curve.all("point")):
        draft.approximate(CAPABILITY_CURVE)
        return q_range_at(p_mw, [(each.number("p"), each.number("minQ"), each.number("maxQ")) for each in points])
    return UNLIMITED


def _add_generator(draft: Draft, topology: LevelTopology, element: XmlElement) -> None:
    bus, is_connected = topology.terminal(element)
    power = complex(element.number(element.spelling("p0", "targetP")), _scheduled_q(element))
    data = element.data | {"type": element.tag, "fuel": element.text("energySource").lower()}
    ranges = (element.limit("minP"), element.limit("maxP")), _q_range(draft, element, power.real)
    control = _control(topology, element, bus)
    if control[0] and element.has("q"):  # what it drew in the solved state
        power = complex(power.real, -element.number("q"))
    draft.generators.append(GeneratorRow(element, bus, data, power, *ranges, *control, in_service=is_connected))


def _add_compensator(draft: Draft, topology: LevelTopology, element: XmlElement) -> None:
    """Its set-point of Q is what it draws."""
    bus, is_connected = topology.terminal(element)
    regulation = element.first("voltageRegulation") or element
    holds_q = regulation.text(regulation.spelling("mode", "regulationMode")) == "REACTIVE_POWER"
    power = -1j * _scheduled_q(element) if holds_q and regulation.flag("regulating", True) else 0
    vg, remote = _control(topology, element, bus)
    q_range = (element.number("bMin") * bus.kv**2, element.number("bMax") * bus.kv**2) if vg else None
    data = element.data | {"type": element.tag}
    draft.generators.append(GeneratorRow(element, bus, data, power, None, q_range, vg, remote, is_connected, True))
    draft.approximate(STATIC_COMPENSATOR, is_connected)


def _add_boundary(draft: Draft, topology: LevelTopology, element: XmlElement) -> None:
    """A line to the edge of the model. The grid beyond draws p0 and q0 there, and may generate too."""
    bus, is_connected = topology.terminal(element)
    boundary = draft.add_auxiliary_bus(element, "boundary", bus)
    branch = boundary_line(draft, topology, element, boundary)
    draft.add_branch(replace(branch, closed=(is_connected, is_connected)))
    power = -element.pair("p0", "q0") + element.pair("generationTargetP", "generationTargetQ")
    beyond = GeneratorRow(element, boundary, element.data | {"type": "boundary"}, power, is_auxiliary=True)
    if is_connected and element.flag("generationVoltageRegulationOn", False):
        low, high = _q_range(draft, element, element.number("generationTargetP", 0.0))
        beyond.q_range = low - element.number("q0", 0.0), high - element.number("q0", 0.0)
        beyond.vg = element.positive("generationTargetV") / bus.kv
    draft.generators.append(beyond)


def _add_dc_line(draft: Draft, topology: LevelTopology, element: XmlElement) -> None:
    """The set-point is what the rectifier draws. Each station loses a share, and the line R·(P/V)²."""
    stations = [topology.referred(element, f"converterStation{side}") for side in "12"]
    if element.text("convertersMode").startswith("SIDE_1_INVERTER"):
        stations.reverse()
    sent_mw, (sending, receiving) = (
        element.number("activePowerSetpoint"),
        (1 - each.number("lossFactor", 0.0) / 100 for each in stations),
    )
    kept = sending * receiving * (1 - element.number("r", 0.0) * sent_mw * sending / element.positive("nominalV") ** 2)
    ends = _converter(draft, topology, stations[0], -sent_mw), _converter(draft, topology, stations[1], sent_mw * kept)
    is_fixed, is_on = stations[0].tag == "lccConverterStation", all(topology.terminal(each)[1] for each in stations)
    most_mw = None if is_fixed else element.limit("maxP", sent_mw)
    draft.dc_lines.append(DcLineRow(element, ends, element.data, sent_mw, 0.0, 1 - kept, most_mw, is_on))
    draft.approximate(FIXED_DC_LINE if is_fixed else LINEAR_DC_LOSS, is_on)
    alone = sum(topology.terminal(each)[1] for each in stations if not is_on and not is_fixed)
    draft.approximate(("converter", "left out with its DC line, whose other end is disconnected"), alone)


def _converter(draft: Draft, topology: LevelTopology, station: XmlElement, injected_mw: float) -> Converter:
    bus, _ = topology.terminal(station)
    if station.tag == "lccConverterStation":
        return Converter(bus, -lagging_mvar(abs(injected_mw), station.number("powerFactor")))
    vg, remote = _control(topology, station, bus)
    draft.approximate(REMOTE_CONVERTER, remote is not None)
    return Converter(bus, _scheduled_q(station), _q_range(draft, station, injected_mw), (remote and bus.vm) or vg)
