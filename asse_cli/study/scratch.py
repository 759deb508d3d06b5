"""Room for arrays that may not fit in memory together."""

import threading
import weakref
from typing import IO

import numpy as np

from asse_cli.arrays import Floats


class Scratch:
    """A list of arrays in a file, which is closed with it. Threads may read at the same time."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._seeking = file, threading.Lock()
        self._items: list[tuple[int, tuple[int, ...]]] = []  # where each starts, and its shape
        weakref.finalize(self, file.close)

    def __len__(self) -> int:
        return len(self._items)

    def append(self, array: Floats) -> None:
        with self._seeking:
            self._items.append((self._file.seek(0, 2), array.shape))
            self._file.write(np.ascontiguousarray(array, dtype=np.float64).tobytes())

    def read(self, index: int, rows: slice = slice(None)) -> Floats:
        offset, (length, *row_shape) = self._items[index]
        start, stop, _ = rows.indices(length)
        array = np.empty((stop - start, *row_shape))
        if array.size:
            with self._seeking:
                self._file.seek(offset + start * array[0].nbytes)
                self._file.readinto(array.data)  # type: ignore[attr-defined]
        return array
