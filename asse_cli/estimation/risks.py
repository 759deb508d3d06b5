"""The probability of an event, where some samples have no solution."""

from dataclasses import dataclass, replace
from typing import Self

from scipy.special import betaincinv

from asse_cli.estimation.estimates import MONTE_CARLO, TAIL, Estimate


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
    def counted(cls, hits: int, solved: int, total: int) -> Self:
        return cls(proportion(hits, solved), proportion(hits + total - solved, total))


def proportion(hits: int, trials: int) -> Estimate:
    """The share of hits, with the exact interval of Clopper and Pearson (1934)."""
    low = float(betaincinv(hits, trials - hits + 1, TAIL)) if hits > 0 else 0.0
    high = float(betaincinv(hits + 1, trials - hits, 1 - TAIL)) if hits < trials else 1.0
    return Estimate(hits / trials, low, high, MONTE_CARLO)
