"""Results on standard output. Names from the user's files are never read as markup."""

from collections.abc import Sequence
from typing import Literal

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

UNLIMITED_WIDTH = 200  # in a file or a pipe
COLUMN_GAP, NARROWEST_LABEL = 3, 8


class Printer:
    def __init__(self) -> None:
        self._console = Console(highlight=False, markup=False, emoji=False)
        if not self._console.is_terminal:
            self._console.width = UNLIMITED_WIDTH

    def table(
        self,
        title: str,
        headers: Sequence[str],
        rows: Sequence[Sequence[str]],
        numbers: bool = True,
        labels: Sequence[str | None] = (),
    ) -> None:
        """A table with no rows is left out. If it holds `numbers`, all columns but the first are set right.

        `labels`, if any row has one, make a last column. In a narrow terminal, that is the one that wraps.
        """
        if not rows:
            return
        table, has_labels = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False), any(labels)
        for position, header in enumerate(headers):
            justify: Literal["left", "right"] = "right" if position and numbers else "left"
            table.add_column(header, justify=justify, overflow="fold")
        if has_labels:
            used = sum(max(map(len, column)) + COLUMN_GAP for column in zip(headers, *rows, strict=True))
            table.add_column("label", overflow="fold", max_width=max(self._console.width - used, NARROWEST_LABEL))
        for index, row in enumerate(rows):
            table.add_row(*row, *([labels[index]] if has_labels else []))
        self.line(title, "bold")
        self._console.print(table)
        self._console.print()

    def line(self, text: str, style: str = "") -> None:
        self._console.print(Text(text, style), soft_wrap=not self._console.is_terminal or " " not in text[10:])
