"""Differences between two studies on the same samples (common random numbers).

Values are (quantities, samples). A sample counts only where neither side is NaN.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import stdtrit

from asse_cli.arrays import Bools, Floats
from asse_cli.estimation import estimates as est
from asse_cli.estimation.estimates import TAIL, UNSEEN, Estimate, column
from asse_cli.estimation.importance import ImportanceSampling, Weighting
from asse_cli.estimation.monte_carlo import MonteCarlo
from asse_cli.uncertainty.designs import REPLICATES


@dataclass(frozen=True)
class Averager:
    """How means are taken: of the validation samples, or with the `weighting` of all, of which those come first.

    Then only the part of a mean that falls in rare samples is weighted. The rest is from the plain draws, whose design
    is worth more there than the aimed ones are. Either way a mean is linear in the values, so differences add up.
    """

    validation: int
    is_stratified: bool
    weighting: Weighting | None = None
    is_rare: Bools = field(default_factory=lambda: np.zeros(0, bool))

    @property
    def is_plain(self) -> Bools:
        return np.ones(self.validation, bool) if self.weighting is None else self.weighting.is_plain

    def mean(self, values: Floats) -> Estimate:
        usual, rare = self.parts(values)
        return Estimate.around(usual.value + rare.value, np.hypot(usual.width, rare.width) / 2, "")

    def parts(self, values: Floats) -> tuple[Estimate, Estimate]:
        """The mean of the usual samples, and what the rare ones add to that."""
        added, half = np.zeros((2, len(values)))
        if self.weighting is None:
            return self._plain_mean(values), Estimate.around(added, half, "")
        excess = self.excess(values)
        for row in np.flatnonzero(np.nan_to_num(excess).any(axis=1)):
            own = ImportanceSampling(self.weighting, excess[row]).average(est.mean_score).estimate
            added[row], half[row] = own.value, own.width / 2
        return self._plain_mean((values - excess)[:, self.is_plain]), Estimate.around(added, half, "")

    def _plain_mean(self, values: Floats) -> Estimate:
        """Replicates can agree exactly on a step, such as a price's, and yet all miss a sliver of one stratum."""
        found = MonteCarlo(values, self.is_stratified).mean()
        largest = np.nan_to_num(abs(values - column(found.value))).max(axis=1, initial=0)
        return found.at_least(UNSEEN * largest / np.maximum(est.count_of(values), 1))

    def excess(self, values: Floats) -> Floats:
        """Of the rare samples, over the mean of the others."""
        return (values - column(np.nan_to_num(est.mean_of(values[:, self.is_plain & ~self.is_rare])))) * self.is_rare

    def probability(self, hits: Floats) -> Estimate:
        """Of values from −1 to 1. What was never seen may still have a probability of 3.7 over the plain draws."""
        found, unseen = self.mean(hits), UNSEEN / np.maximum(est.count_of(hits[:, self.is_plain]), 1)
        return found.at_least(np.where(found.width > 0, 0, unseen)).within(-1, 1)

    def variance_score(self, values: Floats) -> Floats:
        return (values - column(self.mean(values).value)) ** 2

    def cvar_score(self, level: float) -> Callable[[Floats], Floats]:
        def score(values: Floats) -> Floats:
            quantile = column(est.sorted_quantile(np.sort(values[:, : self.validation]), level))
            return quantile + np.maximum(values - quantile, 0) / (1 - level)

        return score

    def ratio_score(self, numerators: Floats, denominators: Floats, resolution: float) -> Floats:
        """Values whose mean is the ratio of the means, and whose spread is its error, by the delta method."""
        below = column(self.mean(denominators).value)
        below = np.where(abs(below) < resolution, 0, below)
        ratio = est.ratio(column(self.mean(numerators).value), below, np.nan)
        return ratio + est.ratio(numerators - ratio * denominators, below, np.nan)


def on_both(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    lacking = np.isnan(first) | np.isnan(second)
    return np.where(lacking, np.nan, first), np.where(lacking, np.nan, second)


def quantile_differences(first: Floats, second: Floats, levels: Sequence[float]) -> list[Estimate]:
    """By balanced half-samples of the design's replicates. Unlike the jackknife, those suit a quantile."""

    def differences(samples: Bools) -> Floats:
        ours, theirs = (est.sorted_quantile(np.sort(each[:, samples]), np.array(levels)) for each in (first, second))
        return ours - theirs

    count = first.shape[1]
    whole = differences(np.ones(count, bool))
    if count < REPLICATES:
        return [Estimate.around(own, np.nan, "") for own in whole.T]
    # A Hadamard matrix without its first row: each splits the replicates in two, and no two splits are correlated.
    splits = np.bitwise_count(np.arange(1, REPLICATES)[:, None] & np.arange(count)) % 2 == 1
    halves = np.array([differences(samples) for samples in (*splits, *~splits)])
    half_width = stdtrit(REPLICATES - 1, 1 - TAIL) * np.sqrt(((halves - whole) ** 2).mean(axis=0))
    return [Estimate.around(own, half, "") for own, half in zip(whole.T, half_width.T, strict=True)]
