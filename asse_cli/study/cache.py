"""Finished work, found again by a hash of what it was computed from.

Because rows are found by content, one mechanism resumes an interrupted stage, keeps the solves when samples or outputs
change, and shares them between the points of a sweep.
"""

import hashlib
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from asse_cli.arrays import Bools, Ints

Keys: TypeAlias = NDArray[np.bytes_]
Part: TypeAlias = Callable[[], pa.Table]  # gives some rows, with their keys in the column `key`

KEY_BYTES = 16
SAVE_EVERY_SECONDS = 2.0
SAVE_EVERY_BYTES = 32_000_000


def keys_of(contents: Iterable[bytes]) -> Keys:
    hashes = b"".join(hashlib.blake2b(content, digest_size=KEY_BYTES).digest() for content in contents)
    return np.frombuffer(hashes, dtype=f"S{KEY_BYTES}")


@dataclass(frozen=True)
class CachedRows:
    """Rows of a cache in a chosen order. They stay in the cache until they are taken."""

    parts: Sequence[Part]
    part: Ints  # that each row is in
    row: Ints  # within that part
    reused: int = 0  # how many were there before

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, rows: Any) -> "CachedRows":
        return CachedRows(self.parts, self.part[rows], self.row[rows])

    @staticmethod
    def of(table: pa.Table) -> "CachedRows":
        return CachedRows([lambda: table], np.zeros(len(table), np.int64), np.arange(len(table)))

    @staticmethod
    def merged(is_first: Bools, first: "CachedRows", second: "CachedRows") -> "CachedRows":
        """The rows of `first` where `is_first` says, and those of `second` elsewhere."""
        places = np.argsort(np.argsort(~is_first, kind="stable"))
        part, row = np.r_[first.part, len(first.parts) + second.part], np.r_[first.row, second.row]
        return CachedRows([*first.parts, *second.parts], part[places], row[places], first.reused + second.reused)

    def by_part(self) -> Iterator[tuple[Ints, pa.Table, Ints]]:
        """For each part that holds some of these rows: their places here, the part, and their rows in it."""
        for part in np.unique(self.part):
            places = np.flatnonzero(self.part == part)
            yield places, self.parts[part](), self.row[places]

    def take(self, columns: Sequence[str]) -> pa.Table:
        taken = [(at, _take(part.select(columns), rows)) for at, part, rows in self.by_part()]
        places, tables = zip(*taken, strict=True)
        return _take(pa.concat_tables(tables), np.argsort(np.concatenate(places)))


class Cache:
    """It is held in memory. The store's checkpoints keep the same parts on disk."""

    def __init__(self, parts: Iterable[Part] = ()) -> None:
        self._parts = list(parts)
        self._keys = list(map(_keys_in, self._parts))

    def rows(
        self, keys: Keys, compute: Callable[[Ints], Iterable[pa.Table]], progress: Callable[[int, int], None]
    ) -> CachedRows:
        """The row of each key. `compute` gets the places of the missing ones, and yields their rows a few at a time."""
        places = self._places(keys)
        missing = np.flatnonzero(places < 0)
        places[missing] = sum(map(len, self._keys)) + np.arange(len(missing))
        reused = len(keys) - len(missing)
        if len(missing):
            self._add(keys[missing], compute(missing), lambda done: progress(reused + done, len(keys)))
        starts = np.cumsum([0, *map(len, self._keys)])
        part = np.searchsorted(starts, places, side="right") - 1
        return CachedRows(self._parts, part, places - starts[part], reused)

    def _keep(self, table: pa.Table) -> Part:
        return lambda: table

    def _places(self, keys: Keys) -> Ints:
        """Where each key is among all rows, or −1."""
        if not self._keys:
            return np.full(len(keys), -1)
        held = np.concatenate(self._keys)
        order = np.argsort(held, kind="stable")
        places = order.take(np.searchsorted(held[order], keys), mode="clip")
        return np.where(held[places] == keys, places, -1)

    def _add(self, keys: Keys, tables: Iterable[pa.Table], progress: Callable[[int], None]) -> None:
        """What is finished is kept, also after an interruption or an error."""
        column = pa.FixedSizeBinaryArray.from_buffers(pa.binary(KEY_BYTES), len(keys), [None, pa.py_buffer(keys)])
        waiting: list[pa.Table] = []
        done, size, since = 0, 0, time.monotonic()
        try:
            for table in tables:
                waiting.append(table.append_column("key", column[done : done + len(table)]))
                done, size = done + len(table), size + table.nbytes
                if size > SAVE_EVERY_BYTES or time.monotonic() - since > SAVE_EVERY_SECONDS:
                    self._flush(waiting)
                    size, since = 0, time.monotonic()
                progress(done)
        finally:
            self._flush(waiting)

    def _flush(self, waiting: list[pa.Table]) -> None:
        if waiting:
            table = pa.concat_tables(waiting).combine_chunks()
            part = self._keep(table)
            waiting.clear()
            self._parts.append(part)
            self._keys.append(_keys_in(lambda: table))


def _keys_in(part: Part) -> Keys:
    column = part()["key"].combine_chunks()
    return np.frombuffer(column.buffers()[1], f"S{KEY_BYTES}", len(column), column.offset * KEY_BYTES).copy()


def _take(table: pa.Table, rows: Ints) -> pa.Table:
    """Consecutive rows need no copy."""
    return table.slice(rows[0], len(rows)) if (np.diff(rows) == 1).all() else table.take(rows)
