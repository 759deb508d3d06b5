"""The text of a RAW file, as tables of records."""

import re
from collections.abc import Iterator
from pathlib import Path

from asse_cli.grid.formats.assembly import assemble
from asse_cli.grid.formats.psse.convert import to_draft
from asse_cli.grid.formats.psse.layout import HEADER, OF_SUBSTATIONS, OPTIONAL, SECTIONS, Tables, fields_of, revision_of
from asse_cli.grid.formats.records import CUT_SHORT, Record
from asse_cli.grid.network import Network
from asse_cli.grid.text import decode, numbered_lines
from asse_cli.grid.values import ReadError, UnknownFormat, check_cells

# Commas or blanks part the fields, a slash starts a comment, and a name may hold an apostrophe
_FIELD = re.compile(r"""\s*+('.{0,200}?'(?![^\s,/])|"[^"]{0,200}+"|/.*|[^\s,/]++|(?=,))\s*+,?""")
_LONGEST_LINE = 10_000
_POINTS_ON_A_LINE = 6
_OTHER_ENDS = {"B": ["jbus"], "2": ["jbus"], "3": ["jbus", "kbus"]}  # of a terminal, by its type


def read(path: Path, data: bytes) -> Network:
    return assemble(to_draft(path.stem, _Parser(decode(data)).tables()))


class _Parser:
    def __init__(self, text: str) -> None:
        self._lines = (each for each in numbered_lines(text.rstrip("\x1a")) if not each[1].lstrip().startswith("@!"))
        self._line, self._comment, self._cells, self._has_quit = 0, "", 0, False
        self._held: list[str] | None = None

    def tables(self) -> Tables:
        header = self._record("the first line", self._next() or [], HEADER)
        if not re.fullmatch(r"\d*", header.text("ic", "0")) or not header.fields:
            raise UnknownFormat("not a PSS/E RAW file, whose first line is such as `0, 100.0, 33`")
        self._revision = revision_of(header)
        self._layout = fields_of(self._revision)
        self._tables: Tables = {table: [] for table in self._layout} | {"caseid": [header]}
        next(self._lines, None), next(self._lines, None)  # the title
        if self._revision >= 34:
            self._skip_system_wide_data()
        for table, what in SECTIONS.items():
            if table == "sysswd" and (self._revision < 34 or "BEGIN TRANSFORMER" in self._comment.upper()):
                continue
            self._cells = 0
            for cells in self._section(what, may_be_absent=table in OPTIONAL):
                self._read(table, what, cells)
        return self._tables

    def _next(self) -> list[str] | None:
        """The fields of the next line that has any, with their quotes."""
        if self._held:
            cells, self._held = self._held, None
            return cells
        for number, text in self._lines:
            self._line = number
            if len(text) > _LONGEST_LINE:
                raise ReadError(f"the line is over the limit of {_LONGEST_LINE:,} characters", self._line)
            cells = _FIELD.findall(text.strip())
            self._comment = cells.pop() if cells and cells[-1].startswith("/") else ""
            if cells:
                self._cells += len(cells)
                check_cells(self._cells)
                return cells
        return None

    def _more(self, what: str) -> list[str]:
        if (cells := self._next()) is None:
            fix = f"{CUT_SHORT}. If it is whole, end it with a line `Q`"
            raise ReadError(f"the file ends in the {what} data. {fix}", self._line)
        return cells

    def _section(self, what: str, may_be_absent: bool = False) -> Iterator[list[str]]:
        """The first line of each record."""
        if may_be_absent and not self._has_quit:
            self._held = self._next()
            self._has_quit = self._held is None
        while not self._has_quit and (cells := self._more(what))[0] != "0":
            self._has_quit = cells[0] in ("Q", "q")
            if not self._has_quit:
                yield cells

    def _skip_system_wide_data(self) -> None:
        """Settings of PSS/E's solvers, each line under a keyword. Some writers leave the section out."""
        while (cells := self._more("system-wide"))[0][:1].isalpha():
            pass
        self._held = None if cells[0] == "0" else cells

    def _record(self, what: str, cells: list[str], names: list[str] | tuple[str, ...], **more: object) -> Record:
        return Record(what, _fields(names, cells) | more, self._line)

    def _read(self, table: str, what: str, cells: list[str]) -> None:
        first, *further = self._layout[table]
        fields = _fields(first, cells)
        record = Record(what, fields, self._line)
        if table == "impcor":
            return self._correction_table(what, cells)
        if table == "gne":  # whose length depends on its model
            raise record.error("asse does not model these. Remove it, or replace it with loads and generators")
        self._tables[table].append(record)
        if table == "transformer" and record.whole("kbus", 0) == 0:
            further.pop()
        for names in further:
            fields |= _fields(names, self._more(what))
        if table == "ntermdc":
            for _ in range(sum(map(record.whole, ("nconv", "ndcbs", "ndcln")))):
                self._more(what)
        if table == "sub":
            self._substation(record.whole("isub"))
        return None

    def _correction_table(self, what: str, cells: list[str]) -> None:
        """Points of a tap and a factor. From revision 34 the factor is complex, and zeros end the table."""
        names, table, values = ("tap", "refact", "imfact")[: 3 if self._revision >= 34 else 2], cells[0], cells[1:]
        while True:
            for start in range(0, len(values), len(names)):
                point = self._record(what, values[start : start + len(names)], names, itable=table)
                if not point.pair("refact", "imfact"):
                    return
                self._tables["impcor"].append(point)
            if self._revision < 34 or len(values) < _POINTS_ON_A_LINE * len(names):
                return
            values = self._more(what)

    def _substation(self, number: int) -> None:
        for table, what in OF_SUBSTATIONS.items():
            for cells in self._section(what):
                (names,) = self._layout[table]
                if table == "subterm":
                    names = ["ibus", "inode", "type"]
                    names += [*_OTHER_ENDS.get(self._record(what, cells, names).text("type").upper(), ()), "eqid"]
                self._tables[table].append(self._record(what, cells, names, isub=number))


def _fields(names: list[str] | tuple[str, ...], cells: list[str]) -> dict[str, object]:
    return {name: cell.strip("'\"") for name, cell in zip(names, cells, strict=False)}
