"""Read the tables of `network.data`: which column is which, and its numbers in the case's units."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches

import pyarrow as pa

from asse_cli.config.data import DataSpec
from asse_cli.errors import ConfigError, InputError, Mistake, some
from asse_cli.grid.columns import EDIT_NAMES
from asse_cli.grid.data import ENDS, NUMBERS, SCHEDULE, DataTable, key_of
from asse_cli.grid.labels import NOUNS, tidy
from asse_cli.grid.network import Cell
from asse_cli.series.columns import find_column, named
from asse_cli.series.tables.cells import SUMMARIES, Look, look, mark, squash
from asse_cli.series.tables.files import read_tables
from asse_cli.series.tables.numbers import is_in_percent, read_numbers
from asse_cli.series.tables.table import Column, Table, is_text

_METADATA_KEY = b"asse.data"
_EMPTY = ("", "-", "--", "–", "—", "n/a", "#n/a", "nan", "<na>", "null")  # among words, `M`, `X` or `NA` may be one
_GROUPED = re.compile(r"(?!\d+[.,]000$)[1-9]\d{0,2}([.,'’]\d{3})+")
_CODE = re.compile(r"\d{16,}")  # as a float, it would lose digits
_SYNONYMS = {
    **EDIT_NAMES,
    **{"latitude": "lat", "longitude": "lon", "lng": "lon", "long": "lon", "genfuel": "fuel", "gentype": "type"},
    **dict.fromkeys(("bus_id", "bus_i", "bus_number", "gen_bus"), "bus"),
    **{"fbus": "from", "from_bus": "from", "tbus": "to", "to_bus": "to"},
}
_WORDS = {  # that stand for numbers
    "status": {"true": 1, "yes": 1, "on": 1, "in": 1, "false": 0, "no": 0, "off": 0, "out": 0},
    "type": {"pq": 1, "pv": 2, "ref": 3, "slack": 3, "isolated": 4},
}
_INFINITIES = {sign + word: float(f"{sign}inf") for sign in ("", "+", "-") for word in ("inf", "infinity")}

# The units that a header may state, ours first, with their factors; and the columns that are in each
_POWER = {
    f"{prefix}{base}": factor
    for prefix, factor in {"m": 1.0, "k": 1e-3, "g": 1e3}.items()
    for base in ("w", "va", "var")
}
_HOURS = {
    word: factor
    for words, factor in {"h hr hrs hour hours": 1, "min minutes": 1 / 60, "d day days": 24, "yr years": 8760}.items()
    for word in words.split()
}
_SHARE = {"pu": 1.0, "%": 0.01, "percent": 0.01, "pct": 0.01}
_DEGREES = {"degrees": 1.0, "deg": 1.0, "°": 1.0, "rad": 180 / math.pi}
_UNITS = {
    name: units
    for names, units in (
        ("pd qd gs bs pmin pmax qmin qmax pg rateA rateB rateC qminf qmaxf qmint qmaxt loss0", _POWER),
        ("mttf_h mttr_h duration_h", _HOURS),
        ("outage_probability loss1 vmin vmax vg r x b ratio", _SHARE),
        ("angle angmin angmax lat lon", _DEGREES),
        ("c1", {"$/mwh": 1.0, "$/kwh": 1e3}),
    )
    for name in names.split()
}
_ELECTRICAL = ("ohm", "ohms", "ω", "ohm/km", "kv", "ka", "amps", "μs")  # converting these needs a bus's voltage
_ANY_UNIT = {*_ELECTRICAL, "a", "s", "v", "w", *(unit for units in _UNITS.values() for unit in units)}


def read_data(matrix: str, spec: DataSpec) -> DataTable:
    try:
        return replace(
            _read("gen" if matrix == SCHEDULE else matrix, spec, ".".join(map(str, key_of(matrix)))), matrix=matrix
        )
    except InputError as error:
        raise ConfigError(Mistake(key_of(matrix), str(error))) from None


def to_table(data: DataTable) -> pa.Table:
    about = {name: value for name, value in vars(data).items() if name != "columns"}
    return pa.table(dict(data.columns), metadata={_METADATA_KEY: json.dumps(about)})


def from_table(table: pa.Table) -> DataTable:
    return DataTable(**json.loads(table.schema.metadata[_METADATA_KEY]), columns=table.to_pydict())


def _read(matrix: str, spec: DataSpec, section: str) -> DataTable:
    ours, asked = _our_names(matrix), list((spec.columns or {}).values())
    asked += [spec.key] if spec.key and not spec.is_in_order else []
    names = frozenset(name for name in (*ours, matrix, *map(squash, asked)) if len(name) > 1)
    tables = read_tables(spec.file, spec.sheet, spec.lines, prefix=f"{section}.", names=names)
    table = _choose(tables, matrix, asked)
    key, notes = None if spec.is_in_order else _key_column(table, matrix, spec.key), list(table.notes)
    if spec.columns:
        chosen = [(ours.get(squash(name), name), find_column(table, wanted)) for name, wanted in spec.columns.items()]
    else:
        chosen = [(_our_name(each, matrix), each) for each in table.columns if each is not key and squash(each.name)]
    columns = _distinct(table, chosen, matrix, notes)
    if not columns:
        fix = "Add one, or set `key: none` if its rows are in the case's order"
        raise InputError(f"{table.source} has no column beside that of the {NOUNS[matrix]}'s number or name. {fix}")
    notes += _near_misses(table, matrix, list(columns))
    labels = zip(*map(_texts, table.columns[:2] if key is None else [key]), strict=True)
    return DataTable(
        matrix=matrix,
        source=table.source,
        line_word=table.line_word,
        lines=table.lines.tolist(),
        keys=None if key is None else _keys(key),
        columns={name: _cells(table, column, matrix, name, spec.decimal) for name, column in columns.items()},
        summaries=[row for row, texts in enumerate(labels) if any(mark(text) in SUMMARIES for text in texts)],
        notes=notes,
    )


def _our_names(matrix: str) -> dict[str, str]:
    """The columns with a meaning, by each of their spellings."""
    ours = ("name", *NUMBERS[matrix], *ENDS[matrix], *(("fuel", "type") if matrix == "gen" else ()))
    spellings = {**_SYNONYMS, f"{matrix} name": "name", f"{NOUNS[matrix]} name": "name"} | {name: name for name in ours}
    return {squash(spelling): name for spelling, name in spellings.items() if name in ours}


def _our_name(column: Column, matrix: str) -> str:
    """`pmax (kW)` is our column, but `pmax (summer)` is not."""
    (bare, unit), ours = _split_unit(column.name), _our_names(matrix)
    name = ours.get(squash(bare), "")
    if name in NUMBERS[matrix] and (unit in _ANY_UNIT or not _units(matrix, name) or not unit.isalnum()):
        return name
    return ours.get(squash(column.name), tidy(column.name))


def _units(matrix: str, name: str) -> Mapping[str, float]:
    """A bus's x is no reactance."""
    return {} if (matrix, name) == ("bus", "x") else _UNITS.get(name, {})


