"""A measured figure: its place on the page, and the target that it is held to."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from benchmarks.markdown import number

Measured: TypeAlias = float | Sequence[float]  # several values are one a seed, and the worst of them is judged


class Cell(NamedTuple):
    """A figure's place beside its peers. Cells with the same `table`, which heads the first column, share one."""

    table: str
    row: str
    column: str


CellOrName: TypeAlias = Cell | str  # a plain name goes in the list that follows the topic's tables
LIST, MEASURED = "Figure", "Measured"


@dataclass(frozen=True)
class Row:
    place: CellOrName
    measured: str
    target: str = ""
    is_missed: bool = False

    @property
    def cell(self) -> Cell:
        return self.place if isinstance(self.place, Cell) else Cell(LIST, self.place, MEASURED)

    def __str__(self) -> str:
        name = self.place if isinstance(self.place, str) else " / ".join(self.place)
        return f"{name}: {self.measured}" + (f" (target {self.target})" if self.target else "")


def at_most(place: CellOrName, measured: Measured, limit: float, unit: str = "") -> Row:
    worst = np.max(measured)
    return Row(place, _describe(measured, unit, worst), f"≤ {number(limit)}", not worst <= limit)


def below(place: CellOrName, measured: Measured, limit: float, unit: str = "") -> Row:
    worst = np.max(measured)
    return Row(place, _describe(measured, unit, worst), f"< {number(limit)}", not worst < limit)


def at_least(place: CellOrName, measured: Measured, limit: float, unit: str = "") -> Row:
    worst = np.min(measured)
    return Row(place, _describe(measured, unit, worst), f"≥ {number(limit)}", not worst >= limit)


def reported(place: CellOrName, measured: Measured, unit: str = "") -> Row:
    """A figure with no target. Of several values, the largest counts as the worst."""
    return Row(place, _describe(measured, unit, np.max(measured)))


def _describe(measured: Measured, unit: str, worst: float) -> str:
    text = f"{number(worst)}{'' if unit.startswith('%') else ' '}{unit}".strip()
    return text if np.size(measured) == 1 else f"{text} [{number(np.median(measured))}]"
