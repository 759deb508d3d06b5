"""One writer at a time. The operating system frees the lock when its holder dies."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from asse_cli.errors import RunDirectoryBusy

LOCK = ".asse-lock"
HOLDER = ".asse-holder"  # stays behind, and so also marks the folder as a run directory
PATIENCE_SECONDS = 0.3  # a holder that was just killed, or that has yet to write its name


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / LOCK, timeout=PATIENCE_SECONDS)
    try:
        lock.acquire()
    except Timeout:
        holder = (folder / HOLDER).read_text() if (folder / HOLDER).exists() else "another process"
        raise RunDirectoryBusy(f"{folder} is in use by {holder}. Wait for it, or choose another --run-dir.") from None
    try:
        since = datetime.now().astimezone().isoformat(timespec="seconds")
        (folder / HOLDER).write_text(f"process {os.getpid()} on {socket.gethostname()}, since {since}")
        yield
    finally:
        lock.release()


def holder_of(folder: Path) -> str | None:
    """Who holds the folder now, if anyone. Asking takes the lock for an instant, which a new writer waits out."""
    if not (folder / HOLDER).exists():
        return None
    try:
        with FileLock(folder / LOCK, blocking=False):
            return None
    except Timeout:
        return (folder / HOLDER).read_text()
    except OSError:  # a folder that cannot be written to
        return None
