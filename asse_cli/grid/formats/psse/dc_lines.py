"""PSS/E's two-terminal DC lines at their set-points. Voltages are in kV, currents in kA and resistances in ohms."""

import math

from asse_cli.grid.formats.draft import FIXED_DC_LINE, LINEAR_DC_LOSS, REMOTE_CONVERTER, Draft
from asse_cli.grid.formats.equipment import BusRow, Converter, DcLineRow, lagging_mvar
from asse_cli.grid.formats.psse.topology import Topology
from asse_cli.grid.formats.records import Record

BLOCKED, POWER_CONTROL, CURRENT_CONTROL = 0, 1, 2  # MDC
HOLDS_DC_VOLTAGE, HOLDS_POWER = 1, 2  # a VSC's TYPE
HOLDS_AC_VOLTAGE = 1  # and its MODE


def add_line_commutated(draft: Draft, topology: Topology, record: Record) -> None:
    """VSCHD is the inverter's voltage plus RCOMP·I. A negative SETVL is the power at the inverter."""
    buses = topology.ends(record, "D", record.text("name"), "ipr", "ipi")
    mode, order = record.code("mdc", (BLOCKED, POWER_CONTROL, CURRENT_CONTROL), BLOCKED), record.number("setvl", 0.0)
    line = DcLineRow(record, (Converter(buses[0]), Converter(buses[1])), {"id": record.text("name")}, 0.0)
    line.in_service = mode != BLOCKED
    draft.dc_lines.append(line)
    if mode == BLOCKED or not order:
        return
    scheduled, resistance, compounding = record.positive("vschd"), record.number("rdc"), record.number("rcomp", 0.0)
    current = abs(order) / 1e3
    if mode == POWER_CONTROL:
        current = _current(record, abs(order), scheduled, resistance * (order > 0) - compounding)
    inverter_kv = scheduled - compounding * current
    sent = _bridge_power(record, "r", buses[0], inverter_kv + resistance * current, current)
    received = _bridge_power(record, "i", buses[1], inverter_kv, current)
    line.ends = Converter(buses[0], -sent.imag), Converter(buses[1], -received.imag)
    line.sent_mw, line.loss1 = sent.real, 1 - received.real / sent.real
    draft.approximate(FIXED_DC_LINE)


def _current(record: Record, power_mw: float, kv: float, resistance: float) -> float:
    """The least I at which (kv + resistance·I)·I is this power."""
    if (discriminant := kv**2 + 4 * resistance * power_mw) < 0 or kv <= 0:
        raise record.error(f"it cannot carry {power_mw:g} MW at its DC voltage; correct its set-points or resistance")
    return 2 * power_mw / (kv + math.sqrt(discriminant))


def _bridge_power(record: Record, end: str, bus: BusRow, dc_kv: float, current: float) -> complex:
    """The AC power through a converter, and the Q that it draws, at its stored tap and its bus's stored voltage.

    The six-pulse bridge of Kimbark, Direct Current Transmission, chapter 3: with firing or extinction angle α and
    overlap μ, Vd = N·(3√2/π·E·cos α − 3/π·Xc·I ∓ 2·Rc·I), and cos(α + μ) = cos α − √2·Xc·I/E.
    """
    bridges, reactance = record.positive(f"nb{end}"), record.number(f"xc{end}", 0.0)
    ac_kv = (bus.vm or 1.0) * record.positive(f"ebas{end}") * record.positive(f"tr{end}", 1.0)
    ac_kv /= record.positive(f"tap{end}", 1.0)
    ideal_kv = dc_kv + (1 if end == "r" else -1) * 2 * bridges * record.number(f"rc{end}", 0.0) * current
    cosine = (ideal_kv / bridges + 3 / math.pi * reactance * current) / (3 * math.sqrt(2) / math.pi * ac_kv)
    least = math.radians(min(record.number(f"anmn{end}", 0.0), record.number(f"anmx{end}", 90.0)))
    angle = max(math.acos(max(min(cosine, 1), 0)), least)
    after = math.acos(max(min(math.cos(angle) - math.sqrt(2) * reactance * current / ac_kv, 1), -1))
    tangent = math.tan(angle)
    if after - angle > 1e-6:
        tangent = 2 * (after - angle) + math.sin(2 * angle) - math.sin(2 * after)
        tangent /= math.cos(2 * angle) - math.cos(2 * after)
    return ideal_kv * current * complex(1, tangent)


