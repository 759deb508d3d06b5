"""When each row of a table starts."""

from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from zoneinfo import available_timezones

import numpy as np

from asse_cli.arrays import Bools, Ints
from asse_cli.config.history import SeriesSpec
from asse_cli.errors import InputError, suggest
from asse_cli.inputs.tables.providers import mentioned_zone, stated_zone
from asse_cli.inputs.tables.stamps import TimeColumns
from asse_cli.inputs.tables.table import Table
from asse_cli.inputs.tables.zones import localize, offsets_at, parse_zone


@dataclass(frozen=True)
class Timeline:
    """Times are seconds from 1970."""

    clock: Ints  # (rows,): as the file's own clock shows them
    offset: Ints  # (rows,): how far that clock is ahead of UTC; 0 if it is not known
    is_zoned: bool
    step: int
    vague_zone: str | None = None  # what the file calls a clock that is not known for sure, such as CET

    @property
    def utc(self) -> Ints:
        return self.clock - self.offset

    def take(self, rows: Ints | Bools) -> "Timeline":
        return replace(self, clock=self.clock[rows], offset=self.offset[rows])


def shown(seconds: int) -> str:
    return str(np.datetime64(int(seconds), "s")).replace("T", " ").removesuffix(":00")


def spoken(seconds: int) -> str:
    for unit, length in (("h", 3600), ("min", 60)):
        if seconds % length == 0:
            return f"{seconds // length} {unit}"
    return f"{seconds} s"


def counted_timeline(rows: int, start: datetime, options: SeriesSpec) -> Timeline:
    """Even steps from `start`, for a file without times."""
    step = max(1, round((options.step_minutes or 0) * 60))
    zone = start.tzinfo or _configured_zone(options)
    first = np.array([np.datetime64(start.replace(tzinfo=None), "s").astype(np.int64)])
    if zone is None:
        return Timeline(first + step * np.arange(rows), np.zeros(rows, np.int64), False, step)
    instants = first - localize(first, zone)[0] + step * np.arange(rows)
    offset = offsets_at(instants, zone)
    return Timeline(instants + offset, offset, True, step)


def read_timeline(
    table: Table, times: TimeColumns, rows: Ints, has_values: Bools, options: SeriesSpec
) -> tuple[Timeline, Ints]:
    """The timeline of those of `rows` that have a time, and which they are. `has_values` is for the table's rows."""
    written = times.stamps.midnight + times.stamps.time_of_day
    rows = rows[~np.isnan(written[rows])]
    if not len(rows):
        raise InputError(f"{table.source}: no row has a time; set series.time to another column, or to none")
    clock = written[rows].astype(np.int64)
    step = _step(clock)
    clock -= step * times.are_ends
    zone, own = _configured_zone(options), times.stamps.offset
    said = stated_zone(table, times.name, options.location)
    stated = parse_zone(said or "")
    if own is not None and (bare := np.isnan(own[rows])).any():
        raise table.fault(rows[bare.argmax()], "this time has no offset from UTC, but others do; add it")
    if own is not None or times.is_unix:
        offset = np.zeros(len(rows), np.int64) if own is None else own[rows].astype(np.int64)
        instants = clock - offset
        if shown_in := zone or (stated if own is None else None):
            offset = offsets_at(instants, shown_in)
        return Timeline(instants + offset, offset, True, step), rows
    said = said or mentioned_zone(table, times.name)
    if not (known := stated or zone or parse_zone(said or "")):
        return Timeline(clock, np.zeros(len(rows), np.int64), False, step, said), rows
    offset, exists = localize(clock, known)
    if stated and zone and (localize(clock, zone)[0] != offset).any():
        raise InputError(f"{table.source} says that its times are in {stated}, not {zone}; remove series.timezone")
    if (skipped := ~exists & has_values[rows]).any():
        fix = "if the clock ignores summer time, set series.timezone to a fixed offset such as UTC+1"
        raise table.fault(rows[skipped.argmax()], f"clocks in {known} skipped {shown(clock[skipped][0])}; {fix}")
    return Timeline(clock, offset, True, step).take(exists), rows[exists]


def _step(clock: Ints) -> int:
    """The usual time between rows, but for a logger's jitter of a few seconds."""
    gaps = np.diff(clock)
    if (gaps <= 0).any():
        gaps = np.diff(np.unique(clock))
    if not len(gaps):
        return 3600
    middle = int(np.quantile(gaps[:: max(1, len(gaps) // 10_000)], 0.4, method="lower"))
    return round(middle / 60) * 60 if middle > 120 else middle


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
