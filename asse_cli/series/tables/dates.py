"""Dates and times of day, however they are spelt. Each distinct date and time is parsed once."""

import re
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from asse_cli.arrays import Floats, Ints
from asse_cli.series.tables.cells import MONTHS, WEEKDAY, Look, look
from asse_cli.series.tables.table import Table
from asse_cli.series.tables.zones import DAY, HOUR, parse_offset

_SPLIT = r"^(?P<date>.*?)[t_ ,@]*(?P<time>(?:\d\d?[ab]?:\d\d|\b\d\d? ?[ap]m\b).*)?$"
_SPACED_DATE = r"^(\d{4} \d\d? \d\d?|\d\d? \d\d? \d{4})"
_RESPELLINGS = (
    (r"[\x{a0}\x{202f}\t] *|  +", " "),
    (r"^(\d{8})[-:t_ ]?(\d\d)$", r"\1 \2:00"),
    (r"^(\d{8})[-:t_ ]?(\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4"),
    (r"^(\d{8})[-:t_ ]?(\d\d):?(\d\d)", r"\1 \2:\3"),
    (r" (\d\d?)[.h](\d\d)(?:\.00)?$", r" \1:\2"),
    (_SPACED_DATE + r" (\d\d?) (\d)(?: \d\d?)?$", r"\1 \2:0\3"),
    (_SPACED_DATE + r" (\d\d?) (\d\d)(?: \d\d?)?$", r"\1 \2:\3"),
    (r"^(\d+[-/. ]\d+[-/. ]\d+)[-t_ ](\d\d?)($|[z/*])", r"\1 \2:00\3"),
    (r"^([-\d]{10})t(\d\d)([-+]\d\d)$", r"\1 \2:00\3"),
)
_DATE = r"\d+[-/.]\d+[-/.]\d+"
_BEFORE_SPANS = (
    (rf"^({_DATE}) [-–] (\d\d?:\d\d)", r"\1 \2"),  # this dash joins a date to its time
    (r"^([-\d]{10}t\S+) / ", r"\1/"),
    (r"^[(\[](\d[^,]*), (\d[^,]*)[)\]]$", r"\1/\2"),  # pandas' intervals
)
_DASH = r"(?: ?[–—] ?| - |--| to | bis )"
_SPAN = (  # its start, and a zone that is named after its end
    rf"^(?P<start>.*?\d:\d\d.*?|{_DATE}|\d{{8}})(?:/\d|/p[t\d]|-{_DATE}|{_DASH}).*?"
    r"(?P<zone>\([^)]*\)|\b[a-z]{3,4}(?:/[a-z]{3,4})?|z|[-+]\d\d:\d\d)?$"
)
_ZONE = r"[(\[]?([-+a-z][-+a-z\d:/_]*)?[)\]]?"
_TIME_OF_DAY = re.compile(
    r"(?P<hour>\d\d?)[ab]?(?::(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    rf"\s*(?:(?P<half>[ap])\.?m\.?|uhr\b|h\b)?\s*\*?(?P<zone>{_ZONE})(?:\[.*\])?"
)
_BARE_SPAN = re.compile(r"(\d\d?):(\d\d)-(\d\d?):(\d\d)")
_REPEAT_MARKS = ("dst", "std", "a", "b", "x", "r", "s")  # on the hour that comes twice; the rows' order tells which
_SAMPLE = 50
_ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}  # where the year, the month and the day stand
_FIRST_DAY = date(1970, 1, 1).toordinal()
YEARS = range(1850, 2200)


@dataclass(frozen=True)
class Stamps:
    """All in seconds, and NaN where a row has none."""

    midnight: Floats  # of the date, from 1970
    time_of_day: Floats
    offset: Floats | None = None  # ahead of UTC
    zones: frozenset[str] = frozenset()  # the names that the cells give their clock, such as cet or cet/cest
    are_spans: bool = False  # each cell gives both ends of its step, and these are the starts
    notes: tuple[str, ...] = ()


