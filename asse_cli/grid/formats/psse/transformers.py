"""PSS/E's transformers, in each of its codes for ratios (CW), impedances (CZ) and magnetising admittances (CM).

Each winding is an ideal transformer at its bus. The impedances lie between those, and the magnetising admittance is at
the first winding's bus.
"""

import cmath
import math
from collections import defaultdict

import numpy as np

from asse_cli.grid.formats.draft import TAP_CONTROL, Draft
from asse_cli.grid.formats.equipment import BranchRow, BusRow, Data, other_side, star_impedances
from asse_cli.grid.formats.psse.topology import Topology
from asse_cli.grid.formats.records import Record

WINDINGS_ON = {0: "", 1: "123", 2: "13", 3: "12", 4: "23"}  # by STAT
PHASE_CONTROLS = (3, 5)  # COD
RATIO_RANGE = (0.5, 1.5)  # a correction table that goes beyond this is one of angles


def branch_data(record: Record, kind: str, *fields: str) -> Data:
    circuit = record.text("ckt", "1")
    identifier = "-".join([*(str(abs(record.whole(field))) for field in fields), circuit])
    return {"id": identifier, "name": record.text("name"), "ckt": circuit, "type": kind}


def ratings_of(record: Record, prefix: str = "") -> tuple[float, ...]:
    return tuple(record.number(f"{prefix}rate{k}", 0.0) for k in "123")


class Transformers:
    def __init__(self, corrections: list[Record]) -> None:
        self._corrections = defaultdict[int, dict[float, complex]](dict)
        for point in corrections:
            if factor := point.pair("refact", "imfact"):
                self._corrections[point.whole("itable")][point.number("tap")] = factor

    def add(self, draft: Draft, topology: Topology, record: Record) -> None:
        fields = ("ibus", "jbus", "kbus") if record.whole("kbus", 0) else ("ibus", "jbus")
        buses = topology.ends(record, "3" if len(fields) == 3 else "B", record.text("ckt", "1"), *fields)
        data, magnetising = branch_data(record, "transformer", *fields), _magnetising(draft, record, buses[0])
        if len(buses) == 3:
            self._add_three_windings(draft, record, buses, data, magnetising)
            return
        ratio, is_on = _ratio(record, "1", buses[0]), bool(record.code("stat", (0, 1), 1))
        branch = BranchRow(
            record,
            (buses[0], buses[1]),
            data,
            _impedance(draft, record, "1_2") * self._correction(record, "1", ratio),
            ratios=(ratio, abs(_ratio(record, "2", buses[1]))),
            outer_shunts=(magnetising, 0),
            ratings=ratings_of(record, "wdg1"),
            closed=(is_on, is_on),
        )
        draft.add_branch(branch)
        draft.approximate(TAP_CONTROL, is_on and record.whole("cod1", 0) > 0)

    def _add_three_windings(
        self, draft: Draft, record: Record, buses: list[BusRow], data: Data, magnetising: complex
    ) -> None:
        """With a ZCOD of 1, the corrections apply between the buses, and not to the windings."""
        on = WINDINGS_ON[record.code("stat", WINDINGS_ON, 1)]
        ratios = [_ratio(record, k, bus) for k, bus in zip("123", buses, strict=True)]
        factors = np.array([self._correction(record, k, ratio) for k, ratio in zip("123", ratios, strict=True)])
        between = np.array([_impedance(draft, record, pair) for pair in ("1_2", "2_3", "3_1")])
        own = star_impedances(*between * factors) if record.whole("zcod", 0) else star_impedances(*between) * factors
        star = draft.add_auxiliary_bus(record, "star point", buses[0])
        windings = [
            BranchRow(
                record,
                (bus, star),
                data | {"winding": float(k)},
                complex(impedance),
                ratios=(ratio, 1),
                outer_shunts=(magnetising if k == "1" else 0, 0),
                ratings=ratings_of(record, f"wdg{k}"),
                closed=(k in on, k in on),
            )
            for k, bus, impedance, ratio in zip("123", buses, own, ratios, strict=True)
        ]
        draft.add_element(windings)
        draft.approximate(TAP_CONTROL, sum(record.whole(f"cod{k}", 0) > 0 for k in on))

    def _correction(self, record: Record, winding: str, ratio: complex) -> complex:
        """The factor on the impedance at this ratio or angle."""
        if not (number := record.whole(f"tab{winding}", 0)):
            return 1
        if not (points := self._corrections.get(number)):
            raise record.error(f"tab{winding} is {number}, but there is no such impedance correction table; correct it")
        taps = sorted(points)
        by_angle = abs(record.whole(f"cod{winding}", 0)) in PHASE_CONTROLS
        by_angle |= taps[0] < RATIO_RANGE[0] or taps[-1] > RATIO_RANGE[1]
        at = record.number(f"ang{winding}", 0.0) if by_angle else abs(ratio)
        return complex(np.interp(at, taps, [points[tap] for tap in taps]))


def _base_kv(record: Record, bus: BusRow) -> float:
    if bus.kv <= 0:
        raise record.error(f"it has a voltage in kV, but bus {bus.number} has no base voltage; give the bus a baskv")
    return bus.kv


def _nominal(record: Record, winding: str, bus: BusRow) -> float:
    """The winding's nominal voltage, in p.u. of its bus's."""
    nominal_kv = record.number(f"nomv{winding}", 0.0)
    return nominal_kv / _base_kv(record, bus) if nominal_kv > 0 else 1.0


def _ratio(record: Record, winding: str, bus: BusRow) -> complex:
    """CW: WINDV is in p.u. of the bus's voltage (1), in kV (2), or in p.u. of the winding's (3)."""
    code, field = record.code("cw", (1, 2, 3), 1), f"windv{winding}"
    if code == 2:
        size = record.positive(field, _base_kv(record, bus)) / bus.kv
    else:
        size = record.positive(field, 1.0) * (_nominal(record, winding, bus) if code == 3 else 1)
    return cmath.rect(size, math.radians(record.number(f"ang{winding}", 0.0)))


def _impedance(draft: Draft, record: Record, pair: str) -> complex:
    """CZ: R and X on the system's base (1) or the pair's own (2), or the load loss in W and |Z| on the pair's (3)."""
    code, r, x = record.code("cz", (1, 2, 3), 1), record.number(f"r{pair}", 0.0), record.number(f"x{pair}")
    if code == 1:
        return complex(r, x)
    base_mva = record.positive(f"sbase{pair}", draft.base_mva)
    if code == 3:
        if (r := r / 1e6 / base_mva) > abs(x):
            raise record.error(f"with cz 3, the load loss r{pair} gives a resistance above |Z|, x{pair}; correct one")
        x = other_side(x, r)
    return complex(r, x) * draft.base_mva / base_mva


def _magnetising(draft: Draft, record: Record, bus: BusRow) -> complex:
    """CM: G and B on the system's base (1), or the no-load loss in W and the exciting current on the winding's (2)."""
    given = record.pair("mag1", "mag2")
    if record.code("cm", (1, 2), 1) == 1 or not given:
        return given
    loss_mw, exciting_mva = given.real / 1e6, abs(given.imag) * record.positive("sbase1_2", draft.base_mva)
    return complex(loss_mw, -other_side(exciting_mva, loss_mw)) / draft.base_mva / _nominal(record, "1", bus) ** 2
