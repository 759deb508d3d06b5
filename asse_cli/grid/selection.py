"""Which equipment a config means: by number, by name, by a filter on its data, a list of those, or `all`."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from asse_cli.arrays import Bools, Ints
from asse_cli.errors import ConfigError, InputError, Key, Mistake, some, suggest
from asse_cli.grid.columns import EDIT_FIELDS, EDITABLE
from asse_cli.grid.labels import NOUNS, buses_of, label, mention, name_of, tidy
from asse_cli.grid.network import MATPOWER, PARTS, Cell, Network, auxiliary
from asse_cli.grid.ratings import RATINGS

Filter: TypeAlias = Mapping[str, Any]  # by column: a value, or a list of them
Selection: TypeAlias = int | str | Filter | Sequence[int | str | Filter]

ALL = "all"
LISTED = 8  # near names, or the values of a column

_TWO_ENDS = {"bus": ("from_bus", "to_bus"), "from": ("from_bus",), "to": ("to_bus",)}  # and the fields of their buses
_ENDS: dict[str, Mapping[str, Sequence[str]]] = {
    "bus": {},
    "gen": {"bus": ("bus",)},
    "branch": _TWO_ENDS,
    "dcline": _TWO_ENDS,
}


def select(network: Network, matrix: str, selection: Selection, key: Key, *, live: bool = False) -> Ints:
    """`Finder.select`, for a single selection."""
    return Finder(network, matrix).select(selection, key, live=live)


def is_broad(selection: Selection) -> bool:
    """Whether it has `all` or a filter, and not only numbers and names."""
    items = [selection] if isinstance(selection, int | str | Mapping) else selection
    return any(isinstance(item, Mapping) or item == ALL for item in items)


class Finder:
    """Finds the rows of one matrix, and keeps its indices of names. Where it finds none, it says what there is."""

    def __init__(self, network: Network, matrix: str) -> None:
        self._network, self._matrix, self._noun = network, matrix, NOUNS[matrix]
        self._part = getattr(network, PARTS[matrix])

    def select(self, selection: Selection, key: Key, *, live: bool = False, once: bool = False) -> Ints:
        """The rows, from 0 and each once, in the order given. Mistakes are raised under the config's `key`.

        With `live`, `all` and filters pass over what is out of service; what is named singly is returned either way.
        With `once`, to name a row twice is a mistake.
        """
        rows, problems, named = [], [], set()
        for item in [selection] if isinstance(selection, int | str | Mapping) else selection:
            try:
                if isinstance(item, Mapping) or item == ALL:
                    rows += self._matching(item if isinstance(item, Mapping) else {}, live)
                    continue
                if (row := self.one(item)) in named and once:
                    problems.append(f"lists {mention(self._network, self._matrix, row)} twice")
                rows += self._named(item) if isinstance(item, str) else [row]
                named.add(row)
            except InputError as error:
                problems.append(str(error))
                if len(problems) >= LISTED:
                    break
        if problems:
            raise ConfigError(*(Mistake(key, problem) for problem in problems))
        return np.array(list(dict.fromkeys(rows)), np.int64)

    def one(self, item: int | str) -> int:
        """The row of a number, or of a name that no other row has. Raises an `InputError`."""
        self._require_rows()
        if isinstance(item, str):
            return self._named(item)[0]
        if self._matrix == "bus" and item in self._row_of_bus:
            return self._row_of_bus[item]
        if self._matrix != "bus" and 1 <= item <= len(self._part):
            return item - 1
        has = f"buses are {spans(self._part.number)}" if self._matrix == "bus" else f"rows are 1 to {len(self._part)}"
        raise InputError(f"{self._network.name} has no {self._noun} {item} (its {has})")

    def _matching(self, wanted: Filter, live: bool) -> list[int]:
        """The rows that have one of the values in every column of the filter, but for auxiliary ones."""
        self._require_rows()
        passes = ~auxiliary(self._network, self._matrix)
        for column, values in wanted.items():
            passes &= self._passing(column, values if isinstance(values, list | tuple) else [values])
        if not passes.any():
            raise InputError(f"no {self._noun} of {self._network.name} has all of {', '.join(wanted)} as given")
        if live and not (passes := passes & self._part.in_service).any():
            raise InputError(f"every such {self._noun} of {self._network.name} is out of service; choose others")
        return np.flatnonzero(passes).tolist()

    def _require_rows(self) -> None:
        if not len(self._part):
            raise InputError(f"{self._network.name} has no {self._matrix} rows, so this matches nothing. Remove it")

    @cached_property
    def _row_of_bus(self) -> dict[int, int]:
        return {number: row for row, number in enumerate(self._part.number.tolist())}

    def _named(self, name: str) -> list[int]:
        """One row, or those of one piece of equipment."""
        rows = self._exact.get(tidy(name)) or self._loose.get(_words(name)) or self._by_place.get(_words(name), [])
        if len(rows) == 1 or (self._matrix == "branch" and len(set(self._part.element[rows])) == 1):
            return rows
        if rows:
            fix = "Give the number of one, or a list"
            raise InputError(f"{name} could be any of {self._listed(rows)}. {fix}")
        problem = f"{self._network.name} has no {self._noun} named {name}"
        if near := self._near(_words(name)):
            raise InputError(f"{problem}. The nearest: {self._listed(near)}")
        if self._exact:
            raise InputError(f"{problem}. Its names are such as {some(list(self._exact))}")
        raise InputError(f"{problem}, and no names for them. Give a number, or a `name` column in network.data")

    def _names(self) -> Iterator[tuple[str, int]]:
        names = (name_of(self._network, self._matrix, row) for row in range(len(self._part)))
        return ((name, row) for row, name in enumerate(names) if name)

    @cached_property
    def _exact(self) -> dict[str, list[int]]:
        return _grouped(self._names())

    @cached_property
    def _loose(self) -> dict[str, list[int]]:
        return _grouped((_words(name), row) for name, row in self._names())

    @cached_property
    def _by_place(self) -> dict[str, list[int]]:
        """By label or the file's identifier, and a branch or DC line by its ends in either order, and its circuit."""
        described = self._network.attributes.get(self._matrix, {}) if self._network.format != MATPOWER else {}
        identifiers, circuits = (described.get(name) or [None] * len(self._part) for name in ("id", "ckt"))

        def spellings(row: int) -> set[str]:
            found, buses = {label(self._network, self._matrix, row)}, buses_of(self._network, self._matrix, row)
            for ends in (buses, buses[::-1]) if len(buses) == 2 else ():
                numbers = [str(self._network.buses.number[bus]) for bus in ends]
                names = [name_of(self._network, "bus", bus) or n for bus, n in zip(ends, numbers, strict=True)]
                found |= {" ".join(numbers), " ".join(names), " ".join(names + numbers)}
                found |= {f"{' '.join(each)} {circuits[row]}" for each in (numbers, names) if circuits[row]}
            return set(map(_words, found | {str(identifiers[row] or "")}))

        return _grouped((text, row) for row in range(len(self._part)) for text in sorted(spellings(row)))

    def _near(self, words: str) -> list[int]:
        """Those whose name is spelt much like it, and those whose label holds it."""
        for index in (self._loose, self._by_place):
            holding = [text for text in index if words and f" {words}" in f" {text}"]
            if texts := holding or get_close_matches(words, index, n=LISTED):
                return list(dict.fromkeys(row for text in texts for row in index[text]))
        return []

    def _listed(self, rows: Sequence[int]) -> str:
        shown = [mention(self._network, self._matrix, row) for row in rows[:LISTED]]
        return some([*shown, *rows[LISTED:]], LISTED)

    def _passing(self, column: str, values: Sequence[Any]) -> Bools:
        """A column that only buses have is that of the equipment's bus, or of either end."""
        ends, wanted = _ENDS[self._matrix], column_key(column)
        if wanted in ends:
            return self._at([self._of_buses.one(number_or_name(str(value))) for value in values], ends[wanted])
        if name := next((name for name in self._columns if column_key(name) == wanted), None):
            return self._having(name, values)
        if ends and wanted not in ("name", "type") and wanted in map(column_key, self._of_buses._columns):
            return self._at(np.flatnonzero(self._of_buses._passing(column, values)), ends["bus"])
        known = list(dict.fromkeys([*self._columns, *ends, *["area"] * bool(ends)]))
        raise InputError(
            f"the {self._noun} data of {self._network.name} has no column {column}{suggest(column, known)}. "
            f"Add it with network.data.{self._matrix}, or use one of {some(known, 40)}"
        )

    @cached_property
    def _of_buses(self) -> "Finder":
        return Finder(self._network, "bus")

    def _at(self, buses: Sequence[int] | Ints, fields: Sequence[str]) -> Bools:
        return np.logical_or.reduce([np.isin(getattr(self._part, field), buses) for field in fields])

    @cached_property
    def _columns(self) -> dict[str, Sequence[Cell]]:
        """The descriptive ones, and those that an edit takes, as they stand. A network keeps no bus's `type`."""
        editable = {name: getattr(self._part, EDIT_FIELDS[name]) for name in EDITABLE[self._matrix] if name != "type"}
        editable |= {name: np.nan_to_num(editable[name], posinf=0) for name in RATINGS if name in editable}
        described = self._network.attributes.get(self._matrix, {})
        return editable | {name: cells for name, cells in described.items() if column_key(name) not in editable}

    def _having(self, column: str, values: Sequence[Any]) -> Bools:
        cells = self._columns[column]
        held, wanted = list(map(_comparable, cells)), dict(zip(map(_comparable, values), values, strict=True))
        present = dict(zip(held, cells, strict=True))
        if absent := [value for comparable, value in wanted.items() if comparable not in present]:
            shown = [cell if isinstance(cell, str) else f"{cell:.10g}" for cell in present.values() if cell is not None]
            hint = suggest(absent[0], shown) if isinstance(absent[0], str) else ""
            problem = f"no {self._noun} of {self._network.name} has the {column} {absent[0]}{hint}"
            raise InputError(f"{problem}. Its values are {some(shown, 2 * LISTED) or 'all empty'}")
        return np.array([each in wanted for each in held])


