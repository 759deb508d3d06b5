"""The rows that describe a table's columns: names, units, heights, and further levels such as a site's name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile

from asse_cli.series.tables.cells import Look, Numbered, Row, cell, is_comment, look, mark, squash, width
from asse_cli.series.tables.patterns import Pattern, fits, looks, pattern_of
from asse_cli.series.tables.scope import Scope
from asse_cli.series.tables.units import parse_unit

_REACH = 5  # rows above the data
_HEIGHT_LABEL = re.compile(r"(?i)\W*((hub|sensor|measure\w*)[ _]?)?(heights?|(mess|naben)?höhe|hauteur|z)([\W_]+m)?\W*")
_HEIGHT = re.compile(r"(\d+(?:[.,]\d+)?) ?(m?)")
_TIME_NAME = re.compile(r"(?i)time|stamp|date|datum|zeit|year|month|day|hour|period|utc")
_NO_UNIT = ("", "-", "--", "–", "—", "unit", "units")
_SAM_NAMES = frozenset({"temperature", "pressure", "speed", "direction"})
_SAM_SITE_FIELDS = 7  # up to the longitude


@dataclass
class Header:
    top: int  # the index of the row of names, or of the first row of data if there is none
    start: int  # the index of the first row of data
    names: Row = ()
    units: Row = ()
    heights: Row = ()
    levels: list[Row] = field(default_factory=list)  # its other rows, which tell columns of one name apart
    notes: list[str] = field(default_factory=list)


def find_header(head: Sequence[Numbered], start: int, pattern: Pattern, scope: Scope) -> Header:
    """`start` is the first row that looks like data. The rows just above it may be data too, and it may be none."""
    rows = [row for _, row in head]
    header = _over_ambiguous_rows(rows, start, pattern) or _nearest_names(rows, start, pattern)
    for index in range(header.start, len(rows) if header.names else 0):
        if not ((index < start and _is_filler(rows[index], pattern)) or _add_row(header, head, pattern, scope)):
            break
        header.start += 1
    if header.heights or header.levels:
        header.names = _spread(header.names)
    _add_upper_levels(header, rows, pattern)
    return header


def height_in(text: str) -> float | None:
    found = _HEIGHT.fullmatch(text.strip())
    return float(found[1].replace(",", ".")) if found else None


def has_value(row: Row, pattern: Pattern) -> bool:
    """Whether a cell is what its column holds, or a number with its unit. A comment may have one too."""
    row = [row[0].lstrip("# "), *row[1:]] if is_comment(row) else row
    amounts = (re.fullmatch(r"\s*[-+]?\d[\d.,]*(.+)", cell(row, index)) for index in pattern)
    has_amount = any(amount and parse_unit(amount[1]) for amount in amounts)
    return has_amount or any(found is wanted for found, wanted in looks(row, pattern))


def _over_ambiguous_rows(rows: Sequence[Row], start: int, pattern: Pattern) -> Header | None:
    """A full row of names further up, if all the rows between it and the data hold heights or some values."""
    first = start
    for index in range(start - 1, -1, -1):
        row = rows[index]
        if _is_filler(row, pattern) and (first == start or not _label(rows[first], pattern)):
            continue
        under_heights = index > 0 and _has_unit(row) and _are_heights(rows[index - 1], pattern)
        if not (under_heights or _are_heights(row, pattern) or has_value(row, pattern)):
            named = [bool(cell(row, column).strip()) for column in pattern]
            is_full = named[-1] and 2 * sum(named) >= len(named) and not pattern_of(row)
            return _nearest_names(rows, first, pattern) if is_full and first < start else None
        if _TIME_NAME.search(_label(row, pattern)):
            break
        first = index
    return None


def _is_filler(row: Row, pattern: Pattern) -> bool:
    """A blank row, or a lone word such as the name of the index."""
    return not width(row) or (width(row) == 1 < len(pattern) and not re.search(r"\d", row[0]))


def _label(row: Row, pattern: Pattern) -> str:
    """The word that stands where the row's first value should, unless it marks a comment or a summary."""
    text = cell(row, min(pattern)).strip()
    return text if look(text) is Look.WORD and not re.search(r"\d", text) and not mark(text) else ""


def _nearest_names(rows: Sequence[Row], start: int, pattern: Pattern) -> Header:
    """The nearest row that is wide enough to name the columns, or the one above it if that one holds their units."""
    above = [index for index in range(start) if any(map(squash, rows[index])) or "%" in rows[index]]
    nearest = above[: -_REACH - 1 : -1]
    wide = [i for i in nearest if 2 * len(_filled(rows[i])) > len(pattern) or _has_unit(rows[i])]
    wide = wide or [index for index in nearest[:1] if not rows[index][0].strip()]  # an unnamed index
    wide = [index for index in wide if not is_comment(rows[index])] or wide
    if not wide or rows[nearest[0]][0].strip().upper() == "DATA PERIODS":  # the last line above an EPW file's data
        return Header(start, start)
    lower, upper = rows[wide[0]], rows[wide[1]] if len(wide) > 1 else ()
    words = [look(text) is Look.WORD for text in _filled(upper)]
    if _are_units(lower) and width(upper) >= width(lower) and not _are_units(upper) and 2 * sum(words) > len(words):
        return Header(wide[1], start, upper, lower)
    return Header(wide[0], start, lower)


