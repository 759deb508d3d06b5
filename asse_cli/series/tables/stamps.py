"""Which columns of a table tell the time, and what they say."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from asse_cli.arrays import Floats
from asse_cli.errors import InputError
from asse_cli.series.tables.cells import Look, look, squash
from asse_cli.series.tables.dates import YEARS, Stamps, read_stamps, read_times_of_day
from asse_cli.series.tables.numbers import read_numbers
from asse_cli.series.tables.table import Column, Table, is_text
from asse_cli.series.tables.zones import DAY, HOUR

_PARTS = {
    "year": ("year", "yr", "yyyy", "jahr"),
    "month": ("month", "mo", "mon", "monat"),
    "day": ("day", "dy", "dd", "tag"),
    "day_of_year": ("doy", "dayofyear", "yday", "jday", "julianday"),
    "hour": ("hour", "hours", "hr", "hh", "stunde", "hora", "ora", "heure", "hourofday", "time", "hhmm", "he", "hb"),
    "period": ("period", "periodo", "periode", "interval", "sp", "tp", "isp", "ptu", "halfhour", "quarterhour"),
    "minute": ("minute", "min", "minutes"),
}
_START = r"start(?:ing)?|begin(?:ning|n)?|from|anfang|von|debut|van|desde|inicio|inizio"
_END = (
    r"end(?:e|ed|ing|s)?|until|till|thru|through|stop|finish|close|bis|fin(?:e|al)?|einde?|slutt?|hasta"
    r"|^he|(?<= )he|^tot?|tot?$|(?:valid|date|time|period) ?to"
)
_BESIDE = (  # as in PERIODENDUTC
    r"period|intervall?|hour|hr|time|stamp|date|datum|zeit(?:raum|punkt)?|uhr|tij?d|utc|gmt|local|valid|of"
    r"|delivery|settlement|trading|reading|step|slot|d?t|ts"
)
_START_NAME, _END_NAME = (re.compile(rf"\b(?:{_BESIDE})*(?:{word})(?:{_BESIDE})*\b") for word in (_START, _END))
_QUALIFIER = re.compile(
    r"^(?:sett(?:lement)?|trading|delivery|market|opr|(?:time|hh)(?=period))"
    rf"|(?:{_START}|end(?:ing)?|id|no|number|utc|local|[cemp][psd]t|cet)+$"
)
_RECORD_NAME = re.compile(r"\b(?:issue|creat|updat|publi|modif|download|retriev|insert|last ?changed|run\b|as of)")
_TIME_NAME = re.compile(r"(?i)time|date|datum|zeit|epoch|unix|^(utc|ts|dt)$|^(period|interval)?[ _]?(start|end)$")
_UTC_NAME = re.compile(r"\b(utc|gmt)\b")
_MARKED_COUNT = r"(?i)^\s*(?:he?|sp)? ?(\d+) ?(?:[abx*]|dst)?\s*$"  # HE01, and 2B or 02X for the hour that comes twice
_HOUR_SPAN = r"^\s*(\d\d?)[\s\x{a0}]*[-–][\s\x{a0}]*\d\d?\s*$"
_DATE = re.compile(r"(?i)\d[-/.年 ]+\d+[-/.月 ]+\d|\d{8}|[a-zä]{3}.*\d|\d.?[a-zä]{3}")
_PERIODS_A_DAY = (24, 48, 96, 144, 288)
_EXCEL_EPOCH_DAYS = 25569  # 1 January 1970 in a spreadsheet
_SAMPLE = 50


@dataclass(frozen=True)
class TimeColumns:
    stamps: Stamps
    name: str
    used: tuple[Column, ...]
    is_unix: bool = False  # in UTC, whatever clock the file keeps
    is_counted: bool = False  # the time of day is a number, which may count the hours of a day that has 23 or 25
    period: int | None = None  # the seconds in each, if the rows are a day's numbered periods; the stamps are starts

    @property
    def written(self) -> Floats:
        return self.stamps.midnight + self.stamps.time_of_day

    @property
    def end_column(self) -> Column | None:
        """The column whose name says that these are ends. That of the time of day counts before that of the date."""
        sided = [c for c in self.used if _names_an_end(c.name) or _START_NAME.search(_words(c.name))]
        return sided[-1] if sided and _names_an_end(sided[-1].name) else None


def _words(name: str) -> str:
    """The words of a name such as periodEnd_UTC, in lower case and with spaces between them."""
    return " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=UTC)", " ", name))).lower()


def _names_an_end(name: str) -> bool:
    return bool(_END_NAME.search(_words(name))) and not _START_NAME.search(_words(name))


def read_time_columns(
    table: Table,
    chosen: Column | None,
    day_first: bool | None,
    marks: str | None = None,
    step_minutes: float | None = None,
) -> TimeColumns | None:
    """The times in `chosen`, or else in the columns likeliest to hold the rows' own. None if no column holds any.

    A chosen column of plain numbers counts the periods of the dates beside it.
    """

    def rank(column: Column) -> tuple[bool, bool]:
        return bool(_RECORD_NAME.search(_words(column.name))), _names_an_end(column.name) != (marks == "end")

    columns = sorted(table.columns, key=rank)
    parts = _part_columns(columns)
    found = chosen and _dated(table, chosen, day_first)
    counter = chosen if chosen and not found else None
    candidates = (
        dates
        if np.nan_to_num(dates.stamps.time_of_day).any()
        else _with_time_of_day(table, columns, dates, step_minutes, counter)
        for dates in ([found] if found else _dates(table, columns, parts, day_first))
    )
    best = next(candidates, None)
    if counter and not (best and counter in best.used):
        raise InputError(f"{table.source}: the column {counter.name} holds no dates; set series.time to another")
    if not best:
        _refuse_unread_dates(table)
        return None
    if 2 * np.count_nonzero(np.diff(best.written)) < len(table):  # such as the day of a delivery, beside its times
        with suppress(InputError):
            for other in candidates:
                if len(np.unique(other.written)) >= 2 * len(np.unique(best.written)):
                    return other
    return best if chosen or marks else _named_ends(table, best, day_first) or best


def _named_ends(table: Table, times: TimeColumns, day_first: bool | None) -> TimeColumns | None:
    """A column that is named as the steps' ends, unless `times` say which end they are, or prove to be its starts."""
    if times.end_column or times.period or times.stamps.are_spans or _START_NAME.search(_words(times.name)):
        return None
    for column in table.columns:
        with suppress(InputError):
            if _names_an_end(column.name) and (ends := _dated(table, column, day_first)):
                own, other = times.written, ends.written
                if times.stamps.offset is not None and ends.stamps.offset is not None:
                    own, other = own - times.stamps.offset, other - ends.stamps.offset
                lead = other - own
                are_starts = 2 * np.sum((lead[1:] > 0) & (lead[1:] <= np.abs(np.diff(own)))) >= len(table) - 1
                if not are_starts and len(np.unique(other)) >= 0.9 * len(np.unique(own)) and np.isfinite(other).all():
                    return ends
    return None


