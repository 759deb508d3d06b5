"""`run.log`, which gets every message whatever the levels of the caller's loggers are."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

_open_log: ContextVar[logging.Handler] = ContextVar("run.log")  # runs on other threads have their own


class RunLogger(logging.LoggerAdapter[logging.Logger]):
    """A logger whose messages below its level still reach the open run log, and no other handler."""

    def log(self, level: int, msg: object, *args: object, **kwargs: Any) -> None:
        if self.isEnabledFor(level):
            self.logger.log(level, msg, *args, stacklevel=2, **kwargs)
        elif handler := _open_log.get(None):
            handler.handle(self.logger.makeRecord(self.name, level, "", 0, msg, args, None))


def logger(name: str) -> RunLogger:
    return RunLogger(logging.getLogger(name))


@contextmanager
def logging_to(path: Path) -> Iterator[None]:
    handler = _QuietFileHandler(path, encoding="utf-8", errors="replace")
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%S%z"))
    handler.addFilter(lambda record: _open_log.get(None) is handler)
    logging.getLogger("asse_cli").addHandler(handler)
    token = _open_log.set(handler)
    try:
        yield
    except BaseException as error:
        logger(__name__).debug("stopped: %s", str(error) or type(error).__name__)
        raise
    finally:
        _open_log.reset(token)
        logging.getLogger("asse_cli").removeHandler(handler)
        handler.close()


class _QuietFileHandler(logging.FileHandler):
    """On a full disk the command reports its own error. A traceback for each line of the log would bury it."""

    def handleError(self, record: logging.LogRecord) -> None:
        pass
