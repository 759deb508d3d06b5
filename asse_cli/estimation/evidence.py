"""What is known of one output, and the form of every answer drawn from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import stdtrit

from asse_cli.arrays import Bools, Floats

TAIL = 0.025  # on each side of a 95% interval

# What n samples never showed may still have a probability of 3.7 / n, at 97.5% confidence: −ln(0.025). An interval
# allows for that many more of its largest term. A surrogate's errors are rare and large, and need this.
UNSEEN = float(-np.log(TAIL))

MONTE_CARLO = "monte_carlo"
EVALUATIONS = "evaluations"
CLOSED_FORM = "closed_form"
CORRECTED = "+control_variate"


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% interval, whose ends are NaN when there are too few solves to tell."""

    value: float
    low: float
    high: float
    estimator: str

    @property
    def width(self) -> float:
        return self.high - self.low

    def within(self, lower: float, upper: float) -> Self:
        value, low, high = np.clip([self.value, self.low, self.high], lower, upper).tolist()
        return replace(self, value=value, low=low, high=high)

    def at_least(self, half_width: float) -> Self:
        low, high = np.minimum(self.low, self.value - half_width), np.maximum(self.high, self.value + half_width)
        return replace(self, low=float(low), high=float(high))


@dataclass(frozen=True)
class Evaluations:
    """A surrogate's values at many draws, where the OPF is expected to have a solution.

    They come in independent replicates of a quasi-random design, whose spread measures the sampling error.
    """

    values: Floats
    starts: Sequence[int]  # of each replicate in `values`

    @classmethod
    def of(cls, replicates: Sequence[Floats]) -> Self:
        sizes = [len(replicate) for replicate in replicates if len(replicate)]
        return cls(np.concatenate(replicates), np.cumsum([0, *sizes])[:-1].tolist())

    @cached_property
    def sorted(self) -> Floats:
        return np.sort(self.values)

    def half_width(self, scores: Floats | Bools) -> float:
        """Half the 95% interval of the mean of `scores`, which has a number for each value."""
        if len(self.starts) < 2:
            return np.inf
        means = np.add.reduceat(scores, self.starts, dtype=np.float64) / np.diff([*self.starts, len(scores)])
        return half_width(means - means.mean())


@dataclass(frozen=True)
class Evidence:
    """The solves and one surrogate's values. All statistics are conditional on the OPF having a solution."""

    solved: Floats  # at each validation sample; NaN where the OPF failed
    predicted: Floats  # at the same samples; NaN where the OPF is expected to fail
    evaluations: Evaluations

    @property
    def is_checked(self) -> bool:
        """Whether there are enough validation solves to correct the surrogate with."""
        return min(len(known(self.solved)), len(known(self.predicted))) >= 2


def known(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def half_width(terms: Floats, least_term: float = 0.0) -> float:
    """Half the 95% interval of a mean, from its centred terms: Student's, and an allowance for the unseen."""
    count = len(terms)
    if count < 2:
        return np.nan
    student = stdtrit(count - 1, 1 - TAIL) * np.std(terms, ddof=1) / np.sqrt(count)
    return float(np.hypot(student, UNSEEN * max(least_term, np.abs(terms).max()) / count))


def sorted_quantile(ascending: Floats, levels: Floats | float) -> Floats:
    """NumPy's default quantile, without sorting again."""
    position = np.asarray(levels) * (len(ascending) - 1)
    below = np.floor(position).astype(np.int64)
    above = np.minimum(below + 1, len(ascending) - 1)
    return ascending[below] + (position - below) * (ascending[above] - ascending[below])
