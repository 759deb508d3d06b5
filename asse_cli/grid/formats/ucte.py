"""UCTE-DEF: nodes, lines and transformers in fixed columns, in ohms, µS, kV and amperes. Generation is negative."""

import cmath
import math
from collections import defaultdict
from pathlib import Path

from asse_cli.grid.formats.assembly import assemble
from asse_cli.grid.formats.draft import CURRENT_RATING, TAP_CONTROL, Draft
from asse_cli.grid.formats.equipment import UNLIMITED, BranchRow, BusRow, Data, GeneratorRow, Range, current_mva
from asse_cli.grid.formats.records import CUT_SHORT, Record
from asse_cli.grid.network import Network
from asse_cli.grid.text import decode, numbered_lines
from asse_cli.grid.values import ReadError, UnknownFormat

_ENDS = {"node 1": 8, "node 2": 8, "order code": 1}
BLOCKS = {  # what each holds, and the width of each field. One blank follows each field
    "N": (
        "node",
        {"code": 8, "name": 12, "status": 1, "type": 1, "voltage": 6}
        | dict.fromkeys(("P load", "Q load", "P gen", "Q gen", "P min", "P max", "Q min", "Q max"), 7)
        | {"static": 5, "primary power": 7, "short-circuit power": 7, "X/R": 7, "plant": 1},
    ),
    "L": ("line", _ENDS | {"status": 1, "R": 6, "X": 6, "B": 8, "I": 6, "name": 12}),
    "T": (
        "transformer",
        _ENDS | {"status": 1, "U1": 5, "U2": 5, "Sn": 5, "R": 6, "X": 6, "B": 8, "G": 6, "I": 6, "name": 12},
    ),
    "R": (
        "regulation",
        _ENDS
        | {"du": 5, "n": 2, "tap": 3, "U": 5}
        | {"angle du": 5, "theta": 5, "angle n": 2, "angle tap": 3, "P": 5, "type": 4},
    ),
    "TT": ("tap table", _ENDS | {"": 1, "tap": 3, "R": 6, "X": 6}),
}
NOMINAL_KV = dict(zip("0123456789", (750.0, 380.0, 220.0, 150.0, 120.0, 110.0, 70.0, 27.0, 330.0, 500.0), strict=True))
FUELS = {"H": "hydro", "N": "nuclear", "L": "lignite", "C": "coal", "G": "gas", "O": "oil", "W": "wind", "F": "other"}
PV, SLACK = 2, 3
CLOSED, OPEN, COUPLERS = (0, 1, 2), (7, 8, 9), (2, 7)  # an element's status


def read(path: Path, data: bytes) -> Network:
    blocks, draft = _blocks(decode(data)), Draft(path.stem, "UCTE")
    buses, areas = dict[str, BusRow](), dict[str, int]()
    for record in blocks["N"]:
        bus = _add_node(draft, record, areas.setdefault(record.text("country"), len(areas) + 1))
        if buses.setdefault(record.fields["code"], bus) is not bus:
            raise record.error(f"{record.text('code')} is listed twice; give each node its own code")
    for record in blocks["L"]:
        _add_line(draft, record, _ends(record, buses))
    regulations, tap_tables = {_key(record): record for record in blocks["R"]}, defaultdict(list)
    for record in blocks["TT"]:
        tap_tables[_key(record)].append(record)
    for record in blocks["T"]:
        regulation = regulations.pop(_key(record), Record("regulation", {}))
        _add_transformer(draft, record, _ends(record, buses), regulation, tap_tables[_key(record)])
    for record in regulations.values():
        raise record.error("no transformer has these nodes and this order code; correct them, or remove the line")
    connected = {bus for branch in draft.branches for bus in branch.ends}
    for bus in () if blocks["T"] or "##R" in blocks else draft.buses:
        if bus not in connected:
            fix = f"{CUT_SHORT}. If it is whole, end it with a line `##R`"
            raise bus.record.error(f"nothing is connected to it, and the file ends before any transformer. {fix}")
    if "##R" not in blocks:
        draft.approximate(("transformer", "given no taps, as the file ends with no ##R block"), len(blocks["T"]))
    return assemble(draft)


