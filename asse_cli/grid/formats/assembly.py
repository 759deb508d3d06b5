"""From a reader's `Draft` to a `Network`."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.errors import some
from asse_cli.grid.checks import defects
from asse_cli.grid.costs import CostCurve, Polynomial
from asse_cli.grid.formats.draft import SWITCH_REACTANCE, Draft, connected
from asse_cli.grid.formats.equipment import BranchRow, BusRow, Data, DcLineRow, GeneratorRow, Range
from asse_cli.grid.formats.starts import angles_deg, magnitudes
from asse_cli.grid.network import Branches, Buses, Cell, DcLines, Generators, Network
from asse_cli.grid.ratings import as_limit
from asse_cli.grid.values import ReadError

NEARLY_ZERO_MW = -1e-9  # a consumer's Pmax: at 0, MATPOWER's convention would tie its Q to its P
HIGHEST_VM = 2.0
_CURVE = ("pc1_mw", "pc2_mw", "qc1min_mvar", "qc1max_mvar", "qc2min_mvar", "qc2max_mvar")


def assemble(draft: Draft) -> Network:
    """Rows are in the reader's order, with the auxiliary ones last. Each defect has its line in the file."""
    if not draft.buses or not draft.generators:
        raise ReadError(f"it has no {'generator or external grid' if draft.buses else 'bus'}; a network needs one")
    buses = sorted(draft.buses, key=lambda bus: bus.is_auxiliary)
    generators = sorted(draft.generators, key=lambda generator: generator.is_auxiliary)
    _drop_absurd_voltages(draft)
    _settle_islands(draft)
    _align_set_points(draft)
    _count_shared_controls(draft)
    index = {bus: row for row, bus in enumerate(buses)}
    rows: dict[str, Sequence[BusRow | GeneratorRow | BranchRow | DcLineRow]]
    rows = {"bus": buses, "gen": generators, "branch": draft.branches, "dcline": draft.dc_lines}
    for bus in buses:
        bus.data["baseKV"] = bus.kv
    held = {generator.bus for generator in generators if generator.vg is not None}
    parts = (
        _buses(draft, buses, held),
        _generators(draft, generators, index, held),
        _branches(draft.branches, index),
        _dc_lines(draft, index),
    )
    attributes = {matrix: _attributes([row.data for row in its]) for matrix, its in rows.items() if its}
    network = Network(draft.name, draft.base_mva, *parts, (), attributes, draft.format, draft.notes)
    found = [
        each if each.row is None else replace(each, line=_line(rows, each.matrix, each.row))
        for each in defects(network)
    ]
    return replace(network, defects=tuple(found))


def _line(rows: dict[str, Sequence[Any]], matrix: str, row: int) -> int | None:
    return rows[matrix][row].record.line if matrix in rows else None


def _is_on(branch: BranchRow) -> bool:
    return all(branch.closed) and branch.ends[0].in_service and branch.ends[1].in_service


def _drop_absurd_voltages(draft: Draft) -> None:
    """Such as kV where p.u. belong. A power flow that started from them could end far from the grid's own state."""
    for bus in draft.buses:
        if bus.vm and bus.vm > HIGHEST_VM:
            bus.vm = None
            draft.approximate(("stored voltage", f"above {HIGHEST_VM:g} p.u., not used"))