def _split_unit(name: str) -> tuple[str, str]:
    found = re.fullmatch(r"(.+?)(?:[(\[]([^()\[\]]*)[)\]]|(%))", name)
    return (found[1], _plain_unit(found[2] or found[3] or "")) if found else (name, "")


def _plain_unit(unit: str) -> str:
    return re.sub(r"[\s.()\[\]]", "", unit).casefold()


def _choose(tables: Sequence[Table], matrix: str, asked: Sequence[str]) -> Table:
    """Of a workbook's sheets, the one that has the columns, or that is named after the equipment."""
    holders = [table for table in tables if all(named(table, name) for name in asked)] or tables[:1]
    titles = {squash(word + ending) for word in (matrix, NOUNS[matrix]) for ending in ("", "s", "es")}
    for narrower in (
        [table for table in holders if squash(table.sheet or "") in titles],
        [table for table in holders if squash(table.columns[0].name) == matrix],
        [table for table in holders if len(table.columns) > 1],
    ):
        if len(holders) > 1 and len(narrower) == 1:
            return narrower[0]
    if len(holders) > 1:
        sheets = " and ".join(table.source for table in holders)
        raise InputError(f"{sheets} could be meant; set {tables[0].prefix}sheet")
    return holders[0]


def _key_column(table: Table, matrix: str, wanted: str | None) -> Column:
    """The one asked for, or the one named after the equipment, or else the first."""
    if wanted:
        return find_column(table, wanted)
    if own := [column for column in table.columns if squash(column.name) in (matrix, squash(NOUNS[matrix]))]:
        return own[0]
    first, ours = table.columns[0], _our_names(matrix)
    if own := [column for column in table.columns if ours.get(squash(column.name)) == matrix]:  # such as Bus ID
        return own[0]
    meaning = _our_name(first, matrix)
    if meaning in ours.values() and meaning != "name":
        raise InputError(
            f"{table.source} starts with the column {first.name}, which is no {NOUNS[matrix]}'s number or name. "
            "Set `key` to the column that is, or `key: none` if the rows are in the case's order"
        )
    return first


