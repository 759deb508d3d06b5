"""One column as the values of one input: in its unit, at its height, and with what cannot be true taken out."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.config.history import SeriesSpec
from asse_cli.config.inputs import InputSpec, Plant, Wind
from asse_cli.errors import InputError
from asse_cli.series.columns import label
from asse_cli.series.faults import without_impossible, without_marks
from asse_cli.series.plausibility import LARGEST_MULTIPLIER, UNITS, doubt, is_sunless
from asse_cli.series.tables import units
from asse_cli.series.tables.numbers import is_in_percent
from asse_cli.series.tables.providers import margin_lines, stated_height, stated_unit, usual_height
from asse_cli.series.tables.table import Column, Table
from asse_cli.series.tables.units import Quantity, Unit, parse_unit

QUANTITIES: dict[str, tuple[Quantity, ...]] = {
    "wind": ("speed",),
    "solar": ("irradiance",),
    "load": ("ratio", "power"),
    "plant": ("power", "ratio"),
    "injection": ("power",),
}
_LOWEST_HUB_M = 40
_LARGEST_SHARE = 1.1  # of its rating, that a plant may give
_NO_UNIT = re.compile(r"(?i)\W*|(at )?[\d.]+( ?m)?")  # a dash, a number or a height


@dataclass(frozen=True)
class Reading:
    """What was read from one column, for checking against the file."""

    name: str  # of the input
    owner: str  # its entry under `inputs`
    source: str
    column: str
    file_unit: str  # stated by the file or the config, or else assumed
    rows: int  # that hold a value
    mean: float  # of those rows, before any scaling, gap filling, alignment or selection
    unit: str  # of `mean`: m/s for wind, W/m2 for solar, and the file's otherwise
    value_unit: str  # of the history's values: the input's own, but MW for a load given as power


def column_unit(table: Table, column: Column, kind: str) -> Unit | None:
    """The unit that the file gives the column, if it gives one that is known."""
    return units.UNITS["%"] if is_in_percent(column) else _named_unit(table, column, kind)


def _named_unit(table: Table, column: Column, kind: str) -> Unit | None:
    stated = units.unit_in_brackets(column.name) or parse_unit(stated_unit(table, column) or "")
    return stated or units.unit_in_name(column.name, (*QUANTITIES[kind], "power"))


def convert(
    name: str, owner: str, spec: InputSpec, table: Table, column: Column, raw: Floats, rows: Ints, hours: Floats | None
) -> tuple[Floats, Reading, list[str]]:
    """The values of `raw`, which holds the table's `rows`. `hours` is the length of each, or one for all."""
    assert spec.series
    where = f"{table.source}, column {label(table, column)}"
    notes: list[str] = []
    unit, is_assumed = _unit(spec, spec.series, table, column, where)
    step_hours = None if hours is None else float(np.median(hours))
    factor = _unit_factor(spec, unit, step_hours, where)
    scale = factor * spec.series.scale * _height_factor(spec, table, column, where, notes)
    if factor != 1 and np.isclose(spec.series.scale, factor, rtol=0.01, atol=0):
        notes.append(f"{where} is converted from {unit.name} already; series.scale does so a second time")
    rating = spec.rated_mw / scale if isinstance(spec, Plant) and spec.rated_mw and scale > 0 else 0

    def cell(row: int) -> str:
        return f"{table.place(rows[row])}, column {label(table, column)}"

    raw = written = without_marks(raw, spec.series.missing, unit.quantity == "power", rating, cell, notes)
    if unit.is_energy and hours is not None and hours.min() < hours.max():
        raw = raw * (np.median(hours) / hours)
        span = f"{hours.min():g} to {hours.max():g} h"
        notes.append(f"{where}: its steps last from {span}, so each row's energy was divided by its own step")
    raw = without_impossible(spec.kind, raw, scale, lambda row: table.place(rows[row]), notes)
    present = raw[~np.isnan(raw)] if np.isnan(raw.sum()) else raw
    if not len(present):
        raise InputError(f"{where} holds no values")
    mean, value_unit = float(present.mean()), "MW" if unit.quantity == "power" else UNITS[spec.kind]
    if is_assumed:
        _check_assumed_unit(spec, mean * scale, float(present.max()), rating, where)
        for text in [*units.bracketed(column.name), column.unit or ""]:
            if not _NO_UNIT.fullmatch(text):
                notes.append(f"{where}: {text!r} is no known unit, so {unit.name} is assumed. Set series.unit if not")
    least, most = sorted([float(present.min()) * scale, float(present.max()) * scale])
    notes += [f"{where}: {note}" for note in _doubts(spec, value_unit, mean * scale, least, most)]
    if spec.kind == "solar" and not doubt("solar", mean, most) and is_sunless(most, len(present), step_hours or 1):
        fix = "check the column and its unit. For a plant's output, use kind: plant"
        notes.append(f"{where} never exceeds {most:.3g} W/m2, where full sun is 1,000; {fix}")
    if unit.is_energy and unit.quantity == "power":
        mean = float(np.nanmean(written))
    shown_mean, shown_unit = (mean * factor, value_unit) if spec.kind in ("wind", "solar") else (mean, unit.name)
    reading = Reading(
        name, owner, table.source, label(table, column), unit.name, len(present), shown_mean, shown_unit, value_unit
    )
    return raw if scale == 1 else raw * scale, reading, notes


