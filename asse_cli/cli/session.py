"""What surrounds every command: messages, progress, signals, and the exit code of each kind of error."""

import inspect
import json
import logging
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from functools import wraps
from importlib import import_module
from typing import TYPE_CHECKING, Any

import typer

from asse_cli.cli import options, signals
from asse_cli.cli.terminal import Terminal
from asse_cli.errors import InputError, RunDirectoryBusy


class _ApiOnFirstUse:
    """Stands for `asse_cli.api`, so that `asse --help` loads no numerical library."""

    def __getattr__(self, name: str) -> Any:
        return getattr(import_module("asse_cli.api"), name)


if TYPE_CHECKING:
    from asse_cli import api as api
    from asse_cli.api.verdict import Verdict
else:
    api = _ApiOnFirstUse()


class ExitCode(IntEnum):
    FAULT = 1
    BAD_INPUT = 2
    UNTRUSTED = 3
    BUSY = 4
    RISK_TOO_HIGH = 5


def print_json(document: Any) -> None:
    typer.echo(json.dumps(document, default=str, allow_nan=False))


def exit_by(verdict: "Verdict") -> None:
    for line in (*verdict.problems, *verdict.risks_above_limits):
        logging.getLogger(__name__).error("%s", line)
    if not verdict.trusted:
        raise typer.Exit(ExitCode.UNTRUSTED)
    if verdict.risks_above_limits:
        raise typer.Exit(ExitCode.RISK_TOO_HIGH)


def in_session(command: Callable[..., None], json_option: Any = options.Json) -> Callable[..., None]:
    """Add --quiet, --json and --debug to a command, whose first parameter gets the terminal that they set up."""

    @wraps(command)
    def run(quiet: bool, as_json: bool, debug: bool, **arguments: Any) -> None:
        with session(quiet, as_json, debug) as terminal:
            command(terminal, **arguments)

    _, *parameters = inspect.signature(command).parameters.values()
    for name, option in {"quiet": options.Quiet, "as_json": json_option, "debug": options.Debug}.items():
        parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=False, annotation=option))
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return run


@contextmanager
def session(quiet: bool, as_json: bool, debug: bool) -> Iterator[Terminal]:
    terminal = Terminal(quiet, as_json, debug)
    logger = logging.getLogger("asse_cli")
    callers_level = logger.level
    logger.setLevel(logging.DEBUG)
    logger.addHandler(terminal)
    try:
        with signals.interruptible():
            yield terminal
    except typer.Exit:
        raise
    except (Exception, signals.Interrupted) as error:
        code, message = _explain(error)
        logger.error("%s", message)
        if debug:
            traceback.print_exc()
        if as_json:
            print_json({"error": message, "exit_code": int(code)})
        if isinstance(error, signals.Interrupted):
            signals.exit_now(code)
        raise typer.Exit(code) from None
    finally:
        terminal.close()
        logger.removeHandler(terminal)
        logger.setLevel(callers_level)


def _explain(error: BaseException) -> tuple[int, str]:
    match error:
        case InputError():
            return ExitCode.BAD_INPUT, str(error)
        case RunDirectoryBusy():
            return ExitCode.BUSY, str(error)
        case signals.Interrupted():
            return error.exit_code, signals.MESSAGE
        case OSError():
            return ExitCode.FAULT, f"{error}. Finished work is kept: mend this, and run the same command again."
        case MemoryError():
            return ExitCode.FAULT, "Out of memory. Ask for fewer samples, outputs or workers."
    return ExitCode.FAULT, f"A fault in asse: {type(error).__name__}: {error}. --debug shows where."
