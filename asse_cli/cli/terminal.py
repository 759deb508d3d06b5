"""Messages and progress on standard error: a bar on a terminal, and a plain line now and then under cron."""

import logging
import time

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.text import Text

BAR_AFTER_SECONDS = 0.5
LINE_EVERY_SECONDS = 15.0
LABELS = {logging.WARNING: ("note: ", "yellow"), logging.ERROR: ("error: ", "bold red")}


class Terminal(logging.Handler):
    def __init__(self, quiet: bool = False, as_json: bool = False, debug: bool = False) -> None:
        super().__init__(logging.ERROR if quiet else logging.DEBUG if debug else logging.INFO)
        self.quiet, self.as_json = quiet, as_json
        self._console = Console(stderr=True, highlight=False)
        self.shown: set[str] = set()
        self._bar: Progress | None = None
        self._task, self._since = "", 0.0

    def emit(self, record: logging.LogRecord) -> None:
        self._stop_bar()
        message = record.getMessage()
        self.shown.add(message)
        as_it_is = "\n" in message or not self._console.is_terminal  # several lines may hold a command to copy
        self._console.print(Text.assemble(LABELS.get(record.levelno, ""), message), soft_wrap=as_it_is)

    def progress(self, task: str, done: int, total: int) -> None:
        if self.quiet:
            return
        if task != self._task:
            self._stop_bar()
            self._task, self._since = task, time.monotonic()
        waited = time.monotonic() - self._since
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=done)
        elif self._console.is_interactive and waited > BAR_AFTER_SECONDS:
            columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
            self._bar = Progress(*columns, console=self._console, transient=True)
            self._bar.add_task(task, completed=done, total=total)
            self._bar.start()
        elif waited > LINE_EVERY_SECONDS:
            self._console.print(Text(f"{task}: {done:,} of {total:,}"))
            self._since = time.monotonic()

    def close(self) -> None:
        self._stop_bar()
        super().close()

    def _stop_bar(self) -> None:
        if self._bar:
            self._bar.stop()
        self._bar, self._task = None, ""
