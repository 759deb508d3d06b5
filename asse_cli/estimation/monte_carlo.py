"""Monte Carlo: estimates from the solves alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import bdtr

from asse_cli.arrays import Floats, Ints
from asse_cli.estimation import estimates as est
from asse_cli.estimation.estimates import MONTE_CARLO, TAIL, Estimate, Figures, Score, column, count_of, influence
from asse_cli.estimation.risks import Risk, Thresholds

LEAST_RANKS = 1.5  # on each side of a quantile, however well the samples are stratified


@dataclass(frozen=True)
class MonteCarlo:
    solved: Floats  # the output at each validation sample; NaN where the OPF failed
    is_stratified: bool = False  # the samples are replicates of randomised quasi-Monte Carlo

    @cached_property
    def sorted(self) -> Floats:
        return np.sort(self.solved)

    def of_rows(self, rows: Ints) -> "MonteCarlo":
        return replace(self, solved=self.solved[rows])

    def mean(self) -> Estimate:
        return self.average(est.mean_score)

    def variance(self) -> Estimate:
        return self.average(est.variance_score)

    def cvar(self, level: float) -> Estimate:
        return self.average(est.cvar_score(level))

    def average(self, score: Score) -> Estimate:
        value, terms = influence(self.solved, score)
        return Estimate.around(value, est.half_width(terms) * est.design_factor(terms, self.is_stratified), MONTE_CARLO)

    def quantiles(self, levels: Sequence[float]) -> list[Estimate]:
        return list(map(self._quantile, levels))

    def risk(self, event: Thresholds) -> Risk:
        """Clopper and Pearson's interval takes no credit for stratified samples."""
        return Risk.counted(event.happens(self.solved).sum(axis=-1), count_of(self.solved), self.solved.shape[-1])

    def _quantile(self, level: float) -> Estimate:
        value, factor = est.sorted_quantile(self.sorted, level), 1.0
        if self.is_stratified:
            is_below = np.where(np.isnan(self.solved), np.nan, self.solved <= column(value))
            factor = est.design_factor(influence(is_below, est.mean_score)[1], is_stratified=True)
        return Estimate(value, *between_ranks(self.sorted, level, TAIL, factor), MONTE_CARLO)


def between_ranks(ascending: Floats, level: float, tail: float, factor: Figures = 1.0) -> tuple[Figures, Figures]:
    """The distribution-free interval of a quantile: two order statistics, chosen by the binomial distribution.

    A design `factor` below 1 draws them towards the quantile.
    """
    count, ends = count_of(ascending), []
    for side, own_level in ((-1, level), (1, 1 - level)):
        safe, centre = np.vectorize(_safe_rank)(count, own_level, tail), own_level * (count - 1)
        drawn = np.floor(centre - np.fmax(LEAST_RANKS, (centre - safe) * factor) + 1e-9).astype(np.int64)
        rank = np.maximum(np.maximum(safe, drawn), 0)
        place = np.broadcast_to(rank if side < 0 else count - 1 - rank, ascending.shape[:-1])
        end = np.take_along_axis(ascending, column(place), -1)[..., 0]
        if np.any(safe < 0):  # even the outermost value may be inside: go on as an exponential tail of the same spread
            outermost = 1 - tail ** (1 / np.maximum(count, 1))
            reach = np.sqrt(est.mean_of(est.variance_score(ascending))) * np.log(outermost / own_level)
            end = end + side * np.where(safe < 0, reach, 0)
        ends.append(np.where(count > 1, end, np.nan)[()])
    return ends[0], ends[1]


@lru_cache(maxsize=256)
def _safe_rank(count: int, level: float, tail: float) -> int:
    """The highest rank that is above the quantile with a probability of at most `tail`, or −1."""
    reach = 8 * np.sqrt(count * level * (1 - level)) + 8  # far enough from the middle for any tail in use
    ranks = np.arange(max(0, int(count * level - reach)), min(count, int(count * level) + 1))
    return int(ranks[bdtr(ranks, count, level) <= tail].max(initial=-1))
