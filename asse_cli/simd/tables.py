"""Tables of linked rows, which NumPy fills and kernels walk.

A row's layout is a class of annotations. A field is a `float`, `Lanes`, a `LaneMatrix`, a link to a row of another
table, or a run of such rows (`RowTable[Row]`). So a kernel can say `for end in ends: end.near.voltage.value`, and that
compiles to plain loads, with no reference counts and no index checks. A link is an address: keep tables that link to
each other together, and give them the same number of lanes.
"""

import operator
from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, Generic, TypeVar, get_args, get_origin, get_type_hints

import numpy as np
from numba.core import cgutils, types
from numba.core.imputils import RefType, iternext_impl, lower_getattr_generic, lower_setattr_generic
from numba.core.types.misc import EphemeralPointer
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, lower_builtin, models, register_model, type_callable, unbox
from numpy.typing import ArrayLike, NDArray

from asse_cli.arrays import Ints
from asse_cli.simd.lanes import Lanes, LanesType
from asse_cli.simd.matrices import MatrixType

Row = TypeVar("Row")

NUMBER_BYTES = 8
_CACHE_LINE_BYTES = 64


class RowTable(Generic[Row]):
    """`count` rows of zeros in `width` lanes, with the given fields filled in. `table.rows` is a NumPy view of them."""

    def __init__(self, width: int, layout: type[Row], count: int, **fields: ArrayLike) -> None:
        self._numba_type_ = _TableType(layout, width)
        dtype = self._numba_type_.dtype
        size = count * dtype.itemsize
        memory = np.zeros(size + _CACHE_LINE_BYTES, np.uint8)
        padding = -memory.ctypes.data % _CACHE_LINE_BYTES
        self.rows: NDArray[Any] = memory[padding : padding + size].view(dtype)
        self.first = memory.ctypes.data + padding
        self.last = self.first + size
        self.fill(**fields)

    def fill(self, **fields: ArrayLike) -> None:
        """Set fields from a value a row. A number goes into every lane."""
        for name, values in fields.items():
            has_lanes = isinstance(self._numba_type_.fields[name], LanesType)
            self.rows[name] = np.expand_dims(values, -1) if has_lanes else values

    def at(self, index: ArrayLike, field: str | None = None) -> Ints:
        """Links to the rows at `index`, or to one field of each."""
        offset = self._numba_type_.offset(field) if field else 0
        return self.first + np.asarray(index, np.int64) * self.rows.itemsize + offset

    def each(self, field: str | None = None) -> Ints:
        """Links to every row, or to one field of each."""
        return self.at(np.arange(len(self.rows)), field)

    def runs(self, lengths: ArrayLike) -> Ints:
        """Links to consecutive runs of rows, of these lengths."""
        stops = np.cumsum(lengths)
        return np.column_stack([self.at(stops - lengths), self.at(stops)])

    if TYPE_CHECKING:  # what kernels can do

        def __iter__(self) -> Iterator[Row]: ...

        def __getitem__(self, index: int) -> Row: ...


class _LayoutType(types.Type):
    def __init__(self, layout: type, width: int) -> None:
        self.layout, self.width = layout, width
        types.Type.__init__(self, f"{type(self).__name__}({layout.__module__}.{layout.__name__}, {width})")

    @property
    def fields(self) -> dict[str, Any]:
        return _fields(self.layout, self.width)

    @property
    def dtype(self) -> Any:
        return _dtype(self.layout, self.width)

    def offset(self, field: str) -> int:
        return self.dtype.fields[field][1]


class _RowType(_LayoutType):
    """The address of a row."""


class _CursorType(_LayoutType, types.IteratorType):
    """Where a loop keeps the address of its next row, and the address at which it stops."""

    @property
    def yield_type(self) -> _RowType:
        return _RowType(self.layout, self.width)


class _TableType(_LayoutType, types.IterableType):
    """The addresses of the first row and of the end of the last."""

    @property
    def iterator_type(self) -> _CursorType:
        return _CursorType(self.layout, self.width)


@cache
def _fields(layout: type, width: int) -> dict[str, Any]:
    """Each field's numba type."""

    def numba_type(hint: Any) -> Any:
        if get_origin(hint) is RowTable:
            return _TableType(get_args(hint)[0], width)
        if get_origin(hint) is Annotated:
            return LanesType(width) if hint == Lanes else MatrixType(get_args(hint)[1], get_args(hint)[2], width)
        return types.float64 if hint is float else _RowType(hint, width)

    return {name: numba_type(hint) for name, hint in get_type_hints(layout, include_extras=True).items()}


