"""The page's data as JSON, with arrays packed as base64. `templates/data.js` reads it."""

import base64
import json
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from asse_cli.arrays import Floats

FULL_PRECISION_VALUES = 50_000  # a larger array of floats keeps 7 digits
LARGE_VALUES = 1000  # a smaller array is not worth searching for repeats
MISSING = 2**16 - 1  # the code of NaN in a rough array


def encode(data: Any) -> str:
    """JSON that is safe inside a <script> element: it has no `<`, so no text in it can end the element."""
    return json.dumps(_plain(data), separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        packers = {each.name: _rough if each.metadata.get("rough") else _plain for each in fields(value)}
        return {name: pack(getattr(value, name)) for name, pack in packers.items()}
    if isinstance(value, np.ndarray):
        return _packed(value.astype(_storage(value)))
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple) and value and not isinstance(value[0], str):
        return [_plain(item) for item in value]
    return value


def _storage(values: np.ndarray) -> str:
    if values.dtype.kind == "f":
        return "<f8" if values.size <= FULL_PRECISION_VALUES else "<f4"
    return "<u2" if values.max(initial=0) < 2**16 else "<u4"


def _packed(values: np.ndarray) -> dict[str, Any]:
    """Where it saves room, a value that repeats the one `lag` places before it is left out, and a bit says so."""
    flat, about = values.ravel(), {"shape": values.shape, "type": values.dtype.name}
    if flat.size >= LARGE_VALUES:
        bits = flat.view(f"u{flat.itemsize}")  # so that NaN equals NaN
        repeats = {lag: np.r_[np.zeros(lag, bool), bits[lag:] == bits[:-lag]] for lag in (1, values.shape[-1])}
        lag, repeated = max(repeats.items(), key=lambda each: each[1].sum())
        if repeated.sum() * flat.itemsize > flat.size / 8:
            return about | {"base64": _base64(flat[~repeated]), "lag": lag, "repeats": _base64(np.packbits(repeated))}
    return about | {"base64": _base64(flat)}


def _base64(values: np.ndarray) -> str:
    return base64.b64encode(values.tobytes()).decode()


def _rough(values: Floats) -> dict[str, Any]:
    """Each value as one of 65,535 equal steps between the least and the greatest of its row."""
    least, greatest = (pick.reduce(values, axis=-1, keepdims=True, initial=np.nan) for pick in (np.fmin, np.fmax))
    step = (greatest - least) / (MISSING - 1)
    codes = np.nan_to_num(np.rint((values - least) / np.where(step > 0, step, 1)), nan=MISSING)
    return _packed(codes.astype("<u2")) | {"least": _plain(least.ravel()), "step": _plain(step.ravel())}
