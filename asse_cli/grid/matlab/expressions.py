"""Evaluate MATLAB expressions as they are parsed."""

from array import array
from collections import Counter
from collections.abc import Callable

import numpy as np

from asse_cli.arrays import Ints
from asse_cli.errors import suggest
from asse_cli.grid.matlab import operations
from asse_cli.grid.matlab.operations import CONSTANTS, FUNCTIONS, Subscript, numeric, scalar
from asse_cli.grid.matlab.tokens import Tokens
from asse_cli.grid.matlab.values import Array, MatlabError, Opaque, Struct, Value, check_cells

MAX_COMPUTED_CELLS = 100_000_000  # in the whole file, which bounds both time and memory

_RANGE = 5
_PRECEDENCE = {
    **{"||": 0, "&&": 1, "|": 2, "&": 3, ":": _RANGE},
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "~="), 4),
    **dict.fromkeys(("+", "-"), 6),
    **dict.fromkeys(("*", "/", ".*", "./"), 7),
}


class Expressions:
    def __init__(self, tokens: Tokens, variables: Struct) -> None:
        self._tokens, self._variables = tokens, variables
        self._ends: list[int] = []  # what `end` means in each open subscript
        self._ends_read = 0
        self._computed = 0
        self.last_literal: tuple[Value, Ints] = ("", np.zeros(0, np.int64))  # the last [...], and its rows' lines

    def evaluate(self, lowest: int = 0) -> Value:
        """Read an expression whose operators have at least this precedence."""
        value = self._signed(self._power)
        while (precedence := _PRECEDENCE.get(self._tokens.next.kind, -1)) >= lowest:
            operator = self._tokens.take().kind
            left, right = numeric(value), numeric(self.evaluate(precedence + 1))
            if precedence != _RANGE:
                value = operations.operate(operator, left, right)
            elif self._tokens.accept(":"):
                value = operations.colon(left, right, numeric(self.evaluate(_RANGE + 1)))
            else:
                value = operations.colon(left, scalar(1), right)
            self.charge(value.size)
        return value

    def subscripts(self, matrix: Array) -> list[Subscript]:
        """Read from after "(" to after ")"."""
        subscripts: list[Subscript] = []
        ends_read = self._ends_read
        while not subscripts or self._tokens.accept(","):
            self._ends.append(matrix.shape[1] if subscripts else len(matrix))
            subscript = None if self._tokens.accept(":") else numeric(self.evaluate())
            subscripts.append(subscript)
            length = self._ends.pop()
            self.charge(length if subscript is None else subscript.size)
        self._tokens.expect(")")
        if len(subscripts) == 1 and self._ends_read > ends_read and len(matrix) != matrix.size:
            raise MatlabError("'end' needs both a row and a column here, as in x(1, end)")
        self._ends_read = ends_read
        return subscripts

    def charge(self, cells: int) -> None:
        self._computed += cells
        if self._computed > MAX_COMPUTED_CELLS:
            raise MatlabError(f"the file's statements compute more than the limit of {MAX_COMPUTED_CELLS:,} cells")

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
            elif not isinstance(value, Opaque):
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
            self._ends_read += 1
            return scalar(self._ends[-1])
        if name in CONSTANTS:
            return scalar(CONSTANTS[name])
        if name not in FUNCTIONS:
            if self._tokens.next.kind == "(":
                raise MatlabError(
                    f"{name} is not a variable, nor one of the supported functions: {', '.join(FUNCTIONS)}"
                )
            hint = "; call define_constants first" if name.isupper() else ""
            raise MatlabError(f"{name} is not defined{suggest(name, self._variables) or hint}")
        self._tokens.expect("(")
        arguments = [numeric(self.evaluate())]
        while self._tokens.accept(","):
            arguments.append(numeric(self.evaluate()))
        self._tokens.expect(")")
        result = operations.call(name, arguments)
        self.charge(result.size + (arguments[0].size if name == "find" else 0))
        return result

    def _variable(self, name: str) -> Value:
        value = self._variables[name]
        while self._tokens.accept("."):
            field = self._tokens.expect("name").text
            if not isinstance(value, dict) or field not in value:
                raise MatlabError(f"{name} has no field {field} at this point")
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
        count = 0
        while not self._tokens.accept("}"):
            count += len(self._cells("}"))
        return Opaque(is_empty=not count)

    def _matrix(self) -> Value:
        numbers, widths, lines, has_text = array("d"), [], [], False
        while not self._tokens.accept("]"):
            line = self._tokens.next.line
            if row := self._tokens.accept("row"):
                numbers.extend(row.numbers)
                height, width = 1, len(row.numbers)
            else:
                cells = self._cells("]")
                if any(isinstance(cell, str) for cell in cells):
                    has_text = True
                    continue
                block = operations.side_by_side([numeric(cell) for cell in cells])
                if block.dtype == bool:
                    raise MatlabError("true and false values in square brackets are not supported; use find", line)
                numbers.frombytes(block.astype(float).tobytes())
                height, width = block.shape
            check_cells(len(numbers))
            self.charge(height * width)
            widths += [width] * height
            lines += [line] * height
        if has_text:
            return Opaque()
        _check_rectangular(widths, lines)
        matrix = np.array(numbers).reshape(len(widths), widths[0] if widths else 0)
        self.last_literal = matrix, np.array(lines, np.int64)
        return matrix


def _check_rectangular(widths: list[int], lines: list[int]) -> None:
    for usual, _ in Counter(widths).most_common(1):
        for width, line in zip(widths, lines, strict=True):
            if width != usual:
                raise MatlabError(f"this row has {width} cells, where other rows have {usual}; make them equal", line)
