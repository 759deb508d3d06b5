"""From a table's times to a timeline: which end of its step each marks, and on what clock."""

from dataclasses import replace
from datetime import datetime, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.config.history import SeriesSpec
from asse_cli.errors import InputError, suggest
from asse_cli.series.clocks import Placed, WallTimes
from asse_cli.series.tables.dates import YEARS
from asse_cli.series.tables.providers import mentioned_zone, solar_zone, stated_zone
from asse_cli.series.tables.stamps import TimeColumns
from asse_cli.series.tables.table import Table
from asse_cli.series.tables.zones import DAY, HOUR, goes_by, localize, offsets_at, parse_zone, place_named, place_using
from asse_cli.series.timeline import Timeline, shown, spoken, usual_step


def counted_timeline(rows: int, start: datetime, options: SeriesSpec) -> Timeline:
    """Even steps from `start`, for a file without times."""
    step = max(1, round((options.step_minutes or 0) * 60))
    zone = start.tzinfo or _configured_zone(options)
    first = np.array([np.datetime64(start.replace(tzinfo=None), "s").astype(np.int64)])
    since = step * (np.arange(rows) - (options.marks == "end"))
    if zone is None:
        return Timeline(first + since, np.zeros(rows, np.int64), False, step)
    instants = first - localize(first, zone)[0] + since
    offset = offsets_at(instants, zone)
    return Timeline(instants + offset, offset, True, step)


def read_timeline(
    table: Table, times: TimeColumns, rows: Ints, has_values: Bools, options: SeriesSpec, notes: list[str]
) -> tuple[Timeline, Ints]:
    """The timeline of those of `rows` that have a time, and which they are. `has_values` is for the table's rows."""
    rows = rows[~np.isnan(times.written[rows])]
    if not len(rows):
        raise InputError(f"{table.source}: no row has a time; set series.time to another column, or to none")
    notes.extend(times.stamps.notes)
    table = replace(table, lines=table.lines[rows])  # so that a place among `rows` finds its line
    years = times.written[rows] / (365.2425 * DAY) + 1970
    if (wild := (years < YEARS.start) | (years >= YEARS.stop)).any():
        raise table.fault(int(wild.argmax()), f"its year is not from {YEARS[0]} to {YEARS[-1]}; correct it")
    wall = _wall_times(table, times, rows, has_values[rows], options.marks, notes)
    zone = _configured_zone(options)
    own = None if times.stamps.offset is None else times.stamps.offset[rows]
    if own is not None and not times.stamps.zones and np.isnan(own).any():
        raise table.fault(int(np.isnan(own).argmax()), "this time has no offset from UTC, but others do; add it")
    named = "/".join(sorted(times.stamps.zones))
    if own is not None and not np.isnan(own).any():
        if not (meant := _meant_by(table, named, own, wall, zone, notes)):
            return _from_offsets(wall, own.astype(np.int64), zone), rows
        zone, own = meant, None
    elif times.is_unix:
        stated = parse_zone(stated_zone(table, times.name, options.location) or "")
        return _from_offsets(wall, np.zeros(len(rows), np.int64), zone or stated), rows
    known, said = _zone(table, times, wall, zone, options.location, notes)
    if known is None:
        return _unzoned(table, wall, said, rows)
    wall, placed = _placed(table, wall, known, options.marks is None and not _has_both_ends(times), notes)
    offset = placed.offset
    if own is not None:  # only the times around a change of the clock name their zone
        given = np.where(np.isnan(own), offset, own).astype(np.int64)
        offset = np.where(offsets_at(placed.clock - given, known) == given, given, offset)
    timeline = Timeline(placed.clock, offset, True, wall.step, are_ends=wall.are_ends)
    return timeline.take(placed.exists), rows[placed.exists]


def _has_both_ends(times: TimeColumns) -> bool:
    return times.stamps.are_spans or times.period is not None


def _wall_times(
    table: Table, times: TimeColumns, rows: Ints, has_values: Bools, marks: str | None, notes: list[str]
) -> WallTimes:
    midnight, seconds = (part[rows].astype(np.int64) for part in (times.stamps.midnight, times.stamps.time_of_day))
    step = times.period or usual_step(midnight + seconds)
    if _has_both_ends(times):
        if marks:
            notes.append(f"{table.source}: series.marks has no effect, since each row names its whole step")
        return WallTimes(midnight + seconds, midnight, has_values, step, False, times.is_counted, bool(times.period))
    closing = np.append(False, (seconds[1:] == 0) & (seconds[:-1] == DAY - step) & (np.diff(midnight) == 0))
    if marks != "start" and step < DAY / 2 and closing.sum() == (seconds == 0).sum():  # 00:00 stands for 24:00
        seconds = seconds + DAY * closing
    reason = None
    if marks is None and (column := times.end_column):
        reason = f"the column is named {column.name}"
    elif marks is None and seconds.max() >= DAY and seconds.min() > 0:
        reason = "the days run to 24:00"
    are_ends = marks == "end" or reason is not None
    for short in (1, 60) if are_ends and step > 60 else ():  # 00:59:59 and 00:59 stand for 01:00
        if not ((seconds + short) % min(step, DAY)).any():
            seconds = seconds + short
    wall = WallTimes(midnight + seconds, midnight, has_values, step, are_ends, times.is_counted, False)
    if reason:
        notes.append(_ends_note(table, 0, wall, reason))
    return wall


def _ends_note(table: Table, row: int, wall: WallTimes, reason: str) -> str:
    return (
        f"{table.place(row)}: took {shown(wall.written[row])} and every other time as the end of a step of "
        f"{spoken(wall.step)}, since {reason}. Set series.marks: start if not"
    )


