"""Units, as files spell them."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal, TypeAlias

Quantity: TypeAlias = Literal["speed", "irradiance", "power", "ratio", "other"]


@dataclass(frozen=True)
class Unit:
    name: str
    quantity: Quantity
    factor: float = 1.0  # to m/s, W/m2, MW or 1
    is_energy: bool = False  # summed over a step: `factor` then holds for a step of an hour


_SPELLINGS = {
    Unit("m/s", "speed"): "ms ms-1 mps m/sec meters/second metres/second meterspersecond metrespersecond",
    Unit("km/h", "speed", 1 / 3.6): "kmh kph kmph km/hr kmh-1 kilometersperhour kilometresperhour",
    Unit("mph", "speed", 0.44704): "mp/h mi/h mi/hr milesperhour",
    Unit("kn", "speed", 1852 / 3600): "kt kts knot knots",
    Unit("ft/s", "speed", 0.3048): "fps",
    Unit("cm/s", "speed", 0.01): "",
    Unit("0.1 m/s", "speed", 0.1): "dm/s",
    Unit("W/m2", "irradiance"): "wm2 wm-2 w/sqm watts/m2 watt/m2",
    Unit("kW/m2", "irradiance", 1e3): "kwm2 kwm-2",
    Unit("Wh/m2", "irradiance", 1, True): "whm2 whm-2",
    Unit("kWh/m2", "irradiance", 1e3, True): "kwhm2 kwhm-2 kw-hr/m2 kw-hr/m2/day kwh/m2/day",
    Unit("J/m2", "irradiance", 1 / 3600, True): "jm2 jm-2",
    Unit("kJ/m2", "irradiance", 1e3 / 3600, True): "kjm2 kjm-2",
    Unit("MJ/m2", "irradiance", 1e6 / 3600, True): "mjm2 mjm-2 mj/m2/day mj/m2/hr mj/hr",
    Unit("J/cm2", "irradiance", 1e4 / 3600, True): "jcm2 jcm-2",
    Unit("W", "power", 1e-6): "watt watts",
    Unit("kW", "power", 1e-3): "kilowatt kilowatts kwh/h",
    Unit("MW", "power"): "megawatt megawatts mwh/h",
    Unit("GW", "power", 1e3): "",
    Unit("Wh", "power", 1e-6, True): "",
    Unit("kWh", "power", 1e-3, True): "",
    Unit("MWh", "power", 1, True): "",
    Unit("GWh", "power", 1e3, True): "",
    Unit("1", "ratio"): "pu p.u.",
    Unit("%", "ratio", 0.01): "percent pct",
}
_OTHERS = (
    *("°", "°c", "°f", "c", "k", "degc", "degf", "degreecelsius", "deg", "degree", "degrees", "pa", "hpa", "kpa"),
    *("mbar", "atm", "mm", "mm/h", "cm", "bft", "beaufort", "lux", "mvar", "kvar", "kv", "€/mwh", "eur/mwh", "$/mwh"),
)
_TOO_SHORT = ("w", "ms", "kn", "kt", "pu")  # in the middle of a name, these are more likely something else
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("Â", "")).lower().replace("−", "-")  # Â: UTF-8 read as Latin
    return re.sub(r"^in\s+|[\s^*·_()\[\]]", "", text.strip())


UNITS = {
    **{text: Unit(text, "other") for text in _OTHERS},
    **{text: unit for unit, others in _SPELLINGS.items() for text in [_plain(unit.name), *others.split()]},
}


def parse_unit(text: str) -> Unit | None:
    return UNITS.get(_plain(text))


def unit_names(quantity: Quantity) -> list[str]:
    return [unit.name for unit in _SPELLINGS if unit.quantity == quantity]


def bracketed(text: str) -> list[str]:
    return _BRACKETED.findall(text)


def unit_in_brackets(name: str) -> Unit | None:
    """As in "wind (km/h)" or "wind [100 m, km/h]". A lone (1) or (c) is a number or a label."""
    parts = [part for inside in bracketed(name) for part in [inside, *re.split("[,;]", inside)]]
    units = [parse_unit(part) for part in parts if _plain(part) not in ("1", "c", "k")]
    return next(filter(None, reversed(units)), None)


def unit_in_name(name: str, quantities: Collection[Quantity]) -> Unit | None:
    """As in wind_kmh, windKph or "load in kW". "100 MW" may be a rating, and "zone W" the west."""
    found = units_among_words(re.sub(r"(?i)\d ?[kmg]w\b", "", name))
    if not re.search(r"(?i)power|load|output|leistung|^(p|ac|dc|pv)[_ ]", name):
        found = [unit for unit in found if unit.name != "W"]
    return next((unit for unit in reversed(found) if unit.quantity in quantities), None)


def units_among_words(text: str) -> list[Unit]:
    text = re.sub(r"(?<=[a-z])(?=kW)|(?<=[a-z]{3})(?!(?<=k)W)(?=[A-Z])|(?<=\d)(?=(?i:[kmg]w))", " ", text)
    words = re.findall(r"[^\s_,;:()\[\]]+", text.rstrip(". "))
    units, start = [], 0
    while start < len(words):
        length = next((n for n in (3, 2, 1) if _named_unit(words[start : start + n], start + n >= len(words))), 0)
        if length:
            units.append(UNITS[_plain("".join(words[start : start + length]))])
        start += length or 1
    return units


def _named_unit(words: list[str], is_last: bool) -> bool:
    text = _plain("".join(words))
    return text in UNITS and text not in _OTHERS and text != "1" and (is_last or text not in _TOO_SHORT)
