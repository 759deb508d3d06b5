"""Time zones, and the hours that a clock repeats or skips. Times are seconds from 1970, on some clock."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from asse_cli.arrays import Bools, Ints

HOUR, DAY = 3600, 86400
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+]?)(\d\d?(?:\.\d+)?)(?::?(\d\d))?")
_PLACES = {  # standard time's hours ahead of UTC, and the names of standard, summer and prevailing time
    "Europe/Berlin": (1, "cet mez", "cest mesz", ""),
    "Europe/London": (0, "gmt", "bst", ""),
    "Europe/Lisbon": (0, "wet", "west", ""),
    "Europe/Athens": (2, "eet", "eest", ""),
    "America/New_York": (-5, "est", "edt", "ept"),
    "America/Chicago": (-6, "cst", "cdt", "cpt"),
    "America/Denver": (-7, "mst", "mdt", "mpt"),
    "America/Los_Angeles": (-8, "pst", "pdt", "ppt"),
    "America/Halifax": (-4, "ast", "adt", ""),
    "America/Anchorage": (-9, "akst", "akdt", ""),
    "Australia/Sydney": (10, "aest", "aedt", ""),
    "Australia/Adelaide": (9.5, "acst", "acdt", ""),
    "Pacific/Auckland": (12, "nzst", "nzdt", ""),
}
PLACES = tuple(_PLACES)
_ABBREVIATED = {"z": 0, "ut": 0, "utc": 0, "jst": 9, "kst": 9, "awst": 8, "hst": -10} | {
    name: hours + is_summer
    for hours, *names, _ in _PLACES.values()
    for is_summer, spellings in enumerate(names)
    for name in spellings.split()
    if name != "ast"  # Arabia's too
}


def parse_offset(text: str) -> int | None:
    """Seconds ahead of UTC for Z, +01:00, UTC-5, 5.5 or CEST."""
    text = text.strip().lower().replace("−", "-")
    if text in _ABBREVIATED:
        return round(_ABBREVIATED[text] * HOUR)
    if not (found := _OFFSET.fullmatch(text)):
        return None
    seconds = round(float(found[2]) * HOUR) + int(found[3] or 0) * 60
    return None if seconds > 14 * HOUR else -seconds if found[1] == "-" else seconds


def parse_zone(text: str) -> tzinfo | None:
    """A fixed offset, an IANA name, or a pair such as CET/CEST.

    CET or PST alone is none of these: people mean it both with and without summer time.
    """
    plain = text.strip().lower()
    if (offset := parse_offset(plain)) is not None:
        return None if plain in _ABBREVIATED and offset else timezone(timedelta(seconds=offset))
    if place := place_named(plain):
        return place
    name = _iana_names().get(plain) if plain else None
    return ZoneInfo(name) if name else None


@cache
def _iana_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


def place_named(text: str) -> ZoneInfo | None:
    """The place whose standard and summer time are all that the text names: CET/CEST, "EDT, EST" or EPT."""
    names = set(re.split(r"[-/, ]+", text.lower()))
    for place, (_, standard, summer, prevailing) in _PLACES.items():
        both = [names & set(spellings.split()) for spellings in (standard, summer)]
        if (all(both) and names == both[0] | both[1]) or (prevailing and names == {prevailing}):
            return ZoneInfo(place)
    return None


def place_using(abbreviation: str) -> ZoneInfo | None:
    """A place whose standard or summer time is so named."""
    places = (place for place, (_, *names) in _PLACES.items() if abbreviation.lower() in " ".join(names).split())
    return next(map(ZoneInfo, places), None)


def goes_by(zone: tzinfo, abbreviation: str) -> bool:
    """Whether the zone's clock may be called so, as both Chicago's and Shanghai's are called CST."""
    names = {str(datetime(2024, month, 15, tzinfo=zone).tzname()).lower() for month in (1, 7)}
    return abbreviation.strip().lower().replace("mez", "cet").replace("mesz", "cest") in names


def offsets_at(instants: Ints, zone: tzinfo) -> Ints:
    """How far the zone's clock is ahead at each instant of UTC."""

    def ahead(instant: int) -> int:
        offset = (_EPOCH + timedelta(seconds=instant)).astimezone(zone).utcoffset()
        return int(offset.total_seconds()) if offset else 0

    if isinstance(zone, timezone):
        return np.full(len(instants), ahead(0))
    days, day_of = np.unique(instants // DAY, return_inverse=True)
    first, last = (np.array([ahead(day * DAY + shift) for day in days.tolist()]) for shift in (0, DAY))
    offsets = first[day_of]
    changing = np.flatnonzero((first != last)[day_of])
    offsets[changing] = [ahead(instant) for instant in instants[changing].tolist()]
    return offsets


def localize(clock: Ints, zone: tzinfo) -> tuple[Ints, Bools]:
    """Each reading's offset, and whether the clock ever showed it. A repeated hour is summer time on its first pass."""
    before, after = offsets_at(clock - DAY, zone), offsets_at(clock + DAY, zone)
    offsets, exists = before.copy(), np.ones(len(clock), bool)
    near = np.flatnonzero(before != after)
    near = near[:: 1 if np.sign(np.diff(clock[near])).sum() >= 0 else -1]
    early, late = (offsets_at(clock[near] - guess[near], zone) == guess[near] for guess in (before, after))
    repeat = np.ones(len(near), bool)
    repeat[np.unique(clock[near], return_index=True)[1]] = False
    moved = near[late & (repeat | ~early)]
    offsets[moved] = after[moved]
    exists[near] = early | late
    return offsets, exists
