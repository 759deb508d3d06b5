"""Room on disk for arrays that may not fit in memory together."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from asse_cli.arrays import Floats


class Scratch:
    """A list of arrays in a file with no name, so that nothing is left behind. Threads may read at the same time."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._items: list[tuple[int, tuple[int, ...]]] = []  # where each starts, and its shape

    def __len__(self) -> int:
        return len(self._items)

    def append(self, array: Floats) -> None:
        self._items.append((self._file.tell(), array.shape))
        self._file.write(np.ascontiguousarray(array, dtype=np.float64).tobytes())
        self._file.flush()

    def read(self, index: int, rows: slice = slice(None)) -> Floats:
        offset, (length, *row_shape) = self._items[index]
        start, stop, _ = rows.indices(length)
        array = np.empty((stop - start, *row_shape))
        if array.size:
            os.preadv(self._file.fileno(), [array.data], offset + start * array[0].nbytes)
        return array


@contextmanager
def scratch_in(folder: Path | None) -> Iterator[Scratch]:
    with tempfile.TemporaryFile(dir=folder) as file:
        yield Scratch(file)
