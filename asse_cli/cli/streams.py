"""Standard output and error that outlive their reader, so that `asse run … 2>&1 | head -1` finishes its work."""

import io
import os
import sys
from typing import Any, TextIO


def outlive_readers() -> None:
    sys.stdout = _tolerant(sys.stdout, ConnectionError)  # results that are lost to a full disk remain an error
    sys.stderr = _tolerant(sys.stderr, OSError)


class _TolerantFile(io.FileIO):
    def __init__(self, descriptor: int, tolerated: type[OSError]) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self._tolerated = tolerated

    def write(self, content: Any) -> int:
        try:
            return super().write(content)
        except OSError as error:
            with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self.fileno())  # for the flush at exit too, and for worker processes
            if not isinstance(error, self._tolerated):
                raise
            return len(content)


def _tolerant(stream: TextIO | None, tolerated: type[OSError]) -> TextIO:
    try:
        descriptor = os.open(os.devnull, os.O_WRONLY) if stream is None else stream.fileno()  # None after `>&-`
    except OSError:  # a caller captures it
        assert stream is not None
        return stream
    encoding, errors = (stream.encoding, stream.errors) if stream else ("utf-8", "replace")
    buffer = io.BufferedWriter(_TolerantFile(descriptor, tolerated))
    return io.TextIOWrapper(buffer, encoding, errors, line_buffering=True)