def add_voltage_source(draft: Draft, topology: Topology, record: Record) -> None:
    """One converter holds the DC voltage. The other feeds DCSET into its AC bus, or draws it if that is negative."""
    buses = dict(zip("12", topology.ends(record, "V", record.text("name"), "ibus1", "ibus2"), strict=True))
    kinds = {record.code(f"type{k}", (0, HOLDS_DC_VOLTAGE, HOLDS_POWER)): k for k in "12"}
    data = {"id": record.text("name")}
    if not record.code("mdc", (0, 1), 1) or set(kinds) == {0}:
        ends = Converter(buses["1"]), Converter(buses["2"])
        draft.dc_lines.append(DcLineRow(record, ends, {**data}, 0.0, in_service=False))
        return
    if set(kinds) != {HOLDS_DC_VOLTAGE, HOLDS_POWER}:
        raise record.unmodelled("a VSC DC line without one converter of type 1 and one of type 2")
    ordered, other = kinds[HOLDS_POWER], kinds[HOLDS_DC_VOLTAGE]
    order, kv, resistance = record.number(f"dcset{ordered}"), record.positive(f"dcset{other}"), record.number("rdc", 0)

    def converter_loss(k: str, current: float) -> float:
        linear = record.number(f"aloss{k}", 0.0) / 1e3 + record.number(f"bloss{k}", 0.0) * current
        return max(linear, record.number(f"minloss{k}", 0.0) / 1e3)

    current, sign = 0.0, 1 if order > 0 else -1
    for _ in range(20):  # the loss is a small share of the power, so this settles at once
        current = _current(record, max(abs(order) + sign * converter_loss(ordered, current), 0), kv, -sign * resistance)
    idle = converter_loss("1", 0) + converter_loss("2", 0)
    loss = converter_loss("1", current) + converter_loss("2", current) + resistance * current**2
    sent, (sender, receiver) = (order + loss, (other, ordered)) if order >= 0 else (-order, (ordered, other))
    ends = _converter(record, sender, buses[sender], -sent), _converter(record, receiver, buses[receiver], sent - loss)
    most = min(filter(None, (record.number(f"smax{k}", 0.0) for k in "12")), default=None)
    draft.dc_lines.append(DcLineRow(record, ends, {**data}, sent, idle, (loss - idle) / sent if sent else 0.0, most))
    draft.approximate(LINEAR_DC_LOSS)
    remote = sum(topology.remote(record, f"vsreg{k}") not in (None, buses[k]) for k in "12")
    draft.approximate(REMOTE_CONVERTER, remote)


def _converter(record: Record, k: str, bus: BusRow, injected_mw: float) -> Converter:
    """At a fixed power factor, Q has the sign of P if the factor is positive."""
    setpoint = record.number(f"acset{k}", 1.0)
    if record.whole(f"mode{k}", HOLDS_AC_VOLTAGE) != HOLDS_AC_VOLTAGE:
        return Converter(bus, math.copysign(1, setpoint) * lagging_mvar(injected_mw, setpoint or 1))
    limits = record.number(f"minq{k}", -9999.0), record.number(f"maxq{k}", 9999.0)
    is_remote = record.whole(f"vsreg{k}", 0) not in (0, bus.number)
    return Converter(bus, 0.0, limits, (is_remote and bus.vm) or record.positive(f"acset{k}", 1.0))
