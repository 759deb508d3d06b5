"""A case as its file has it: MATPOWER's fields, and the line that each came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.errors import InputError
from asse_cli.grid.columns import COLUMNS, FIELDS, RANGES, UNCHECKED_FIELDS
from asse_cli.grid.network import Defect
from asse_cli.grid.values import Value

_WHOLE = "it must be a whole number of at most 15 digits"


@dataclass(frozen=True)
class Case:
    name: str
    source: str  # how messages name the file
    fields: Mapping[str, Value]
    lines: Mapping[str, int] = field(default_factory=dict)  # where each field is set
    row_lines: Mapping[str, Ints] = field(default_factory=dict)  # where each row of a matrix is written
    column_names: Mapping[str, list[str]] = field(default_factory=dict)  # from PowerModels' `%column_names%` comments
    is_struct: bool = True  # or else the fields are all the file's variables, its working ones too

    def line(self, name: str, row: int | None = None) -> int | None:
        """Where a field is set, or one of its rows (from 0)."""
        rows = self.row_lines.get(name, ())
        return int(rows[row]) if row is not None and row < len(rows) else self.lines.get(name)

    def error(self, name: str, problem: str, row: int | None = None) -> InputError:
        return InputError(located(self.source, self.line(name, row), name, row, problem))


def located(source: str, line: int | None, name: str, row: int | None, problem: str) -> str:
    place = source if line is None else f"{source}, line {line}"
    return f"{place}: {name if row is None else f'{name} row {row + 1}'}: {problem}"


@dataclass(frozen=True)
class Matrix:
    """One matrix of a case, read by column name. A bad cell is added to `defects`, and gets a placeholder."""

    case: Case
    name: str
    values: Floats
    defects: list[Defect]

    def __len__(self) -> int:
        return len(self.values)

    def written(self, column: str) -> Floats:
        """Optional columns that the file leaves out are 0."""
        index = COLUMNS[self.name].index(column)
        return self.values[:, index] if index < self.values.shape[1] else np.zeros(len(self))

    def fields(self) -> dict[str, Any]:
        """The columns that a `Network` takes as written, by its names for them. Only a limit may be infinite."""
        limits = (*RANGES[self.name], *RANGES[self.name].values(), "RATE_A")
        read = {column: name for column, name in FIELDS.items() if column in COLUMNS[self.name]}
        found = {name: self.limit(column) if column in limits else self.finite(column) for column, name in read.items()}
        return found | {
            name: self.written(column).copy() for column, name in UNCHECKED_FIELDS.get(self.name, {}).items()
        }

    def limit(self, column: str) -> Floats:
        return self.checked(column, ~np.isnan(self.written(column)), "give it a number")

    def finite(self, column: str, placeholder: float = 0) -> Floats:
        return self.checked(column, np.isfinite(self.written(column)), "give it a finite number", placeholder)

    def checked(self, column: str, valid: Bools, fix: str, placeholder: float = 0) -> Floats:
        values = self.written(column)
        for row in np.flatnonzero(~valid).tolist():
            self.defects.append(Defect(self.name, row, f"{column} is {_in_words(values[row])}; {fix}", column))
        return np.where(valid, values, placeholder)

    def whole(self, column: str) -> Ints:
        return self.checked(column, _is_whole(self.written(column)), _WHOLE).astype(np.int64)

    def bus_numbers(self, column: str) -> Ints:
        """No edit changes these, so a bad one is refused at once."""
        values = self.written(column)
        self.refuse(~_is_whole(values), f"{column} is {{:g}}; {_WHOLE}", values)
        return values.astype(np.int64)

    def refuse(self, wrong: Bools, problem: str, *figures: Floats | Ints) -> None:
        """Raise for the first row that is `wrong`, with its `figures` in the braces of `problem`."""
        if wrong.any():
            row, others = int(wrong.argmax()), int(wrong.sum()) - 1
            text = problem.format(*(values[row] for values in figures))
            raise self.case.error(self.name, f"{text} (and {others} more like it)" if others else text, row)


def _is_whole(values: Floats) -> Bools:
    return (values == np.round(values)) & (np.abs(values) <= 2**53)


def _in_words(value: float) -> str:
    return "NaN" if np.isnan(value) else "infinite" if np.isinf(value) else f"{value:g}"