def read_stamps(table: Table, cells: pa.ChunkedArray, day_first: bool | None) -> Stamps:
    """Dates, each perhaps with a time of day and an offset."""
    try:
        seconds = cells.cast(pa.timestamp("s")).cast(pa.int64()).to_numpy()
        time_of_day = (seconds % DAY).astype(float)
        return Stamps(seconds - time_of_day, time_of_day)
    except pa.ArrowInvalid:
        pass
    cells, are_spans = _starts(_respelt(_tidy(cells), _BEFORE_SPANS))
    if pc.all(pc.match_substring_regex(cells, r"^\d{4}-\d\d-\d\d[t ]\d\d:")).as_py():
        dates, times = pc.utf8_slice_codeunits(cells, 0, 10), pc.utf8_slice_codeunits(cells, 11)
    else:
        cells = _respelt(cells, _RESPELLINGS)
        if not are_spans:
            cells, are_spans = _starts(cells)
        dates, times = pc.extract_regex(cells, _SPLIT).flatten()
    texts, which = _distinct(dates)
    days, notes = _days(table, texts, which, day_first)
    stamps = read_times_of_day(table, times, days[which] * DAY)
    return replace(stamps, are_spans=are_spans or stamps.are_spans, notes=notes)


def read_times_of_day(table: Table, cells: pa.ChunkedArray, midnight: Floats) -> Stamps:
    """Times of day on the given dates, each perhaps with an offset."""
    texts, which = _distinct(cells)
    starts, are_spans = _starts(_tidy(pa.chunked_array([texts], pa.string())))
    texts = starts.to_pylist()
    if _are_bare_spans(texts):
        texts, are_spans = [text.partition("-")[0] for text in texts], True
    seconds, offsets, zones = np.zeros(len(texts)), np.full(len(texts), np.nan), set()
    for index, text in enumerate(texts):
        if not text:
            continue
        found = _TIME_OF_DAY.fullmatch(text)
        hour, zone = (int(found["hour"]), found["zone"].strip("()[]")) if found else (0, "")
        offset, is_name = parse_offset(zone), re.fullmatch(r"[a-z]{1,3}t|local|me[sz]+|msk|[a-z]+/[a-z/_]+", zone)
        is_known = not zone or offset is not None or is_name or zone in _REPEAT_MARKS
        if not found or hour > (12 if found["half"] else 24) or not is_known:
            raise table.fault(int(np.argmax(which == index)), f"{text[:40]!r} is not a time of day; write it as 13:30")
        if is_name and zone not in (*_REPEAT_MARKS, "ut"):
            zones.add(zone)
        hour = hour % 12 + 12 * (found["half"] == "p") if found["half"] else hour
        seconds[index] = hour * HOUR + int(found["minute"] or 0) * 60
        seconds[index] += round(float((found["second"] or "0").replace(",", ".")))
        offsets[index] = np.nan if offset is None else offset
    stated = None if np.isnan(offsets).all() else offsets[which]
    return Stamps(midnight, seconds[which], stated, frozenset(zones), are_spans)


