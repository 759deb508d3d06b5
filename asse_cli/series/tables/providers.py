"""What a file says about its table in the rows around it: names, units, heights and the clock."""

import re
from dataclasses import replace

from asse_cli.series.tables.cells import Look, look, squash
from asse_cli.series.tables.table import Column, Table
from asse_cli.series.tables.units import bracketed, parse_unit
from asse_cli.series.tables.zones import place_named

# An EPW file has no header. Its fields by number, from EnergyPlus's weather data dictionary.
_EPW_FIELDS = {
    **{1: ("year", None), 2: ("month", None), 3: ("day", None), 4: ("hour_ending", None), 5: ("minute", None)},
    **{7: ("dry_bulb", "°C"), 8: ("dew_point", "°C"), 9: ("relative_humidity", "%"), 10: ("pressure", "Pa")},
    **{14: ("ghi", "W/m2"), 15: ("dni", "W/m2"), 16: ("dhi", "W/m2")},  # Wh/m2 in an hour
    **{21: ("wind_direction", "°"), 22: ("wind_speed", "m/s")},
}
_EPW_ZONE_FIELD = 8
_ZONE_COLUMNS = ("timezone", "tz", "zeitzone", "zeitzonevon", "utcoffset")
_ZONE_IN_NAME = re.compile(
    r"(?i:(?:africa|america|asia|atlantic|australia|europe|pacific|us)/[a-z_/]+)"
    r"|(?<![A-Za-z])(?:(?i:local|lokal|ortszeit|eastern|central|mountain|pacific|[cew]es?t|mes?z|msk"
    r"|(?:a[cewk]|nz|[bcehijklmp])[sd]t|[cemp]pt|sast|sgt|hkt|brt)(?![a-z])|(?<=[(\[])[A-Z]{1,3}T(?=[)\]]))"
)
_ZONE_PAIR = re.compile(r"(?i)(?<![a-z])(?:[a-z]{2,3}[tz] ?[-/_] ?[a-z]{2,3}[tz]|[cemp]pt)(?![a-z])")
_OFFSET_PAIR = re.compile(r"(?i)(?:utc|gmt)(?: ?/ ?[bi]st|(?: ?[-+][\d:]+)? ?/ ?(?:utc|gmt)? ?[-+][\d:]+)")
_OFFSET = re.compile(r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[UG]))(?i:(?:utc|gmt)(?: ?[-+]\d\d?(?::?\d\d)?)?)(?![a-z])")
_HEIGHT = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?) ?m(?:et(?:er|re)s?)?(?![a-z/²2])", re.IGNORECASE)

# Hints: patterns that are sought in the margins and the header, a line for each row. A config's key overrules each.
_SOLAR_TIME = r"through .* in lst\b|^\W*time.*(?:local|true|mean) solar time"
_LONGITUDE = r"\blon(?:gitude)?\b(?: ?\([^)]*\))?[ :=]*([-+]?\d+(?:\.\d+)?)(?: ?°? ?([ew])\b)?"
_ZONE_HINTS = (
    r"\A\d+ .*? [a-z]{2} ([-+]?\d\d?\.\d+)\b.*\ndate \(mm/dd/yyyy\) time \(hh:mm\)",  # TMY3's line of the station
    r"^\W*time.*universal time \((ut)c?\)",
    r"(?:\bthrough \S+|\btimes?(?:tamps?)?(?: are| is)?(?: given)?) in ((?:utc|gmt)(?: ?[-+][\d:]+)?|[a-z]+/[a-z_/]+)",
    r"^\W*(?:time ?zone|time standard|zeitzone) ?[:=] ?(\S+)",
)
_TYPICAL_YEAR = r"(?<![a-z])(?:tmy|iwec)|typical (?:meteorological )?year|^month year$"
_WIND_HEIGHTS_M = (  # of a speed that names none
    (r"^(?:tmy\d|iwec)\b", 10.0),
    (r"^nsrdb\b|^source location id\b", 2.0),
    (r"^data periods\b|\bghi\b.*\bdni\b|\bdni\b.*\bghi\b|\bwspd\b|\bhourlywindspeed\b", 10.0),  # a station's mast
)
_MEANS_BEFORE = r"(?:shortwave|direct|diffuse|global)\w*_(?:radiation|irradiance)\b"  # Open-Meteo's, unless _instant


def describe_columns(table: Table) -> Table:
    columns = [replace(column, name=column.name.lstrip("# ") or column.name) for column in table.columns]
    if _epw_location(table):
        for number, (name, unit) in _EPW_FIELDS.items():
            if number <= len(columns):
                columns[number - 1] = Column(name, columns[number - 1].cells, unit)
    bare = () if any(column.name for column in columns) else (f"{table.source} has no header: its first row is data",)
    return replace(table, columns=tuple(columns), notes=(*table.notes, *bare))


