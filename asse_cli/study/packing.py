"""Named arrays as one cell of a table, which is how models are stored without pickles."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Arrays: TypeAlias = Mapping[str, NDArray[Any]]

TYPES = {"float32": "<f4", "float64": "<f8", "int64": "<i8", "uint8": "u1"}
PACKED = pa.list_(
    pa.struct({"name": pa.string(), "type": pa.string(), "shape": pa.list_(pa.int64()), "data": pa.large_binary()})
)


def pack(cells: Sequence[Arrays]) -> pa.Array:
    return pa.array([[_pack_one(name, np.asarray(array)) for name, array in cell.items()] for cell in cells], PACKED)


def unpack(cell: pa.Scalar) -> Arrays:
    return {
        item["name"]: np.frombuffer(item["data"], TYPES[item["type"]]).reshape(item["shape"]).copy()
        for item in cell.as_py()
    }


def _pack_one(name: str, array: NDArray[Any]) -> dict[str, Any]:
    kind = array.dtype.name if array.dtype.name in TYPES else "int64"
    return {"name": name, "type": kind, "shape": array.shape, "data": array.astype(TYPES[kind]).tobytes()}
