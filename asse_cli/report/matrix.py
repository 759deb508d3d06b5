"""The matrix of contingencies: outages against the limits that they break."""

import math
from dataclasses import dataclass

from asse_cli.report import wording as say


@dataclass(frozen=True)
class Heading:
    name: str  # in contingencies.parquet
    label: str
    output: str | None = None  # the one in the explorer that it is about


@dataclass(frozen=True)
class MatrixEntry:
    probability: float  # NaN if no sample has a solution
    shade: int
    adds: bool  # to the intact grid's risk
    detail: str
    is_unchanged: bool = False  # by the outage

    @property
    def text(self) -> str:
        """In percent, in at most four characters. Only a certain event reads 100, and one never seen is blank."""
        if self.is_unchanged:
            return "="
        percent = 100 * self.probability
        if math.isnan(percent) or percent == 0:
            return say.UNKNOWN if percent else ""
        if percent < 0.1 or 99.5 <= percent < 100:
            return "<0.1" if percent < 0.1 else ">99"
        return say.number(percent, int(percent < 9.95))


@dataclass(frozen=True)
class Row:
    outage: Heading
    is_counted: bool  # or else it splits the grid
    cells: list[MatrixEntry]


@dataclass(frozen=True)
class OutageMatrix:
    columns: list[Heading]
    overall: int  # how many of the columns, the first, are of the whole grid
    rows: list[Row]  # the intact grid first
    outages: int  # how many add to some risk,
    limits: int  # and the single limits that they add to
    legend: list[tuple[int, str]]
