"""Small dense matrices of `Lanes`, as values in kernels.

A matrix is one long vector, column after column. So even with a single lane, its arithmetic fills a vector register.
"""

import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_getattr_generic
from numba.core.types.containers import UniTuple
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from asse_cli.arrays import Ints
from asse_cli.simd.lanes import FUSE, Lanes, LanesType, doubles


class LaneMatrix:
    """A field of a row gives its shape: `Annotated[LaneMatrix, rows, columns]`."""

    if TYPE_CHECKING:  # what kernels can do
        T: Self
        left: Self  # its halves
        right: Self
        top: Self
        bottom: Self

        def __add__(self, other: Self) -> Self: ...

        def __sub__(self, other: Self) -> Self: ...

        def __matmul__(self, other: Self) -> Self: ...


class MatrixType(types.Type):
    def __init__(self, rows: int, columns: int, width: int) -> None:
        self.rows, self.columns, self.width = rows, columns, width
        super().__init__(f"LaneMatrix({rows}, {columns}, {width})")

    @property
    def places(self) -> Ints:
        """(rows, columns, lanes): where each number is in the vector."""
        return np.arange(self.rows * self.columns * self.width).reshape(self.columns, self.rows, -1).swapaxes(0, 1)


register_model(MatrixType)(lambda manager, kind: models.PrimitiveModel(manager, kind, doubles(kind.places.size)))

_PARTS: dict[str, Callable[[Ints], Ints]] = {
    "T": lambda places: places.swapaxes(0, 1),
    "left": lambda places: np.hsplit(places, 2)[0],
    "right": lambda places: np.hsplit(places, 2)[1],
    "top": lambda places: np.vsplit(places, 2)[0],
    "bottom": lambda places: np.vsplit(places, 2)[1],
}


def _gather(builder: Any, places: Ints, vector: Any, second: Any = None) -> Any:
    """The matrix of the numbers at these places of a vector, or of two that are laid end to end."""
    mask = ir.VectorType(cgutils.int32_t, places.size)(places.swapaxes(0, 1).ravel().tolist())
    return builder.shuffle_vector(vector, vector if second is None else second, mask)


@infer_getattr
class _PartTyping(AttributeTemplate):  # type: ignore[misc]
    key = MatrixType

    def generic_resolve(self, matrix: MatrixType, part: str) -> Any:
        return MatrixType(*_PARTS[part](matrix.places).shape) if part in _PARTS else None


def _part(context: Any, builder: Any, kind: MatrixType, value: Any, part: str) -> Any:
    return _gather(builder, _PARTS[part](kind.places), value)


def _type_sum(context: Any) -> Any:
    return lambda a, b: a if isinstance(a, MatrixType) and a == b else None


def _type_product(context: Any) -> Any:
    def product(a: Any, b: Any) -> Any:
        applies = isinstance(a, MatrixType) and isinstance(b, MatrixType) and a.columns == b.rows
        return MatrixType(a.rows, b.columns, a.width) if applies else None

    return product


def _product(context: Any, builder: Any, call: Any, values: Any) -> Any:
    """The sum of the outer products of a's columns and b's rows."""
    (a, b), total = call.args, None
    for k in range(a.columns):
        column, row = np.broadcast_arrays(a.places[:, k, None], b.places[None, k])
        term = builder.fmul(_gather(builder, column, values[0]), _gather(builder, row, values[1]), flags=FUSE)
        total = term if total is None else builder.fadd(total, term, flags=FUSE)
    return total


def _joined(stack: Callable[..., Ints]) -> Any:
    def join(context: Any, first: Any, second: Any) -> Any:
        places = (MatrixType(1, 1, first.width) if isinstance(first, LanesType) else first).places
        both = stack([places, places + places.size])
        return MatrixType(*both.shape)(first, first), lambda context, llvm, _, values: _gather(llvm, both, *values)

    return intrinsic(join)


def _entries(context: Any, matrix: Any) -> Any:
    found = UniTuple(LanesType(matrix.width), matrix.rows * matrix.columns)

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        places = matrix.places.reshape(-1, 1, 1, matrix.width)
        return context.make_tuple(builder, found, [_gather(builder, place, values[0]) for place in places])

    return found(matrix), emit


lower_getattr_generic(MatrixType)(_part)
for _function, _name in {operator.add: "fadd", operator.sub: "fsub", operator.isub: "fsub"}.items():
    type_callable(_function)(_type_sum)
    lower_builtin(_function, MatrixType, MatrixType)(
        lambda context, llvm, _, values, name=_name: getattr(llvm, name)(*values, flags=FUSE)
    )
type_callable(operator.matmul)(_type_product)
lower_builtin(operator.matmul, MatrixType, MatrixType)(_product)

above: Callable[[LaneMatrix | Lanes, LaneMatrix | Lanes], LaneMatrix] = _joined(np.vstack)  # two of one shape
beside: Callable[[LaneMatrix | Lanes, LaneMatrix | Lanes], LaneMatrix] = _joined(np.hstack)
entries: Callable[[LaneMatrix], tuple[Lanes, ...]] = intrinsic(_entries)  # row after row