def number_or_name(text: str) -> int | str:
    """Text that spells a whole number is that number, as a spreadsheet or quotes may have left it."""
    found = re.fullmatch(r"\s*'?([-+]?[0-9]{1,18})(?:[.,]0{0,2})?\s*", text)
    return int(found[1]) if found else text


def column_key(name: str) -> str:
    """A column's name without letter case, spaces or punctuation."""
    return _words(name).replace(" ", "")


def spans(numbers: Ints) -> str:
    """Such as "1 to 24, 101 to 124"."""
    ordered = np.unique(numbers)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    if len(runs) > 6:
        return f"between {ordered[0]} and {ordered[-1]}, with gaps"
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).casefold()))


def _comparable(value: Any) -> Cell:
    """Numbers are equal however they are written, and text in any letter case."""
    if not isinstance(value, str):
        return None if value is None else float(value)
    text = unicodedata.normalize("NFKC", tidy(value)).casefold()
    if re.fullmatch(r"[-+]?[0-9.]{1,15}", text):
        with suppress(ValueError):
            return float(text)
    return {"true": 1.0, "false": 0.0}.get(text, text)


def _grouped(pairs: Iterable[tuple[str, int]]) -> dict[str, list[int]]:
    groups = defaultdict(list)
    for text, row in pairs:
        if text:
            groups[text].append(row)
    return dict(groups)
