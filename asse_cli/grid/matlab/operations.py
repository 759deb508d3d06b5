"""What MATLAB's operators, functions and subscripts do to matrices. Each checks its result's size before making it."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from asse_cli.arrays import Ints
from asse_cli.grid.matlab.values import Array, MatlabError, Value, check_cells

Subscript: TypeAlias = Array | None  # None is a lone colon

CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "true": True, "false": False}
_OPERATORS: dict[str, Callable[..., Any]] = {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power},
    **{"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal, "==": np.equal, "~=": np.not_equal},
    **{"&": np.logical_and, "&&": np.logical_and, "|": np.logical_or, "||": np.logical_or},
}
_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log", "sin", "cos", "tan", "isinf", "isnan")},
    **{"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan},
}
FUNCTIONS = (*_ELEMENTWISE, "find", "size", "zeros", "ones")


def scalar(number: float) -> Array:
    return np.array([[number]], bool if isinstance(number, bool) else float)


def numeric(value: Value) -> Array:
    if not isinstance(value, np.ndarray):
        raise MatlabError("text, a cell array or a struct stands where numbers are needed")
    return value


def size_of(matrix: Array) -> str:
    return f"{matrix.shape[0]}×{matrix.shape[1]}"


def operate(operator: str, left: Array, right: Array) -> Array:
    one_left, one_right = left.size == 1, right.size == 1
    if not {"*": one_left or one_right, "/": one_right, "^": one_left and one_right}.get(operator, True):
        raise MatlabError(f"'{operator}' on matrices is not supported; for cell by cell, write '.{operator}'")
    if left.shape != right.shape:
        if any(a != b and 1 not in (a, b) for a, b in zip(left.shape, right.shape, strict=True)):
            raise MatlabError(f"'{operator}' cannot combine a {size_of(left)} matrix with a {size_of(right)} one")
        check_cells(math.prod(np.broadcast_shapes(left.shape, right.shape)))
    return _real(f"'{operator}'", _OPERATORS[operator.removeprefix(".")], left, right)


def _real(name: str, function: Callable[..., Any], *arguments: Array) -> Array:
    try:
        with np.errstate(all="ignore", invalid="raise"):
            return function(*(argument.astype(float, copy=False) for argument in arguments))
    except FloatingPointError:
        raise MatlabError(f"{name} has no real result for these values") from None


def call(name: str, arguments: Sequence[Array]) -> Array:
    match name, arguments:
        case "find", [matrix]:
            found = np.flatnonzero(matrix.T)[None, :] + 1.0
            return found if len(matrix) == 1 else found.T
        case "size", [matrix]:
            return np.array([matrix.shape], float)
        case "size", [matrix, axis] if _count(axis) in (1, 2):
            return scalar(matrix.shape[_count(axis) - 1])
        case "zeros" | "ones", [rows, columns]:
            check_cells(_count(rows) * _count(columns))
            return np.full((_count(rows), _count(columns)), float(name == "ones"))
        case _, [matrix] if name in _ELEMENTWISE:
            return _real(name, _ELEMENTWISE[name], matrix)
    raise MatlabError(f"{name} is not supported with these arguments")


def _count(value: Array) -> int:
    if value.size != 1 or not float(value.item()).is_integer() or value.item() < 0:
        raise MatlabError("a size must be one whole number, and not negative")
    check_cells(value.item())
    return int(value.item())


def colon(first: Array, step: Array, last: Array) -> Array:
    if any(part.size != 1 or not float(part.item()).is_integer() for part in (first, step, last)) or not step:
        raise MatlabError("a range must be of whole numbers, such as 2:5")
    start, stride, stop = (float(part.item()) for part in (first, step, last))
    steps = max((stop - start) / stride, -1.0)
    check_cells(steps + 1)
    return start + stride * np.arange(math.floor(steps) + 1.0)[None, :]


def side_by_side(cells: Sequence[Array]) -> Array:
    cells = [cell for cell in cells if cell.size]
    if len({len(cell) for cell in cells}) > 1:
        raise MatlabError("matrices that stand side by side must have the same number of rows")
    check_cells(sum(cell.size for cell in cells))
    return np.concatenate(cells, axis=1) if cells else np.zeros((0, 0))


def read_cells(matrix: Array, subscripts: Sequence[Subscript]) -> Array:
    cells = matrix[_locate(matrix, subscripts)]
    if len(subscripts) == 2:
        return cells
    (subscript,) = subscripts
    if subscript is None:
        return cells[:, None]
    if 1 in matrix.shape and matrix.size != 1 and 1 in subscript.shape:  # a vector keeps its direction
        return cells[None, :] if len(matrix) == 1 else cells[:, None]
    if subscript.dtype == bool:
        return cells[None, :] if len(subscript) == 1 else cells[:, None]
    return cells.reshape(subscript.shape, order="F")


def write_cells(matrix: Array, subscripts: Sequence[Subscript], values: Array) -> int:
    """Change `matrix` in place, and return the number of cells written."""
    where = _locate(matrix, subscripts)
    target = matrix[where]
    if matrix.dtype == bool:
        raise MatlabError("changing cells of a true-or-false matrix is not supported")
    if values.shape == (0, 0):
        raise MatlabError("deleting rows or columns is not supported; set the equipment's status to 0")
    fits = values.size == target.size and (len(subscripts) == 1 or values.squeeze().shape == target.squeeze().shape)
    if not fits and values.size != 1:
        raise MatlabError(f"a {size_of(values)} matrix does not fit these {size_of(np.atleast_2d(target))} cells")
    matrix[where] = values.reshape(target.shape, order="F") if fits else values.item()
    return target.size


def _locate(matrix: Array, subscripts: Sequence[Subscript]) -> tuple[Ints, ...]:
    """NumPy's index for a row and a column, or for one subscript that counts down the columns."""
    if len(subscripts) == 1:
        columns, rows = np.divmod(_positions(subscripts[0], matrix.size), max(len(matrix), 1))
        return rows, columns
    if len(subscripts) != 2:
        raise MatlabError("a matrix takes one subscript or two")
    rows, columns = map(_positions, subscripts, matrix.shape)
    check_cells(len(rows) * len(columns))
    return np.ix_(rows, columns)


def _positions(subscript: Subscript, length: int) -> Ints:
    if subscript is None:
        return np.arange(length)
    numbers = np.flatnonzero(subscript.T) + 1 if subscript.dtype == bool else subscript.ravel(order="F")
    wrong = ~((numbers >= 1) & (numbers <= length) & (numbers == np.floor(numbers)))
    if wrong.any():
        raise MatlabError(f"the subscript {numbers[wrong][0]:g} is not a whole number from 1 to {length}")
    return numbers.astype(np.int64) - 1