def _meant_by(
    table: Table, named: str, own: Floats, wall: WallTimes, zone: tzinfo | None, notes: list[str]
) -> tzinfo | None:
    """The clock behind a name such as CET on every row, where it is not just the offset that the name stands for."""
    if named in ("", "gmt") or (own != own[0]).any():
        return None
    place = place_using(named) if zone is None else zone if goes_by(zone, named) else None
    if place is None or not (differs := offsets_at(wall.starts - int(own[0]), place) != own[0]).any():
        return None
    is_meant = not len(wall.on(place).misfits) and (zone or len(np.unique(wall.written)) < len(wall.written))
    taken = f"the clock of {place}" if is_meant else f"UTC{own[0] / HOUR:+g} all year"
    fix = f"Set series.timezone{' to an offset' * bool(is_meant)} if not"
    notes.append(f"{table.place(int(differs.argmax()))}: took {named.upper()} as {taken}. {fix}")
    return place if is_meant else None


def _from_offsets(wall: WallTimes, offset: Ints, shown_in: tzinfo | None) -> Timeline:
    instants = wall.starts - offset
    if shown_in:
        offset = offsets_at(instants, shown_in)
    return Timeline(instants + offset, offset, True, wall.step, are_ends=wall.are_ends)


def _zone(
    table: Table, times: TimeColumns, wall: WallTimes, zone: tzinfo | None, location: str | None, notes: list[str]
) -> tuple[tzinfo | None, str | None]:
    """The file's clock if it is known, and what the file calls it. `zone` is the config's."""
    named = "/".join(sorted(times.stamps.zones)).upper()
    said = named if parse_zone(named) and "/" in named else stated_zone(table, times.name, location)
    stated = parse_zone(said or "")
    if stated and zone and place_named(said or "") and all(goes_by(zone, name) for name in str(said).split("/")):
        return zone, said  # Cairo has EET/EEST too, on other days than Athens
    if stated and zone and (localize(wall.starts, zone)[0] != localize(wall.starts, stated)[0]).any():
        fix = "remove series.timezone, or correct what the file says"
        raise InputError(f"{table.source} says that its times are in {stated}, not {zone}; {fix}")
    if stated or zone:
        return stated or zone, said
    said = said or named or mentioned_zone(table, times.name)
    if said is None and wall.step < DAY and (said := solar_zone(table)) and parse_zone(said):
        notes.append(f"{table.place(0)}: took its solar time as {said}, from the longitude. Set series.timezone if not")
    return parse_zone(said or ""), said


def _unzoned(table: Table, wall: WallTimes, said: str | None, rows: Ints) -> tuple[Timeline, Ints]:
    places, as_ends = wall.likely_clocks()
    zeros, fix = np.zeros(len(rows), np.int64), _zone_fix(places, as_ends) if places else None
    timeline = Timeline(wall.starts, zeros, False, wall.step, said, wall.are_ends, zone_fix=fix)
    if not wall.overruns.any():
        return timeline, rows
    if not places:
        problem = "its number is too high for a day of 24 hours; correct it, or set series.timezone if clocks went back"
        raise table.fault(int(wall.overruns.argmax()), problem)
    placed = replace(wall, are_ends=wall.are_ends or as_ends).on(ZoneInfo(places[0]))
    return replace(timeline, clock=placed.clock).take(placed.exists), rows[placed.exists]


def _zone_fix(places: list[str], as_ends: bool) -> str:
    return f"set series.timezone, such as {' or '.join(places[:2])}{', and series.marks: end' * as_ends}"


def _placed(
    table: Table, wall: WallTimes, zone: tzinfo, may_be_ends: bool, notes: list[str]
) -> tuple[WallTimes, Placed]:
    placed = wall.on(zone)
    if len(placed.misfits) and may_be_ends and not wall.are_ends:
        ends = replace(wall, are_ends=True)
        if not len((as_ends := ends.on(zone)).misfits):
            notes.append(_ends_note(table, placed.misfits[0], ends, f"only then do they suit the clock of {zone}"))
            return ends, as_ends
    lacking, instants = ~placed.exists & wall.has_values, (placed.clock - placed.offset)[placed.exists]
    if not lacking.any() and ((np.diff(instants) > 0).all() or len(np.unique(instants)) == len(instants)):
        return wall, placed
    places, as_ends_only = wall.likely_clocks()
    if lacking.any():
        row = int(lacking.argmax())
        problem = f"clocks in {zone} skipped {shown(wall.starts[row])}"
        fix = "remove the row, or if the clock ignores summer time, set series.timezone to an offset such as UTC+1"
        if wall.overruns[row]:
            problem, fix = f"its number is too high for {shown(wall.midnight[row])[:10]} in {zone}", "correct it"
        raise table.fault(row, f"{problem}; {_zone_fix(places, as_ends_only) if places else fix}")
    if places:
        row = int(np.delete(np.arange(len(instants)), np.unique(instants, return_index=True)[1])[0])
        row = int(np.flatnonzero(placed.exists)[row])
        problem = f"{shown(wall.written[row])} comes twice, but clocks in {zone} did not go back then"
        raise table.fault(row, f"{problem}; {_zone_fix(places, as_ends_only)}")
    return wall, placed


def _configured_zone(options: SeriesSpec) -> tzinfo | None:
    if options.timezone is None:
        return None
    if zone := parse_zone(options.timezone):
        return zone
    hint = suggest(options.timezone, [name for name in available_timezones() if "/" in name])
    raise InputError(
        f"the timezone {options.timezone} is unknown or ambiguous{hint}; give a place such as Europe/Berlin for a "
        "clock with summer time, or an offset such as UTC+1 for one without"
    )