def rival_column(table: Table, times: TimeColumns) -> Column | None:
    """Another column of dates and times that might as well be the rows' own."""
    for column in table.columns:
        name = _words(column.name)
        is_explained = any(pattern.search(name) for pattern in (_START_NAME, _END_NAME, _RECORD_NAME, _UTC_NAME))
        if not is_explained and column not in times.used and column_look(column) is Look.TIME:
            texts = set(_texts(column))
            if len(texts) > 1 and all(":" in text and _DATE.search(text) for text in texts):
                return column
    return None


def _dates(
    table: Table, columns: list[Column], parts: dict[str, Column], day_first: bool | None
) -> Iterator[TimeColumns]:
    """Those that tell when the record was made come last."""
    records = [column for column in columns if _RECORD_NAME.search(_words(column.name))]
    yield from filter(None, (_dated(table, column, day_first) for column in columns[: len(columns) - len(records)]))
    if {"year", "month", "day"} <= set(parts):
        yield _from_parts(table, parts)
    elif {"year", "day_of_year"} <= set(parts):
        yield _from_day_of_year(table, parts["year"], parts["day_of_year"])
    yield from filter(None, (_dated(table, column, day_first) for column in records))


def utc_twin(table: Table, times: TimeColumns, day_first: bool | None) -> TimeColumns | None:
    """Another column that gives the same times in UTC, if these name no offset of their own."""
    if times.stamps.offset is not None or _UTC_NAME.search(_words(times.name)):
        return None
    for column in table.columns:
        with suppress(InputError):
            if _UTC_NAME.search(_words(column.name)) and (twin := read_time_columns(table, column, day_first)):
                ahead = np.unique((times.written - twin.written)[~np.isnan(times.written)])  # in winter and in summer
                is_alike = len(twin.used) == 1 and bool(twin.end_column) == bool(times.end_column)
                is_alike &= not times.is_counted and not (times.stamps.time_of_day >= DAY).any()
                if is_alike and len(ahead) <= 2 and (np.abs(ahead) <= 14 * HOUR).all():
                    return replace(twin, used=(*times.used, column))
    return None


