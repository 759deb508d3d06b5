"""One writer at a time. The operating system frees the lock when its holder dies; where it cannot, a lease runs out."""

import fcntl
import os
import re
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

from asse_cli.errors import RunDirectoryBusy
from asse_cli.store import lease

LOCK = ".asse-lock"
HOLDER = ".asse-holder"  # stays behind, and so also marks the folder as a run directory
PATIENCE_SECONDS = 0.3  # a holder that was just killed, or that has yet to write its name


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    with (folder / LOCK).open("a+b") as file, ExitStack() as stack:
        try:
            if not _flock(file, fcntl.LOCK_EX, PATIENCE_SECONDS):
                lives = _holder_lives(folder, file)
                if lives and (folder / LOCK).read_bytes():  # though it may be suspended, and so silent
                    raise BlockingIOError
                stack.enter_context(lease.leased(folder / LOCK, holder_is_gone=lives is False))
        except BlockingIOError:
            fix = "Wait for it, or choose another --run-dir."
            raise RunDirectoryBusy(f"{folder} is in use by {_named_holder(folder)}. {fix}") from None
        since = datetime.now().astimezone().isoformat(timespec="seconds")
        (folder / HOLDER).write_text(f"process {os.getpid()} on {socket.gethostname()}, since {since}")
        yield


def holder_of(folder: Path) -> str | None:
    """Who holds the folder now, if anyone. Asking takes the lock for an instant, which a new writer waits out."""
    try:
        with (folder / LOCK).open("rb") as file:
            if _flock(file, fcntl.LOCK_SH, 0):
                return None
            lives = _holder_lives(folder, file)
            held = lease.is_fresh(folder / LOCK) if lives is None else lives
    except BlockingIOError:
        held = True
    except OSError:  # never locked
        held = False
    return _named_holder(folder) if held else None


def _flock(file: BinaryIO, mode: int, seconds: float) -> bool:
    """Lock the file until it is closed, or raise `BlockingIOError`. False if its file system has no such locks."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            fcntl.flock(file.fileno(), mode | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):  # SMB's word for the same
            if time.monotonic() >= deadline:
                raise BlockingIOError from None
            time.sleep(0.05)
        except OSError:  # ENOSYS, ENOLCK or EOPNOTSUPP, depending on the file system
            return False
        else:
            return True


def _named_holder(folder: Path) -> str:
    with suppress(OSError):
        if name := (folder / HOLDER).read_text(errors="replace"):
            return name
    return "another process"


def _holder_lives(folder: Path, file: BinaryIO) -> bool | None:
    """Whether the named holder has the lock file open, since its number may be reused. None if that cannot be seen."""
    named = re.match(r"process (\d+) on (.*), since", _named_holder(folder))
    if not named or named[2] != socket.gethostname() or not Path("/proc/self/fd").is_dir():
        return None
    try:
        descriptors = set(Path("/proc", named[1], "fd").iterdir())
    except FileNotFoundError:
        return False
    except OSError:  # another user's
        return None
    for descriptor in descriptors - {Path(f"/proc/{os.getpid()}/fd/{file.fileno()}")}:
        with suppress(OSError):
            if os.path.samestat(descriptor.stat(), os.fstat(file.fileno())):
                return True
    return False
