"""An estimate with its interval, and the arithmetic that all estimators share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
from scipy.special import stdtrit

from asse_cli.arrays import Bools, Floats

Score: TypeAlias = Callable[[Floats], Floats]  # a number for each value of a sample, whose mean is a statistic

TAIL = 0.025  # on each side of a 95% interval
# An event that did not occur in n samples can still have a probability of up to −ln(0.025)/n = 3.7/n, the upper end of
# its 95% interval. So an interval allows for that many more of its largest term: a surrogate's errors are rare and big.
UNSEEN = float(-np.log(TAIL))
UNSEEN_REPLICATES = 2.0  # the same allowance among replicates, whose means have tails only a little heavier than normal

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
    warning: str = ""  # why the interval cannot be trusted

    @classmethod
    def around(cls, value: float, half_width: float, estimator: str) -> Self:
        return cls(value, value - half_width, value + half_width, estimator)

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

    They come in independent replicates of randomised quasi-Monte Carlo, whose spread measures the sampling error.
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
        return half_width(means - means.mean(), unseen=UNSEEN_REPLICATES)


def mean_score(values: Floats) -> Floats:
    return values


def variance_score(values: Floats) -> Floats:
    return (values - values.mean()) ** 2 * (len(values) / max(1, len(values) - 1))


def cvar_score(level: float) -> Score:
    """The conditional value at risk, the mean above a quantile, in the form of Rockafellar and Uryasev (2000)."""

    def score(values: Floats) -> Floats:
        quantile = np.quantile(values, level)
        return quantile + np.maximum(values - quantile, 0) / (1 - level)

    return score


def influence(values: Floats, score: Score) -> tuple[float, Floats]:
    """The statistic of the values that are not NaN, and each value's influence on it, whose mean is its error."""
    present = ~np.isnan(values)
    scores = score(values[present])
    terms = np.zeros(len(values))
    terms[present] = (scores - scores.mean()) / present.mean()
    return float(scores.mean()), terms


def known(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def half_width(terms: Floats, least_term: float = 0.0, unseen: float = UNSEEN) -> float:
    """Half the 95% interval of a mean, from its centred terms: Student's, and an allowance for the unseen."""
    count = len(terms)
    if count < 2:
        return np.nan
    student = stdtrit(count - 1, 1 - TAIL) * np.std(terms, ddof=1) / np.sqrt(count)
    return float(np.hypot(student, unseen * max(least_term, np.abs(terms).max()) / count))


def sorted_quantile(ascending: Floats, levels: Floats | float) -> Floats:
    """NumPy's default quantile, without sorting again."""
    position = np.asarray(levels) * (len(ascending) - 1)
    below = np.floor(position).astype(np.int64)
    above = np.minimum(below + 1, len(ascending) - 1)
    return ascending[below] + (position - below) * (ascending[above] - ascending[below])
