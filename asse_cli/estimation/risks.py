"""The probability of an event, where some samples have no solution."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import betaincinv

from asse_cli.arrays import Bools, Floats
from asse_cli.estimation.estimates import MONTE_CARLO, TAIL, Estimate, Figures, column, ratio
from asse_cli.outputs.events import Event


@dataclass(frozen=True)
class Thresholds:
    """An event for each row of values. By default, that the value is above 0."""

    signs: Figures = 1.0  # 1 for above, and −1 for below
    values: Figures = 0.0

    @classmethod
    def of(cls, events: Sequence[Event]) -> Self:
        return cls(*np.array([(1 if event.above else -1, event.threshold) for event in events]).T)

    def happens(self, values: Floats) -> Bools:
        return values * column(self.signs) > column(self.signs * self.values)


@dataclass(frozen=True)
class Risk:
    """A probability, both ways. A sample with no solution may be the very one in which the event would happen."""

    among_solved: Estimate
    with_failures: Estimate  # among all samples, with each failed one counted as a hit

    @classmethod
    def of(cls, estimate: Estimate) -> Self:
        """Where failures make no difference."""
        return cls(estimate, estimate)

    @classmethod
    def given(cls, among_solved: Estimate, no_solution: Estimate) -> Self:
        """The interval with failures joins the ends of the two, which is cautious."""
        value, low, high = (
            1 - (1 - getattr(among_solved, end)) * (1 - getattr(no_solution, end)) for end in ("value", "low", "high")
        )
        return cls(among_solved, replace(among_solved, value=value, low=low, high=high))

    @classmethod
    def counted(cls, hits: Figures, solved: Figures, total: int) -> Self:
        return cls(proportion(hits, solved), proportion(hits + total - solved, total))

    def by_event(self) -> list["Risk"]:
        return list(map(Risk, self.among_solved.by_output(), self.with_failures.by_output()))


def proportion(hits: Figures, trials: Figures) -> Estimate:
    """The share of hits, with the exact interval of Clopper and Pearson (1934)."""
    low = np.where(hits > 0, betaincinv(hits, trials - hits + 1, TAIL), 0.0)
    high = np.where(hits < trials, betaincinv(hits + 1, trials - hits, 1 - TAIL), 1.0)
    return Estimate(ratio(hits, trials, np.nan), low[()], high[()], MONTE_CARLO)
