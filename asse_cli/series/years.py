"""Series of different years: a typical year's months, and rows that are paired by month, day and hour."""

from dataclasses import replace

import numpy as np

from asse_cli.arrays import Bools, Ints
from asse_cli.series.tables.providers import is_typical_year
from asse_cli.series.tables.table import Table
from asse_cli.series.tables.zones import DAY
from asse_cli.series.timeline import Timeline, shown

YEAR = 366 * DAY
_MONTH = 31 * DAY
_LEAP_DAY = _MONTH + 28 * DAY
_SHORTEST_MONTH = 28 * DAY


def on_calendar(clock: Ints) -> tuple[Ints, Ints]:
    """Each time's year, and its place in any year, counted as if every month had 31 days."""
    months = clock.astype("datetime64[s]").astype("datetime64[M]")
    count = months.astype(np.int64)
    return count // 12 + 1970, count % 12 * _MONTH + clock - months.astype("datetime64[s]").astype(np.int64)


def is_leap_day(places: Ints) -> Bools:
    return places // DAY == _LEAP_DAY // DAY


def as_typical_year(timeline: Timeline, table: Table, rows: Ints, notes: list[str]) -> Timeline:
    """Put months that were taken from different years into one. `rows` are the timeline's in the table."""
    is_said = is_typical_year(table)
    if timeline.step > DAY or not (is_said or np.abs(np.diff(timeline.clock)).max(initial=0) >= _SHORTEST_MONTH):
        return timeline
    times, first = np.unique(timeline.clock, return_index=True)
    years, places = on_calendar(times)
    order = np.argsort(places)
    if (np.diff(places[order]) == 0).any():
        return timeline
    seams = np.flatnonzero((np.diff(years[order]) != 0) & (np.diff(places[order] // _MONTH) <= 1)) + 1
    if len(seams) > 13 or len(seams) < (1 if np.ptp(times) > YEAR else 2):  # July to June has one, and is a real year
        return replace(timeline, is_typical=is_said)
    has_leap_day = is_leap_day(places)
    year = years[has_leap_day][0] if has_leap_day.any() else years[order[0]] - (years[order[0]] % 4 == 0)
    seam = order[seams[0]]
    notes.append(
        f"{table.place(rows[first[seam]])}: the year changes at {shown(times[seam])}, so the file was taken as a "
        f"typical year, and dated {year}. Set history.align: time if not"
    )
    places = on_calendar(timeline.clock)[1]
    months = ((year - 1970) * 12 + places // _MONTH).astype("datetime64[M]")
    return replace(timeline, clock=months.astype("datetime64[s]").astype(np.int64) + places % _MONTH, is_typical=True)


def same_dates(wanted: Ints, given: Ints, preferred: list[Ints]) -> Ints:
    """For each of `wanted`, the row of `given` with its month, day and hour, or -1.

    Of several, that in the first of the `preferred` years that has one; failing that, the years are taken in turn.
    """
    wanted_years, wanted_places = on_calendar(wanted)
    years, places = on_calendar(given)
    order = np.lexsort((years, places))
    first, after = (np.searchsorted(places[order], wanted_places, side) for side in ("left", "right"))
    turn = (wanted_years - years[order[np.minimum(first, len(order) - 1)]]) % np.maximum(after - first, 1)
    rows = np.where(after > first, order[np.minimum(first + turn, len(order) - 1)], -1)
    keys = years * 12 * _MONTH + places  # ascending, as the times are
    for year in reversed(preferred):
        key = year * 12 * _MONTH + wanted_places
        found = np.minimum(np.searchsorted(keys, key), len(keys) - 1)
        rows = np.where(keys[found] == key, found, rows)
    return rows