def _check_assumed_unit(spec: InputSpec, mean: float, peak: float, rating: float, where: str) -> None:
    """`mean` is scaled; `peak` and a plant's `rating` are in the file's numbers."""
    if spec.kind == "load" and abs(mean) > LARGEST_MULTIPLIER:
        raise InputError(
            f"{where} averages {mean:.5g}, but a load's value multiplies the case's demand; "
            "if it is in MW, add `unit: MW` to the series (or `unit: pu` if it is such a factor)"
        )
    if 0 < peak <= _LARGEST_SHARE and rating >= 2:
        raise InputError(
            f"{where} has no unit and never exceeds {peak:.3g}, far below rated_mw; "
            "add `unit: pu` to the series if it is a share of the rating, or else `unit: MW`"
        )


def _unit_factor(spec: InputSpec, unit: Unit, hours: float | None, where: str) -> float:
    if unit.is_energy:
        if not hours:
            fix = "give the file evenly spaced times, or set series.step_minutes"
            raise InputError(f"{where} is in {unit.name} a step, but the length of its steps is not known; {fix}")
        return unit.factor / hours
    if isinstance(spec, Plant) and unit.quantity == "ratio":
        if spec.rated_mw is None:
            raise InputError(f"{where} is a share ({unit.name}) of the plant's rating; add rated_mw")
        return unit.factor * spec.rated_mw
    return unit.factor


def _doubts(spec: InputSpec, value_unit: str, mean: float, least: float, most: float) -> Iterator[str]:
    if value_unit != "MW" and (reason := doubt(spec.kind, mean, most)):
        yield f"{reason} Set series.unit if so"
    if isinstance(spec, Plant) and spec.rated_mw is not None and most > 1.01 * spec.rated_mw:
        yield f"it reaches {most:.5g} MW, and is capped at rated_mw ({spec.rated_mw:g})"
    if spec.kind in ("load", "plant") and least < 0:
        effect = "the load becomes generation" if spec.kind == "load" else "the plant gives nothing"
        yield f"it falls to {least:.5g}; below 0 {effect}"


def _unit(spec: InputSpec, series: SeriesSpec, table: Table, column: Column, where: str) -> tuple[Unit, bool]:
    """The column's unit, and whether it is only assumed."""
    allowed = QUANTITIES[spec.kind]
    choices = ", ".join(name for quantity in allowed for name in units.unit_names(quantity))
    stated, given = column_unit(table, column, spec.kind), parse_unit(series.unit or "")
    if series.unit and not given:
        raise InputError(f"the unit {series.unit} is unknown; for kind: {spec.kind} it is one of {choices}")
    if is_in_percent(column):
        if (named := _named_unit(table, column, spec.kind)) and named.quantity != "ratio":
            raise InputError(f"{where} is said to be in {named.name}, but its cells are percentages; correct either")
        given = None if given and given.quantity == "ratio" else given  # 30% is 0.3 pu as well
    if stated and given and stated != given:
        raise InputError(f"{where} is in {stated.name} by the file's own word, not {given.name}; remove series.unit")
    if unit := stated or given:
        if unit.quantity not in allowed:
            fix = "use kind: plant for power" if unit.quantity == "power" else "choose another column"
            raise InputError(f"{where} is in {unit.name}, but kind: {spec.kind} takes {choices}; {fix}")
        return unit, False
    assumed = units.UNITS[UNITS[spec.kind].lower()]
    if hint := hinted_unit(table, column, allowed, assumed):
        raise InputError(f"{where} {hint}; set series.unit to one of {choices}")
    return assumed, True


def hinted_unit(table: Table, column: Column, allowed: tuple[Quantity, ...], assumed: Unit) -> str | None:
    """Why a column that states no known unit may not be in the `assumed` one, if anything suggests so."""
    for line in [column.name, *margin_lines(table)]:
        for mentioned in units.units_among_words(f"{line} end"):
            if mentioned.quantity in allowed and mentioned.quantity != "ratio" and mentioned != assumed:
                return f"has no unit, but the file mentions {mentioned.name} ({line[:60]!r})"
    unknown = units.unknown_unit(column.name, column.unit or "")
    return unknown and f"seems to be in {unknown}, an unknown unit"


def _height_factor(spec: InputSpec, table: Table, column: Column, where: str, notes: list[str]) -> float:
    if not isinstance(spec, Wind):
        return 1.0
    stated = stated_height(column)
    if stated and spec.measured_height and stated != spec.measured_height:
        raise InputError(f"{where} is measured at {stated:g} m, not {spec.measured_height:g}; remove measured_height")
    height = stated or spec.measured_height
    if not height and (height := usual_height(table, column)):
        notes.append(f"{where}: took it as measured at {height:g} m, as such files are. Set measured_height if not")
    if spec.hub_height is None:
        if height and height < _LOWEST_HUB_M:
            notes.append(f"{where} is wind at {height:g} m, which is weaker than at a turbine's hub; set hub_height")
        return 1.0
    if height is None:
        raise InputError(f"{where} does not say at what height it was measured; add measured_height to the input")
    return (spec.hub_height / height) ** spec.shear
