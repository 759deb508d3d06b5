"""Results on standard output. Names from the user's files are never read as markup."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

UNLIMITED_WIDTH = 200  # in a file or a pipe


class Printer:
    def __init__(self) -> None:
        self._console = Console(highlight=False, markup=False, emoji=False)
        if not self._console.is_terminal:
            self._console.width = UNLIMITED_WIDTH

    def table(self, title: str, headers: Sequence[str], rows: Sequence[Sequence[str]], numbers: bool = True) -> None:
        """A table with no rows is left out. If it holds `numbers`, all columns but the first are set right."""
        if not rows:
            return
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for position, header in enumerate(headers):
            table.add_column(header, justify="right" if position and numbers else "left", overflow="fold")
        for row in rows:
            table.add_row(*row)
        self.line(title, "bold")
        self._console.print(table)
        self._console.print()

    def line(self, text: str, style: str = "") -> None:
        self._console.print(Text(text, style), soft_wrap=not self._console.is_terminal or " " not in text[10:])
