"""Run the statements of a case file: assignments, MATPOWER's column names, `if` and `for`. Most others are refused."""

import re
from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Ints
from asse_cli.grid.columns import INDEX_FUNCTIONS
from asse_cli.grid.matlab.expressions import Expressions
from asse_cli.grid.matlab.operations import CONSTANTS, deleted, grown, numeric, scalar, write_cells
from asse_cli.grid.matlab.tokens import HOUSEKEEPING, Token, Tokens
from asse_cli.grid.values import MAX_NESTING, Array, Opaque, ReadError, Rows, Struct, Value, is_text, unsupported

_BLOCKS = ("if", "for", "parfor", "while", "switch", "try", "function")
_ENDS = ("end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction")  # MATLAB's, then Octave's
_CLAUSES = ("elseif", "else", *_ENDS)
_CELLS_IN_A_FIELD = 1000  # what copying one field of a struct costs, in cells of a matrix
_CELLS_IN_A_TOKEN = 100  # and reading one token of a loop again


@dataclass(frozen=True)
class Script:
    """What a file has set. Lines are keyed by the name as it is written, such as "mpc.bus"."""

    outputs: list[str]  # of its function; none if it has no function line
    variables: Struct
    lines: dict[str, int]
    row_lines: dict[str, Ints]


def run(text: str) -> Script:
    return _Interpreter(text).run()


