"""What MATLAB's operators, functions and subscripts do to matrices. Each checks its result's size before making it."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from asse_cli.arrays import Ints
from asse_cli.grid.values import MAX_CELLS, Array, ReadError, Value, check_cells, unsupported

Subscript: TypeAlias = Array | None  # None is a lone colon

CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "true": True, "false": False}
_OPERATORS: dict[str, Callable[..., Any]] = {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power},
    **{"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal, "==": np.equal, "~=": np.not_equal},
    **{"&": np.logical_and, "&&": np.logical_and, "|": np.logical_or, "||": np.logical_or},
}
_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log", "sin", "cos", "tan", "isinf", "isnan")},
    **{"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan, "deg2rad": np.deg2rad, "rad2deg": np.rad2deg},
    **{"floor": np.floor, "ceil": np.ceil, "round": lambda x: np.trunc(x + np.copysign(np.nextafter(0.5, 0), x))},
}
_REDUCTIONS = {"sum": np.add, "max": np.fmax, "min": np.fmin, "any": np.logical_or, "all": np.logical_and}
FUNCTIONS = (
    *(*_ELEMENTWISE, *_REDUCTIONS),
    *("find", "ismember", "size", "length", "numel", "isempty", "zeros", "ones", "repmat", "horzcat", "vertcat"),
)


def scalar(number: float) -> Array:
    return np.array([[number]], bool if isinstance(number, bool) else float)


def numeric(value: Value) -> Array:
    if not isinstance(value, np.ndarray):
        raise unsupported("text, a cell array or a struct where numbers are needed")
    return value


def size_of(matrix: Array) -> str:
    return f"{matrix.shape[0]}×{matrix.shape[1]}"


def operate(operator: str, left: Array, right: Array) -> Array:
    one_left, one_right = left.size == 1, right.size == 1
    if not {"/": one_right, "^": one_left and one_right}.get(operator, True):
        raise unsupported(f"'{operator}' on matrices (for cell by cell, write '.{operator}')")
    if operator == "*" and not (one_left or one_right):
        return _product(left, right)
    if left.shape != right.shape:
        if any(a != b and 1 not in (a, b) for a, b in zip(left.shape, right.shape, strict=True)):
            raise ReadError(f"'{operator}' cannot combine a {size_of(left)} matrix with a {size_of(right)} one")
        check_cells(math.prod(np.broadcast_shapes(left.shape, right.shape)))
    return _real(f"'{operator}'", _OPERATORS[operator.removeprefix(".")], left, right)


def _product(left: Array, right: Array) -> Array:
    if left.shape[1] != len(right):
        sizes = f"a {size_of(left)} matrix by a {size_of(right)} one"
        raise ReadError(f"'*' cannot multiply {sizes}; for cell by cell, write '.*'")
    check_cells(max(left.shape[1], 1) * len(left) * right.shape[1])
    return _real("'*'", lambda a, b: (a[:, :, None] * b).sum(axis=1), left, right)


def _real(name: str, function: Callable[..., Any], *arguments: Array) -> Array:
    try:
        with np.errstate(all="ignore", invalid="raise"):
            return function(*(argument.astype(float, copy=False) for argument in arguments))
    except FloatingPointError:
        raise ReadError(f"{name} has no real result for these values") from None


def call(name: str, arguments: Sequence[Array]) -> Array:
    match name, arguments:
        case "find", [matrix]:
            found = np.flatnonzero(matrix.T)[None, :] + 1.0
            return found if len(matrix) == 1 else found.T
        case "size", [matrix]:
            return np.array([matrix.shape], float)
        case "size", [matrix, axis] if _count(axis) in (1, 2):
            return scalar(matrix.shape[_count(axis) - 1])
        case "length" | "numel", [matrix]:
            return scalar(max(matrix.shape) if name == "length" and matrix.size else matrix.size)
        case "isempty", [matrix]:
            return scalar(not matrix.size)
        case "horzcat", _:
            return horzcat(arguments)
        case "vertcat", _ if len({matrix.shape[1] for matrix in arguments if matrix.size}) <= 1:
            return horzcat([matrix.T for matrix in arguments]).T
        case "ismember", [matrix, members]:
            return np.isin(matrix, members)
        case "max" | "min", [left, right] if left.shape == right.shape or 1 in (left.size, right.size):
            return _real(name, _REDUCTIONS[name], left, right)
        case _, [matrix] if name in _REDUCTIONS and matrix.size:
            return _real(name, lambda m: _REDUCTIONS[name].reduce(m, axis=int(len(m) == 1), keepdims=True), matrix)
        case "zeros" | "ones" | "repmat", [*first, size] if len(first) == (name == "repmat") and size.size in (1, 2):
            return call(name, [*first, scalar(size.flat[0]), scalar(size.flat[-1])])
        case "repmat", [matrix, rows, columns]:
            check_cells(max(matrix.size, 1) * _count(rows) * _count(columns))
            return np.tile(matrix, (_count(rows), _count(columns)))
        case "zeros" | "ones", [rows, columns]:
            check_cells(_count(rows) * _count(columns))
            return np.full((_count(rows), _count(columns)), float(name == "ones"))
        case _, [matrix] if name in _ELEMENTWISE:
            return _real(name, _ELEMENTWISE[name], matrix)
    raise unsupported(f"{name} with these arguments")


def _count(value: Array) -> int:
    if value.size != 1 or not float(value.item()).is_integer() or value.item() < 0:
        raise ReadError("a size must be one whole number, and not negative")
    check_cells(value.item())
    return int(value.item())


def colon(first: Array, step: Array, last: Array) -> Array:
    if any(part.size != 1 or not float(part.item()).is_integer() for part in (first, step, last)) or not step:
        raise unsupported("a range that is not of whole numbers, such as 2:5,")
    start, stride, stop = (float(part.item()) for part in (first, step, last))
    steps = max((stop - start) / stride, -1.0)
    check_cells(steps + 1)
    return start + stride * np.arange(math.floor(steps) + 1.0)[None, :]


def horzcat(cells: Sequence[Array]) -> Array:
    cells = [cell for cell in cells if cell.size]
    if len({len(cell) for cell in cells}) > 1:
        raise ReadError("matrices that stand side by side must have the same number of rows")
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


def grown(matrix: Array, subscripts: Sequence[Subscript], values: Array) -> Array:
    """`matrix` itself, or a copy with the zeros that MATLAB adds to write `values` beyond its end."""
    if values.dtype == bool and not matrix.size:
        raise unsupported("building a true-or-false matrix cell by cell")
    if len(subscripts) == 1:
        length = _reach(subscripts[0], matrix.size)
        if length == matrix.size or (len(matrix) > 1 and matrix.shape[1] > 1):
            return matrix
        shape = [length, 1] if len(matrix) > 1 else [1, length]
    else:
        shape = list(map(_reach, subscripts, matrix.shape))
        if matrix.shape == (0, 0):  # a colon takes its length from the values
            lengths = values.shape if all(subscript is None for subscript in subscripts) else None
            for axis in (0, 1):
                if subscripts[axis] is None:
                    across = 1 if lengths else max(len(_positions(subscripts[1 - axis], MAX_CELLS)), 1)
                    shape[axis] = lengths[axis] if lengths else max(values.size // across, 1)
    if tuple(shape) == matrix.shape:
        return matrix
    check_cells(max(shape[0], 1) * max(shape[1], 1))
    larger = np.zeros(shape, matrix.dtype)
    if matrix.size:
        larger[: len(matrix), : matrix.shape[1]] = matrix
    return larger


def _reach(subscript: Subscript, length: int) -> int:
    return length if subscript is None else max(length, int(_positions(subscript, MAX_CELLS).max(initial=-1)) + 1)


def deleted(matrix: Array, subscripts: Sequence[Subscript]) -> tuple[int, Ints]:
    """The axis, and the places along it, that `matrix(subscripts) = []` deletes."""
    if len(subscripts) == 1 and 1 in matrix.shape:
        return int(len(matrix) == 1), _positions(subscripts[0], matrix.size)
    if len(subscripts) == 2:
        for axis in (0, 1):
            if subscripts[1 - axis] is None:
                return axis, _positions(subscripts[axis], matrix.shape[axis])
    raise ReadError("only whole rows or columns can be deleted, as in x(2, :) = []")


def write_cells(matrix: Array, subscripts: Sequence[Subscript], values: Array) -> int:
    """Change `matrix` in place, and return the number of cells written."""
    where = _locate(matrix, subscripts)
    target = matrix[where]
    if matrix.dtype == bool and values.dtype != bool:
        raise unsupported("writing numbers into a true-or-false matrix")
    fits = values.size == target.size and (len(subscripts) == 1 or values.squeeze().shape == target.squeeze().shape)
    if not fits and values.size != 1:
        raise ReadError(f"a {size_of(values)} matrix does not fit these {size_of(np.atleast_2d(target))} cells")
    matrix[where] = values.reshape(target.shape, order="F") if fits else values.item()
    return target.size


def _locate(matrix: Array, subscripts: Sequence[Subscript]) -> tuple[Ints, ...]:
    """NumPy's index for a row and a column, or for one subscript that counts down the columns."""
    if len(subscripts) == 1:
        columns, rows = np.divmod(_positions(subscripts[0], matrix.size), max(len(matrix), 1))
        return rows, columns
    rows, columns = map(_positions, subscripts, matrix.shape)
    check_cells(len(rows) * len(columns))
    return np.ix_(rows, columns)


def _positions(subscript: Subscript, length: int) -> Ints:
    if subscript is None:
        return np.arange(length)
    numbers = np.flatnonzero(subscript.T) + 1 if subscript.dtype == bool else subscript.ravel(order="F")
    wrong = ~((numbers >= 1) & (numbers <= length) & (numbers == np.floor(numbers)))
    if wrong.any():
        raise ReadError(f"the subscript {numbers[wrong][0]:g} is not a whole number from 1 to {length:,}")
    return numbers.astype(np.int64) - 1
