"""One column as the values of one input: in its unit, at its height, and with what cannot be true taken out."""

import re
from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.config.history import SeriesSpec
from asse_cli.config.kinds.base import InputSpec
from asse_cli.errors import InputError
from asse_cli.series.columns import label
from asse_cli.series.faults import without_impossible, without_marks
from asse_cli.series.tables import units
from asse_cli.series.tables.numbers import is_in_percent
from asse_cli.series.tables.providers import margin_lines, stated_height, stated_unit, usual_height
from asse_cli.series.tables.table import Column, Table
from asse_cli.series.tables.units import Unit, parse_unit

_NO_UNIT = re.compile(r"(?i)\W*|(at )?[\d.]+( ?m)?")  # a dash, a number or a height
_VALUE_UNITS = {"power": "MW", "apparent power": "MVA"}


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
    unit: str  # of `mean`: the input's own for weather, and the file's otherwise
    value_unit: str  # of the history's values: the input's own, but MW or MVA for a factor given as power
    factor: float = 1.0  # from the file's numbers to those values


def column_unit(table: Table, column: Column, spec: InputSpec) -> Unit | None:
    """The unit that the file gives the column, if it gives one that is known."""
    return units.UNITS["%"] if is_in_percent(column) else _named_unit(table, column, spec)


def _named_unit(table: Table, column: Column, spec: InputSpec) -> Unit | None:
    stated = units.unit_in_brackets(column.name) or parse_unit(stated_unit(table, column) or "")
    return stated or units.unit_in_name(column.name, (*spec.quantities, "power"))


def convert(
    name: str, owner: str, spec: InputSpec, table: Table, column: Column, raw: Floats, rows: Ints, hours: Floats | None
) -> tuple[Floats, Reading, list[str]]:
    """The values of `raw`, which holds the table's `rows`. `hours` is the length of each, or one for all."""
    assert spec.series
    title = label(table, column)
    where = f"{table.source}, column {title}"
    notes: list[str] = []
    unit, is_assumed = _unit(spec, spec.series, table, column, where)
    step_hours = None if hours is None else float(np.median(hours))
    factor = _unit_factor(spec, unit, step_hours, where)
    to_hub = spec.height_factor(stated_height(column), lambda: usual_height(table, column), where, notes)
    scale = factor * spec.series.scale * to_hub
    if factor != 1 and np.isclose(spec.series.scale, factor, rtol=0.01, atol=0):
        notes.append(f"{where} is converted from {unit.name} already; series.scale does so a second time")
    rating = spec.cap_mw / scale if spec.cap_mw and scale > 0 else 0

    def cell(row: int) -> str:
        return f"{table.place(rows[row])}, column {title}"

    raw = written = without_marks(raw, spec.series.missing, unit.quantity == "power", rating, cell, notes)
    if unit.is_energy and hours is not None and hours.min() < hours.max():
        raw = raw * (np.median(hours) / hours)
        span = f"{hours.min():g} to {hours.max():g} h"
        notes.append(f"{where}: its steps last from {span}, so each row's energy was divided by its own step")
    if spec.is_weather:
        raw = without_impossible(spec, raw, scale, lambda row: table.place(rows[row]), notes)
    if spec.is_positive and (wrong := raw * scale <= 0).any():
        row = int(wrong.argmax())
        fix = f"Correct it, or set series.missing: {raw[row]:g} if it marks a gap"
        raise InputError(f"{cell(row)}: a {spec.kind} is above 0, and this is {raw[row] * scale:g}. {fix}")
    present = raw[~np.isnan(raw)] if np.isnan(raw.sum()) else raw
    if not len(present):
        raise InputError(f"{where} holds no values")
    mean, value_unit = float(present.mean()), _VALUE_UNITS.get(unit.quantity, spec.unit)
    if is_assumed:
        if reason := spec.unit_needed(mean * scale, float(present.max()), rating):
            raise InputError(f"{where} {reason}")
        for text in [*units.bracketed(column.name), column.unit or ""]:
            if not _NO_UNIT.fullmatch(text):
                notes.append(f"{where}: {text!r} is no known unit, so {unit.name} is assumed. Set series.unit if not")
    least, most = sorted([float(present.min()) * scale, float(present.max()) * scale])
    if value_unit == spec.unit and (reason := spec.unit_warning(mean * scale, most)):
        notes.append(f"{where}: {reason}{'' if spec.sets else ' Set series.unit if so'}")
    if spec.cap_mw is not None and most > 1.01 * spec.cap_mw:
        notes.append(f"{where}: it reaches {most:.5g} MW, and is capped at rated_mw ({spec.cap_mw:g})")
    if least < spec.possible[0]:
        notes.append(f"{where}: it falls to {least:.5g}; below {spec.possible[0]:g} {spec.if_impossible}")
    if reason := spec.series_warning(most, len(present), step_hours or 1):
        notes.append(f"{where} {reason}")
    if unit.is_energy and unit.quantity == "power":
        mean = float(np.nanmean(written))
    shown_mean, shown_unit = (mean * factor, value_unit) if spec.is_weather else (mean, unit.name)
    count = len(present)
    reading = Reading(name, owner, table.source, title, unit.name, count, shown_mean, shown_unit, value_unit, scale)
    return raw if scale == 1 else raw * scale, reading, notes


