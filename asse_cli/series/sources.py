"""Read the series of a config, each file once."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from asse_cli.arrays import Floats, Ints
from asse_cli.config.history import SeriesSpec
from asse_cli.config.inputs import MAX_INPUTS
from asse_cli.config.kinds.base import InputSpec
from asse_cli.errors import InputError, Key, counted
from asse_cli.series import columns
from asse_cli.series.block import Block, in_order
from asse_cli.series.diagnostics import Diagnostics
from asse_cli.series.durations import row_hours
from asse_cli.series.error_columns import parameter_name, read_parameter
from asse_cli.series.tables.cells import Look, squash
from asse_cli.series.tables.files import read_tables
from asse_cli.series.tables.numbers import read_numbers
from asse_cli.series.tables.providers import is_mean_before
from asse_cli.series.tables.stamps import TimeColumns, column_look, read_time_columns, rival_column, utc_twin
from asse_cli.series.tables.table import Column, Table
from asse_cli.series.tables.zones import DAY
from asse_cli.series.timeline import Timeline
from asse_cli.series.timing import counted_timeline, read_timeline
from asse_cli.series.values import Reading, column_unit, convert, file_unit
from asse_cli.series.years import as_typical_year

# One series sets these for all the series of its file.
_FILE_OPTIONS = ("decimal", "time", "day_first", "timezone", "marks", "start", "step_minutes")
_LOCATION_NAMES = ("locationid", "location", "site", "siteid", "station", "stationid")


@dataclass(frozen=True)
class Request:
    owner: str
    spec: InputSpec
    series: SeriesSpec

    @property
    def key(self) -> Key:
        return ("inputs", self.owner, "series")


@dataclass(frozen=True)
class Sources(Diagnostics):
    """What has been read so far, and what went wrong."""

    blocks: list[Block] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)
    keep_years: bool = False  # even those of a typical year's months


def read_sources(inputs: Mapping[str, InputSpec], keep_years: bool = False) -> Sources:
    """A block for each table and location, the first series' first; and the readings in the config's order."""
    files: dict[tuple[Path, str | None, str | None], list[Request]] = defaultdict(list)
    for owner, spec in inputs.items():
        if spec.series:
            files[spec.series.file, spec.series.sheet, spec.series.lines].append(Request(owner, spec, spec.series))
    sources = Sources(keep_years=keep_years)
    for (file, sheet, lines), requests in files.items():
        with sources.under((*requests[0].key, "file")):
            _read_file(read_tables(file, sheet, lines), requests, sources)
    sources.raise_mistakes()
    places = {owner: place for place, owner in enumerate(inputs)}
    sources.readings.sort(key=lambda reading: places[reading.owner])
    return sources


def _read_file(tables: list[Table], requests: list[Request], sources: Sources) -> None:
    parts: dict[tuple[Table, str | None], list[Request]] = defaultdict(list)
    for request in requests:
        with sources.under(request.key):
            parts[columns.choose_table(tables, request.series, sources.notes), request.series.location].append(request)
    for (table, location), group in parts.items():
        options = _file_options(requests).model_copy(update={"location": location})
        with sources.under(group[0].key):
            _read_block(table, group, options, sources)


def _file_options(requests: list[Request]) -> SeriesSpec:
    options = {}
    for option in _FILE_OPTIONS:
        given = {getattr(request.series, option) for request in requests} - {None}
        if len(given) > 1:
            raise InputError(f"the series of {requests[0].series.file} differ in `{option}`; give one value for all")
        options[option] = next(iter(given), None)
    return requests[0].series.model_copy(update=options)


def _read_block(table: Table, requests: list[Request], options: SeriesSpec, sources: Sources) -> None:
    sources.notes.extend(table.notes)
    times = _time_columns(table, options, sources.notes)
    rows, place, repeats = _located(table, options.location, times, sources.notes)
    values = [column for column in table.columns if column not in (place, *(times.used if times else ()))]
    picks: list[tuple[Request, str, Column, Floats]] = []
    for request in requests:
        with sources.under((*request.key, "columns" if request.series.columns else "column")):
            is_small = request.spec.is_small and "power" not in request.spec.quantities
            picks += [
                (request, name, column, read_numbers(table, column, options.decimal, is_small))
                for name, column in _pick(table, values, request)
            ]
    if not picks:
        return
    timeline, rows = _timeline(table, times, rows, [numbers for *_, numbers in picks], options, sources.notes)
    if timeline and times and not sources.keep_years:
        timeline = as_typical_year(timeline, table, rows, sources.notes)
    if options.step_minutes:
        hours: Floats | None = np.array([options.step_minutes / 60])
    else:
        hours = row_hours(timeline) if timeline and times else None
    series, read = {}, defaultdict(list)
    for request, name, column, numbers in picks:
        with sources.under(request.key):
            if any(reading.name == name for reading in sources.readings):
                raise InputError(f"two series are named {name}; rename one of them")
            raw = numbers if len(rows) == len(table) else numbers[rows]
            series[name], reading, notes = convert(name, request.owner, request.spec, table, column, raw, rows, hours)
            sources.readings.append(reading)
            read[request.owner].append(column)
            sources.notes.extend(notes)
            if timeline and timeline.step < DAY and not options.marks and is_mean_before(table, column):
                fix = "set series.marks: end to pair it with that step of other files"
                sources.notes.append(f"{table.source}: {column.name} is the mean of the step before each time; {fix}")
    for request in requests:
        if read[request.owner]:
            series |= _error_parameters(request, table, read[request.owner], values, rows, options.decimal, sources)
    if series:
        source = table.source if options.location is None else f"{table.source}, location {options.location}"
        sources.blocks.append(in_order(Block(source, series, timeline, repeats), table, rows, sources.notes))


def _error_parameters(
    request: Request,
    table: Table,
    own: list[Column],
    values: list[Column],
    rows: Ints,
    decimal: str | None,
    sources: Sources,
) -> dict[str, Floats]:
    """`own` has the columns of the request's series, and `values` all that tell no time or place."""
    spec, found = request.spec, {}
    for key, name in spec.error.columns.items() if spec.error else ():
        with sources.under(("inputs", request.owner, "error", key, "column")):
            if (column := columns.find_column(table, name)) not in values:
                raise InputError(f"{column.name} tells the time or the place; {columns.listing(table, values)}")
            if request.series.columns and column in own:
                raise InputError(f"{column.name} is a series too; narrow the pattern {request.series.columns}")
            unit, *others = {file_unit(spec, table, each) for each in own}
            if others:
                raise InputError("serves series that differ in their units; give each unit an input of its own")
            raw = read_numbers(table, column, decimal, False)[rows]
            values_read = read_parameter(key, spec, unit, table, column, raw, rows, sources.notes)
            found[parameter_name(request.owner, key)] = values_read
    return found


