"""One record of a grid file, whose fields are checked as they are read."""

import json
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from asse_cli.errors import some
from asse_cli.grid.labels import tidy
from asse_cli.grid.values import MAX_NESTING, ReadError, check_cells

CUT_SHORT = "The file may be cut short: copy or export it again"
_JSON_TEXT = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_FLAGS = {"true": True, "false": False, "1": True, "0": False, "1.0": True, "0.0": False}


@dataclass(frozen=True, slots=True)
class Record:
    """A field that is absent, null or blank takes the default, and is an error if there is none."""

    what: str  # how messages name it
    fields: Mapping[str, Any]
    line: int | None = None

    def error(self, problem: str) -> ReadError:
        return ReadError(f"{self.what}: {problem}", self.line)

    def unmodelled(self, what: str) -> ReadError:
        fix = "To solve without it, take it out of service in the file, or replace it with loads and generators"
        return self.error(f"asse does not model {what}. {fix}")

    def has(self, name: str) -> bool:
        return self.fields.get(name) not in (None, "")

    def text(self, name: str, default: str = "") -> str:
        value = self.fields.get(name)
        if not isinstance(value, str):
            return f"{value:.15g}" if isinstance(value, float) else str(value) if isinstance(value, int) else default
        return tidy(value) or default

    def limit(self, name: str, default: float | None = None) -> float:
        """A number that may be infinite."""
        value = self.fields.get(name)
        if value is None or value == "":
            if default is None:
                raise self.error(f"{name} is missing; give it a number")
            return default
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if number != number:
            raise self._wrong(name, "give it a number")
        return number

    def number(self, name: str, default: float | None = None) -> float:
        number = self.limit(name, default)
        if math.isinf(number) and number != default:
            raise self._wrong(name, "give it a finite number")
        return number

    def pair(self, real: str, imaginary: str) -> complex:
        """Such as P + jQ. Each is 0 by default."""
        return complex(self.number(real, 0.0), self.number(imaginary, 0.0))

    def positive(self, name: str, default: float | None = None) -> float:
        if (number := self.number(name, default)) <= 0:
            raise self._wrong(name, "give it a number above 0")
        return number

    def whole(self, name: str, default: int | None = None) -> int:
        if (number := self.number(name, default)) % 1 or abs(number) > 2**50:
            raise self._wrong(name, "give it a whole number of at most 15 digits")
        return int(number)

    def code(self, name: str, known: Collection[int], default: int | None = None) -> int:
        if (number := self.number(name, default)) not in known:
            raise self._wrong(name, f"use one of {some(list(known), 10)}")
        return int(number)

    def flag(self, name: str, default: bool) -> bool:
        if not self.has(name):
            return default
        if (flag := _FLAGS.get(self.text(name).lower())) is None:
            raise self._wrong(name, "use true or false")
        return flag

    def _wrong(self, name: str, fix: str) -> ReadError:
        return self.error(f"{name} is {tidy(str(self.fields.get(name))[:40])}; {fix}")


def parse_json(text: str, what: str | None = None) -> Any:
    """Plain data, within the limits on size. `what` names a text that is inside the file's own JSON. NaN is null."""
    if not what and not text.strip():
        raise ReadError(f"the file is empty. {CUT_SHORT}")
    structure = _JSON_TEXT.sub("", text)
    check_cells(structure.count(","))
    codes = np.frombuffer(structure.encode(errors="replace"), np.uint8) | 0x20  # which makes braces of brackets
    if (
        np.where(codes[(codes == ord("{")) | (codes == ord("}"))] == ord("{"), 1, -1).cumsum().max(initial=0)
        > MAX_NESTING
    ):
        raise ReadError(f"brackets are nested beyond the limit of {MAX_NESTING}")
    try:
        return json.loads(text, parse_constant=lambda name: None if name == "NaN" else float(name), strict=False)
    except ValueError as error:
        if what or not isinstance(error, json.JSONDecodeError):
            raise ReadError(f"{what or 'the file'} is not valid JSON. Export the file again") from None
        problem = error.msg.removesuffix(" at").removesuffix(" starting")
        raise ReadError(f"not valid JSON: {problem[0].lower()}{problem[1:]}. {CUT_SHORT}", error.lineno) from None
