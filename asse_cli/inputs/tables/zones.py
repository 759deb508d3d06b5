"""Time zones, and the hours that a clock repeats or skips. Times are seconds from 1970, on some clock."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from asse_cli.arrays import Bools, Ints

HOUR, DAY = 3600, 86400
_EPOCH = datetime(1970, 1, 1)
_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+]?)(\d\d?(?:\.\d+)?)(?::?(\d\d))?")
_ABBREVIATED = {  # hours ahead of UTC
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2},
    **{"eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}


def parse_offset(text: str) -> int | None:
    """Seconds ahead of UTC for Z, +01:00, UTC-5, 5.5 or CEST."""
    text = text.strip().lower().replace("−", "-")
    if text in _ABBREVIATED:
        return _ABBREVIATED[text] * HOUR
    if not (found := _OFFSET.fullmatch(text)):
        return None
    seconds = round(float(found[2]) * HOUR) + int(found[3] or 0) * 60
    return None if seconds > 14 * HOUR else -seconds if found[1] == "-" else seconds


def parse_zone(text: str) -> tzinfo | None:
    """A fixed offset or an IANA name. CET or PST is neither: people mean it both with and without summer time."""
    plain = text.strip().lower()
    if (offset := parse_offset(plain)) is not None:
        return None if plain in _ABBREVIATED and offset else timezone(timedelta(seconds=offset))
    name = next((name for name in available_timezones() if name.lower() == plain), None)
    return ZoneInfo(name) if name else None


def offsets_at(instants: Ints, zone: tzinfo) -> Ints:
    """How far the zone's clock is ahead at each instant of UTC."""

    def ahead(instant: int) -> int:
        return _seconds((_EPOCH + timedelta(seconds=instant)).replace(tzinfo=UTC).astimezone(zone).utcoffset())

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
    near = np.flatnonzero(before != after)[:: 1 if clock[0] <= clock[-1] else -1]
    early, late = (offsets_at(clock[near] - guess[near], zone) == guess[near] for guess in (before, after))
    repeat = np.ones(len(near), bool)
    repeat[np.unique(clock[near], return_index=True)[1]] = False
    moved = near[late & (repeat | ~early)]
    offsets[moved] = after[moved]
    exists[near] = early | late
    return offsets, exists


def _seconds(offset: timedelta | None) -> int:
    return int(offset.total_seconds()) if offset else 0
