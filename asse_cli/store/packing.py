"""Named arrays as one cell of a table, which is how models are stored without pickles."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Arrays: TypeAlias = Mapping[str, NDArray[Any]]

PACKED = pa.list_(
    pa.struct({"name": pa.string(), "integer": pa.bool_(), "shape": pa.list_(pa.int64()), "data": pa.large_binary()})
)


def pack(cells: Sequence[Arrays]) -> pa.Array:
    return pa.array([[_pack_one(name, np.asarray(array)) for name, array in cell.items()] for cell in cells], PACKED)


def unpack(cell: pa.Scalar) -> Arrays:
    return {
        item["name"]: np.frombuffer(item["data"], _dtype(item["integer"])).reshape(item["shape"]).copy()
        for item in cell.as_py()
    }


def _pack_one(name: str, array: NDArray[Any]) -> dict[str, Any]:
    integer = array.dtype.kind != "f"
    return {"name": name, "integer": integer, "shape": array.shape, "data": array.astype(_dtype(integer)).tobytes()}


def _dtype(integer: bool) -> str:
    return "<i8" if integer else "<f8"
