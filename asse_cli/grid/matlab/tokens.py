"""Split MATLAB text into tokens.

Inside square brackets and braces, spaces and line ends become the "," and ";" that they stand for, so `[1 -2]` has two
cells and `[1 - 2]` has one. Elsewhere a line end is a ";".
"""

import re
from array import array
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from asse_cli.grid.values import MAX_NESTING, WORKAROUND, ReadError

MAX_TOKENS = 2_000_000  # a row of plain numbers counts as one

# Commands that change no variable's value. They may be written without brackets, as in `close all`.
HOUSEKEEPING = (
    *("clear", "clearvars", "clc", "clf", "close", "format", "warning", "echo", "more", "tic", "toc", "addpath"),
    *("disp", "display", "fprintf", "printf", "save", "savecase"),
)

_TOKEN = re.compile(
    r"""(?P<gap>(?:[ \t]++|\.\.\..*+\n?|[%\#].*+)*+)
    (?:(?P<number>(?:[0-9]++(?:\.(?![*/^'.])[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?)
    |(?P<name>[A-Za-z][A-Za-z0-9_]*+)
    |(?P<symbol>\.[*/^']|[<>=~!]=|&&|\|\||[-+*/^<>=~&|:,;.'"()\[\]{}\n])
    |(?P<other>.)
    |(?P<eof>\Z))""",
    re.VERBOSE,
)
_STRINGS = {quote: re.compile(f"{quote}((?:[^{quote}\n]|{quote}{quote})*+){quote}") for quote in "'\""}
_PLAIN_ROW = re.compile(r"([-+0-9.eEInf \t,]{1,100000}+)(?:;?[ \t]*+(?:%.*+)?(\n)|;)")
_DECIMAL_COMMA, _SPACE_BETWEEN = re.compile(r"[0-9],[0-9]"), re.compile(r"[0-9][ \t]++[-+.0-9]")
_BLOCK_MARK = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)
_COMMAND_WORDS = re.compile(r"[ \t]++(?![=(]|\.\.\.)((?:'[^'\n]*+'|[^,;%#\n])++)")
_CLOSER = {"(": ")", "[": "]", "{": "}"}
_ENDS_VALUE = frozenset(("number", "name", "string", ")", "]", "}", "'", ".'"))
_STARTS_VALUE = frozenset(("number", "name", "(", "[", "{", "'", '"', "~"))


class Token(NamedTuple):
    kind: str  # "number", "name", "string", "row", "words" (of a command), "other", "eof", or the symbol itself
    text: str
    line: int
    numbers: Sequence[float] = ()  # of a "row": a whole row of plain numbers, which is most of any case file


def tokenize(text: str) -> Iterator[Token]:
    """The tokens of a text whose lines end in a line feed. The last is "eof"."""
    text = _without_block_comments(text)
    position, line, last = 0, 1, ";"
    opened: list[Token] = []
    for _ in range(MAX_TOKENS):
        inside = opened[-1].kind if opened else ""
        at_row_start = inside == "[" and last in ("[", ";")
        if at_row_start and (row := _PLAIN_ROW.match(text, position)) and (numbers := _numbers(row[1], line)):
            yield Token("row", row[1], line, numbers)
            position, line, last = row.end(), line + bool(row[2]), ";"
            continue
        match = _TOKEN.match(text, position)
        assert match  # `other` and `eof` take whatever is left
        assert match.lastgroup
        word, position, line = match[match.lastgroup], match.end(), line + match["gap"].count("\n")
        kind = word.replace("!", "~") if match.lastgroup == "symbol" else match.lastgroup
        if inside in ("[", "{") and match["gap"] and last in _ENDS_VALUE and _starts_cell(kind, text, position):
            yield Token(last := ",", " ", line)
        if kind == '"' or (kind == "'" and last not in _ENDS_VALUE):
            if not (string := _STRINGS[kind].match(text, position - 1)):
                raise ReadError(f"a string has no closing {kind}", line)
            kind, word, position = "string", string[1].replace(2 * kind, kind), string.end()
        token = Token(";" if kind == "\n" else kind, word, line)
        _follow_brackets(opened, token)
        yield token
        if kind == "eof":
            return
        starts_command = kind == "name" and word in HOUSEKEEPING and not opened and last in (";", ",")
        if starts_command and (words := _COMMAND_WORDS.match(text, position)):
            yield Token("words", words[1], line)
            position = words.end()
        line, last = line + (kind == "\n"), token.kind
    raise ReadError(f"the file is over the limit of {MAX_TOKENS:,} rows, names and operators", line)