def _settle_islands(draft: Draft) -> None:
    """Give each island a reference with a generator, or else leave it out, as the file's own program does."""
    root = connected(draft.buses, (branch.ends for branch in draft.branches if _is_on(branch)))
    islands, sources = defaultdict[BusRow, list[BusRow]](list), defaultdict[BusRow, list[GeneratorRow]](list)
    for bus in draft.buses:
        if bus.in_service:
            islands[root[bus]].append(bus)
    for generator in draft.generators:
        if generator.in_service and generator.vg is not None:
            sources[root[generator.bus]].append(generator)
    dead, chosen = list[BusRow](), list[BusRow]()
    for first, buses in islands.items():
        held = {generator.bus for generator in sources[first]}
        if any(bus.is_reference and bus in held for bus in buses):
            for bus in buses:
                bus.is_reference &= bus in held
        elif held and not draft.needs_slack:
            largest = max(sources[first], key=lambda each: (not each.is_auxiliary, each.power.real))
            chosen.append(largest.bus)
            for bus in buses:
                bus.is_reference = bus is largest.bus
        else:
            dead += buses
    if len(dead) == sum(map(len, islands.values())):
        source = "external grid or slack generator" if draft.needs_slack else "generator that holds a voltage"
        raise ReadError(f"no {source} is in service, so nothing supplies the grid. Put one in service")
    _schedule_slacks(draft, root)
    for bus in dead:
        bus.in_service = False
    names = some([bus.number or bus.data.get("name") or bus.data.get("id") for bus in chosen])
    draft.approximate(("island", f"with no slack generator, balanced by the largest, at bus {names}"), len(chosen))
    fate = f"cut off from every slack, left out with {sum(bus.demand.real for bus in dead):,.6g} MW of load"
    draft.approximate(("bus", fate), sum(not bus.is_auxiliary for bus in dead))
    stranded = [line for line in draft.dc_lines if line.in_service and not all(end.bus.in_service for end in line.ends)]
    draft.approximate(("DC line", "to a bus that is out of service, left out"), len(stranded))


def _schedule_slacks(draft: Draft, root: dict[BusRow, BusRow]) -> None:
    """Where the file gives them no P, they make what their island lacks before losses."""
    lacking_mw, slacks = defaultdict[BusRow, float](float), defaultdict[BusRow, list[GeneratorRow]](list)
    for bus in draft.buses:
        lacking_mw[root[bus]] += (bus.demand + bus.shunt).real
    for generator in (each for each in draft.generators if each.in_service):
        lacking_mw[root[generator.bus]] -= generator.power.real
        if not generator.is_scheduled:
            slacks[root[generator.bus]].append(generator)
    for line in (each for each in draft.dc_lines if each.in_service):
        lacking_mw[root[line.ends[0].bus]] += line.sent_mw
        lacking_mw[root[line.ends[1].bus]] -= line.sent_mw
    for island, generators in slacks.items():
        for generator in generators:
            generator.power += lacking_mw[island] / len(generators)


def _align_set_points(draft: Draft) -> None:
    """Buses that closed switches join have one voltage. Two set-points there would drive a boundless Q between them."""
    switches = (each for each in draft.branches if _is_on(each) and abs(each.impedance) <= SWITCH_REACTANCE)
    root = connected((), (each.ends for each in switches if each.ratios[0] == each.ratios[1]))
    held = dict[BusRow, float]()
    for generator in sorted(draft.generators, key=lambda each: not each.bus.is_reference):
        if generator.in_service and generator.vg and _regulated(generator) in root:
            vg = held.setdefault(root[_regulated(generator)], generator.vg)
            fate = "given the voltage set-point of another, to which closed switches tie it"
            draft.approximate(("generator", fate), vg != generator.vg)
            generator.vg = vg


def _count_shared_controls(draft: Draft) -> None:
    plants = defaultdict[BusRow, set[BusRow]](set)
    for generator in draft.generators:
        if generator.in_service and generator.bus.in_service and generator.vg is not None:
            plants[_regulated(generator)].add(generator.bus)
    fate = "regulated by several plants, which share its Q by their ranges"
    draft.approximate(("bus", fate), sum(len(each) > 1 for each in plants.values()))


def _buses(draft: Draft, buses: Sequence[BusRow], held: set[BusRow]) -> Buses:
    free = count(max((bus.number for bus in buses if bus.number is not None), default=0) + 1)
    demand, shunt = _finite(buses, [(bus.demand, bus.shunt) for bus in buses], 2)
    vmin, vmax = _ranges(draft, "bus", buses, [bus.limits for bus in buses])
    stored = [bus for bus in buses if bus.vm and bus.in_service]
    is_flat = len({bus.va_deg for bus in stored}) < 2 or not any(bus.va_deg for bus in stored if not bus.is_reference)
    is_solved = not is_flat
    vm, va_deg = _voltages(draft, is_solved)
    return Buses(
        number=np.array([next(free) if bus.number is None else bus.number for bus in buses], np.int64),
        in_service=np.array([bus.in_service for bus in buses]),
        is_reference=np.array([bus.is_reference and bus.in_service for bus in buses]),
        area=np.array([bus.area for bus in buses], np.int64),
        pd_mw=demand.real.copy(),
        qd_mvar=demand.imag.copy(),
        gs_mw=shunt.real.copy(),
        bs_mvar=shunt.imag.copy(),
        vm=np.array([vm.get(bus, 1.0) for bus in buses]),
        va_deg=np.array([va_deg.get(bus, 0.0) for bus in buses]),
        vmin=vmin,
        vmax=vmax,
        is_pv=np.array([bus in held and bus.in_service and not bus.is_reference for bus in buses]),
        is_solved=np.array([is_solved and bool(bus.vm) and bus.in_service and not bus.is_auxiliary for bus in buses]),
        is_auxiliary=np.array([bus.is_auxiliary for bus in buses]),
    )