def file_unit(spec: InputSpec, table: Table, column: Column) -> Unit:
    """Of a column that `convert` has accepted."""
    assert spec.series
    return _unit(spec, spec.series, table, column, table.source)[0]


def _unit_factor(spec: InputSpec, unit: Unit, hours: float | None, where: str) -> float:
    if unit.is_energy:
        if not hours:
            fix = "give the file evenly spaced times, or set series.step_minutes"
            raise InputError(f"{where} is in {unit.name} a step, but the length of its steps is not known; {fix}")
        return unit.factor / hours
    if spec.unit == "MW" and unit.quantity == "ratio":
        if spec.cap_mw is None:
            raise InputError(f"{where} is a share ({unit.name}) of the plant's rating; add rated_mw")
        return unit.factor * spec.cap_mw
    if spec.unit == "MVA" and unit.quantity == "ratio":
        raise InputError(f"{where} is a factor ({unit.name}), but the input is in MVA; remove its `unit`")
    return unit.factor


def _unit(spec: InputSpec, series: SeriesSpec, table: Table, column: Column, where: str) -> tuple[Unit, bool]:
    """The column's unit, and whether it is only assumed."""
    allowed = spec.quantities
    choices = ", ".join(name for quantity in allowed for name in units.unit_names(quantity))
    stated, given = column_unit(table, column, spec), parse_unit(series.unit or "")
    if series.unit and not given:
        raise InputError(f"the unit {series.unit} is unknown; for kind: {spec.kind} it is one of {choices}")
    if is_in_percent(column):
        if (named := _named_unit(table, column, spec)) and named.quantity != "ratio":
            raise InputError(f"{where} is said to be in {named.name}, but its cells are percentages; correct either")
        given = None if given and given.quantity == "ratio" else given  # 30% is 0.3 pu as well
    if stated and given and stated != given:
        raise InputError(f"{where} is in {stated.name} by the file's own word, not {given.name}; remove series.unit")
    if unit := stated or given:
        if unit.quantity not in allowed:
            fix = "use kind: plant for power" if unit.quantity == "power" and not spec.sets else "choose another column"
            raise InputError(f"{where} is in {unit.name}, but kind: {spec.kind} takes {choices}; {fix}")
        return unit, False
    assumed = units.UNITS[spec.unit.lower()]
    if hint := hinted_unit(table, column, allowed, assumed):
        raise InputError(f"{where} {hint}; set series.unit to one of {choices}")
    return assumed, True


def hinted_unit(table: Table, column: Column, allowed: tuple[str, ...], assumed: Unit) -> str | None:
    """Why a column that states no known unit may not be in the `assumed` one, if anything suggests so."""
    for line in [column.name, *margin_lines(table)]:
        for mentioned in units.units_among_words(f"{line} end"):
            if mentioned.quantity in allowed and mentioned.quantity != "ratio" and mentioned != assumed:
                return f"has no unit, but the file mentions {mentioned.name} ({line[:60]!r})"
    unknown = units.unknown_unit(column.name, column.unit or "")
    return unknown and f"seems to be in {unknown}, an unknown unit"