def _numbers(row: str, line: int) -> Sequence[float]:
    """The cells of a row that holds only numbers. Any other row gives none, and is read token by token."""
    if "," in row:
        if (comma := _DECIMAL_COMMA.search(row)) and _SPACE_BETWEEN.search(row):
            raise ReadError(
                f"the comma in '{comma[0]}' looks like a decimal comma or a thousands separator, and MATLAB would "
                "start a new cell there; write 1234.5, and separate a row's cells all in one way",
                line,
            )
        if re.search(r",[ \t]*+,", row):
            return ()
    try:
        return array("d", map(float, row.replace(",", " ").split()))
    except ValueError:
        return ()


def _starts_cell(kind: str, text: str, after: int) -> bool:
    """After a space, a sign starts a new cell only if it touches what follows."""
    return kind in _STARTS_VALUE or (kind in ("+", "-") and not text.startswith((" ", "\t"), after))


def _follow_brackets(opened: list[Token], token: Token) -> None:
    if token.kind in _CLOSER:
        opened.append(token)
        if len(opened) > MAX_NESTING:
            raise ReadError(f"brackets are nested beyond the limit of {MAX_NESTING}", token.line)
    elif token.kind in _CLOSER.values():
        if not opened or _CLOSER[opened.pop().kind] != token.kind:
            raise ReadError(f"this '{token.kind}' closes nothing; check the brackets before it", token.line)
    elif opened and (token.kind in ("eof", "=") or (token.kind == ";" and opened[-1].kind == "(")):
        bracket = opened[-1]
        raise ReadError(f"this '{bracket.kind}' is not closed; add its '{_CLOSER[bracket.kind]}'", bracket.line)


def _without_block_comments(text: str) -> str:
    """Blank each `%{` … `%}` block, keeping its line ends. Each mark stands alone on its line, and blocks may nest."""
    kept, depth, start = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        if mark[1] == "{":
            if not depth:
                kept.append(text[start : mark.start()])
                start = mark.start()
            depth += 1
        elif depth:
            depth -= 1
            if not depth:
                kept.append("\n" * text.count("\n", start, mark.end()))
                start = mark.end()
    if depth:
        raise ReadError("this block comment is not closed; add a line '%}'", text.count("\n", 0, start) + 1)
    return "".join([*kept, text[start:]])


class Tokens:
    """A cursor on the tokens of a text."""

    def __init__(self, text: str) -> None:
        self._rest = tokenize(text)
        self._returned: deque[Token] = deque()
        self.next = next(self._rest)

    def take(self) -> Token:
        token, self.next = self.next, self._returned.popleft() if self._returned else next(self._rest, self.next)
        return token

    def put_back(self, tokens: Sequence[Token]) -> None:
        """Make these the next to be read."""
        self._returned.extendleft(reversed([*tokens, self.next]))
        self.take()

    def take_until(self, *kinds: str) -> list[Token]:
        """The tokens before the next of these kinds, other than one in brackets that they open."""
        taken, depth = [], 0
        while self.next.kind != "eof" and (depth or self.next.kind not in kinds):
            depth += (self.next.kind in _CLOSER) - (self.next.kind in _CLOSER.values())
            taken.append(self.take())
        return taken

    def accept(self, *kinds: str) -> Token | None:
        return self.take() if self.next.kind in kinds else None

    def expect(self, kind: str) -> Token:
        if self.next.kind != kind:
            raise self.unexpected("a name" if kind == "name" else f"'{kind}'")
        return self.take()

    def unexpected(self, expected: str) -> ReadError:
        found = {"": "the end of the file", "\n": "the end of the line"}.get(self.next.text, repr(self.next.text[:40]))
        if self.next.kind == "other" and not " " < self.next.text <= "~":
            return ReadError(f"the character {found} has no meaning here; remove or retype it", self.next.line)
        fix = f"Correct it. If it is valid MATLAB, it is not supported in a case file: {WORKAROUND}"
        return ReadError(f"expected {expected}, but found {found}. {fix}", self.next.line)
