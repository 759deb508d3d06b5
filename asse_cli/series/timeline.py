"""When each row of a table starts."""

from dataclasses import dataclass, replace

import numpy as np

from asse_cli.arrays import Bools, Ints


@dataclass(frozen=True)
class Timeline:
    """Times are seconds from 1970."""

    clock: Ints  # (rows,): as the file's own clock shows them
    offset: Ints  # (rows,): how far that clock is ahead of UTC; 0 if it is not known
    is_zoned: bool
    step: int
    vague_zone: str | None = None  # what the file calls a clock that is not known for sure, such as CET
    are_ends: bool = False  # the file marked the ends of the steps that start at these times
    is_typical: bool = False  # a typical year, which stands for any
    zone_fix: str | None = None  # the keys that settle its times, if a known change of the clock repeats them

    @property
    def utc(self) -> Ints:
        return self.clock - self.offset

    def take(self, rows: Ints | Bools) -> "Timeline":
        return replace(self, clock=self.clock[rows], offset=self.offset[rows])


def shown(seconds: int) -> str:
    return str(np.datetime64(int(seconds), "s")).replace("T", " ").removesuffix(":00")


def spoken(seconds: int) -> str:
    for unit, length in (("h", 3600), ("min", 60)):
        if seconds % length == 0:
            return f"{seconds // length} {unit}"
    return f"{seconds} s"


def usual_step(clock: Ints) -> int:
    """The usual time between rows, but for a logger's jitter of a few seconds."""
    gaps = np.diff(clock)
    if (gaps <= 0).any():
        gaps = np.diff(np.unique(clock))
    if not len(gaps):
        return 3600
    middle = int(np.quantile(gaps[:: max(1, len(gaps) // 10_000)], 0.4, method="lower"))
    return round(middle / 60) * 60 if middle > 120 else middle
