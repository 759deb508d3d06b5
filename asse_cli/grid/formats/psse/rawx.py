"""RAWX: the tables of a RAW file as JSON, each with the names of its fields."""

from pathlib import Path
from typing import Any

from asse_cli.grid.formats.assembly import assemble
from asse_cli.grid.formats.psse.convert import to_draft
from asse_cli.grid.formats.psse.layout import OF_SUBSTATIONS, SECTIONS, revision_of
from asse_cli.grid.formats.records import Record, parse_json
from asse_cli.grid.network import Network
from asse_cli.grid.text import decode
from asse_cli.grid.values import ReadError, UnknownFormat


def read(path: Path, data: bytes) -> Network:
    document = parse_json(decode(data))
    network = document.get("network") if isinstance(document, dict) else None
    if not isinstance(network, dict) or not (header := _records("caseid", network.get("caseid"))):
        raise UnknownFormat("not a PSS/E RAWX file, which has a `network` with a `caseid`")
    revision_of(header[0])
    tables = {name: _records(name, network.get(name)) for name in (*SECTIONS, *OF_SUBSTATIONS)}
    return assemble(to_draft(path.stem, tables | {"caseid": header}))


def _records(name: str, table: Any) -> list[Record]:
    """A table of one row may have it without brackets of its own."""
    if table is None:
        return []
    names, rows = (table.get("fields"), table.get("data", [])) if isinstance(table, dict) else (None, None)
    if not isinstance(names, list) or not isinstance(rows, list):
        raise ReadError(f"{name} must have a list of `fields` and a list of `data`. Export the file again")
    names, records = [str(field).lower() for field in names], []
    for number, row in enumerate([rows] if rows and not isinstance(rows[0], list) else rows, 1):
        if not isinstance(row, list) or len(row) > len(names):
            raise ReadError(f"{name} row {number} must be a list of at most {len(names)} values, one for each field")
        records.append(Record(f"{name} row {number}", dict(zip(names, row, strict=False))))
    return records
