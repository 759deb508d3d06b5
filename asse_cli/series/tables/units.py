"""Units, as files spell them."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from itertools import product
from typing import Literal, TypeAlias

Quantity: TypeAlias = Literal["speed", "irradiance", "power", "apparent power", "ratio", "other"]


@dataclass(frozen=True)
class Unit:
    name: str
    quantity: Quantity
    factor: float = 1.0  # to m/s, W/m2, MW or 1
    is_energy: bool = False  # summed over a step: `factor` then holds for a step of an hour


def _rates(amounts: str, spans: str) -> str:
    return " ".join(map("".join, product(amounts.split(), ("/", "per", "pro", "par"), spans.split())))


def _watts(symbol: str) -> str:
    """With the endings that say where power is measured, as in kWac."""
    return " ".join(symbol + ending for ending in ("ac", "dc", "-ac", "-dc", "p", "c", "e", "el"))


_HOUR, _SECOND = "h hr hour std stunde heure hora u uur", "s sec second sek sekunde seconde"
_SPELLINGS = {
    Unit("m/s", "speed"): "ms ms-1 mps м/с 米/秒 " + _rates("m meter meters metre metres mètres", _SECOND),
    Unit("km/h", "speed", 1 / 3.6): "kmh kph kmph kmh-1 км/ч "
    + _rates("km kilometer kilometers kilometre kilometres", _HOUR),
    Unit("mph", "speed", 0.44704): "mp/h " + _rates("mi mile miles", _HOUR),
    Unit("kn", "speed", 1852 / 3600): "kt kts knot knots knoten noeud noeuds nœud nœuds nudos nodi knopen knop",
    Unit("ft/s", "speed", 0.3048): "fps " + _rates("ft feet", _SECOND),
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
    Unit("kW", "power", 1e-3): "kilowatt kilowatts kwh/h 千瓦 квт " + _watts("kw"),
    Unit("MW", "power"): "megawatt megawatts mwh/h 兆瓦 мвт " + _watts("mw"),
    Unit("万kW", "power", 10): "万千瓦",
    Unit("GW", "power", 1e3): "gigawatt gigawatts " + _watts("gw"),
    Unit("Wh", "power", 1e-6, True): "",
    Unit("kWh", "power", 1e-3, True): "kilowatthours kilowatt-hours 千瓦时",
    Unit("MWh", "power", 1, True): "megawatthours megawatt-hours 兆瓦时",
    Unit("万kWh", "power", 10, True): "万千瓦时",
    Unit("GWh", "power", 1e3, True): "",
    Unit("TWh", "power", 1e6, True): "",
    Unit("kVA", "apparent power", 1e-3): "",
    Unit("MVA", "apparent power"): "",
    Unit("1", "ratio"): "pu p.u. perunit kw/kwp mw/mwp",
    Unit("%", "ratio", 0.01): "percent pct",
}
_OTHERS = (
    *("°", "°c", "°f", "c", "k", "degc", "degf", "degreecelsius", "deg", "degree", "degrees", "pa", "hpa", "kpa"),
    *("mbar", "atm", "mm", "mm/h", "cm", "bft", "beaufort", "lux", "mvar", "kvar", "kv", "€/mwh", "eur/mwh", "$/mwh"),
)
_TOO_SHORT = ("w", "ms", "kn", "kt", "pu", "perunit")  # in the middle of a name, these are more likely something else
_UNIT_LIKE = re.compile(r"/|(?i:\bper\b)|^\W*[kMGT]W[a-z]*$|瓦")
_NOT_ACTIVE_POWER = re.compile(r"(?i)(?<![a-z\d])(?<!\d )[kmg]va[rh]?(?![a-z])")  # but 630 kVA is a rating
_BRACKETED = re.compile(r"[(\[{（【]([^()\[\]{}（）【】]*)[)\]}）】]")


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("Â", "")).lower().replace("−", "-")  # Â: UTF-8 read as Latin
    return re.sub(r"^in\s+|[\s^*·_()\[\]]", "", text.strip())


UNITS = {
    **{text: Unit(text, "other") for text in _OTHERS},
    **{text: unit for unit, others in _SPELLINGS.items() for text in [_plain(unit.name), *others.split()]},
}


def parse_unit(text: str) -> Unit | None:
    return UNITS.get(_plain(text))


def unit_names(quantity: str) -> list[str]:
    return [unit.name for unit in _SPELLINGS if unit.quantity == quantity]


def bracketed(text: str) -> list[str]:
    return _BRACKETED.findall(text)


def unknown_unit(name: str, stated: str) -> str | None:
    """What plainly is a unit, in a name or a row of units that gives no known one."""
    if found := _NOT_ACTIVE_POWER.search(f"{name}; {stated}"):
        return found[0]
    return next(filter(_UNIT_LIKE.search, [*bracketed(name), stated]), None)


def unit_in_brackets(name: str) -> Unit | None:
    """As in "wind (km/h)" or "wind [100 m, km/h]". A lone (1) or (c) is a number or a label."""
    parts = [part for inside in bracketed(name) for part in [inside, *re.split("[,;]", inside)]]
    units = [parse_unit(part) for part in parts if _plain(part) not in ("1", "c", "k")]
    return next(filter(None, reversed(units)), None)


def unit_in_name(name: str, quantities: Collection[str]) -> Unit | None:
    """As in wind_kmh, windKph or "load in kW". "100 MW" may be a rating, and "zone W" the west."""
    found = units_among_words(re.sub(r"(?i)\d ?[kmg]w(p|c|e|el|ac|dc)?\b", "", name))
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
