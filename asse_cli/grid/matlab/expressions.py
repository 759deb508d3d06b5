"""Evaluate MATLAB expressions as they are parsed."""

from array import array
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from asse_cli.arrays import Ints
from asse_cli.errors import suggest
from asse_cli.grid.columns import DCLINE_INDEX
from asse_cli.grid.matlab import operations
from asse_cli.grid.matlab.operations import CONSTANTS, FUNCTIONS, Subscript, numeric, scalar
from asse_cli.grid.matlab.tokens import Tokens
from asse_cli.grid.values import (
    WORKAROUND,
    Array,
    Opaque,
    ReadError,
    Rows,
    Struct,
    Value,
    check_cells,
    is_text,
    rows_of,
    unsupported,
)

CELLS_IN_A_TEXT = 10  # what moving one entry of a cell array costs, in cells of a matrix
MAX_COMPUTED_CELLS = 100_000_000  # in the whole file, which bounds both time and memory

_STRUCT_FUNCTIONS = ("struct", "isfield", "rmfield", "idx_dcline")
_RANGE = 5
_PRECEDENCE = {
    **{"||": 0, "&&": 1, "|": 2, "&": 3, ":": _RANGE},
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "~="), 4),
    **dict.fromkeys(("+", "-"), 6),
    **dict.fromkeys(("*", "/", ".*", "./"), 7),
}