def _time_columns(table: Table, options: SeriesSpec, notes: list[str]) -> TimeColumns | None:
    if options.time and options.time.lower() == "none":
        return None
    chosen = columns.find_column(table, options.time) if options.time else None
    times = read_time_columns(table, chosen, options.day_first, options.marks, options.step_minutes)
    if times and not chosen and not options.timezone:
        times = utc_twin(table, times, options.day_first) or times
    if times and not chosen and (rival := rival_column(table, times)):
        taken = times.name or "the year, month and day"
        notes.append(f"{table.source}: took the times from {taken}, not {rival.name}. Set series.time if that is wrong")
    if times and options.start:
        raise InputError(f"{table.source} has times of its own; remove series.start, or set series.time to none")
    for key in ("timezone", "marks"):
        if getattr(options, key) and not times and not options.start:
            raise InputError(f"{table.source} has no times; remove series.{key}, or add series.start")
    return times


def _located(
    table: Table, location: str | None, times: TimeColumns | None, notes: list[str]
) -> tuple[Ints, Column | None, str | None]:
    """The rows of the location, the column that names it, and why times repeat if several locations are pooled."""
    everything = np.arange(len(table))
    place = next((column for column in table.columns if squash(column.name) in _LOCATION_NAMES), None)
    if place is None:
        if location is not None:
            raise InputError(f"{table.source} has no column of locations, such as location_id; remove series.location")
        return everything, None, None
    labels = pc.utf8_trim_whitespace(pc.fill_null(place.cells.cast(pa.string()), ""))
    known = pc.unique(labels).to_pylist()
    listed = ", ".join(known[:20]) + (", ..." if len(known) > 20 else "")
    if location is not None:
        if location not in known:
            raise InputError(f"{table.source} has no {place.name} {location}; it has {listed}")
        return np.flatnonzero(pc.equal(labels, location).to_numpy()), place, None
    if len(known) == 1:
        return everything, place, None
    if times is None or len(np.unique(times.written)) == len(table):
        return everything, None, None
    reason = f"{table.source} holds {len(known)} locations ({listed}); set series.location to choose one"
    notes.append(f"{reason}. Their rows were pooled, as if one site had them all")
    return everything, place, reason


def _pick(table: Table, values: list[Column], request: Request) -> list[tuple[str, Column]]:
    """The columns that the request means, each with the name of its input."""
    series = request.series
    if series.columns:
        if not (found := columns.matching(values, series.columns)):
            raise InputError(f"no column of {table.source} matches {series.columns}; {columns.listing(table, values)}")
        if len(found) > MAX_INPUTS:
            raise InputError(f"{series.columns} matches {len(found):,} columns; the limit is {MAX_INPUTS:,} inputs")
        return [(columns.input_name(table, column), column) for column in found]
    if series.column:
        column = columns.find_column(table, series.column)
        if column not in values:
            raise InputError(f"{column.name} tells the time or the place; {columns.listing(table, values)}")
        return [(request.owner, column)]
    found = columns.without_indices([column for column in values if column_look(column) is Look.NUMBER])
    units = [column_unit(table, column, request.spec) for column in found]
    if len(found) > 1 and all(units):
        suited = request.spec.quantities[0]
        found = [column for column, unit in zip(found, units, strict=True) if unit and unit.quantity == suited]
    of_error = request.spec.error.columns.values() if request.spec.error else ()
    found = [column for column in found if not any(column in columns.named(table, name) for name in of_error)]
    if len(found) != 1:
        raise InputError(f"say which `column` of {table.source} to read; {columns.listing(table, values)}")
    return [(request.owner, found[0])]


def _timeline(
    table: Table, times: TimeColumns | None, rows: Ints, numbers: list[Floats], options: SeriesSpec, notes: list[str]
) -> tuple[Timeline | None, Ints]:
    if times is None:
        return counted_timeline(len(rows), options.start, options) if options.start else None, rows
    has_values = np.zeros(len(table), bool)
    for column in numbers:
        has_values |= ~np.isnan(column)
    timeline, timed = read_timeline(table, times, rows, has_values, options, notes)
    if not len(timed):
        raise InputError(f"{table.source}: no row with a time has a value")
    if len(timed) < len(rows) and len(lost := np.setdiff1d(rows[has_values[rows]], timed)):
        notes.append(f"{table.place(lost[0])}: dropped {counted(len(lost), 'row')} without a time, this the first")
    return timeline, timed
