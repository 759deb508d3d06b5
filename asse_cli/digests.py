"""Short hashes of files and of data."""

import hashlib
import json
from dataclasses import fields
from pathlib import Path
from typing import Any

LENGTH = 32  # hexadecimal digits: 128 bits
NOT_HASHED = {"hashed": False}  # marks a field of a dataclass that has no part in its digest


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:LENGTH]


def digest(*data: Any) -> str:
    """Hash what JSON can hold, arrays and dataclasses. The order of a mapping's keys counts, as that of inputs does."""
    return hashlib.sha256(json.dumps(data, default=_plain).encode()).hexdigest()[:LENGTH]


def _plain(value: Any) -> Any:
    if hasattr(value, "indptr"):  # a sparse array
        return value.shape, value.data, value.indices, value.indptr
    if hasattr(value, "tobytes"):
        return value.shape, hashlib.sha256(value.astype(float).tobytes()).hexdigest()
    return type(value).__name__, [getattr(value, each.name) for each in fields(value) if each.metadata != NOT_HASHED]
