"""Read a network: a PYPOWER built-in by name, or a MATPOWER file."""

from contextlib import suppress
from dataclasses import replace
from os.path import isdir, isfile  # unlike Path's methods, these take any name without raising
from pathlib import Path

import numpy as np

from asse_cli.errors import InputError, suggest
from asse_cli.grid.builtin import BUILTIN_CASES, builtin_fields
from asse_cli.grid.case import Case
from asse_cli.grid.checks import faults, refuse_file_faults
from asse_cli.grid.convert import to_network
from asse_cli.grid.files import read_file
from asse_cli.grid.network import Network


def read_case(case: str | Path) -> Network:
    """A case that is to be solved as it stands."""
    network = read_as_written(case)
    refuse_file_faults(network, str(case))
    return replace(network, faults=())


def read_as_written(case: str | Path) -> Network:
    """A case with its `faults`, for `apply_edits` to judge.

    A string that is one of `BUILTIN_CASES` names that case; anything else is a path.
    """
    if isinstance(case, str) and case in BUILTIN_CASES:
        found = Case(
            case, case, {name: np.array(value, float, ndmin=2) for name, value in builtin_fields(case).items()}
        )
    elif isfile(case):  # noqa: PTH113
        found = read_file(Path(case))
    else:
        raise InputError(f"{case}: {_absence(Path(case))}")
    network = to_network(found)
    every = (*network.faults, *faults(network))
    return replace(network, faults=tuple(replace(fault, line=found.line(fault.matrix, fault.row)) for fault in every))


def _absence(path: Path) -> str:
    if isdir(path):  # noqa: PTH112
        return "is a folder; name a MATPOWER .m or .mat file"
    with suppress(OSError, ValueError):
        nearby = [file.name for file in path.parent.iterdir() if file.suffix.lower() in (".m", ".mat")]
        if hint := suggest(path.name, [*nearby, *BUILTIN_CASES]):
            return f"no such file or built-in case{hint}"
    return f"no such file, and the built-in cases are {', '.join(BUILTIN_CASES)}"
