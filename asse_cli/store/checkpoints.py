"""A cache on disk, saved as the work finishes.

A folder holds parts in Arrow's file format. Each part is named after its own digest, so a damaged one is noticed and
its rows are simply missing.
"""

import hashlib
import os
import time
from functools import partial
from pathlib import Path

import pyarrow as pa

from asse_cli.digests import LENGTH, file_digest
from asse_cli.store.atomic import replacing
from asse_cli.store.cleaning import discard, named_by_digest
from asse_cli.study.cache import Cache, Part


class Checkpoints(Cache):
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        for file in named_by_digest(folder, "*.arrow"):
            if file_digest(file) != file.stem:
                file.unlink()
        super().__init__(partial(_read, file) for file in named_by_digest(folder, "*.arrow"))

    def _keep(self, table: pa.Table) -> Part:
        size = pa.MockOutputStream()
        _write(table, size)
        buffer = pa.allocate_buffer(size.size())  # one that grew would be copied each time
        _write(table, pa.FixedSizeBufferWriter(buffer))
        file = self.folder / f"{hashlib.sha256(buffer).hexdigest()[:LENGTH]}.arrow"
        with replacing(file, sync=False) as partial_file:
            partial_file.write_bytes(buffer)
        return partial(_read, file)


def _write(table: pa.Table, sink: pa.NativeFile) -> None:
    with pa.ipc.new_file(sink, table.schema) as writer:
        writer.write_table(table)


def _read(file: Path) -> pa.Table:
    """The file is mapped into memory only while the table is in use, and only the pages that are touched are read."""
    with pa.memory_map(str(file)) as mapped:
        return pa.ipc.open_file(mapped).read_all()


def keep_latest(folder: Path, count: int) -> None:
    """Mark `folder` as just used, and delete those beside it but for the `count` used last."""
    folder.mkdir(parents=True, exist_ok=True)
    os.utime(folder, ns=(time.time_ns(),) * 2)  # finer than the file system's own clock
    others = set(named_by_digest(folder.parent, "*/")) - {folder}
    for old in sorted(others, key=lambda other: other.stat().st_mtime_ns, reverse=True)[count - 1 :]:
        discard(old)