def _add_row(header: Header, head: Sequence[Numbered], pattern: Pattern, scope: Scope) -> bool:
    """Take the row at `header.start` into the header, if it belongs there."""
    line, row = head[header.start]
    key, is_timed = cell(row, min(pattern)), Look.TIME in pattern.values()
    if not header.heights and (_are_heights(row, pattern) or _are_sam_heights(header, head)):
        header.heights = row
    elif look(key) is not pattern[min(pattern)] and _has_unit([cell(row, index) for index in pattern]):
        header.units = header.units or row
    elif (is_timed or scope.every_row) and all(text.strip().lower() in _NO_UNIT for text in row):
        return True  # as units, dashes say nothing
    elif scope.insists(line) or is_comment(row) or not has_value(row, pattern):
        return False
    elif _label(row, pattern) or (is_timed and not key.strip() and _has_twins(header.names)):
        header.levels.append(row)
        if scope.allows(line):
            fix = "" if is_timed else f"; if it is data, set {scope.prefix}lines to {line}-"
            header.notes.append(f"{scope.place(line)} was taken as part of the header, not as data{fix}")
    else:
        return False
    return True


def _add_upper_levels(header: Header, rows: Sequence[Row], pattern: Pattern) -> None:
    """The rows above the names are titles, unless names repeat in them or under them."""
    upper = rows[max(0, header.top - _REACH) : header.top][::-1]
    for row in takewhile(lambda row: 1 < width(row) <= width(header.names) and not is_comment(row), upper):
        if _has_twins(header.names) and not header.heights and _are_heights(row, pattern):
            header.heights = row
        elif (_has_twins(header.names) or _has_twins(row)) and not pattern_of(row):
            header.levels.insert(0, _spread([*row, *[""] * (width(header.names) - len(row))]))
        else:
            break


def _are_heights(row: Row, pattern: Pattern) -> bool:
    """Numbers in a row that is labelled as heights, or metres in one that has no label."""
    if fits(row, pattern) and not _HEIGHT_LABEL.fullmatch(row[0]):
        return False
    cells = _filled(row)
    is_labelled = bool(cells and _HEIGHT_LABEL.fullmatch(cells[0])) and (len(cells[0]) > 1 or 0 in pattern)
    found = [_HEIGHT.fullmatch(text) for text in cells[is_labelled:] if look(text) is not Look.MISSING]
    return bool(found) and all(height and (is_labelled or height[2]) for height in found)


def _are_sam_heights(header: Header, head: Sequence[Numbered]) -> bool:
    """SAM's wind files give each column's height in a row that looks like data, under the names and units."""
    words, cells = [squash(name) for name in _filled(header.names)], _filled(head[header.start][1])
    if not header.units or "speed" not in words or not _SAM_NAMES.issuperset(words) or len(cells) != len(words):
        return False
    if not all(text.replace(".", "", 1).isdecimal() for text in cells):
        return False
    heights = list(zip(map(float, cells), words, strict=True))
    speeds, directions = ({height for height, word in heights if word == name} for name in ("speed", "direction"))
    site = next((row for _, row in head[: header.top] if width(row)), ())
    return width(site) >= _SAM_SITE_FIELDS or bool(speeds & directions - {0.0})


def _are_units(row: Row) -> bool:
    """Whether the row holds a unit that is known, or nothing but brackets and dashes after its first cell."""
    cells = _filled(row[1:])
    unnamed = bool(cells) and all(text[0] in "([" or look(text) is Look.MISSING or len(text) == 1 for text in cells)
    return _has_unit(row) or (unnamed and not all(map(str.isalnum, cells)))


def _has_unit(row: Row) -> bool:
    return any(parse_unit(text) for text in _filled(row) if len(text) > 1 and look(text) is Look.WORD)


def _has_twins(row: Row) -> bool:
    names = [text for text in _filled(row) if look(text) is not Look.MISSING]
    return len(set(names)) < len(names)


def _spread(row: Row) -> Row:
    """A merged cell is written once, in the first of its columns."""
    cells = list(row)
    for index in range(1, len(cells)):
        cells[index] = cells[index].strip() or cells[index - 1]
    return cells


def _filled(row: Row) -> list[str]:
    return [text.strip() for text in row if text.strip()]
