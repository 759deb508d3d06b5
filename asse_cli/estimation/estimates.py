"""An estimate with its interval, and the arithmetic that all estimators share.

Samples run along the last axis, and NaN marks one with no value. Any axis before it is of outputs, which are estimated
together.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
from scipy.special import stdtrit

from asse_cli.arrays import Bools, Floats
from asse_cli.uncertainty.designs import REPLICATES

Figures: TypeAlias = Any  # a number, or an array with one for each output
Score: TypeAlias = Callable[[Floats], Floats]  # a number for each value of a sample, whose mean is a statistic

TAIL = 0.025  # on each side of a 95% interval
# An event that did not occur in n samples can still have a probability of up to −ln(0.025)/n = 3.7/n, the upper end of
# its 95% interval. So an interval allows for that many more of its largest term: a surrogate's errors are rare and big.
UNSEEN = float(-np.log(TAIL))
UNSEEN_REPLICATES = 2.0  # the same allowance among replicates, whose means have tails only a little heavier than normal
REPLICATE_CAUTION = 1.2  # a standard deviation from 16 replicates, at its upper 80% limit

MONTE_CARLO = "monte_carlo"
EVALUATIONS = "evaluations"
CLOSED_FORM = "closed_form"
CORRECTED = "+control_variate"


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% interval, whose ends are NaN when there are too few solves to tell."""

    value: Figures
    low: Figures
    high: Figures
    estimator: Any  # its name, or an array of them
    warning: str = ""  # why the interval cannot be trusted

    @classmethod
    def around(cls, value: Figures, half_width: Figures, estimator: str) -> Self:
        return cls(value, value - half_width, value + half_width, estimator)

    @property
    def width(self) -> Figures:
        return self.high - self.low

    def times(self, factor: float) -> Self:
        return replace(self, value=self.value * factor, low=self.low * factor, high=self.high * factor)

    def within(self, lower: Figures, upper: Figures) -> Self:
        value, low, high = (np.clip(each, lower, upper) for each in (self.value, self.low, self.high))
        return replace(self, value=value, low=low, high=high)

    def at_least(self, half_width: Figures) -> Self:
        low, high = np.minimum(self.low, self.value - half_width), np.maximum(self.high, self.value + half_width)
        return replace(self, low=low, high=high)

    def spanning(self, other: "Estimate") -> Self:
        return replace(self, low=np.fmin(self.low, other.low), high=np.fmax(self.high, other.high))

    def unless(self, condition: Bools, other: "Estimate") -> "Estimate":
        return Estimate(*(np.where(condition, *pair)[()] for pair in zip(other._fields, self._fields, strict=True)))

    def by_output(self) -> list["Estimate"]:
        columns = (each.tolist() for each in np.broadcast_arrays(*map(np.atleast_1d, self._fields)))
        return [Estimate(*fields, self.warning) for fields in zip(*columns, strict=True)]  # type: ignore[call-arg]

    @property
    def _fields(self) -> tuple[Figures, Figures, Figures, Any]:
        return self.value, self.low, self.high, self.estimator


@dataclass(frozen=True)
class Evaluations:
    """A surrogate's values at many draws, where the OPF is expected to have a solution.

    They come in independent replicates of randomised quasi-Monte Carlo, whose spread measures the sampling error.
    """

    values: np.ndarray
    starts: Sequence[int]  # of each replicate in `values`

    @classmethod
    def of(cls, replicates: Sequence[Floats]) -> Self:
        sizes = [each.shape[-1] for each in replicates if each.shape[-1]]
        return cls(np.concatenate(replicates, axis=-1), np.cumsum([0, *sizes])[:-1].tolist())

    def __len__(self) -> int:
        return self.values.shape[-1]

    @cached_property
    def sorted(self) -> Floats:
        return np.sort(self.values)

    def half_width(self, scores: Floats | Bools) -> Figures:
        """Half the 95% interval of the mean of `scores`, which has a number for each value."""
        if len(self.starts) < 2:
            return np.inf
        parts, kind = np.split(scores, self.starts[1:], axis=-1), np.int32 if scores.dtype == bool else np.float64
        means = np.stack([part.sum(axis=-1, dtype=kind) / part.shape[-1] for part in parts], axis=-1)
        return half_width(means - means.mean(axis=-1, keepdims=True), unseen=UNSEEN_REPLICATES)


def mean_score(values: Floats) -> Floats:
    return values


def variance_score(values: Floats) -> Floats:
    count, deviations = count_of(values), values - column(mean_of(values))
    deviations *= deviations
    deviations *= column(count / np.maximum(1, count - 1))
    return deviations


