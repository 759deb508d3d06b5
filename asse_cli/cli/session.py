"""What surrounds every command: messages, progress, signals, and the exit code of each kind of error."""

import json
import logging
import os
import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from types import FrameType
from typing import TYPE_CHECKING, Any, NoReturn

import typer

from asse_cli.cli.terminal import Terminal
from asse_cli.errors import InputError, RunDirectoryBusy

if TYPE_CHECKING:
    from asse_cli.api.verdict import Verdict


class ExitCode(IntEnum):
    FAULT = 1
    BAD_INPUT = 2
    UNTRUSTED = 3
    BUSY = 4
    RISK_TOO_HIGH = 5
    INTERRUPTED = 128 + signal.SIGINT
    TERMINATED = 128 + signal.SIGTERM


class Terminated(KeyboardInterrupt):
    """SIGTERM, which unwinds as Ctrl-C does, so that finished work is saved."""


def print_json(document: Any) -> None:
    typer.echo(json.dumps(document, default=str, allow_nan=False))


def exit_by(verdict: "Verdict") -> None:
    for line in (*verdict.problems, *verdict.risks_above_limits):
        logging.getLogger(__name__).error("%s", line)
    if not verdict.trusted:
        raise typer.Exit(ExitCode.UNTRUSTED)
    if verdict.risks_above_limits:
        raise typer.Exit(ExitCode.RISK_TOO_HIGH)


@contextmanager
def session(quiet: bool, as_json: bool, debug: bool) -> Iterator[Terminal]:
    terminal = Terminal(logging.ERROR if quiet else logging.DEBUG if debug else logging.INFO)
    logger = logging.getLogger("asse_cli")
    logger.setLevel(logging.DEBUG)
    logger.addHandler(terminal)
    earlier_handler = signal.signal(signal.SIGTERM, _terminate)
    try:
        yield terminal
    except (typer.Exit, BrokenPipeError):
        raise
    except (Exception, KeyboardInterrupt) as error:
        code, message = _explain(error)
        logger.error("%s", message)
        if debug:
            traceback.print_exc()
        if as_json:
            print_json({"error": message, "exit_code": int(code)})
        if isinstance(error, KeyboardInterrupt):
            _exit_now(code)
        raise typer.Exit(code) from None
    finally:
        terminal.close()
        logger.removeHandler(terminal)
        signal.signal(signal.SIGTERM, earlier_handler)


def _explain(error: BaseException) -> tuple[ExitCode, str]:
    match error:
        case InputError():
            return ExitCode.BAD_INPUT, str(error)
        case RunDirectoryBusy():
            return ExitCode.BUSY, str(error)
        case KeyboardInterrupt():
            code = ExitCode.TERMINATED if isinstance(error, Terminated) else ExitCode.INTERRUPTED
            return code, "Interrupted. Finished work is kept, and the same command carries on from there."
        case OSError():
            return ExitCode.FAULT, f"{error}. Finished work is kept: mend this, and run the same command again."
        case MemoryError():
            return ExitCode.FAULT, "Out of memory. Ask for fewer samples, outputs or workers."
    return ExitCode.FAULT, f"A fault in asse: {type(error).__name__}: {error}. --debug shows where."


def _terminate(signal_number: int, frame: FrameType | None) -> None:
    raise Terminated


def _exit_now(code: int) -> NoReturn:
    """A normal exit would wait for threads that are inside compiled code. Worker processes follow their parent."""
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(code)
