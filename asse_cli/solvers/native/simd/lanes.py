"""A number type for kernels that holds one value for each of several samples, in the lanes of a vector register.

Arithmetic works lane by lane, so a kernel reads like a scalar formula, and a lane's result never depends on its
neighbours. A plain number stands for itself in every lane. A comparison gives a mask, for `where`.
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

from asse_cli.solvers.native.simd import LANES

Lanes: TypeAlias = Annotated[float, "lanes"]
Mask: TypeAlias = Annotated[bool, "lanes"]

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_FUSE = ("contract",)  # a·b + c may become one instruction, the same in every lane; nothing is reordered


class _LanesType(types.Type):
    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Float | types.Integer) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if self.can_convert_from(context, other) else None


class _MaskType(types.Type):
    pass


lanes_type, _mask_type = _LanesType("Lanes"), _MaskType("Mask")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
register_model(_MaskType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.VectorType(ir.IntType(1), LANES))
)


def _broadcast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    number, vector = context.cast(builder, value, source, types.float64), _VECTOR(ir.Undefined)
    for lane in range(LANES):
        vector = builder.insert_element(vector, number, cgutils.int32_t(lane))
    return vector


lower_cast(types.Number, _LanesType)(_broadcast)


def _define(functions: list[Any], result: Any, operands: list[Any], emit: Callable[..., Any]) -> None:
    """Compile each of `functions` to what `emit(builder, *values)` emits, when an operand has lanes."""

    class Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, given: Any, keywords: Any) -> Any:
            applies = len(given) == len(operands) and any(kind in operands for kind in given)
            return signature(result, *operands) if applies else None

    for function in functions:
        infer_global(function)(Typing)
        lower_builtin(function, *operands)(lambda context, builder, _, values: emit(builder, *values))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64"), [value])

    return emit


def where(mask: Mask, if_true: Lanes, if_false: Lanes) -> Lanes:
    """In each lane, one value or the other."""
    return if_true if mask else if_false


_ONE, _TWO, _MASKS = [lanes_type], [lanes_type] * 2, [_mask_type] * 2
_define([operator.add, operator.iadd], lanes_type, _TWO, lambda llvm, a, b: llvm.fadd(a, b, flags=_FUSE))
_define([operator.sub, operator.isub], lanes_type, _TWO, lambda llvm, a, b: llvm.fsub(a, b, flags=_FUSE))
_define([operator.mul, operator.imul], lanes_type, _TWO, lambda llvm, a, b: llvm.fmul(a, b, flags=_FUSE))
_define([operator.truediv], lanes_type, _TWO, lambda llvm, a, b: llvm.fdiv(a, b))
_define([operator.neg], lanes_type, _ONE, lambda llvm, a: llvm.fneg(a))
_define([abs], lanes_type, _ONE, _llvm("fabs"))
_define([round], lanes_type, _ONE, _llvm("rint"))
_define([min], lanes_type, _TWO, lambda llvm, a, b: llvm.select(llvm.fcmp_ordered("<", b, a), b, a))
_define([max], lanes_type, _TWO, lambda llvm, a, b: llvm.select(llvm.fcmp_ordered(">", b, a), b, a))
for _symbol, _compare in {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}.items():
    _define([_compare], _mask_type, _TWO, lambda llvm, a, b, symbol=_symbol: llvm.fcmp_ordered(symbol, a, b))
_define([operator.and_], _mask_type, _MASKS, lambda llvm, a, b: llvm.and_(a, b))
_define([operator.or_], _mask_type, _MASKS, lambda llvm, a, b: llvm.or_(a, b))
_define([where], lanes_type, [_mask_type, *_TWO], lambda llvm, mask, a, b: llvm.select(mask, a, b))


def _in_lane(context: Any, value: Any, lane: Any) -> Any:
    return types.float64(lanes_type, types.intp), lambda context, llvm, _, values: llvm.extract_element(*values)


def _in_all_lanes(context: Any, number: Any) -> Any:
    return lanes_type(lanes_type), lambda context, llvm, _, values: values[0]  # the call's own cast does the work


in_all_lanes: Callable[[float], Lanes] = intrinsic(_in_all_lanes)
in_lane: Callable[[Lanes, int], float] = intrinsic(_in_lane)