def cvar_score(level: float) -> Score:
    """The conditional value at risk, the mean above a quantile, in the form of Rockafellar and Uryasev (2000)."""

    def score(values: Floats) -> Floats:
        quantile = column(sorted_quantile(np.sort(values), level))
        return quantile + np.maximum(values - quantile, 0) / (1 - level)

    return score


def influence(values: Floats, score: Score) -> tuple[Figures, Floats]:
    """The statistic of the values that are not NaN, and each value's influence on it, whose mean is its error."""
    scores, count = score(values), count_of(values)
    terms = scores - column(value := mean_of(scores))
    if np.all(count == max(2, values.shape[-1])):
        return value, terms
    return value, np.where(np.isnan(values), 0, terms) * column(values.shape[-1] / np.where(count > 1, count, np.nan))


def half_width(terms: Floats, least_term: Figures = 0.0, unseen: float = UNSEEN) -> Figures:
    """Half the 95% interval of a mean, from its centred terms: Student's, and an allowance for the unseen."""
    count = terms.shape[-1]
    if count < 2:
        return np.nan
    student = stdtrit(count - 1, 1 - TAIL) * np.sqrt(np.vecdot(terms, terms) / (count - 1) / count)
    return np.hypot(
        student, unseen * np.maximum(least_term, np.maximum(terms.max(axis=-1), -terms.min(axis=-1))) / count
    )


def design_factor(terms: Floats, is_stratified: bool) -> Figures:
    """By how much the replicates of a stratified design narrow the interval of a mean with these centred terms.

    This is the root of Kish's (1965) design effect. Sample i is in replicate i mod 16.
    """
    if not is_stratified or terms.shape[-1] < 4 * REPLICATES:
        return 1.0
    whole, rest = np.split(terms, [terms.shape[-1] // REPLICATES * REPLICATES], axis=-1)
    sums = whole.reshape(*terms.shape[:-1], -1, REPLICATES).sum(axis=-2)
    sums[..., : rest.shape[-1]] += rest
    stratified, plain = np.vecdot(sums, sums) * REPLICATES / (REPLICATES - 1), np.vecdot(terms, terms)
    return np.where(plain > 0, np.minimum(1, REPLICATE_CAUTION * np.sqrt(ratio(stratified, plain))), 1.0)


def sorted_quantile(ascending: Floats, levels: Figures) -> Figures:
    """NumPy's default quantile, without sorting again. `levels` is one number, or has an axis of its own, last."""
    if np.ndim(levels) == 0:
        return sorted_quantile(ascending, np.array([levels]))[..., 0][()]
    last = column(count_of(ascending) if np.isnan(ascending[..., -1]).any() else ascending.shape[-1]) - 1
    position = np.broadcast_to(levels * np.maximum(last, 0), (*ascending.shape[:-1], levels.shape[-1]))
    below = np.nan_to_num(position).astype(np.int64)
    low, high = (np.take_along_axis(ascending, ranks, -1) for ranks in (below, np.minimum(below + 1, last)))
    return low + (position - below) * (high - low)


def count_up_to(ascending: Floats, limits: Floats, side: Any = "right") -> Floats:
    """How many of an output's values are at most each of its `limits`."""
    if limits.shape[-1] == 1:
        return column(np.count_nonzero(ascending <= limits if side == "right" else ascending < limits, axis=-1)) * 1.0
    pairs = zip(np.atleast_2d(ascending), np.atleast_2d(limits), strict=True)
    return np.array([own.searchsorted(ends, side) for own, ends in pairs], np.float64).reshape(limits.shape)


def count_of(values: Floats) -> Figures:
    return values.shape[-1] - (np.isnan(values).sum(axis=-1) if np.isnan(values.sum()) else 0)


def mean_of(values: Floats) -> Figures:
    sums = values.sum(axis=-1)
    if np.isnan(sums).any() or not values.shape[-1]:
        return ratio(np.nansum(values, axis=-1), count_of(values), np.nan)
    return sums / values.shape[-1]


def known(values: Floats) -> Floats:
    """Those of one output that are not NaN."""
    return values[~np.isnan(values)]


def column(figures: Figures) -> np.ndarray:
    """With an axis for the samples."""
    return np.asarray(figures)[..., None]


def ratio(top: Figures, bottom: Figures, otherwise: float = 0.0) -> Figures:
    return np.where(bottom != 0, top / np.where(bottom != 0, bottom, 1), otherwise)[()]
