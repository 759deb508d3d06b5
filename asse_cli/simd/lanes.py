"""A number type for kernels that holds one value for each of several samples, in the lanes of a vector register.

Arithmetic works lane by lane, so a kernel reads like a scalar formula, and a lane's result never depends on its
neighbours. A plain number stands for itself in every lane. A comparison gives a mask, for `where`. The number of lanes,
or width, is part of the type, so a kernel is compiled for each width that it is called with.
"""

import operator
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typeconv import Conversion
from numba.core.typing import signature
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model

Lanes: TypeAlias = Annotated[float, "lanes"]
Mask: TypeAlias = Annotated[bool, "lanes"]

FUSE = ("contract",)  # a·b + c may become one instruction, the same in every lane; nothing is reordered


class _WideType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"{type(self).__name__}({width})")


class LanesType(_WideType):
    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Float | types.Integer) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if self.can_convert_from(context, other) else None


class _MaskType(_WideType):
    pass


def doubles(count: int) -> Any:
    return ir.VectorType(ir.DoubleType(), count)


register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, doubles(kind.width)))
register_model(_MaskType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.VectorType(ir.IntType(1), kind.width))
)


def _broadcast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    number, vector = context.cast(builder, value, source, types.float64), doubles(target.width)(ir.Undefined)
    for lane in range(target.width):
        vector = builder.insert_element(vector, number, cgutils.int32_t(lane))
    return vector


lower_cast(types.Number, LanesType)(_broadcast)


def _define(functions: list[Any], result: Any, operands: list[Any], emit: Callable[..., Any]) -> None:
    """Compile each of `functions` to what `emit(builder, *values)` emits, when an operand has lanes."""

    class Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, given: Any, keywords: Any) -> Any:
            widths = [kind.width for kind in given if type(kind) in operands]
            if len(given) == len(operands) and widths:
                return signature(*(kind(widths[0]) for kind in (result, *operands)))
            return None

    for function in functions:
        infer_global(function)(Typing)
        lower_builtin(function, *operands)(lambda context, builder, _, values: emit(builder, *values))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        kind, full_name = ir.FunctionType(value.type, [value.type]), f"llvm.{name}.v{value.type.count}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), [value])

    return emit


def where(mask: Mask, if_true: Lanes, if_false: Lanes) -> Lanes:
    """In each lane, one value or the other."""
    return if_true if mask else if_false


_ONE, _TWO, _MASKS = [LanesType], [LanesType] * 2, [_MaskType] * 2
_define([operator.add, operator.iadd], LanesType, _TWO, lambda llvm, a, b: llvm.fadd(a, b, flags=FUSE))
_define([operator.sub, operator.isub], LanesType, _TWO, lambda llvm, a, b: llvm.fsub(a, b, flags=FUSE))
_define([operator.mul, operator.imul], LanesType, _TWO, lambda llvm, a, b: llvm.fmul(a, b, flags=FUSE))
_define([operator.truediv], LanesType, _TWO, lambda llvm, a, b: llvm.fdiv(a, b))
_define([operator.neg], LanesType, _ONE, lambda llvm, a: llvm.fneg(a))
_define([abs], LanesType, _ONE, _llvm("fabs"))
_define([round], LanesType, _ONE, _llvm("rint"))
_define([min], LanesType, _TWO, lambda llvm, a, b: llvm.select(llvm.fcmp_ordered("<", b, a), b, a))
_define([max], LanesType, _TWO, lambda llvm, a, b: llvm.select(llvm.fcmp_ordered(">", b, a), b, a))
for _symbol, _compare in {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}.items():
    _define([_compare], _MaskType, _TWO, lambda llvm, a, b, symbol=_symbol: llvm.fcmp_ordered(symbol, a, b))
_define([operator.and_], _MaskType, _MASKS, lambda llvm, a, b: llvm.and_(a, b))
_define([operator.or_], _MaskType, _MASKS, lambda llvm, a, b: llvm.or_(a, b))
_define([where], LanesType, [_MaskType, *_TWO], lambda llvm, mask, a, b: llvm.select(mask, a, b))


def _in_lane(context: Any, value: Any, lane: Any) -> Any:
    return types.float64(value, types.intp), lambda context, llvm, _, values: llvm.extract_element(*values)


def _in_all_lanes(context: Any, number: Any, like: Any) -> Any:
    """`like` is a table, a row or a number with as many lanes."""
    lanes = LanesType(like.width)
    return lanes(lanes, like), lambda context, llvm, _, values: values[0]  # the call's own cast does the work


def _width_of(context: Any, like: Any) -> Any:
    """A constant, so that a loop over the lanes is unrolled."""
    return types.intp(like), lambda context, llvm, _, values: context.get_constant(types.intp, like.width)


width_of: Callable[[Any], int] = intrinsic(_width_of)
in_all_lanes: Callable[[float, Any], Lanes] = intrinsic(_in_all_lanes)
in_lane: Callable[[Lanes, int], float] = intrinsic(_in_lane)