def _voltages(draft: Draft, is_solved: bool) -> tuple[dict[BusRow, float], dict[BusRow, float]]:
    """The magnitudes and angles of the solved state, or else those that are held; and a guess at the others."""
    stored = [bus for bus in draft.buses if is_solved and bus.vm]
    vm = {_regulated(each): each.vg for each in draft.generators if each.in_service and each.vg}
    va = {bus: bus.va_deg or 0.0 for bus in draft.buses if bus.is_reference or (is_solved and bus.vm)}
    branches = list(filter(_is_on, draft.branches))
    return magnitudes(vm | {bus: bus.vm or 1.0 for bus in stored}, branches), angles_deg(va, branches)


def _generators(draft: Draft, rows: Sequence[GeneratorRow], index: dict[BusRow, int], held: set[BusRow]) -> Generators:
    (power,) = _finite(rows, [each.power for each in rows], 1)
    pmin, pmax = _ranges(draft, "generator", rows, [each.p_range or (each.power.real,) * 2 for each in rows])
    qmin, qmax = _ranges(draft, "generator", rows, [each.q_range or (each.power.imag,) * 2 for each in rows])
    has_costs = any(each.p_cost or each.q_cost for each in rows) or any(line.cost for line in draft.dc_lines)
    return Generators(
        bus=np.array([index[each.bus] for each in rows], np.int64),
        in_service=np.array([each.in_service and each.bus.in_service for each in rows]),
        pg_mw=power.real.copy(),
        qg_mvar=power.imag.copy(),
        vg=np.array([each.vg or (np.nan if each.bus in held else each.bus.vm or 1.0) for each in rows]),
        pmin_mw=pmin,
        pmax_mw=np.where((pmin < NEARLY_ZERO_MW) & (pmax == 0), NEARLY_ZERO_MW, pmax),
        qmin_mvar=qmin,
        qmax_mvar=qmax,
        **{name: np.zeros(len(rows)) for name in _CURVE},
        p_costs=_curves(each.p_cost for each in rows) if has_costs else None,
        q_costs=_curves(each.q_cost for each in rows) if any(each.q_cost for each in rows) else None,
        regulated_bus=np.array([index[_regulated(each)] for each in rows], np.int64),
        is_auxiliary=np.array([each.is_auxiliary for each in rows]),
    )


def _regulated(generator: GeneratorRow) -> BusRow:
    remote = generator.regulated_bus
    return remote if remote and remote.in_service else generator.bus


