"""A lock for file systems without `flock`: a file that its holder rewrites for as long as it lives.

The file is empty while no one holds it. Waiters watch it for change, so the clocks of machines need not agree.
"""

import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from asse_cli.logs import logger

BEAT_SECONDS = 0.5
LEASE_SECONDS = 30.0  # of silence, after which a holder is taken for dead
SETTLE_SECONDS = 0.3  # for the claims of rivals to land

log = logger(__name__)


@contextmanager
def leased(file: Path, holder_is_gone: bool) -> Iterator[None]:
    """Hold the file, or raise `BlockingIOError`. If its holder is known to be gone, a short silence confirms that."""
    if seen := file.read_bytes():
        _expect_silence(file, seen, 4 * BEAT_SECONDS)
        if not holder_is_gone:
            log.info("%s shows no sign of life from its holder. Waiting %g s to be sure.", file, LEASE_SECONDS)
            _expect_silence(file, seen, LEASE_SECONDS)
        log.warning("%s was left by a process that has ended, and is taken over.", file)
    token = uuid.uuid4().hex.encode()
    _write(file, token, 0)
    time.sleep(SETTLE_SECONDS)  # Fischer's protocol: of several that claim at once, the last to write wins
    if not file.read_bytes().startswith(token):
        raise BlockingIOError
    released = threading.Event()
    heart = threading.Thread(target=_beat, args=(file, token, released), daemon=True)
    heart.start()
    try:
        yield
    finally:
        released.set()
        heart.join()
        with suppress(OSError):
            if file.read_bytes().startswith(token):
                file.write_bytes(b"")


def is_fresh(file: Path) -> bool:
    """Whether the file looks held, without waiting for a beat."""
    status = file.stat()
    return status.st_size > 0 and time.time() - status.st_mtime < LEASE_SECONDS


def _expect_silence(file: Path, seen: bytes, seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        time.sleep(BEAT_SECONDS / 5)
        if file.read_bytes() != seen:
            raise BlockingIOError


def _beat(file: Path, token: bytes, released: threading.Event) -> None:
    for beat in count(1):
        with suppress(OSError):
            if not file.read_bytes().startswith(token):
                log.warning("Another process has taken over %s. Stop one of the two.", file.parent)
                return
            _write(file, token, beat)
        if released.wait(BEAT_SECONDS):
            return


def _write(file: Path, token: bytes, beat: int) -> None:
    """In place, so that it is never seen empty, and closed at once, which is when a network file system shares it."""
    with file.open("r+b") as opened:
        opened.write(b"%s %12d\n" % (token, beat))
