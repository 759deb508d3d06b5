"""Which columns of a table tell the time, and what they say."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from asse_cli.arrays import Floats
from asse_cli.errors import InputError
from asse_cli.inputs.tables.cells import Look, look, squash
from asse_cli.inputs.tables.dates import YEARS, Stamps, read_stamps, read_times_of_day
from asse_cli.inputs.tables.numbers import read_numbers
from asse_cli.inputs.tables.table import Column, Table, is_text
from asse_cli.inputs.tables.zones import DAY, HOUR

_PARTS = {
    "year": ("year", "yr", "yyyy", "jahr"),
    "month": ("month", "mo", "mon", "monat"),
    "day": ("day", "dy", "dd", "tag"),
    "day_of_year": ("doy", "dayofyear", "yday", "jday", "julianday"),
    "hour": ("hour", "hr", "hh", "stunde", "hourofday", "hourbeginning", "time", "hhmm"),
    "period": ("period", "hourending", "he", "settlementperiod"),
    "minute": ("minute", "min", "minutes"),
}
_TIME_NAME = re.compile(r"(?i)time|date|datum|zeit|epoch|unix|^(utc|ts|dt)$")
_UTC_NAME = re.compile(r"(?i)(?<![a-z])(utc|gmt)(?![a-z])")
_END_NAME = re.compile(r"(?i)(?<![a-z])(end|ending|ende|bis)(?![a-z])")
_DATE = re.compile(r"(?i)\d[-/.年 ]+\d+[-/.月 ]+\d|\d{8}|[a-zä]{3}.*\d|\d.?[a-zä]{3}")
_PERIODS_A_DAY = (24, 48, 96, 144, 288)
_EXCEL_EPOCH_DAYS = 25569  # 1 January 1970 in a spreadsheet
_SAMPLE = 50


@dataclass(frozen=True)
class TimeColumns:
    stamps: Stamps
    name: str
    used: tuple[Column, ...]
    are_ends: bool = False  # each marks the end of its step
    is_unix: bool = False  # in UTC, whatever clock the file keeps


def read_time_columns(table: Table, chosen: Column | None, day_first: bool | None) -> TimeColumns | None:
    """The times in `chosen`, or else in the first columns that hold any. None if no column does."""
    parts = _part_columns(table)
    found = _dated(table, chosen, day_first) if chosen else None
    if chosen and not found:
        raise InputError(f"{table.source}: the column {chosen.name} holds no dates")
    for column in sorted(table.columns, key=lambda column: bool(_END_NAME.search(column.name))):
        found = found or _dated(table, column, day_first)
    if not found and {"year", "month", "day"} <= set(parts):
        found = _from_parts(table, parts)
    if not found and {"year", "day_of_year"} <= set(parts):
        found = _from_day_of_year(table, parts["year"], parts["day_of_year"])
    if not found:
        _refuse_unread_dates(table)
        return None
    if not np.nan_to_num(found.stamps.time_of_day).any():
        found = _with_time_of_day(table, found, parts)
    seconds = found.stamps.time_of_day[~np.isnan(found.stamps.midnight + found.stamps.time_of_day)]
    ends = len(seconds) > 0 and seconds.max() >= DAY and seconds.min() > 0  # 01:00 to 24:00
    return replace(found, are_ends=found.are_ends or bool(ends) or bool(_END_NAME.search(found.name)))


def utc_twin(table: Table, times: TimeColumns, day_first: bool | None) -> TimeColumns | None:
    """Another column that gives the same times in UTC, if these name no offset of their own."""
    if times.stamps.offset is not None or _UTC_NAME.search(times.name):
        return None
    for column in table.columns:
        with suppress(InputError):
            if _UTC_NAME.search(column.name) and (twin := read_time_columns(table, column, day_first)):
                ours, theirs = (found.stamps.midnight + found.stamps.time_of_day for found in (times, twin))
                ahead = np.unique((ours - theirs)[~np.isnan(ours)])  # in winter and in summer
                is_whole = len(twin.used) == 1 and twin.are_ends == times.are_ends
                if is_whole and len(ahead) <= 2 and (np.abs(ahead) <= 14 * HOUR).all():
                    return replace(twin, used=(*times.used, column))
    return None


def _part_columns(table: Table) -> dict[str, Column]:
    parts: dict[str, Column] = {}
    for column in table.columns:
        name = squash(re.sub(r"[(\[].*", "", column.name))
        for part, names in _PARTS.items():
            if name in names and column_look(column) is Look.NUMBER:
                parts.setdefault(part, column)
    return parts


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


def _with_time_of_day(table: Table, dates: TimeColumns, parts: dict[str, Column]) -> TimeColumns:
    for column in sorted(table.columns, key=lambda column: bool(_END_NAME.search(column.name))):
        if is_text(column.cells) and column_look(column) is Look.TIME and not any(map(_DATE.search, _texts(column))):
            stamps = Stamps(dates.stamps.midnight, *read_times_of_day(table, column.cells))
            return TimeColumns(stamps, f"{dates.name} {column.name}", (*dates.used, column))
    counter = parts.get("hour") or parts.get("period")
    if counter is None or any(counter is column for column in dates.used):
        return dates
    seconds = _counted_seconds(table, counter, is_period="hour" not in parts)
    used = (*dates.used, counter)
    if (minute := parts.get("minute")) and not any(squash(column.name) == "max" for column in table.columns):
        minutes, used = read_numbers(table, minute), (*used, minute)
        if (wrong := (minutes < 0) | (minutes > 60)).any():
            raise table.fault(int(wrong.argmax()), f"{minutes[wrong][0]:g} is not a minute of the hour; correct it")
        within_hour = "hour" not in parts or ((seconds == DAY) & (minutes > 0)).any()  # hour 1 runs from 00:00
        if not within_hour:
            seconds = seconds + minutes * 60
        elif np.fmin.reduce(minutes) < np.fmax.reduce(minutes):
            seconds = seconds - HOUR + minutes * 60
    stamps = Stamps(dates.stamps.midnight, seconds)
    return TimeColumns(stamps, f"{dates.name} {counter.name}", used, are_ends="hour" not in parts)


def _counted_seconds(table: Table, counter: Column, is_period: bool) -> Floats:
    counts = read_numbers(table, counter)
    last = np.nanmax(counts)
    if is_period:
        a_day = next((count for count in _PERIODS_A_DAY if last <= count), _PERIODS_A_DAY[-1])
        if (last > 24 and last != a_day) or (counts < 0).any():
            fix = "give each row a date and time instead"
            raise table.fault(int(np.nanargmax(counts)), f"{last:g} periods do not divide a day evenly; {fix}")
        return (counts + (np.nanmin(counts) == 0)) * DAY / a_day
    if last < 1:  # a spreadsheet's share of a day
        return np.round(counts * DAY / 60) * 60
    seconds = counts * HOUR if last < 100 else counts // 100 * HOUR + counts % 100 * 60
    if (wrong := (seconds < 0) | (seconds > DAY)).any():
        raise table.fault(int(wrong.argmax()), f"{counts[wrong][0]:g} is not an hour of the day; correct it")
    return np.round(seconds)


def _refuse_unread_dates(table: Table) -> None:
    for column in table.columns:
        if (
            _TIME_NAME.search(column.name)
            and column_look(column) is Look.WORD
            and re.search(r"\d\d", _texts(column)[0])
        ):
            fix = "write times as 2024-01-31T13:30, or set series.time to none to do without them"
            raise table.fault(0, f"{_texts(column)[0][:40]!r} in the column {column.name} is not a date; {fix}")