def _part_columns(columns: list[Column]) -> dict[str, Column]:
    parts: dict[str, Column] = {}
    for column in columns:
        name = squash(re.sub(r"[(\[].*", "", column.name))
        first = replace(column, cells=column.cells.slice(0, _SAMPLE))
        for part, names in _PARTS.items():
            is_counter = part in ("hour", "period")
            is_named = name in names or (is_counter and _QUALIFIER.sub("", name) in names)
            if is_named and column_look(_unmarked(first) if is_counter else first) is Look.NUMBER:
                parts.setdefault(part, column)
    return parts


def _unmarked(counter: Column) -> Column:
    """A column of hours or periods as bare numbers. Of a span such as 00 - 01, the start counts."""
    cells = counter.cells
    for pattern in (_MARKED_COUNT, _HOUR_SPAN) if is_text(cells) else ():
        cells = pc.replace_substring_regex(cells, pattern, r"\1")
    return replace(counter, cells=cells)


def _texts(column: Column) -> list[str]:
    return [str(cell) for cell in column.cells.slice(0, _SAMPLE).to_pylist() if cell is not None]


def column_look(column: Column) -> Look:
    looks: list[Look] = [kind for kind in map(look, _texts(column)) if kind is not Look.MISSING]
    return max(Look, key=looks.count)


def _dated(table: Table, column: Column, day_first: bool | None) -> TimeColumns | None:
    cells = column.cells
    if pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type):
        return TimeColumns(_typed_stamps(cells), column.name, (column,))
    if not (is_text(cells) or _TIME_NAME.search(column.name) or column is table.columns[0]):
        return None
    kind = column_look(column)
    if kind is Look.TIME and any(map(_DATE.search, _texts(column))):
        if day_first is None and (spelt := re.search(r"(?i)(dd?)[-/.]mm?[-/.]yy|mm?[-/.]dd?[-/.]yy", column.name)):
            day_first = bool(spelt[1])
        return TimeColumns(read_stamps(table, cells, day_first), column.name, (column,))
    if kind is not Look.NUMBER or not _TIME_NAME.search(column.name):
        return None
    numbers = read_numbers(table, column)
    return _numeric_dates(table, column, numbers) if np.isfinite(numbers).any() else None


