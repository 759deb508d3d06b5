"""Open a file by what it holds, whatever its name."""

import gzip
import re
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from asse_cli.errors import InputError, suggest
from asse_cli.series.tables.providers import describe_columns
from asse_cli.series.tables.scope import Scope, parse_lines
from asse_cli.series.tables.table import Column, Table
from asse_cli.series.tables.text import read_text
from asse_cli.series.tables.workbook import read_workbook

MAX_BYTES = 2**30  # ten years of five-minute data in 20 columns take an eighth of this
MAX_CELLS = 200_000_000
# pandas stores a period as a count of these from 1970, also where its frequency is a multiple, such as 15min.
_PERIOD_UNITS = {"s": "s", "S": "s", "min": "m", "T": "m", "h": "h", "H": "h", "D": "D", "M": "M"}
_PERIOD_UNITS |= {"Q-DEC": "3M", "Y-DEC": "Y", "A-DEC": "Y"}


def read_tables(
    path: Path,
    sheet: str | None = None,
    lines: str | None = None,
    *,
    every_row: bool = False,
    prefix: str = "series.",
    names: frozenset[str] | None = None,
) -> list[Table]:
    """The file's tables. Of those in one sheet, the main one comes first. The other arguments are a `Scope`'s."""
    scope = Scope(str(path), parse_lines(lines, prefix) if lines else None, every_row, prefix, names=names)
    tables = [replace(table, prefix=prefix) for table in _read(path, sheet, scope)]
    if filled := [table for table in tables if len(table)]:
        return filled
    if lines:
        raise InputError(f"{path} has no rows of data on lines {lines}; correct {prefix}lines, or remove it")
    raise InputError(". ".join([f"{path} has a header but no rows", *tables[0].notes]))


def _read(path: Path, sheet: str | None, scope: Scope) -> list[Table]:
    try:
        if not path.is_file():
            beside = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
            hint = suggest(path.name, beside)
            raise InputError(f"{path} is not a file" if path.exists() else f"no file {path}{hint}")
        if path.stat().st_size > MAX_BYTES:
            raise _too_large(path)
        with path.open("rb") as file:
            magic = file.read(4)
        if magic == b"PK\x03\x04":
            return [describe_columns(table) for table in read_workbook(path, sheet, scope, MAX_BYTES)]
        if magic == b"\xd0\xcf\x11\xe0":
            raise InputError(f"{path} is an old or encrypted Excel workbook; save it as xlsx or CSV")
        if sheet:
            raise InputError(f"{path} is not a workbook; remove {scope.prefix}sheet")
        if magic == b"PAR1":
            if scope.lines:
                raise InputError(f"{path} is Parquet, whose rows are all data; remove {scope.prefix}lines")
            return [_read_parquet(path)]
        data = _unzip(path) if magic.startswith(b"\x1f\x8b") else path.read_bytes()
        return [describe_columns(table) for table in read_text(data, scope)]
    except (OSError, EOFError, zlib.error, pa.ArrowException) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None


def _too_large(path: Path) -> InputError:
    limits = f"{MAX_BYTES >> 20:,} MiB or {MAX_CELLS:,} cells"
    return InputError(f"{path} holds more than the limit of {limits}; keep only the columns and years in use")


def _unzip(path: Path) -> bytes:
    with gzip.open(path) as file:
        if file.seek(MAX_BYTES + 1) > MAX_BYTES:
            raise _too_large(path)
        file.rewind()
        return file.read()


def _read_parquet(path: Path) -> Table:
    import pyarrow.parquet

    with pyarrow.parquet.ParquetFile(path) as file:
        if file.metadata.num_rows * file.metadata.num_columns > MAX_CELLS:
            raise _too_large(path)
        table = file.read()
    columns, notes = [], []
    for field, cells in zip(table.schema, table.columns, strict=True):
        if pa.types.is_dictionary(cells.type):
            cells = cells.cast(cells.type.value_type)
        if pa.types.is_large_string(cells.type) or pa.types.is_string_view(cells.type) or pa.types.is_time(cells.type):
            cells = cells.cast(pa.string())
        metadata = field.metadata or {}
        if frequency := _period_frequency(field):
            if step := _PERIOD_UNITS.get(frequency):
                counts = pa.chunked_array([getattr(part, "storage", part) for part in cells.chunks], pa.int64())
                starts = counts.fill_null(0).to_numpy().astype(f"datetime64[{step}]").astype("datetime64[s]")
                cells = pa.chunked_array([pa.array(starts, mask=counts.is_null().to_numpy())])
            else:
                fix = "convert them with to_timestamp() before saving"
                notes.append(f"{path}: pandas periods of frequency {frequency} are not read as times; {fix}")
        unit = metadata.get(b"unit", metadata.get(b"units", b"")).decode(errors="replace")
        columns.append(Column(field.name.strip(), cells, unit or None))
    return Table(str(path), tuple(columns), np.arange(1, table.num_rows + 1), "row", decimal=".", notes=tuple(notes))


def _period_frequency(field: pa.Field) -> str | None:
    """Of a column of pandas periods. Arrow knows their type only once pandas has registered it."""
    metadata = field.metadata or {}
    if getattr(field.type, "extension_name", None) == "pandas.period":
        about = field.type.__arrow_ext_serialize__()
    else:
        about = metadata.get(b"ARROW:extension:name") == b"pandas.period" and metadata.get(b"ARROW:extension:metadata")
    found = re.search(rb'"freq": *"\d*([\w-]+)"', about or b"")
    return found[1].decode() if found else None
