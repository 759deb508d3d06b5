"""pandapower's transformers: a T circuit between two windings, whose rated voltages the tap changers move."""

import cmath
import math
from dataclasses import replace

import numpy as np

from asse_cli.grid.formats.draft import Draft
from asse_cli.grid.formats.equipment import BranchRow, BusRow, other_side, star_impedances
from asse_cli.grid.formats.pandapower.tables import Net, contents, numbers
from asse_cli.grid.formats.records import Record

SIDES = ("hv", "mv", "lv")


def two_windings(draft: Draft, net: Net, record: Record, ends: list[BusRow], closed: list[bool]) -> list[BranchRow]:
    record = _at_its_tap(net, record)
    parallel, size_mva = record.positive("parallel", 1), record.positive("sn_mva")
    ratios = {
        side: complex(record.positive(f"vn_{side}_kv") / bus.kv) for side, bus in zip(("hv", "lv"), ends, strict=True)
    }
    ratios["hv"] *= _turn(record.number("shift_degree", 0.0))
    for changer in ("tap", "tap2"):
        if (side := record.text(f"{changer}_side")) in ratios:
            ratios[side] *= _tap_factor(record, changer)
    branch = BranchRow(
        record,
        (ends[0], ends[1]),
        {"type": "transformer", "std_type": record.text("std_type")},
        _short_circuit(record, "") * draft.base_mva / size_mva / parallel,
        ratios=(ratios["hv"], ratios["lv"]),
        ratings=(_rating(record, size_mva * parallel * record.number("df", 1.0)),),
        closed=(closed[0], closed[1]),
    )
    shares = complex(*(record.number(f"leakage_{part}_ratio_hv", 0.5) for part in ("resistance", "reactance")))
    return [_magnetised(net, branch, _magnetising_mva(record, size_mva) * parallel / draft.base_mva, shares)]


def three_windings(draft: Draft, net: Net, record: Record, ends: list[BusRow], closed: list[bool]) -> list[BranchRow]:
    """`vk_hv` is between hv and mv, `vk_mv` between mv and lv, and `vk_lv` between lv and hv, on the lesser's MVA."""
    record = _at_its_tap(net, record)
    sizes = [record.positive(f"sn_{side}_mva") for side in SIDES]
    pairs = [_short_circuit(record, f"_{side}") / min(sizes[k], sizes[(k + 1) % 3]) for k, side in enumerate(SIDES)]
    star = draft.add_auxiliary_bus(record, "star point", ends[0])
    star_ratio = record.positive("vn_hv_kv") / star.kv
    loss_side, windings = record.text("loss_side", net.options.text("trafo3w_losses", "hv")).lower(), []
    for side, bus, impedance, size, is_closed in zip(SIDES, ends, star_impedances(*pairs), sizes, closed, strict=True):
        ratio = record.positive(f"vn_{side}_kv") / bus.kv / _turn(record.number(f"shift_{side}_degree", 0.0))
        inner: complex = star_ratio
        if record.text("tap_side") == side and record.flag("tap_at_star_point", False):
            inner /= _tap_factor(record, "tap")
        elif record.text("tap_side") == side:
            ratio *= _tap_factor(record, "tap")
        branch = BranchRow(
            record,
            (bus, star),
            {"type": "transformer", "winding": side},
            impedance * draft.base_mva,
            ratios=(ratio, inner),
            ratings=(_rating(record, size),),
            closed=(is_closed, record.flag("in_service", True)),
        )
        shunt = _magnetising_mva(record, size) / draft.base_mva if side == loss_side else 0
        windings.append(_magnetised(net, branch, shunt, 0.5 + 0.5j))
    if loss_side == "star":
        at_star = _magnetising_mva(record, sizes[0]) / draft.base_mva / star_ratio**2
        windings[0].outer_shunts = (0, at_star)
    return windings


def _turn(degrees: float) -> complex:
    return cmath.rect(1, math.radians(degrees))


def _rating(record: Record, size_mva: float) -> float:
    return size_mva * record.limit("max_loading_percent", 100.0) / 100