def _branches(rows: Sequence[BranchRow], index: dict[BusRow, int]) -> Branches:
    """The ratio at the to end moves across the impedance. Inner shunts that differ move outside the ratios."""
    values = [(each.impedance, *each.ratios, *each.inner_shunts, *each.outer_shunts) for each in rows]
    impedance, ratio, far_ratio, inner_from, inner_to, outer_from, outer_to = _finite(rows, values, 7)
    is_even, far = np.isclose(inner_from, inner_to, rtol=1e-9, atol=0), abs(far_ratio) ** 2
    impedance, charging = impedance * far, np.where(is_even, inner_from + inner_to, 0) / far
    at_from, at_to = outer_from + ~is_even * inner_from / abs(ratio) ** 2, outer_to + ~is_even * inner_to / far
    ratings = as_limit(np.array([(*each.ratings, 0, 0, 0)[:3] for each in rows], float).reshape(-1, 3).T.copy())
    row_of = {branch: row for row, branch in enumerate(rows)}
    columns = {
        **{"r": impedance.real, "x": impedance.imag, "g": charging.real, "b": charging.imag},
        **{"g_from": at_from.real, "b_from": at_from.imag, "g_to": at_to.real, "b_to": at_to.imag},
        **{"tap": abs(ratio / far_ratio), "shift_deg": np.angle(ratio / far_ratio, deg=True)},
        **dict(zip(("rate_mva", "rate_b_mva", "rate_c_mva"), ratings, strict=True)),
    }
    return Branches(
        from_bus=np.array([index[each.ends[0]] for each in rows], np.int64),
        to_bus=np.array([index[each.ends[1]] for each in rows], np.int64),
        in_service=np.array(list(map(_is_on, rows)), bool),
        angmin_deg=np.full(len(rows), -np.inf),
        angmax_deg=np.full(len(rows), np.inf),
        element=np.array([row_of[each.part_of or each] for each in rows], np.int64),
        **{name: column + 0.0 for name, column in columns.items()},
    )


def _dc_lines(draft: Draft, index: dict[BusRow, int]) -> DcLines:
    rows, columns = draft.dc_lines, dict[str, Any]()
    for side, name in enumerate(("from", "to")):
        ends = [line.ends[side] for line in rows]
        limits = _ranges(draft, "DC line", rows, [end.q_range or (end.q_mvar,) * 2 for end in ends])
        columns |= {
            f"{name}_bus": np.array([index[end.bus] for end in ends], np.int64),
            **dict(zip((f"qmin_{name}_mvar", f"qmax_{name}_mvar"), limits, strict=True)),
            f"q{name[0]}_mvar": np.array([end.q_mvar for end in ends], float),
            f"v{name[0]}": np.array([end.vg or np.nan for end in ends], float),
        }
    sent, loss0, loss1 = _finite(rows, [(line.sent_mw, line.loss0_mw, line.loss1) for line in rows], 3).real.copy()
    return DcLines(
        in_service=np.array([line.in_service and all(end.bus.in_service for end in line.ends) for line in rows], bool),
        pmin_mw=np.array([line.sent_mw if line.most_mw is None else 0 for line in rows], float),
        pmax_mw=np.array([line.sent_mw if line.most_mw is None else line.most_mw for line in rows], float),
        loss0_mw=loss0,
        loss1=loss1,
        costs=_curves(line.cost for line in rows) if any(line.cost for line in rows) else None,
        pf_mw=sent,
        **columns,
    )


def _finite(
    rows: Sequence[BusRow | GeneratorRow | BranchRow | DcLineRow], values: Sequence[Any], width: int
) -> np.ndarray:
    """(width, rows), complex."""
    table = np.array(values, complex).reshape(-1, width)
    for row in np.flatnonzero(~(abs(table) < 1e30).all(axis=1)).tolist():
        raise rows[row].record.error("a value is far too large or too small; check its figures and their units")
    return table.T


def _ranges(
    draft: Draft, noun: str, rows: Sequence[BusRow | GeneratorRow | DcLineRow], ranges: Sequence[Range]
) -> Floats:
    """(2, rows). A limit beyond all reason is the file's way to write none."""
    limits = np.array(ranges, float).reshape(-1, 2).T
    crossed = sum(row.in_service and low > high for row, (low, high) in zip(rows, ranges, strict=True))
    draft.approximate((noun, "with a lower limit above the upper, which were swapped"), crossed)
    return np.sort(np.where(abs(limits) < 1e9, limits, np.copysign(np.inf, limits)), axis=0).copy()


def _curves(curves: Iterable[CostCurve | None]) -> tuple[CostCurve, ...]:
    return tuple(curve or Polynomial((0.0,)) for curve in curves)


def _attributes(rows: Sequence[Data]) -> dict[str, tuple[Cell, ...]]:
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {name: [None if (cell := row.get(name)) == "" else cell for row in rows] for name in names}
    columns["name"] = [row.get("name") or row.get("id") or None for row in rows]
    return {name: tuple(cells) for name, cells in columns.items() if any(cell is not None for cell in cells)}