def stated_unit(table: Table, column: Column) -> str | None:
    """The unit that the file gives a column outside its name."""
    if column.unit or not column.name:
        return column.unit
    if unit := metadata(table, f"{column.name} units") or metadata(table, f"{column.name} unit"):
        return unit
    for line in margin_lines(table):  # a legend: "G(h): Global irradiance (W/m2)"
        if line.lower().startswith((f"{column.name.lower()}:", f"{column.name.lower()} ")):
            for text in reversed(bracketed(line[len(column.name) :])):
                if parse_unit(text):
                    return text
    for other in table.columns:
        if squash(other.name) in ("unit", "units", "einheit") and len(units := other.cells.unique()) == 1:
            return str(units[0])
    return None


def stated_height(column: Column) -> float | None:
    found = _HEIGHT.findall(column.name)
    return column.height_m or (float(found[0]) if len(found) == 1 else None) or None


def usual_height(table: Table, column: Column) -> float | None:
    """The height at which files of this kind give the wind, if the column's name holds no number that might be one."""
    if re.search(r"\d", column.name):
        return None
    return next((height for pattern, height in _WIND_HEIGHTS_M if _hint(table, pattern)), None)


def is_typical_year(table: Table) -> bool:
    return bool(_hint(table, _TYPICAL_YEAR))


def is_mean_before(table: Table, column: Column) -> bool:
    """Whether the column averages the step before each time, in a file whose times are otherwise instants."""
    return bool(re.match(_MEANS_BEFORE, column.name) and metadata(table, "utc_offset_seconds"))


def solar_zone(table: Table) -> str | None:
    """For a file in solar time, the whole hours that this is ahead of UTC; or "solar time" if it gives no longitude."""
    if not _hint(table, _SOLAR_TIME):
        return None
    if not (found := _hint(table, _LONGITUDE)):
        return "solar time"
    east = (float(found[1]) * (-1 if (found[2] or "").lower() == "w" else 1) + 180) % 360 - 180
    return f"UTC{round(east / 15):+}"


def stated_zone(table: Table, time_name: str, location: str | None) -> str | None:
    """The file's clock, as `parse_zone` reads it."""
    if seconds := metadata(table, "utc_offset_seconds", location):  # Open-Meteo keeps one offset all year
        return f"{float(seconds.replace(',', '.')) / 3600:+}" if look(seconds) is Look.NUMBER else None
    for pair in _ZONE_PAIR.findall(time_name):
        if place_named(pair := re.sub(" ?[-/_] ?", "/", pair)):
            return pair
    if found := _OFFSET_PAIR.search(time_name) or _OFFSET.search(time_name):  # a pair does not tell when clocks change
        return found[0]
    margins = " ".join(margin_lines(table))
    if "PVGIS" in margins or "Irradiance Time Offset" in margins:  # its EPW files name a zone, yet hold the UTC rows
        return "UTC"
    if (epw := _epw_location(table)) and len(epw) > _EPW_ZONE_FIELD:
        return epw[_EPW_ZONE_FIELD]
    if provider_decimal_mark(table):
        return "Europe/Berlin"  # SMARD
    return metadata(table, "data timezone") or metadata(table, "time zone")


def mentioned_zone(table: Table, time_name: str) -> str | None:
    """What a column of zones, the times' name or a remark says of the clock. It may be as vague as "local" or "IST"."""
    for column in table.columns:
        if squash(column.name) in _ZONE_COLUMNS:
            zones = {str(cell).strip() for cell in column.cells.unique().to_pylist() if cell is not None} - {""}
            if zones:
                return ", ".join(sorted(zones)[:3])
    if found := _ZONE_IN_NAME.search(time_name):
        return found[0]
    return next((found[1] for pattern in _ZONE_HINTS if (found := _hint(table, pattern))), None)


def _hint(table: Table, pattern: str) -> re.Match[str] | None:
    text = "\n".join([*margin_lines(table), " ".join(column.name for column in table.columns)])
    return re.search(pattern, text, re.IGNORECASE | re.MULTILINE)


def margin_lines(table: Table) -> list[str]:
    return [" ".join(filter(None, row)).strip("# ") for row in table.margins]


def metadata(table: Table, key: str, location: str | None = None) -> str | None:
    """The value of a key in the margins: under it in a row of keys, or else beside it."""
    wanted = squash(key)
    for index, row in enumerate(table.margins):
        for position, cell in enumerate(row):
            if squash(cell) != wanted:
                continue
            keys = [cell for cell in row if cell.strip()]
            if len(keys) > 2 and all(look(cell) is Look.WORD for cell in keys):
                below = [values for values in table.margins[index + 1 :] if len(values) > position]
                below = [values for values in below if values[0].strip() == location] or below
                return below[0][position].strip() if below else None
            return row[position + 1].strip() if position + 1 < len(row) else None
    return None


def provider_decimal_mark(table: Table) -> str | None:
    """A comma for SMARD's German files, a point for its English ones, and None for a file of any other source."""
    names = ";".join(column.name for column in table.columns).lower()
    if re.search(r"\] (original|berechnete )aufl|^datum;(anfang|uhrzeit);.*\[mwh\]", names):
        return ","
    return "." if re.search(r"\] (original|calculated) resol|^date;time of day;.*\[mwh\]", names) else None


def _epw_location(table: Table) -> tuple[str, ...] | None:
    starts = {row[0].strip().upper(): row for row in table.margins}
    return starts.get("LOCATION") if "DATA PERIODS" in starts else None
