"""Read MATPOWER cases, in either version of the format: `.m` and `.mat` files, and those that come with PYPOWER."""

import re
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from asse_cli.grid.case import Case
from asse_cli.grid.matlab.binary import read_variables
from asse_cli.grid.matlab.statements import Script, run
from asse_cli.grid.text import decode
from asse_cli.grid.unmodelled import warn_of_results
from asse_cli.grid.values import ReadError

BUILTIN_CASES = (
    *("case4gs", "case6ww", "case9", "case9Q", "case9target", "case14", "case24_ieee_rts"),
    *("case30", "case30Q", "case30pwl", "case39", "case57", "case118", "case300"),
)

VERSION_1_OUTPUTS = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")  # the first four, or all six
VERSION_1_COLUMNS = {"gen": 10, "branch": 11}  # what follows them is the result of a solve
VERSION_1_WIDEST = {"gen": 14, "branch": 17}  # with those results
VERSION_2_BRANCH_COLUMNS = 13

_COLUMN_NAMES = re.compile(r"%column_names%(.{0,10000}+)\n\s*+(?:\w++\.)?(\w++)")


def builtin_fields(name: str) -> dict[str, Any]:
    return getattr(import_module(f"pypower.{name}"), name)()


def read_builtin(path: Path, _: bytes) -> Case:
    fields = {name: np.array(value, float, ndmin=2) for name, value in builtin_fields(path.name).items()}
    return Case(path.name, path.name, fields)


def read_binary(path: Path, data: bytes) -> Case:
    return _in_version_2(_case_in(Script([], read_variables(data), {}, {}), path))


def read_script(path: Path, data: bytes) -> Case:
    text = decode(data)
    names = {field: header.replace(",", " ").split() for header, field in _COLUMN_NAMES.findall(text)}
    return _in_version_2(replace(_case_in(run(text), path), column_names=names))


def _case_in(script: Script, path: Path) -> Case:
    """The case is the struct that the function returns, or the only one with a bus matrix, or separate variables."""
    variables, outputs = script.variables, script.outputs
    if len(outputs) not in (0, 1, 4, 6):
        raise ReadError(f"the function must return one struct, or {', '.join(VERSION_1_OUTPUTS)}")
    if unset := [name for name in outputs if name not in variables]:
        raise ReadError(f"the function returns {unset[0]}, but never sets it")
    if len(outputs) > 1:
        written = dict(zip(VERSION_1_OUTPUTS, outputs, strict=False))
        fields = {field: variables[name] for field, name in written.items()}
    else:
        structs = outputs or [name for name, value in variables.items() if isinstance(value, dict) and "bus" in value]
        if len(structs) > 1 and "mpc" not in structs:
            raise ReadError(f"it holds several cases ({', '.join(structs[:5])}); keep one, or name it mpc")
        prefix = "mpc" if "mpc" in structs else "".join(structs)
        struct = variables[prefix] if structs else variables
        if not isinstance(struct, dict):
            raise ReadError(f"the function returns {prefix}, which is not a struct with the fields of a case")
        fields, written = struct, {field: f"{prefix}.{field}".removeprefix(".") for field in struct}
    lines = {field: script.lines[name] for field, name in written.items() if name in script.lines}
    row_lines = {field: script.row_lines[name] for field, name in written.items() if name in script.row_lines}
    return Case(path.stem, str(path), fields, lines, row_lines, is_struct=fields is not variables)


def _fits_version_1(matrix: str, width: int) -> bool:
    return width <= VERSION_1_WIDEST[matrix] and (matrix, width) != ("branch", VERSION_2_BRANCH_COLUMNS)


def _in_version_2(case: Case) -> Case:
    """Version 1 keeps results where version 2 has capability curves and angle limits. They are dropped."""
    matrices = {name: value for name in VERSION_1_COLUMNS if isinstance(value := case.fields.get(name), np.ndarray)}
    newer = [name for name, matrix in matrices.items() if not _fits_version_1(name, matrix.shape[1])]
    version = case.fields.get("version", "2" if newer else "1")
    if isinstance(version, np.ndarray) and version.size == 1:
        version = f"{version.item():g}"
    if not isinstance(version, str) or version not in ("1", "2"):
        raise case.error("version", "must be '1' or '2'")
    if version == "2":
        return case
    if newer:
        raise case.error("version", f"is '1', but the {newer[0]} matrix has the columns of version 2; set it to '2'")
    widths = [(name, VERSION_1_COLUMNS[name]) for name in matrices]
    warn_of_results(case, [(name, width) for name, width in widths if matrices[name][:, width:].any()])
    return replace(case, fields={**case.fields, **{name: matrices[name][:, :width] for name, width in widths}})