def _distinct(table: Table, chosen: list[tuple[str, Column]], matrix: str, notes: list[str]) -> dict[str, Column]:
    counts, ours = Counter(squash(name) for name, _ in chosen), _our_names(matrix)
    twins = [(name, column) for name, column in chosen if counts[squash(name)] > 1]
    if names := [name for name, _ in twins if squash(name) in ours]:
        both = " and ".join(column.name for name, column in twins if name == names[0])
        raise InputError(f"{table.source}: the columns {both} are both {names[0]}. Choose one with `columns`")
    if twins:
        notes.append(f"{table.source}: left out the columns {some([name for name, _ in twins])}, whose names repeat")
    return {name: column for name, column in chosen if counts[squash(name)] == 1}


def _near_misses(table: Table, matrix: str, names: Sequence[str]) -> Iterator[str]:
    """A column that was meant to change the case must not pass for one that only describes it."""
    unread = {squash(name): name for name in NUMBERS[matrix] if name not in names and len(name) > 3}
    near = {}
    for name in (name for name in names if squash(name) not in _our_names(matrix)):
        plain = squash(name)
        starting = [ours for ours in unread if plain.startswith(ours) or (len(plain) > 3 and ours.startswith(plain))]
        if close := starting or get_close_matches(plain, unread, n=1, cutoff=0.8):
            near[unread[close[0]]] = name
    if near:
        listed, pairs = some(list(near.values())), ", ".join(f"{ours}: {name}" for ours, name in near.items())
        yield f"{table.source}: only filters use {listed}. To apply such a column, map it: `columns: {{{pairs}}}`"


def _texts(column: Column) -> list[str]:
    cells = (f"{cell:.15g}" if isinstance(cell, float) else cell for cell in column.cells.to_pylist())
    texts = (tidy("" if cell is None else str(cell)) for cell in cells)
    return ["" if text.lower() in _EMPTY else text for text in texts]


def _keys(column: Column) -> list[str]:
    """Without thousands separators. 1.000 keeps its own, since it may be 1."""
    return [re.sub(r"\D", "", text) if _GROUPED.fullmatch(text) else text for text in _texts(column)]


def _cells(table: Table, column: Column, matrix: str, name: str, decimal: str | None) -> list[Cell]:
    """A column for filters holds numbers if it can be read as such, and else text."""
    texts = _texts(column)
    if name in NUMBERS[matrix]:
        is_small = _units(matrix, name) is _SHARE or name in ("lat", "lon")
        factor, words = _factor(table, column, name, _units(matrix, name)), _INFINITIES | _WORDS.get(name, {})
        return [cell and cell * factor for cell in _numbers(table, column, decimal, words, is_small)]
    if name in ENDS[matrix]:
        return [text or None for text in _keys(column)]
    filled = set(texts) - {"", "NA"}
    if name != "name" and filled and all(look(text) is Look.NUMBER and not _CODE.fullmatch(text) for text in filled):
        with suppress(InputError):
            return [*_numbers(table, column, decimal, {}, is_small=False)]
    return [text or None for text in texts]


def _numbers(
    table: Table, column: Column, decimal: str | None, words: Mapping[str, float], is_small: bool
) -> list[float | None]:
    texts, kind = _texts(column), column.cells.type
    for row in (row for row, text in enumerate(texts) if text.startswith("#")):  # as empty, it would change nothing
        raise table.fault(row, f"{texts[row][:40]} in the column {column.name} is no number; correct it, or empty it")
    if is_text(column.cells) or pa.types.is_boolean(kind) or pa.types.is_null(kind):
        others = ["" if text.lower() in words else text for text in texts]
        column = replace(column, cells=pa.chunked_array([others], pa.string()))
    values = zip(texts, read_numbers(table, column, decimal, is_small).tolist(), strict=True)
    found = (float(words.get(text.lower(), value)) for text, value in values)
    return [None if math.isnan(value) else value for value in found]


def _factor(table: Table, column: Column, name: str, units: Mapping[str, float]) -> float:
    """To our unit, from the one that the cells, the header or the name's last word states."""
    last = re.split(r"[ _]", column.name.casefold())[1:][-1:]
    stated = "%" if is_in_percent(column) else _plain_unit(column.unit or "") or _split_unit(column.name)[1]
    stated = stated or next((word for word in last if word in units or word in _ELECTRICAL), "")
    if stated in units:
        return units[stated]
    if stated == "%" or (units and stated in _ANY_UNIT):
        ours = {"mw": "MW, MVAr or MVA", "pu": "p.u."}.get(first := next(iter(units), "plain numbers"), first)
        raise InputError(f"{table.source}: the column {column.name} is in {stated}; give {name} in {ours}")
    return 1.0
