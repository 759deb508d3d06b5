"""Finished work, saved as it finishes and found again by a hash of what it was computed from.

A folder holds parts in Arrow's file format. Each part is named after its own digest, so a damaged one is noticed and
its rows are simply missing. Because rows are found by content, the same mechanism resumes an interrupted stage, keeps
the solves when samples are added, and shares them between the points of a sweep.
"""

import hashlib
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from asse_cli.arrays import Bools, Ints
from asse_cli.digests import LENGTH, file_digest
from asse_cli.store.atomic import replacing
from asse_cli.store.cleaning import discard, named_by_digest

Keys: TypeAlias = NDArray[np.bytes_]

KEY_BYTES = 16
SAVE_EVERY_SECONDS = 2.0
SAVE_EVERY_BYTES = 32_000_000


def keys_of(contents: Iterable[bytes]) -> Keys:
    hashes = b"".join(hashlib.blake2b(content, digest_size=KEY_BYTES).digest() for content in contents)
    return np.frombuffer(hashes, dtype=f"S{KEY_BYTES}")


class Checkpoints:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._parts: list[Path] = []
        self._part_keys: list[Keys] = []
        self._unsaved: list[pa.Table] = []
        self._saved_at = time.monotonic()
        for part in named_by_digest(folder, "*.arrow"):
            if file_digest(part) == part.stem:
                self._register(part)
            else:
                part.unlink()
        self._index()

    def holds(self, keys: Keys) -> Bools:
        if not len(self._sorted_keys):
            return np.zeros(len(keys), dtype=bool)
        return self._sorted_keys[self._positions(keys)] == keys

    def parts_with(self, keys: Keys) -> Iterator[tuple[Ints, pa.Table, Ints]]:
        """For each part that holds some of the keys: their places in `keys`, the part, and their rows in it.

        A part is mapped into memory only while it is in use, and only the pages that are touched are read.
        """
        rows = self._order[self._positions(keys)]
        parts = np.searchsorted(self._first_rows, rows, side="right") - 1
        for part in np.unique(parts):
            places = np.flatnonzero(parts == part)
            yield places, _read(self._parts[part]), rows[places] - self._first_rows[part]

    def take(self, keys: Keys, columns: list[str]) -> pa.Table:
        """The rows of these keys, which must all be held, in their order."""
        found = [(places, part.select(columns).take(rows)) for places, part, rows in self.parts_with(keys)]
        places, tables = zip(*found, strict=True)
        return pa.concat_tables(tables).take(np.argsort(np.concatenate(places)))

    @contextmanager
    def adding(self) -> Iterator[None]:
        """Rows added inside are saved on the way out, also after an interruption or an error."""
        try:
            yield
        finally:
            self._save()
            self._index()

    def add(self, keys: Keys, rows: pa.Table) -> None:
        column = pa.FixedSizeBinaryArray.from_buffers(pa.binary(KEY_BYTES), len(keys), [None, pa.py_buffer(keys)])
        self._unsaved.append(rows.append_column("key", column))
        overdue = time.monotonic() - self._saved_at > SAVE_EVERY_SECONDS
        if overdue or sum(table.nbytes for table in self._unsaved) > SAVE_EVERY_BYTES:
            self._save()

    def _save(self) -> None:
        if self._unsaved:
            table = pa.concat_tables(self._unsaved).combine_chunks()
            content = pa.BufferOutputStream()
            with pa.ipc.new_file(content, table.schema) as writer:
                writer.write_table(table)
            buffer = content.getvalue()
            part = self.folder / f"{hashlib.sha256(buffer).hexdigest()[:LENGTH]}.arrow"
            with replacing(part) as partial:
                partial.write_bytes(buffer)
            self._unsaved = []
            self._register(part)
        self._saved_at = time.monotonic()

    def _register(self, part: Path) -> None:
        column = _read(part)["key"].combine_chunks()
        self._part_keys.append(np.frombuffer(column.buffers()[1], f"S{KEY_BYTES}", len(column)).copy())
        self._parts.append(part)

    def _index(self) -> None:
        keys = np.concatenate([keys_of([]), *self._part_keys])
        self._first_rows = np.cumsum([0, *map(len, self._part_keys)])
        self._order = np.argsort(keys, kind="stable")
        self._sorted_keys = keys[self._order]

    def _positions(self, keys: Keys) -> Ints:
        return np.minimum(np.searchsorted(self._sorted_keys, keys), len(self._sorted_keys) - 1)


def _read(part: Path) -> pa.Table:
    with pa.memory_map(str(part)) as mapped:
        return pa.ipc.open_file(mapped).read_all()


def keep_latest(folder: Path, count: int) -> None:
    """Mark `folder` as just used, and delete those beside it but for the `count` used last."""
    folder.mkdir(parents=True, exist_ok=True)
    os.utime(folder, ns=(time.time_ns(),) * 2)  # finer than the file system's own clock
    others = set(named_by_digest(folder.parent, "*/")) - {folder}
    for old in sorted(others, key=lambda other: other.stat().st_mtime_ns, reverse=True)[count - 1 :]:
        discard(old)