def _tidy(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.utf8_lower(pc.utf8_trim(pc.fill_null(cells, ""), " \t\u00a0'"))


def _respelt(cells: pa.ChunkedArray, spellings: tuple[tuple[str, str], ...]) -> pa.ChunkedArray:
    for pattern, spelling in spellings:
        if pc.any(pc.match_substring_regex(cells, pattern)).as_py():
            cells = pc.replace_substring_regex(cells, pattern, spelling)
    return cells


def _starts(cells: pa.ChunkedArray) -> tuple[pa.ChunkedArray, bool]:
    """Spans such as 10:00 - 11:00 (CET) or ISO 8601's start/end, cut to their starts; and whether they are spans."""
    if not pc.any(pc.match_substring_regex(cells.slice(0, _SAMPLE), _SPAN)).as_py():
        return cells, False
    start, zone = pc.extract_regex(cells, _SPAN).flatten()
    has_own = pc.match_substring_regex(start, r"^[^:]*$|:\d\d.*(?:[)zt]|[-+]\d\d:?\d\d)$")
    zone = pc.if_else(pc.or_(has_own, pc.match_substring_regex(zone, "^-|^uhr")), "", zone)
    return pc.coalesce(pc.utf8_rtrim(pc.binary_join_element_wise(start, zone, " "), " "), cells), True


def _are_bare_spans(texts: list[str]) -> bool:
    """10:00-11:00 may be a span or a time west of Greenwich. A span's end moves with its start, and an offset stays."""
    parts = np.array([found.groups() for found in map(_BARE_SPAN.fullmatch, texts) if found], int).reshape(-1, 4)
    starts, ends = parts[:, 0] * 60 + parts[:, 1], parts[:, 2] * 60 + parts[:, 3]
    lengths = np.unique((ends - starts) % (24 * 60))
    return len(np.unique(ends)) > min(2, len(lengths)) or bool((ends > 12 * 60).any())


def _distinct(cells: pa.ChunkedArray) -> tuple[list[str], Ints]:
    encoded = pc.fill_null(cells, "").combine_chunks().dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


def _days(table: Table, texts: list[str], which: Ints, day_first: bool | None) -> tuple[Floats, tuple[str, ...]]:
    """Days from 1970, under the one order of day, month and year that suits every date; and a note if several do."""
    fields = [_fields(text) for text in texts]
    given = np.array([look(text) is not Look.MISSING for text in texts])
    readings = {order: np.array([_day(parts, order) for parts in fields]) for order in _ORDERS}
    if day_first is not None:
        del readings["mdy" if day_first else "dmy"]

    def first_row(wanted: Floats) -> int:
        return int(np.argmax(wanted[which]))

    valid = {order: days for order, days in readings.items() if not np.isnan(days[given]).any()}
    if not valid:
        best = min(readings.values(), key=lambda days: int(np.isnan(days).sum()))
        row = first_row(np.isnan(best) & given)
        raise table.fault(row, f"{texts[which[row]][:40]!r} is not a date like the others; write it as 2024-01-31")
    if not given.any():
        return readings["ymd"], ()
    order = min(valid, key=lambda order: float(np.ptp(valid[order][given])))  # 12-01-31 may start or end with its year
    has_dots = all(re.match(r"\d+\.", text) for text in np.array(texts)[given])  # these put the day first
    if "dmy" in valid and (day_first or (has_dots and order == "mdy")):
        order = "dmy"
    others = {other: given & (days != valid[order]) for other, days in valid.items()}
    others = {other: differ for other, differ in others.items() if differ.any()}
    if not others or day_first is not None:
        return valid[order], ()
    if order != "ymd" and not has_dots and (swapped := others.get("mdy" if order == "dmy" else "dmy")) is not None:
        row = first_row(swapped)
        fix = "no date in the file settles it; set series.day_first to true or false"
        raise table.fault(row, f"{texts[which[row]]} may put the day or the month first, and {fix}")
    row = first_row(next(iter(others.values())))
    taken = np.datetime64(int(valid[order][which[row]]), "D")
    return valid[order], (f"{table.place(row)}: took {texts[which[row]]} as {taken}. Set series.day_first if not",)


def _fields(text: str) -> list[str]:
    text = re.sub(f"^{WEEKDAY}", "", text)
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        return list(compact.groups())
    return [part for part in re.findall(r"\d+|[a-zä]+", text) if part not in ("st", "nd", "rd", "th", "at")]


def _day(parts: list[str], order: str) -> float:
    """NaN unless the parts are a date. A year of four digits or a month's name overrules `order`."""
    if len(parts) != 3:
        return np.nan
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif parts[0] in MONTHS:
        order = "mdy"
    elif parts[1] in MONTHS and (order == "mdy" or len(parts[2]) == 4):
        order = "dmy"
    year, month, day = (parts[index] for index in _ORDERS[order])
    try:
        number = int(year) if len(year) != 2 else int(year) + (2000 if int(year) < 70 else 1900)
        found = date(number, MONTHS.get(month) or int(month), int(day))
    except (ValueError, OverflowError):
        return np.nan
    return found.toordinal() - _FIRST_DAY if number in YEARS else np.nan
