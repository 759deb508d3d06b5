"""A case as its file spells it: MATPOWER's fields, and the line that each came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.errors import InputError
from asse_cli.grid.columns import COLUMNS
from asse_cli.grid.matlab.values import Value


@dataclass(frozen=True)
class Case:
    name: str
    source: str  # how messages name the file
    fields: Mapping[str, Value]
    lines: Mapping[str, int] = field(default_factory=dict)  # where each field is set
    row_lines: Mapping[str, Ints] = field(default_factory=dict)  # where each row of a matrix is written

    def error(self, name: str, problem: str, row: int | None = None) -> InputError:
        """What is wrong with a field, or with one of its rows (from 0)."""
        rows = self.row_lines.get(name, ())
        line = rows[row] if row is not None and row < len(rows) else self.lines.get(name)
        place = self.source if line is None else f"{self.source}, line {line}"
        return InputError(f"{place}: {name if row is None else f'{name} row {row + 1}'}: {problem}")


@dataclass(frozen=True)
class Matrix:
    """One matrix of a case, read by the names of its columns."""

    case: Case
    name: str
    values: Floats

    def __len__(self) -> int:
        return len(self.values)

    def limit(self, column: str) -> Floats:
        """A column in which an infinity has a meaning. Optional columns that the file leaves out are 0."""
        index = COLUMNS[self.name].index(column)
        values = self.values[:, index].copy() if index < self.values.shape[1] else np.zeros(len(self))
        self.refuse(np.isnan(values), f"{column} is NaN; give it a number")
        return values

    def finite(self, column: str) -> Floats:
        values = self.limit(column)
        self.refuse(np.isinf(values), f"{column} is infinite; give it a finite number")
        return values

    def whole(self, column: str) -> Ints:
        values = self.finite(column)
        inexact = (values != np.round(values)) | (np.abs(values) > 2**53)
        self.refuse(inexact, f"{column} is {{:g}}; it must be a whole number of at most 15 digits", values)
        return values.astype(np.int64)

    def refuse(self, wrong: Bools, problem: str, *figures: Floats | Ints) -> None:
        """Raise for the first row that is `wrong`, with its `figures` in the braces of `problem`."""
        if wrong.any():
            row, others = int(wrong.argmax()), int(wrong.sum()) - 1
            text = problem.format(*(values[row] for values in figures))
            raise self.case.error(self.name, f"{text} (and {others} more like it)" if others else text, row)
