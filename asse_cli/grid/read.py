"""Read a network: a PYPOWER built-in by name, or a MATPOWER file."""

import re
from pathlib import Path

import numpy as np

from asse_cli.errors import InputError, suggest
from asse_cli.grid.builtin import BUILTIN_CASES, builtin_fields
from asse_cli.grid.case import Case
from asse_cli.grid.convert import to_network
from asse_cli.grid.network import Network

_STATEMENT = re.compile(r"\s*(?:function.*|mpc\.(\w+)\s*=\s*(?:\[([^\]]*)\]|\{[^}]*\}|'.*'|([\d.]+))\s*;?)\s*")


def read_case(case: str | Path) -> Network:
    """A string that is one of `BUILTIN_CASES` names that case; anything else is a path."""
    if isinstance(case, str) and case in BUILTIN_CASES:
        fields = {name: np.array(value, float, ndmin=2) for name, value in builtin_fields(case).items()}
        return to_network(Case(case, case, fields))
    path = Path(case)
    if not path.is_file():
        raise InputError(f"{case}: no such file or built-in case{suggest(str(case), BUILTIN_CASES)}")
    text, position, fields = re.sub("%.*", "", path.read_text("latin-1")), 0, {}
    while match := _STATEMENT.match(text, position):
        position, cells = match.end(), match[2] or match[3]
        if cells:
            try:
                fields[match[1]] = np.array([row.split() for row in re.split("[;\n]", cells) if row.strip()], float)
            except ValueError:
                raise InputError(f"{path}: mpc.{match[1]} is not a matrix of plain numbers") from None
    if position < len(text):
        line = text.count("\n", 0, position) + 1
        raise InputError(f"{path}, line {line}: only plain matrices can be read")
    return to_network(Case(path.stem, str(path), fields))