class _Interpreter:
    def __init__(self, text: str) -> None:
        self._tokens, self._script = Tokens(text), Script([], {}, {}, {})
        if self._keyword("function"):
            self._header()
        self._expressions = Expressions(self._tokens, self._script.variables, len(self._script.outputs))
        self._returned = False

    def run(self) -> Script:
        try:
            self._block(depth=0)
            if not self._returned:
                self._keyword(*_ENDS if self._script.outputs else ())
                if not self._at("function") and self._tokens.next.kind != "eof":  # nothing can call a local function
                    raise self._tokens.unexpected("the end of the file")
        except ReadError as error:
            error.line = error.line or self._tokens.next.line
            raise
        return self._script

    def _at(self, *keywords: str) -> bool:
        """Whether the next statement starts with one of these."""
        while self._tokens.accept(";", ","):
            pass
        return self._tokens.next.kind == "name" and self._tokens.next.text in keywords

    def _keyword(self, *keywords: str) -> str | None:
        return self._tokens.take().text if self._at(*keywords) else None

    def _names(self) -> list[str]:
        """Read from after "[" to after "]"."""
        names = []
        while not self._tokens.accept("]"):
            names.append((self._tokens.accept("~") or self._tokens.expect("name")).text)
            self._tokens.accept(",")
        return names

    def _header(self) -> None:
        tokens = self._tokens
        self._script.outputs.extend(self._names() if tokens.accept("[") else [tokens.expect("name").text])
        tokens.expect("=")
        while tokens.accept("name", "number", "-", "."):  # MATLAB goes by the file's name, whatever stands here
            pass
        if tokens.accept("("):
            tokens.take_until(")")  # parameters stay unset
            tokens.expect(")")

    def _block(self, depth: int) -> None:
        if depth > MAX_NESTING:
            raise ReadError(f"blocks are nested beyond the limit of {MAX_NESTING}")
        while not self._returned and not self._at(*_CLAUSES, "function") and self._tokens.next.kind != "eof":
            if self._keyword("if"):
                self._if(depth + 1)
            elif self._keyword("for"):
                self._for(depth + 1)
            elif self._keyword("return"):
                self._returned = True
            else:
                self._statement()
                if self._tokens.next.kind not in (";", ",", "eof"):
                    raise self._tokens.unexpected("the end of the statement")

    def _for(self, depth: int) -> None:
        name = self._tokens.expect("name")
        self._tokens.expect("=")
        values, body = numeric(self._expressions.evaluate()).copy(), self._skip_block()
        if not self._at(*_ENDS):
            raise ReadError("this 'for' is not closed; add its 'end'", name.line)
        for column in values.T if values.size else ():
            self._expressions.charge(_CELLS_IN_A_TOKEN * (len(body) + 1))
            self._script.variables[name.text] = column[:, None].copy()
            self._tokens.put_back(body)
            self._block(depth)
            if self._returned:
                return
        self._keyword(*_ENDS)

    def _if(self, depth: int) -> None:
        line, done = self._tokens.next.line, False
        clause: str | None = "if"
        while clause not in _ENDS and not self._returned:
            if clause is None:
                raise ReadError("this 'if' is not closed; add its 'end'", line)
            if not done and (clause == "else" or self._condition()):
                self._block(depth)
                done = True
            else:
                self._skip_block()
            clause = self._keyword(*_CLAUSES)

    def _condition(self) -> bool:
        value = numeric(self._expressions.evaluate())
        self._expressions.charge(value.size)
        return bool(value.size and value.all())

    def _skip_block(self) -> list[Token]:
        """Pass over statements, and return them. Words inside brackets, and names of fields, are not keywords."""
        tokens, skipped, depth = self._tokens, self._tokens.take_until("name"), 0
        while (name := tokens.next).kind != "eof":
            if not skipped or skipped[-1].kind != ".":
                if name.text in _CLAUSES and not depth:
                    break
                depth += (name.text in _BLOCKS) - (name.text in _ENDS)
            skipped += [tokens.take(), *tokens.take_until("name")]
        return skipped

    def _statement(self) -> None:
        tokens, variables = self._tokens, self._script.variables
        if self._keyword("define_constants"):
            self._expressions.arguments()
            for constants in INDEX_FUNCTIONS.values():
                variables.update({name: scalar(number) for name, number in constants.items()})
                self._expressions.charge(_CELLS_IN_A_FIELD * len(constants))
        elif tokens.accept("["):
            self._multiple_assignment()
        else:
            self._assignment()

    def _multiple_assignment(self) -> None:
        names = self._names()
        self._tokens.expect("=")
        function = self._tokens.expect("name").text
        numbers = list(INDEX_FUNCTIONS.get(function, {}).values())
        if numbers:
            self._expressions.arguments()
        elif function == "size" and len(names) == 2 and len(arguments := self._expressions.arguments()) == 1:
            numbers = list(numeric(arguments[0]).shape)
        if not 0 < len(names) <= len(numbers):
            raise unsupported(f"taking {len(names)} values from {function}")
        self._script.variables.update(zip(names, map(scalar, numbers), strict=False))

    def _housekeeping(self, command: str) -> None:
        """Nothing is shown or saved. Only `clear` has an effect."""
        arguments = self._tokens.take_until(";", ",")
        if any(token.kind == "=" for token in arguments):
            raise unsupported(f"a variable named {command}")
        if command in ("clear", "clearvars"):
            words = [word for token in arguments if token.kind not in "()," for word in token.text.split()]
            if not all(word.isidentifier() or word == "-all" for word in words):
                raise unsupported(f"{command} with options or wildcards")
            variables = self._script.variables
            for name in words if words and words[0] not in ("all", "-all", "variables") else list(variables):
                variables.pop(name, None)

    def _assignment(self) -> None:
        tokens, script = self._tokens, self._script
        if tokens.next.kind != "name":
            raise tokens.unexpected("an assignment, such as mpc.baseMVA = 100")
        line, path = tokens.next.line, [tokens.take().text]
        if path[0] in HOUSEKEEPING and path[0] not in script.variables and tokens.next.kind not in ("=", "."):
            self._housekeeping(path[0])
            return
        while tokens.accept(".") and len(path) <= MAX_NESTING:
            path.append(tokens.expect("name").text)
        name, parent = ".".join(path), self._parent_struct(path)
        subscripts = tokens.take_until("=", ";", ",")
        if not subscripts and tokens.next.kind != "=" and path[-1] in parent:
            return  # MATLAB shows the value
        if path[0] in CONSTANTS or tokens.next.kind != "=" or (subscripts and subscripts[0].kind not in "({"):
            raise unsupported(f"the statement that starts with {name[:60]}", line)
        for depth in range(1, len(path) + 1):
            script.lines.setdefault(".".join(path[:depth]), line)
        if subscripts and subscripts[0].kind == "(" and not isinstance(parent.get(path[-1]), Opaque):
            tokens.put_back(subscripts[1:])
            parent[path[-1]] = self._indexed_assignment(name, numeric(parent.get(path[-1], np.zeros((0, 0)))), line)
            return
        tokens.expect("=")
        value = self._expressions.evaluate()
        if subscripts:  # of a cell array
            before = parent.get(path[-1], Opaque(is_empty=True))
            rows = _with_entry(before, [token.text for token in subscripts], value)
            self._expressions.charge(len(rows))
            value = Opaque(is_text=is_text(value) and is_text(before), rows=rows)
        literal, row_lines = self._expressions.last_literal
        script.lines[name], script.row_lines[name] = line, row_lines if value is literal else row_lines[:0]
        parent[path[-1]] = self._copy(value, len(path))

    def _indexed_assignment(self, name: str, matrix: Array, line: int) -> Array:
        """Read from after "(": the matrix with cells written or added, or with rows or columns deleted."""
        subscripts = self._expressions.subscripts(matrix)
        self._tokens.expect("=")
        values = numeric(self._expressions.evaluate())
        lines = self._script.row_lines.get(name, np.zeros(0, np.int64))
        if values.shape == (0, 0):
            axis, places = deleted(matrix, subscripts)
            changed = np.delete(matrix, places, axis)
            lines = lines if axis else np.delete(lines, places[places < len(lines)])
        else:
            changed = grown(matrix, subscripts, values)
            self._expressions.charge(write_cells(changed, subscripts, values))
            if len(lines) == len(matrix) < len(changed):
                lines = np.append(lines, [line] * (len(changed) - len(matrix)))
        self._expressions.charge(0 if changed is matrix else matrix.size + changed.size)
        self._script.row_lines[name] = lines
        return changed

    def _parent_struct(self, path: list[str]) -> Struct:
        """The struct that holds the last name of the path, made if need be."""
        parent = self._script.variables
        for name in path[:-1]:
            inner = parent.setdefault(name, {})
            if isinstance(inner, np.ndarray) and not inner.size:
                inner = parent[name] = {}
            if not isinstance(inner, dict):
                raise ReadError(f"{name} is not a struct, so it has no fields; give one of the two another name")
            parent = inner
        return parent

    def _copy(self, value: Value, depth: int) -> Value:
        """No two names share a matrix, so cells can be changed in place."""
        if isinstance(value, dict):
            if depth > MAX_NESTING:
                raise ReadError(f"structs are nested beyond the limit of {MAX_NESTING}")
            self._expressions.charge(_CELLS_IN_A_FIELD * len(value))
            return {name: self._copy(field, depth + 1) for name, field in value.items()}
        if isinstance(value, np.ndarray):
            self._expressions.charge(value.size)
            return value.copy()
        return value


def _with_entry(names: Value, subscripts: list[str], value: Value) -> Rows:
    """A list of names after `{3} = 'text'` or `{end+1} = 'text'`. After any other change, they are not known."""
    if not isinstance(names, Opaque) or not (names.rows or names.is_empty) or not isinstance(value, str):
        return ()
    rows = tuple(zip(*names.rows, strict=True)) if len(names.rows) == 1 else names.rows
    found = re.fullmatch(r"\{(\d{1,9}|end\+1)(,1)?\}", "".join(subscripts))
    place = -1 if not found else len(rows) if found[1] == "end+1" else int(found[1]) - 1
    if not 0 <= place <= len(rows) or (rows and len(rows[0]) > 1):
        return ()
    return (*rows[:place], (value,), *rows[place + 1 :])