def _blocks(text: str) -> dict[str, list[Record]]:
    """The records of each block. A key such as `##T` says that the file has that heading."""
    blocks, block, country, line = defaultdict[str, list[Record]](list), "", "", ""
    for number, line in numbered_lines(text.rstrip("\x1a")):
        if line.startswith("##Z"):
            block, country = "N", line[3:].strip()
        elif line.startswith("##"):
            block = "TT" if line.startswith("##TT") else line[2:3]
            blocks[f"##{block}"] = []
            if block not in (*BLOCKS, "C", "E"):
                raise ReadError(f"{line[:4].strip()} is no block of UCTE-DEF; correct it, or remove the block", number)
        elif block in BLOCKS and line.strip():
            blocks[block].append(_record(block, line, number, country))
        elif line.strip() and not block:
            break
    if not blocks:
        raise UnknownFormat("not a UCTE file, which starts with ##C or ##N")
    if not (blocks["L"] or blocks["T"]):
        raise ReadError(f"the file ends before any line or transformer. {CUT_SHORT}", number)
    is_unended = line.strip() and not line.startswith("##")
    if is_unended and (block == "C" or (block in BLOCKS and _is_cut(blocks[block][-1], BLOCKS[block][1]))):
        raise ReadError(f"the file ends in the middle of a line. {CUT_SHORT}. If it is whole, end that line", number)
    return blocks


def _is_cut(record: Record, widths: dict[str, int]) -> bool:
    """Whether it stops within a number, or before the last field that counts. The format has no mark at its end."""
    last = next(filter(record.has, reversed(widths)), "name")
    if last != "name" and len(record.fields[last]) < widths[last]:
        return True
    if record.what == "regulation":
        return any(record.has(f"{kind}du") and not record.has(f"{kind}tap") for kind in ("", "angle "))
    return not record.has(next(name for name in ("Q gen", "I", "X") if name in record.fields))


def _record(block: str, line: str, number: int, country: str) -> Record:
    (what, widths), fields, start = BLOCKS[block], {"country": country}, 0
    for name, width in widths.items():
        fields[name], start = line[start : start + width].rstrip(), start + width + 1
        if name != "name" and line[start - 1 : start].strip():
            raise ReadError(f"{what}: {name} runs into column {start}, which must be blank; align the fields", number)
    return Record(what, fields, number)


def _key(record: Record) -> tuple[str, ...]:
    return tuple(record.fields[name] for name in _ENDS)


def _ends(record: Record, buses: dict[str, BusRow]) -> tuple[BusRow, BusRow]:
    for name in ("node 1", "node 2"):
        if record.fields[name] not in buses:
            raise record.error(f"{name} is {record.text(name)}, but there is no such node; correct the code")
    return buses[record.fields["node 1"]], buses[record.fields["node 2"]]


def _add_node(draft: Draft, record: Record, area: int) -> BusRow:
    code, kind = record.text("code"), record.code("type", range(4), 0)
    if (kv := NOMINAL_KV.get(record.fields["code"][6:7])) is None:
        raise record.error(f"the 7th character of {code} must be a digit, which gives its voltage level")
    data = Data(id=code, name=record.text("name"), country=record.text("country"))
    bus = BusRow(record, kv, data, area=area, is_reference=kind == SLACK, demand=record.pair("P load", "Q load"))
    power, p_range, q_range = -record.pair("P gen", "Q gen"), _range(record, "P"), _range(record, "Q")
    vg = record.number("voltage", 0.0) / kv if kind in (PV, SLACK) else None
    if vg is not None and vg <= 0:
        draft.approximate(("node", "of type 2 or 3 with no voltage, taken to hold P and Q"))
        vg = None
    if power or vg or p_range:
        data = Data(id=code, fuel=FUELS.get(record.text("plant")))
        q_range = q_range or (UNLIMITED if vg else None)
        generator = GeneratorRow(
            record, bus, data, power, p_range or (UNLIMITED if kind == SLACK else None), q_range, vg
        )
        draft.generators.append(generator)
        draft.approximate(("generator", "with no limits on P, held at its schedule"), generator.p_range is None)
    return draft.add_bus(bus)