@cache
def _dtype(layout: type, width: int) -> np.dtype[Any]:
    """Fields with lanes come first, and rows are padded, so that every vector is aligned."""
    wide: list[Any] = []
    narrow: list[Any] = []
    for name, kind in _fields(layout, width).items():
        if isinstance(kind, MatrixType):
            wide.append((name, "f8", (kind.columns, kind.rows, width)))
        elif isinstance(kind, LanesType):
            wide.append((name, "f8", (width,)))
        else:
            narrow.append(
                (name, "2i8" if isinstance(kind, _TableType) else "i8" if isinstance(kind, _RowType) else "f8")
            )
    packed = np.dtype(wide + narrow)
    padding = -packed.itemsize % (NUMBER_BYTES * width) if wide else 0
    return np.dtype([*packed.descr, ("_padding", f"V{padding}")]) if padding else packed


_ADDRESS = types.voidptr
register_model(_RowType)(models.OpaqueModel)
register_model(_TableType)(
    lambda manager, kind: models.StructModel(manager, kind, [("first", _ADDRESS), ("last", _ADDRESS)])
)
register_model(_CursorType)(
    lambda manager, kind: models.StructModel(manager, kind, [("next", EphemeralPointer(_ADDRESS)), ("last", _ADDRESS)])
)


@infer_getattr
class _FieldTyping(AttributeTemplate):  # type: ignore[misc]
    key = _RowType

    def generic_resolve(self, row: _RowType, field: str) -> Any:
        return row.fields.get(field)


def _field_pointer(context: Any, builder: Any, kind: _RowType, row: Any, field: str) -> Any:
    address = builder.gep(row, [cgutils.intp_t(kind.offset(field))])
    return builder.bitcast(address, context.get_value_type(kind.fields[field]).as_pointer())


def _get_field(context: Any, builder: Any, kind: _RowType, row: Any, field: str) -> Any:
    return builder.load(_field_pointer(context, builder, kind, row, field), align=NUMBER_BYTES)


def _set_field(context: Any, builder: Any, call: Any, values: Any, field: str) -> None:
    (kind, given), (row, value) = call.args, values
    value = context.cast(builder, value, given, kind.fields[field])
    builder.store(value, _field_pointer(context, builder, kind, row, field), align=NUMBER_BYTES)


def _type_row_at(context: Any) -> Any:
    return lambda table, index: _RowType(table.layout, table.width) if isinstance(table, _TableType) else None


def _row_at(context: Any, builder: Any, call: Any, values: Any) -> Any:
    table, index = values
    offset = builder.mul(index, index.type(call.args[0].dtype.itemsize))
    return builder.gep(builder.extract_value(table, 0), [offset])


def _start_loop(context: Any, builder: Any, call: Any, values: Any) -> Any:
    first, last = cgutils.unpack_tuple(builder, values[0], 2)
    return cgutils.make_anonymous_struct(builder, [cgutils.alloca_once_value(builder, first), last])


def _next_row(context: Any, builder: Any, call: Any, values: Any, result: Any) -> None:
    cursor, last = cgutils.unpack_tuple(builder, values[0], 2)
    row = builder.load(cursor)
    result.set_valid(builder.icmp_unsigned("!=", row, last))
    result.yield_(row)
    builder.store(builder.gep(row, [cgutils.intp_t(call.args[0].dtype.itemsize)]), cursor)


def _from_python(kind: _TableType, table: Any, unboxing: Any) -> Any:
    addresses = []
    for name in ("first", "last"):
        number = unboxing.pyapi.object_getattr_string(table, name)
        addresses.append(unboxing.pyapi.long_as_voidptr(number))
        unboxing.pyapi.decref(number)
    return NativeValue(cgutils.make_anonymous_struct(unboxing.builder, addresses))


lower_getattr_generic(_RowType)(_get_field)
lower_setattr_generic(_RowType)(_set_field)
type_callable(operator.getitem)(_type_row_at)
lower_builtin(operator.getitem, _TableType, types.Integer)(_row_at)
lower_builtin("getiter", _TableType)(_start_loop)
lower_builtin("iternext", _CursorType)(iternext_impl(RefType.UNTRACKED)(_next_row))
unbox(_TableType)(_from_python)