def _typed_stamps(cells: pa.ChunkedArray) -> Stamps:
    def seconds(times: pa.ChunkedArray) -> Floats:
        milliseconds = times.cast(pa.timestamp("ms", getattr(times.type, "tz", None)), safe=False).cast(pa.int64())
        return np.round(milliseconds.to_numpy() / 1000)

    zoned = getattr(cells.type, "tz", None)
    clock = seconds(pc.local_timestamp(cells) if zoned else cells)
    return Stamps(clock // DAY * DAY, clock % DAY, clock - seconds(cells) if zoned else None)


def _numeric_dates(table: Table, column: Column, numbers: Floats) -> TimeColumns | None:
    """Digits such as 2024013123, Unix times, or a spreadsheet's count of days."""
    typical = float(np.nanmedian(numbers))
    digits = f"{typical:.0f}"
    if len(digits) in (8, 10, 12, 14) and re.match(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d", digits):
        texts = pa.chunked_array([pa.array(numbers, from_pandas=True).cast(pa.int64(), safe=False).cast(pa.string())])
        return TimeColumns(read_stamps(table, texts, None), column.name, (column,))
    per_second = next((unit for unit in (1, 1e3, 1e6, 1e9) if 1e8 < typical / unit < 4.2e9), None)
    if per_second:
        clock = np.round(numbers / per_second)
    elif 20_000 < typical < 60_000 and (np.abs(np.diff(numbers)) > 1).sum() <= len(numbers) / 10:  # unlike a load in MW
        clock = np.round((numbers - _EXCEL_EPOCH_DAYS) * DAY / 60) * 60
    else:
        return None
    if (wild := np.abs(clock) > 7e9).any():
        raise table.fault(int(wild.argmax()), f"{numbers[wild][0]:g} is not a time like the others; correct it")
    return TimeColumns(Stamps(clock // DAY * DAY, clock % DAY), column.name, (column,), is_unix=bool(per_second))


def _from_parts(table: Table, parts: dict[str, Column]) -> TimeColumns:
    used = tuple(parts[part] for part in ("year", "month", "day"))
    year, month, day = (read_numbers(table, column) for column in used)
    given = ~np.isnan(year + month + day)
    year = _full_year(year)
    valid = (year >= YEARS.start) & (year < YEARS.stop) & np.isin(month, range(1, 13)) & np.isin(day, range(1, 32))
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype("int64").astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.where(valid, day - 1, 0).astype("int64")
    if (wrong := given & ~(valid & (days.astype("datetime64[M]") == months))).any():
        row = int(wrong.argmax())
        raise table.fault(row, f"year {year[row]:g}, month {month[row]:g}, day {day[row]:g} is no date; correct it")
    return TimeColumns(Stamps(np.where(given, days.astype("int64") * DAY, np.nan), np.zeros(len(days))), "", used)


def _from_day_of_year(table: Table, years: Column, days: Column) -> TimeColumns:
    year, day = _full_year(read_numbers(table, years)), read_numbers(table, days)
    valid = np.isin(year, YEARS) & (day >= 1) & (day < 367)
    starts = np.where(valid, year - 1970, 0).astype("int64").astype("datetime64[Y]")
    dates = starts.astype("datetime64[D]") + np.where(valid, day - 1, 0).astype("int64")
    if (wrong := ~np.isnan(year + day) & ~(valid & (dates.astype("datetime64[Y]") == starts))).any():
        row = int(wrong.argmax())
        raise table.fault(row, f"year {year[row]:g} has no day {day[row]:g}; count days from 1")
    midnight = np.where(valid, dates.astype("int64") * DAY, np.nan)
    return TimeColumns(Stamps(midnight, np.round(np.where(valid, day, 0) % 1 * DAY / 60) * 60), "", (years, days))


def _full_year(year: Floats) -> Floats:
    return np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)


def _with_time_of_day(
    table: Table, columns: list[Column], dates: TimeColumns, step: float | None, chosen: Column | None
) -> TimeColumns:
    """`step` is in minutes. `chosen` counts the day's periods, whatever its name."""
    for column in columns:
        if is_text(column.cells) and column_look(column) is Look.TIME and not any(map(_DATE.search, _texts(column))):
            stamps = replace(read_times_of_day(table, column.cells, dates.stamps.midnight), notes=dates.stamps.notes)
            return TimeColumns(stamps, f"{dates.name} {column.name}".strip(), (*dates.used, column))
    parts = _part_columns([column for column in columns if column not in dates.used])
    if chosen and chosen not in parts.values() and column_look(chosen) is Look.NUMBER:
        parts = {"period": chosen}
    if not (counter := parts.get("hour") or parts.get("period")):
        return dates
    counts, name = _counts(table, counter, dates.stamps.midnight), f"{dates.name} {counter.name}".strip()
    is_daily = len(table) > 2 and len(np.unique(dates.stamps.midnight)) == len(table)
    if is_daily and ("hour" not in parts or np.nanmin(counts) < np.nanmax(counts)):  # such as its hours of sunshine
        return dates
    stamps, used = Stamps(dates.stamps.midnight, counts, notes=dates.stamps.notes), (*dates.used, counter)
    if "hour" not in parts or (squash(counter.name) == "hh" and np.nanmax(counts) in (46, 48, 50)):  # half hours
        return _with_periods(table, TimeColumns(stamps, name, used, is_counted=True), step)
    seconds = _hours_in_seconds(table, counts)
    if (minute := parts.get("minute")) and not any(squash(column.name) == "max" for column in table.columns):
        minutes, used = read_numbers(table, minute), (*used, minute)
        if (wrong := (minutes < 0) | (minutes > 60)).any():
            raise table.fault(int(wrong.argmax()), f"{minutes[wrong][0]:g} is not a minute of the hour; correct it")
        within_hour = _names_an_end(counter.name) or ((seconds == DAY) & (minutes > 0)).any()  # hour 1 runs from 00:00
        if not within_hour:
            seconds = seconds + minutes * 60
        elif np.fmin.reduce(minutes) < np.fmax.reduce(minutes):
            seconds = seconds - HOUR + minutes * 60
    elif part := parts.get("period"):
        within = read_numbers(table, _unmarked(part))
        if (last := np.nanmax(within)) in (2, 4, 6, 12) and np.nanmin(within) == 1:  # the quarters of an hour, say
            period = HOUR // int(last)
            seconds = seconds - HOUR * (_names_an_end(counter.name) or np.nanmin(counts) > 0) + (within - 1) * period
            stamps = replace(stamps, time_of_day=seconds)
            return TimeColumns(stamps, name, (*used, part), is_counted=True, period=period)
    are_spans = all(re.match(r"\d+\s*[-–]", text.strip()) for text in _texts(counter))
    return TimeColumns(replace(stamps, time_of_day=seconds, are_spans=are_spans), name, used, is_counted=True)


def _counts(table: Table, counter: Column, midnight: Floats) -> Floats:
    """Some markets number the hour that comes twice 25, and leave it in its place at night."""
    counts = read_numbers(table, _unmarked(counter))
    counts = np.where(np.isinf(counts), np.nan, counts)
    if np.nanmax(counts) == 25:
        extra = np.flatnonzero((counts[1:] == 25) & (counts[:-1] <= 3) & (np.diff(midnight) == 0))
        counts[extra + 1] = counts[extra]
    return counts


def _with_periods(table: Table, times: TimeColumns, step_minutes: float | None) -> TimeColumns:
    """`times` holds the periods' numbers in place of times of day. A day has 23 to 25 hours of them."""
    counts, notes = times.stamps.time_of_day, times.stamps.notes
    if (wrong := (counts < 0) | (counts % 1 > 0)).any():
        raise table.fault(int(wrong.argmax()), f"{counts[wrong][0]:g} is not the number of a period; correct it")
    counts = counts + (np.nanmin(counts) == 0)
    last, row = np.nanmax(counts), int(np.nanargmax(counts))
    period = next((DAY // count for count in _PERIODS_A_DAY if last * DAY / count <= DAY + HOUR), 0)
    if step_minutes:
        period = max(1, round(step_minutes * 60))
    if not period or last * period > DAY + HOUR:
        raise table.fault(row, f"{last:g} periods do not fit in a day; set series.step_minutes to their length")
    if not step_minutes and last * period < DAY - HOUR:
        guess = f"the periods end at {last:g}, and were taken to last {period // 60} min each"
        notes = (*notes, f"{table.place(row)}: {guess}. Set series.step_minutes if not")
    return replace(times, stamps=replace(times.stamps, time_of_day=(counts - 1) * period, notes=notes), period=period)


def _hours_in_seconds(table: Table, counts: Floats) -> Floats:
    last = np.nanmax(counts)
    if last < 1:  # a spreadsheet's share of a day
        return np.round(counts * DAY / 60) * 60
    seconds = counts * HOUR if last < 100 else counts // 100 * HOUR + counts % 100 * 60
    if (wrong := (seconds < 0) | (seconds > DAY + HOUR)).any():
        raise table.fault(int(wrong.argmax()), f"{counts[wrong][0]:g} is not an hour of the day; correct it")
    return np.round(seconds)


def _refuse_unread_dates(table: Table) -> None:
    for column in table.columns:
        is_unread = _TIME_NAME.search(column.name) and column_look(column) is Look.WORD
        if is_unread and re.search(r"\d\d", _texts(column)[0]):
            fix = "write times as 2024-01-31T13:30, or set series.time to none to do without them"
            raise table.fault(0, f"{_texts(column)[0][:40]!r} in the column {column.name} is not a date; {fix}")
