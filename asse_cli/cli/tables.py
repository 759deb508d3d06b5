"""Results on standard output. Names from the user's files are never read as markup."""

from collections.abc import Container, Sequence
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
            if used + NARROWEST_LABEL > self._console.width:  # close the gaps before a number is folded
                table.padding, used = (0, 0), used - (COLUMN_GAP - 1) * len(headers)
            table.add_column("label", overflow="fold", max_width=max(self._console.width - used, NARROWEST_LABEL))
        for index, row in enumerate(rows):
            table.add_row(*row, *([labels[index]] if has_labels else []))
        self.line(title, "bold")
        self._console.print(table)
        self._console.print()

    def aligned(
        self,
        rows: Sequence[Sequence[str]],
        headers: Sequence[str] = (),
        left: Container[int] = (),
        gap_after: bool = True,
    ) -> None:
        """Rows with no title and no rule. The first column alone wraps, and those not in `left` are set right."""
        if not rows:
            return
        table = Table(box=None, show_header=bool(headers), pad_edge=False)
        for position in range(len(rows[0])):
            justify: Literal["left", "right"] = "right" if position and position not in left else "left"
            header = headers[position] if headers else ""
            table.add_column(header, justify=justify, overflow="fold", no_wrap=position > 0)
        for row in rows:
            table.add_row(*row)
        self._console.print(table)
        if gap_after:
            self._console.print()

    def command(self, purpose: str, command: str) -> None:
        """On one line however long, so that it can be copied."""
        self._console.print(Text(f"{purpose}: {command}"), soft_wrap=True)

    def line(self, text: str, style: str = "") -> None:
        self._console.print(Text(text, style), soft_wrap=not self._console.is_terminal or " " not in text[10:])
