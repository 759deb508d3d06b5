"""Worker processes that never import the caller's script, as those of `multiprocessing` do.

A worker reads a pickled task and then items from its standard input, and answers on a pipe. Only its
parent holds the other ends, so each notices at once when the other dies.
"""

import os
import pickle
import signal
import sys
import threading
import traceback
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from subprocess import DEVNULL, PIPE, Popen
from typing import IO, Any, cast

from threadpoolctl import threadpool_limits

# Ctrl-C reaches the whole process group, and is the parent's to handle.
START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[2:]; "
    f"from {__name__} import serve; serve(int(sys.argv[1]))"
)


class WorkerProcess:
    """Applies a pickled task to one item at a time."""

    def __init__(self, task: bytes) -> None:
        reader, writer = os.pipe()
        command = [sys.executable, "-P", "-c", START, *map(str, [writer, *sys.path, Path(__file__).parents[3]])]
        try:
            self._process = Popen(command, stdin=PIPE, stdout=DEVNULL, pass_fds=[writer])
        finally:
            os.close(writer)
        self._requests, self._replies = cast(IO[bytes], self._process.stdin), os.fdopen(reader, "rb")
        self._unsent = [task]

    def __call__(self, item: Any) -> Any:
        messages, self._unsent = [*self._unsent, pickle.dumps(item)], []
        try:
            for message in messages:
                pickle.dump(message, self._requests)
            self._requests.flush()
            reply = pickle.load(self._replies)
        except (OSError, ValueError, EOFError, pickle.UnpicklingError):
            raise ChildProcessError(_cause_of_death(self._process.wait())) from None
        result, error = pickle.loads(reply)
        if error:
            raise error
        return result

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in (self._requests, self._replies):
            with suppress(OSError):
                pipe.close()


def _cause_of_death(code: int) -> str:
    if code >= 0:
        return f"A worker process died with exit code {code}"
    hint = ", as happens when memory runs out (fewer solver.workers need less)" if -code == signal.SIGKILL else ""
    return f"A worker process died: it was ended by signal {-code} ({signal.strsignal(-code)}){hint}"


def serve(writer: int) -> None:
    replies, requests = os.fdopen(writer, "wb"), SimpleQueue[bytes]()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    task = pickle.loads(requests.get())
    threadpool_limits(1)
    while True:
        try:
            reply = pickle.dumps((task(pickle.loads(requests.get())), None))
        except Exception as error:
            reply = pickle.dumps((None, _portable(error)))
        with suppress(BrokenPipeError):
            pickle.dump(reply, replies)
            replies.flush()


def _listen(requests: "SimpleQueue[bytes]") -> None:
    """End the process as soon as its parent is gone, even in the middle of an item."""
    try:
        with os.fdopen(0, "rb") as stream:
            while True:
                requests.put(pickle.load(stream))
    finally:
        os._exit(1)


def _portable(error: Exception) -> Exception:
    """The error as it can be raised in the parent, with the worker's traceback as a note."""
    try:
        copy = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    copy.add_note("".join(traceback.format_exception(error)))
    return copy
