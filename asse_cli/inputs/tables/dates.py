"""Dates and times of day, however they are spelt. Each distinct date and time is parsed once."""

import re
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from asse_cli.arrays import Floats, Ints
from asse_cli.inputs.tables.cells import MONTHS, WEEKDAY, Look, look
from asse_cli.inputs.tables.table import Table
from asse_cli.inputs.tables.zones import DAY, HOUR, parse_offset

_SPLIT = r"^(?P<date>.*?)[t_ ,@]*(?P<time>(?:\d\d?:\d\d|\b\d\d? ?[ap]m\b).*)?$"
_RESPELLINGS = (
    (r"[\x{a0}\x{202f}\t] *|  +", " "),
    (r"^(\d{8})[-:t_ ]?(\d\d)$", r"\1 \2:00"),
    (r"^(\d{8})[-:t_ ]?(\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4"),
    (r"^(\d{8})[-:t_ ]?(\d\d):?(\d\d)", r"\1 \2:\3"),
    (r" (\d\d?)[.h](\d\d)(?:\.00)?$", r" \1:\2"),
)
_TIME_OF_DAY = re.compile(
    r"(?P<hour>\d\d?)(?::(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?)?\s*(?:(?P<half>[ap])\.?m\.?|uhr|h)?"
    r"(?: [-–] .*\d:\d\d.*?)?\s*\(?(?P<zone>[-+a-z][-+a-z\d:]*)?\)?(?:\[.*\])?"  # of a span, the start counts
)
_ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}  # where the year, the month and the day stand
_FIRST_DAY = date(1970, 1, 1).toordinal()
YEARS = range(1850, 2200)


@dataclass(frozen=True)
class Stamps:
    """All in seconds, and NaN where a row has none."""

    midnight: Floats  # of the date, from 1970
    time_of_day: Floats
    offset: Floats | None = None  # ahead of UTC


def read_stamps(table: Table, cells: pa.ChunkedArray, day_first: bool | None) -> Stamps:
    """Dates, each perhaps with a time of day and an offset."""
    try:
        seconds = cells.cast(pa.timestamp("s")).cast(pa.int64()).to_numpy()
        time_of_day = (seconds % DAY).astype(float)
        return Stamps(seconds - time_of_day, time_of_day)
    except pa.ArrowInvalid:
        pass
    cells = pc.utf8_lower(pc.utf8_trim(pc.fill_null(cells, ""), " \t\u00a0'"))
    if pc.all(pc.match_substring_regex(cells, r"^\d{4}-\d\d-\d\d[t ]\d\d:")).as_py():
        dates, times = pc.utf8_slice_codeunits(cells, 0, 10), pc.utf8_slice_codeunits(cells, 11)
    else:
        for pattern, spelling in _RESPELLINGS:
            if pc.any(pc.match_substring_regex(cells, pattern)).as_py():
                cells = pc.replace_substring_regex(cells, pattern, spelling)
        dates, times = pc.extract_regex(cells, _SPLIT).flatten()
    texts, which = _distinct(dates)
    days = _days(table, texts, which, day_first)
    return Stamps(days[which] * DAY, *read_times_of_day(table, times))


def read_times_of_day(table: Table, cells: pa.ChunkedArray) -> tuple[Floats, Floats | None]:
    """Seconds from midnight, and the offsets from UTC if the cells have them."""
    texts, which = _distinct(cells)
    seconds, offsets = np.zeros(len(texts)), np.full(len(texts), np.nan)
    for index, text in enumerate(texts):
        if not text:
            continue
        found = _TIME_OF_DAY.fullmatch(re.sub(r"^(\d\d?:\d\d)[-–](\d\d?:\d\d)$", r"\1", text.strip().lower()))
        hour = int(found["hour"]) if found else 0
        offset = parse_offset(found["zone"]) if found and found["zone"] else np.nan
        if not found or hour > (12 if found["half"] else 24) or offset is None:
            raise table.fault(int(np.argmax(which == index)), f"{text[:40]!r} is not a time of day; write it as 13:30")
        hour = hour % 12 + 12 * (found["half"] == "p") if found["half"] else hour
        second = round(float((found["second"] or "0").replace(",", ".")))
        seconds[index], offsets[index] = hour * HOUR + int(found["minute"] or 0) * 60 + second, offset
    return seconds[which], None if np.isnan(offsets).all() else offsets[which]


def _distinct(cells: pa.ChunkedArray) -> tuple[list[str], Ints]:
    encoded = pc.fill_null(cells, "").combine_chunks().dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


def _days(table: Table, texts: list[str], which: Ints, day_first: bool | None) -> Floats:
    """Days from 1970, under the one order of day, month and year that suits every date."""
    fields = [_fields(text) for text in texts]
    given = np.array([look(text) is not Look.MISSING for text in texts])
    readings = {order: np.array([_day(parts, order) for parts in fields]) for order in _ORDERS}
    if day_first is not None:
        del readings["mdy" if day_first else "dmy"]
    elif (
        all(re.match(r"\d+\.", text) for text in np.array(texts)[given]) and not np.isnan(readings["dmy"][given]).any()
    ):
        del readings["mdy"]  # dates with dots put the day first

    def first_row(wanted: Floats) -> int:
        return int(np.argmax(wanted[which]))

    valid = {order: days for order, days in readings.items() if not np.isnan(days[given]).any()}
    if not valid:
        best = min(readings.values(), key=lambda days: int(np.isnan(days).sum()))
        row = first_row(np.isnan(best) & given)
        raise table.fault(row, f"{texts[which[row]][:40]!r} is not a date like the others; write it as 2024-01-31")
    if not given.any():
        return readings["ymd"]
    order = min(valid, key=lambda order: float(np.ptp(valid[order][given])))  # 12-01-31 may start or end with its year
    if order != "ymd" and {"dmy", "mdy"} <= set(valid) and (differ := given & (valid["dmy"] != valid["mdy"])).any():
        row = first_row(differ)
        fix = "no date in the file settles it; set series.day_first to true or false"
        raise table.fault(row, f"{texts[which[row]]} may put the day or the month first, and {fix}")
    return valid[order]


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
