"""The tables of a pandapower file. What it says of modules and classes is only ever compared, as text."""

from typing import Any

from asse_cli.grid.formats.records import Record, parse_json
from asse_cli.grid.values import ReadError, UnknownFormat, check_cells

RESAVE = "pandapower.to_json(pandapower.from_json(old), new)"


class Net:
    def __init__(self, text: str) -> None:
        items = contents(parse_json(text), "the network")
        if not isinstance(items, dict) or not isinstance(items.get("bus"), dict):
            raise UnknownFormat("this JSON is no pandapower network")
        self._items, self._tables = items, dict[str, dict[int, Record]]()
        self._groups: dict[str, dict[int, list[Record]]] = {}
        self.settings = Record("the network", {name: _plain(value) for name, value in items.items()})
        options = items.get("user_pf_options")
        self.options = Record("user_pf_options", _cells(options.items()) if isinstance(options, dict) else {})
        if "sn_kva" in items or self.settings.text("version").startswith(("0.", "1.")):
            raise ReadError(f"it is from pandapower 1, and 2.0 and later are read. Save it again with {RESAVE}")

    @property
    def names(self) -> list[str]:
        return [name for name, item in self._items.items() if isinstance(item, dict) and "orient" in item]

    def __getitem__(self, name: str) -> dict[int, Record]:
        """A table's rows by index. One that is absent has none."""
        if name not in self._tables:
            self._tables[name] = {}
            for label, cells in self.rows(name):
                index = Record(name, {"its index": label}).whole("its index")
                if index in self._tables[name]:
                    raise ReadError(f"{name} {index} is listed twice; give each its own index")
                self._tables[name][index] = Record(f"{name} {index}", cells)
        return self._tables[name]

    def rows(self, name: str) -> list[tuple[Any, dict[str, Any]]]:
        """Each row's label and cells."""
        frame = contents(self._items.get(name), f"the table {name}")
        if not frame:
            return []
        try:
            if "data" not in frame:  # a mapping for each column
                labels = list(dict.fromkeys(label for column in frame.values() for label in column))
                check_cells(len(labels) * len(frame))
                return [(label, _cells((key, column.get(label)) for key, column in frame.items())) for label in labels]
            rows = zip(frame["index"], frame["data"], strict=True)
            return [(label, _cells(zip(frame["columns"], row, strict=True))) for label, row in rows]
        except (AttributeError, KeyError, TypeError, ValueError):
            raise ReadError(f"{name} is not a table as pandapower writes them. Export the file again") from None

    def grouped(self, table: str, column: str) -> dict[int, list[Record]]:
        """The rows of a table of curves, by the curve that they belong to."""
        if table not in self._groups:
            self._groups[table] = {}
            for label, cells in self.rows(table):
                row = Record(f"{table} {label}"[:80], cells)
                self._groups[table].setdefault(row.whole(column), []).append(row)
        return self._groups[table]

    def at_step(self, table: str, record: Record, field: str) -> Record:
        """The row of a table of characteristics for the step that this equipment is at."""
        for row in self.grouped(table, "id_characteristic").get(record.whole("id_characteristic_table"), ()):
            if row.number("step") == record.number(field):
                return row
        raise record.error(f"{table} has no row for its id_characteristic_table and its {field}; add one")

    def referred(self, record: Record, field: str, table: str) -> int:
        if (index := record.whole(field)) not in self[table]:
            raise record.error(f"{field} is {index}, but there is no such {table}; correct it")
        return index


def contents(item: Any, what: str) -> Any:
    """What an object holds, which may be JSON in a text."""
    if isinstance(item, dict) and "_object" in item:
        return parse_json(item["_object"], what) if isinstance(item["_object"], str) else item["_object"]
    return item


def _cells(pairs: Any) -> dict[str, Any]:
    return {str(name): _plain(value) for name, value in pairs}


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays, and tuples, are written as objects."""
    if isinstance(value, dict) and value.get("_module") in ("numpy", "builtins"):
        return None if value.get("_object") == "nan" else value.get("_object")
    return value


def numbers(record: Record, what: str, values: Any) -> list[float]:
    """A list of finite numbers in one of the record's cells."""
    if not isinstance(values := _plain(values), list):
        raise record.error(f"{what} must be a list of numbers")
    return [Record(record.what, {what: _plain(value)}).number(what) for value in values]
