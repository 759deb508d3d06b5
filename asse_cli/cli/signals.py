"""Ctrl-C and SIGTERM: save what is finished, and leave at once, even from inside compiled code."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import NoReturn

SIGNALS = (signal.SIGINT, signal.SIGTERM)
GRACE_SECONDS = 1.2
MESSAGE = "Interrupted. Finished work is kept, and the same command carries on from there."


class Interrupted(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        super().__init__(signal.Signals(number).name)
        self.exit_code = 128 + number


@contextmanager
def interruptible() -> Iterator[None]:
    """Raise `Interrupted` on either signal. Python can do so only between instructions, so a thread stands by."""
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    earlier_writer = signal.set_wakeup_fd(writer)
    earlier_handlers = [signal.signal(number, _interrupt) for number in SIGNALS]
    threading.Thread(target=_stand_by, args=(reader,), daemon=True).start()
    try:
        yield
    finally:
        for number, handler in zip(SIGNALS, earlier_handlers, strict=True):
            signal.signal(number, handler)
        signal.set_wakeup_fd(earlier_writer)
        os.close(writer)


def exit_now(code: int) -> NoReturn:
    """A normal exit would wait for threads that are inside compiled code. Worker processes follow their parent."""
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(code)


def _interrupt(number: int, frame: FrameType | None) -> None:
    raise Interrupted(number)


def _stand_by(reader: int) -> None:
    """End the process if it is still there after a signal. Every write is atomic, so that is safe at any moment."""
    with os.fdopen(reader, "rb", buffering=0) as signals:
        while received := signals.read(1):
            if received[0] in SIGNALS:
                time.sleep(GRACE_SECONDS)
                sys.stderr.write(f"error: {MESSAGE}\n")
                exit_now(128 + received[0])
