"""Short hashes of files and of plain data."""

import hashlib
import json
from pathlib import Path
from typing import Any

LENGTH = 32  # hexadecimal digits: 128 bits


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:LENGTH]


def digest(*data: Any) -> str:
    """Hash what JSON can hold. The order of a mapping's keys counts, as the order of the inputs does."""
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()[:LENGTH]
