"""Run the statements of a case file: assignments, MATPOWER's column names, and `if`. Any other is refused."""

from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Ints
from asse_cli.grid.columns import INDEX_FUNCTIONS
from asse_cli.grid.matlab.expressions import Expressions
from asse_cli.grid.matlab.operations import CONSTANTS, numeric, scalar, write_cells
from asse_cli.grid.matlab.tokens import Tokens
from asse_cli.grid.matlab.values import MAX_NESTING, MatlabError, Struct, Value

_BLOCKS = ("if", "for", "parfor", "while", "switch", "try", "function")
_ENDS = ("end", "endif", "endfunction")  # the last two are Octave's
_CLAUSES = ("elseif", "else", *_ENDS)
_CELLS_IN_A_FIELD = 1000  # what copying one field of a struct costs, in cells of a matrix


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
        self._expressions = Expressions(self._tokens, self._script.variables)
        self._returned = False

    def run(self) -> Script:
        try:
            if self._keyword("function"):
                self._header()
            self._block(depth=0)
            if not self._returned:
                if self._script.outputs:
                    self._keyword(*_ENDS)
                self._skip_separators()
                if self._tokens.next.kind != "eof":
                    raise self._tokens.unexpected("the end of the file")
        except MatlabError as error:
            error.line = error.line or self._tokens.next.line
            raise
        return self._script

    def _skip_separators(self) -> None:
        while self._tokens.accept(";", ","):
            pass

    def _at(self, *keywords: str) -> bool:
        self._skip_separators()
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
            tokens.expect(")")

    def _block(self, depth: int) -> None:
        while not self._returned and not self._at(*_CLAUSES) and self._tokens.next.kind != "eof":
            if self._keyword("if"):
                self._if(depth + 1)
            elif self._keyword("return"):
                self._returned = True
            else:
                self._statement()
                if self._tokens.next.kind not in (";", ",", "eof"):
                    raise self._tokens.unexpected("the end of the statement")

    def _if(self, depth: int) -> None:
        if depth > MAX_NESTING:
            raise MatlabError(f"blocks are nested beyond the limit of {MAX_NESTING}")
        line, done = self._tokens.next.line, False
        clause: str | None = "if"
        while clause not in _ENDS and not self._returned:
            if clause is None:
                raise MatlabError("this 'if' is not closed; add its 'end'", line)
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

    def _skip_block(self) -> None:
        """Pass over statements that do not run. Words inside brackets, and names of fields, are not keywords."""
        brackets, blocks, last = 0, 0, ";"
        while (token := self._tokens.next).kind != "eof":
            if token.kind == "name" and not brackets and last != ".":
                if token.text in _CLAUSES and not blocks:
                    return
                blocks += (token.text in _BLOCKS) - (token.text in _ENDS)
            brackets += (token.kind in ("(", "[", "{")) - (token.kind in (")", "]", "}"))
            last = self._tokens.take().kind

    def _statement(self) -> None:
        tokens, variables = self._tokens, self._script.variables
        if self._keyword("define_constants"):
            for constants in INDEX_FUNCTIONS.values():
                variables.update({name: scalar(number) for name, number in constants.items()})
                self._expressions.charge(_CELLS_IN_A_FIELD * len(constants))
        elif tokens.accept("["):
            names = self._names()
            tokens.expect("=")
            numbers = INDEX_FUNCTIONS.get(tokens.expect("name").text, {}).values()
            if not 0 < len(names) <= len(numbers):
                raise MatlabError(f"several names can be set only to what one of {', '.join(INDEX_FUNCTIONS)} returns")
            variables.update(zip(names, map(scalar, numbers), strict=False))
            if tokens.accept("("):
                tokens.expect(")")
        else:
            self._assignment()

    def _assignment(self) -> None:
        tokens, script = self._tokens, self._script
        if tokens.next.kind != "name":
            raise tokens.unexpected("an assignment, such as mpc.baseMVA = 100")
        line, path = tokens.next.line, [tokens.take().text]
        while tokens.accept(".") and len(path) <= MAX_NESTING:
            path.append(tokens.expect("name").text)
        name, owner = ".".join(path), self._owner(path)
        if path[0] in CONSTANTS or tokens.next.kind not in ("=", "(" if path[-1] in owner else "="):
            raise MatlabError(
                f"the statement that starts with {name[:60]} is not supported: a case file may set matrices and change "
                "their cells. Remove it, or run the file in MATLAB or Octave and write the result with savecase",
                line,
            )
        if tokens.accept("("):
            matrix = numeric(owner[path[-1]])
            subscripts = self._expressions.subscripts(matrix)
            tokens.expect("=")
            self._expressions.charge(write_cells(matrix, subscripts, numeric(self._expressions.evaluate())))
            return
        tokens.expect("=")
        value = self._expressions.evaluate()
        literal, row_lines = self._expressions.last_literal
        script.lines[name], script.row_lines[name] = line, row_lines if value is literal else row_lines[:0]
        for depth in range(1, len(path)):
            script.lines.setdefault(".".join(path[:depth]), line)
        owner[path[-1]] = self._copy(value, len(path))

    def _owner(self, path: list[str]) -> Struct:
        """The struct that holds the last name of the path, made if need be."""
        owner = self._script.variables
        for name in path[:-1]:
            inner = owner.setdefault(name, {})
            if isinstance(inner, np.ndarray) and not inner.size:
                inner = owner[name] = {}
            if not isinstance(inner, dict):
                raise MatlabError(f"{name} is not a struct, so it has no fields")
            owner = inner
        return owner

    def _copy(self, value: Value, depth: int) -> Value:
        """No two names share a matrix, so cells can be changed in place."""
        if isinstance(value, dict):
            if depth > MAX_NESTING:
                raise MatlabError(f"structs are nested beyond the limit of {MAX_NESTING}")
            self._expressions.charge(_CELLS_IN_A_FIELD * len(value))
            return {name: self._copy(field, depth + 1) for name, field in value.items()}
        if isinstance(value, np.ndarray):
            self._expressions.charge(value.size)
            return value.copy()
        return value
