"""Plain Monte Carlo: estimates from the solves alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr

from asse_cli.arrays import Floats
from asse_cli.estimation import estimates
from asse_cli.estimation.estimates import MONTE_CARLO, TAIL, Estimate, Score, known, sorted_quantile
from asse_cli.estimation.risks import Risk
from asse_cli.outputs.events import Event


@dataclass(frozen=True)
class MonteCarlo:
    solved: Floats  # the output at each validation sample; NaN where the OPF failed

    def mean(self) -> Estimate:
        return self.average(estimates.mean_score)

    def variance(self) -> Estimate:
        return self.average(estimates.variance_score)

    def cvar(self, level: float) -> Estimate:
        return self.average(estimates.cvar_score(level))

    def average(self, score: Score) -> Estimate:
        value, terms = estimates.influence(known(self.solved), score)
        return Estimate.around(value, estimates.half_width(terms), MONTE_CARLO)

    def quantiles(self, levels: Sequence[float]) -> list[Estimate]:
        ascending = np.sort(known(self.solved))
        found = [(float(sorted_quantile(ascending, level)), between_ranks(ascending, level, TAIL)) for level in levels]
        return [Estimate(value, *interval, MONTE_CARLO) for value, interval in found]

    def risk(self, event: Event) -> Risk:
        return Risk.counted(int(event.happens(self.solved).sum()), len(known(self.solved)), len(self.solved))


def between_ranks(ascending: Floats, level: float, tail: float) -> tuple[float, float]:
    """The distribution-free interval of a quantile: two order statistics, chosen by the binomial distribution."""
    if len(ascending) < 2:
        return np.nan, np.nan
    return _lower_bound(ascending, level, tail), -_lower_bound(-ascending[::-1], 1 - level, tail)


def _lower_bound(ascending: Floats, level: float, tail: float) -> float:
    count = len(ascending)
    reach = 8 * np.sqrt(count * level * (1 - level)) + 8  # far enough from the middle for any tail in use
    ranks = np.arange(max(0, int(count * level - reach)), min(count, int(count * level) + 1))
    safe = ranks[bdtr(ranks, count, level) <= tail]
    if len(safe):
        return float(ascending[safe[-1]])
    # Even the least value may lie above the quantile. Go below it as an exponential tail of the same spread would.
    level_of_least = 1 - tail ** (1 / count)
    return float(ascending[0] - np.std(ascending, ddof=1) * np.log(level_of_least / level))