def _range(record: Record, power: str) -> Range | None:
    """Writers differ on which of the two is the greater."""
    if not record.pair(f"{power} min", f"{power} max"):
        return None
    low, high = -record.number(f"{power} min", math.inf), -record.number(f"{power} max", -math.inf)
    return min(low, high), max(low, high)


def _branch_data(record: Record, kind: str) -> Data:
    return {
        "id": " ".join(map(record.text, _ENDS)),
        "name": record.text("name"),
        "ckt": record.text("order code"),
        "type": kind,
    }


def _rating(draft: Draft, record: Record, bus: BusRow) -> float:
    draft.approximate(CURRENT_RATING, (amperes := max(record.number("I", 0.0), 0)) > 0)
    return current_mva(amperes / 1e3, bus.kv)


def _add_line(draft: Draft, record: Record, ends: tuple[BusRow, BusRow]) -> None:
    status, ohms = record.code("status", CLOSED + OPEN), draft.ohms(ends[1])
    data, rating = _branch_data(record, "line"), _rating(draft, record, ends[0])
    if status in COUPLERS:
        draft.add_switch(record, ends, data, status in CLOSED, rating)
        return
    branch = BranchRow(
        record,
        ends,
        data,
        complex(record.number("R"), record.number("X")) / ohms,
        ratios=(ends[1].kv / ends[0].kv, 1),
        inner_shunts=(0.5e-6j * record.number("B", 0.0) * ohms,) * 2,
        ratings=(rating,),
        closed=(status in CLOSED,) * 2,
    )
    draft.add_branch(branch)


def _add_transformer(
    draft: Draft, record: Record, ends: tuple[BusRow, BusRow], regulation: Record, tap_table: list[Record]
) -> None:
    """Its figures are those seen from node 1, and its taps are on the winding of node 2."""
    is_on, ohms = record.code("status", CLOSED + OPEN) in CLOSED, record.positive("U1") ** 2 / draft.base_mva
    tap = regulation.whole("angle tap" if regulation.number("angle du", 0.0) else "tap", 0)
    at_tap = next((row for row in tap_table if row.whole("tap") == tap), record)
    branch = BranchRow(
        record,
        ends,
        _branch_data(record, "transformer"),
        complex(at_tap.number("R"), at_tap.number("X")) / ohms,
        ratios=(record.positive("U1") / ends[0].kv, record.positive("U2") / ends[1].kv * _tap_ratio(regulation)),
        inner_shunts=(0.5e-6 * record.pair("G", "B") * ohms,) * 2,
        ratings=(_rating(draft, record, ends[0]),),
        closed=(is_on, is_on),
    )
    draft.add_branch(branch)
    draft.approximate(TAP_CONTROL, is_on and bool(regulation.pair("U", "P")))


def _tap_ratio(regulation: Record) -> complex:
    """The voltage that the taps add is in phase, and at the angle theta. A symmetrical shifter only turns it."""
    ratio = 1 + regulation.whole("tap", 0) * regulation.number("du", 0.0) / 100
    step = regulation.whole("angle tap", 0) * regulation.number("angle du", 0.0) / 100
    added = cmath.rect(step, math.radians(regulation.number("theta", 90.0)))
    if ratio <= 0:
        raise regulation.error("its tap takes away the whole voltage; correct du or the tap")
    if regulation.text("type").upper() == "SYMM":
        return cmath.rect(ratio, 2 * math.atan2(added.imag, 2 * (1 + added.real)))
    return ratio + added