def _short_circuit(record: Record, side: str) -> complex:
    """The impedance, in p.u. of the transformer's own rating."""
    size, resistance = record.number(f"vk{side}_percent") / 100, record.number(f"vkr{side}_percent") / 100
    if abs(resistance) > abs(size):
        raise record.error(f"vkr{side}_percent is above vk{side}_percent, of which it is a part; correct one")
    return complex(resistance, other_side(size, resistance))


def _magnetising_mva(record: Record, size_mva: float) -> complex:
    loss_mw = record.number("pfe_kw", 0.0) / 1e3
    return complex(loss_mw, -other_side(abs(record.number("i0_percent", 0.0)) / 100 * size_mva, loss_mw))


def _magnetised(net: Net, branch: BranchRow, shunt: complex, shares: complex) -> BranchRow:
    """With the shunt in the middle of a T, as the equal π. `shares` are those of R and X on the first side."""
    whole = branch.impedance
    if net.options.text("trafo_model", "t") == "pi" or not shunt or not whole:
        return replace(branch, inner_shunts=(shunt / 2, shunt / 2))
    first = complex(whole.real * shares.real, whole.imag * shares.imag)
    series = whole + first * (whole - first) * shunt
    return replace(branch, impedance=series, inner_shunts=((whole - first) * shunt / series, first * shunt / series))


def _tap_factor(record: Record, changer: str) -> complex:
    """What the tap multiplies its winding's voltage by. Before version 3, a flag marked the ideal phase shifters."""
    if changer == "tap" and record.flag("tap_dependency_table", False):
        return record.positive("voltage_ratio", 1.0) * _turn(record.number("angle_deg", 0.0))
    kind = record.text(f"{changer}_changer_type")
    if f"{changer}_changer_type" not in record.fields:
        kind = "Ideal" if record.flag(f"{changer}_phase_shifter", False) else "Ratio"
    if not (record.has(f"{changer}_pos") and record.has(f"{changer}_neutral")):
        return 1
    steps = record.number(f"{changer}_pos") - record.number(f"{changer}_neutral")
    added, degrees = (
        steps * record.number(f"{changer}_step_percent", 0.0) / 100,
        record.number(f"{changer}_step_degree", 0.0),
    )
    if abs(added) >= 1:
        raise record.error(f"its {changer}_pos moves the voltage by {added:.0%}; correct the position or the step")
    if kind == "Ideal":
        return _turn(steps * degrees) if degrees else cmath.rect(1, 2 * math.asin(added / 2))
    return 1 + added * _turn(degrees) if kind in ("Ratio", "Symmetrical") else 1


def _at_its_tap(net: Net, record: Record) -> Record:
    """With the values that a table, or before version 3 a characteristic, gives at its tap's position."""
    values = {}
    if record.flag("tap_dependency_table", False):
        row = net.at_step("trafo_characteristic_table", record, "tap_pos")
        values = {
            name: row.fields[name]
            for name in row.fields
            if name.startswith(("vk", "voltage_", "angle_")) and row.has(name)
        }
    elif "tap_dependency_table" not in record.fields and record.flag("tap_dependent_impedance", False):
        for name in filter(record.has, record.fields):
            if name.endswith("_percent_characteristic"):
                curve = net["characteristic"][net.referred(record, name, "characteristic")]
                values[name.removesuffix("_characteristic")] = _interpolated(curve, record.number("tap_pos"))
    return replace(record, fields={**record.fields, **values}) if values else record


def _interpolated(curve: Record, at: float) -> float:
    """pandapower's `Characteristic` is linear, and its `SplineCharacteristic` quadratic unless it says Pchip."""
    from scipy.interpolate import PchipInterpolator, make_interp_spline

    item = curve.fields.get("object")
    if not isinstance(item, dict) or not isinstance(fields := contents(item, curve.what), dict):
        raise curve.error("it has no points. Export the file again")
    x, y = (numbers(curve, name, fields.get(name, fields.get(f"_{name}"))) for name in ("x_vals", "y_vals"))
    if len(x) != len(y) or len(x) < 2 or (np.diff(x) <= 0).any():
        raise curve.error("it needs two or more rising x_vals, and a y_val for each")
    if item.get("_class") == "Characteristic":
        return float(np.interp(at, x, y))
    is_pchip = fields.get("interpolator_kind") == "Pchip"
    return float((PchipInterpolator(x, y) if is_pchip else make_interp_spline(x, y, min(2, len(x) - 1)))(at))