class Expressions:
    def __init__(self, tokens: Tokens, variables: Struct, outputs: int) -> None:
        self._tokens, self._variables = tokens, variables
        self._counts = {"nargin": 0, "nargout": outputs}  # as when MATPOWER loads the file
        self._ends: list[int] = []  # what `end` means in each open subscript
        self._computed = 0
        self.last_literal: tuple[Value, Ints] = ("", np.zeros(0, np.int64))  # the last [...], and its rows' lines

    def evaluate(self, lowest: int = 0) -> Value:
        """Read an expression whose operators have at least this precedence."""
        value = self._signed(self._power)
        while (precedence := _PRECEDENCE.get(self._tokens.next.kind, -1)) >= lowest:
            operator = self._tokens.take().kind
            if operator in ("||", "&&") and numeric(value).size == 1 and bool(value) == (operator == "||"):
                self._tokens.take_until("||", "=", ",", ";", ")", "]", "}")  # the right side does not run
                value = scalar(bool(value))
                continue
            left, right = numeric(value), numeric(self.evaluate(precedence + 1))
            if precedence != _RANGE:
                value = operations.operate(operator, left, right)
            elif self._tokens.accept(":"):
                value = operations.colon(left, right, numeric(self.evaluate(_RANGE + 1)))
            else:
                value = operations.colon(left, scalar(1), right)
            self.charge(max(value.size, left.size, right.size))
        return value

    def subscripts(self, matrix: Array) -> list[Subscript]:
        """Read from after "(" to after ")"."""
        first = self._tokens.take_until(",", ")")
        lengths = matrix.shape if self._tokens.next.kind == "," else (matrix.size,)
        self._tokens.put_back(first)
        subscripts: list[Subscript] = []
        for length in lengths:
            if subscripts:
                self._tokens.expect(",")
            self._ends.append(length)
            subscript = None if self._tokens.accept(":") else numeric(self.evaluate())
            subscripts.append(subscript)
            self._ends.pop()
            self.charge(length if subscript is None else subscript.size)
        self._tokens.expect(")")
        return subscripts

    def arguments(self) -> list[Value]:
        """Those of a call, in brackets. There are none without."""
        arguments: list[Value] = []
        if self._tokens.accept("("):
            while not self._tokens.accept(")"):
                if arguments:
                    self._tokens.expect(",")
                arguments.append(self.evaluate())
        return arguments

    def charge(self, cells: int) -> None:
        self._computed += cells
        if self._computed > MAX_COMPUTED_CELLS:
            raise ReadError(f"the file's statements compute more than the limit of {MAX_COMPUTED_CELLS:,} cells")

    def _signed(self, operand: Callable[[], Value]) -> Value:
        signs = []
        while sign := self._tokens.accept("-", "+", "~"):
            signs.append(sign.kind)
        value = operand()
        for kind in reversed(signs):
            value = numeric(value) == 0 if kind == "~" else numeric(value) * (-1.0 if kind == "-" else 1.0)
            self.charge(value.size)
        return value

    def _power(self) -> Value:
        """Powers and transposes bind tighter than a sign, and from the left: -2^2 is -4, and 2^3^2 is 64."""
        value = self._primary()
        while operator := self._tokens.accept("^", ".^", "'", ".'"):
            if not operator.kind.endswith("'"):
                value = operations.operate(operator.kind, numeric(value), numeric(self._signed(self._primary)))
                self.charge(value.size)
            elif isinstance(value, Opaque):
                self.charge(sum(map(len, value.rows)) * CELLS_IN_A_TEXT)
                value = replace(value, rows=tuple(zip(*value.rows, strict=True)))
            else:
                value = numeric(value).T
        return value

    def _primary(self) -> Value:
        token = self._tokens.accept("number", "string", "name", "(", "[", "{")
        if token is None:
            raise self._tokens.unexpected("a number, a name or a bracket")
        match token.kind:
            case "number":
                return scalar(float(token.text.lower().replace("d", "e")))
            case "string":
                return token.text
            case "name":
                return self._named(token.text)
            case "[":
                return self._matrix()
            case "{":
                return self._cell_array()
        value = self.evaluate()
        self._tokens.expect(")")
        return value

    def _named(self, name: str) -> Value:
        if name in self._variables:
            return self._variable(name)
        if name == "end" and self._ends:
            return scalar(self._ends[-1])
        if name in CONSTANTS:
            return scalar(CONSTANTS[name])
        if name in self._counts:
            return scalar(self._counts[name])
        if name in _STRUCT_FUNCTIONS:
            return _struct_call(name, self.arguments())
        if name not in FUNCTIONS:
            if self._tokens.next.kind == "(":
                raise unsupported(f"{name} is not a variable, and as a function it")
            if name.isupper():
                raise ReadError(f"{name} is not defined; set it, or call define_constants first")
            fix = f"Set it first. If it is a function, it is not supported in a case file: {WORKAROUND}"
            raise ReadError(f"{name} is not defined{suggest(name, self._variables)}. {fix}")
        arguments = list(map(numeric, self.arguments()))
        result = operations.call(name, arguments)
        self.charge(result.size + (0 if name in ("size", "length", "numel") else sum(a.size for a in arguments)))
        return result

    def _variable(self, name: str) -> Value:
        value = self._variables[name]
        while self._tokens.accept("."):
            field = self._tokens.expect("name").text
            if not isinstance(value, dict) or field not in value:
                raise ReadError(f"{name} has no field {field} at this point")
            name, value = f"{name}.{field}", value[field]
        if self._tokens.accept("("):
            value = operations.read_cells(numeric(value), self.subscripts(numeric(value)))
            self.charge(value.size)
        return value

    def _cells(self, closer: str) -> list[Value]:
        """One row between brackets, up to its ";" or the closer."""
        cells = []
        while self._tokens.next.kind not in (";", closer):
            cells.append(self.evaluate())
            if not self._tokens.accept(",") and self._tokens.next.kind not in (";", closer):
                raise self._tokens.unexpected(f"a space, ',', ';' or '{closer}'")
        self._tokens.accept(";")
        return cells

    def _cell_array(self) -> Opaque:
        rows: list[list[Value]] = []
        while not self._tokens.accept("}"):
            rows += filter(None, [self._cells("}")])
        return Opaque(not rows, all(is_text(cell) for row in rows for cell in row), rows_of(rows))

    def _stacked(self, rows: list[list[Value]]) -> Rows:
        """Texts, or cell arrays, one above the other in square brackets. Side by side, they are not followed."""
        parts = [row[0].rows if isinstance(row[0], Opaque) else rows_of([row]) for row in rows if len(row) == 1]
        if len(parts) < len(rows) or not all(parts) or len({len(part[0]) for part in parts}) > 1:
            return ()
        self.charge(sum(map(len, parts)) * CELLS_IN_A_TEXT)
        return tuple(row for part in parts for row in part)

    def _matrix(self) -> Value:
        numbers, widths, lines = array("d"), [], []
        others: list[list[Value]] = []  # the rows that hold more than numbers
        while not self._tokens.accept("]"):
            line = self._tokens.next.line
            if row := self._tokens.accept("row"):
                numbers.extend(row.numbers)
                height, width = 1, len(row.numbers)
            else:
                cells = self._cells("]")
                if any(isinstance(cell, str | Opaque) for cell in cells):
                    others.append(cells)
                    continue
                block = operations.horzcat([numeric(cell) for cell in cells])
                if block.dtype == bool:
                    raise unsupported("a row of true and false values in square brackets", line)
                numbers.frombytes(block.astype(float).tobytes())
                height, width = block.shape
            check_cells(len(numbers))
            self.charge(height * width)
            widths += [width] * height
            lines += [line] * height
        if others:
            all_text = not numbers and all(is_text(cell) for row in others for cell in row)
            return Opaque(is_text=all_text, rows=self._stacked(others) if all_text else ())
        _check_rectangular(widths, lines)
        matrix = np.array(numbers).reshape(len(widths), widths[0] if widths else 0)
        self.last_literal = matrix, np.array(lines, np.int64)
        return matrix


def _struct_call(name: str, arguments: list[Value]) -> Value:
    match name, arguments:
        case "idx_dcline", []:
            return {column: scalar(number) for column, number in DCLINE_INDEX.items()}
        case "isfield", [dict() as struct, str() as field]:
            return scalar(field in struct)
        case "rmfield", [dict() as struct, str() as field] if field in struct:
            return {other: value for other, value in struct.items() if other != field}
        case "struct", _ if not any(isinstance(value, Opaque) for value in arguments):
            fields = {key: v for key, v in zip(arguments[::2], arguments[1::2], strict=False) if isinstance(key, str)}
            if 2 * len(fields) == len(arguments):
                return fields
    raise unsupported(f"{name} with these arguments")


def _check_rectangular(widths: list[int], lines: list[int]) -> None:
    for usual, _ in Counter(widths).most_common(1):
        for width, line in zip(widths, lines, strict=True):
            if width != usual:
                raise ReadError(f"this row has {width} cells, where other rows have {usual}; make them equal", line)
