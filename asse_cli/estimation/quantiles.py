"""Quantiles with 95% intervals.

A surrogate's distribution function F is corrected by the validation solves, as in `averages.py`:

    F(t) = share of evaluations ≤ t  +  share of solves ≤ t  −  share of predictions at the same samples ≤ t

Its error comes only from the samples whose solve and prediction lie on different sides of t. The interval holds every
t at which F(t) is within that error of the level, so it needs no density, and mass at a limit does it no harm.
"""

import numpy as np
from scipy.special import bdtr, ndtri

from asse_cli.arrays import Floats
from asse_cli.estimation.evidence import (
    CORRECTED,
    EVALUATIONS,
    MONTE_CARLO,
    TAIL,
    UNSEEN,
    Estimate,
    Evidence,
    known,
    sorted_quantile,
)

SEARCH_TAIL = 1e-5  # the corrected interval is looked for inside Monte Carlo's at this confidence
SEARCH_STEPS = 400


def monte_carlo_quantiles(solved: Floats, levels: list[float]) -> list[Estimate]:
    ascending = np.sort(known(solved))
    return [
        Estimate(float(sorted_quantile(ascending, level)), *_between_ranks(ascending, level, TAIL), MONTE_CARLO)
        for level in levels
    ]


def surrogate_quantiles(evidence: Evidence, levels: list[float]) -> list[Estimate]:
    own = sorted_quantile(evidence.evaluations.sorted, np.array(levels))
    if not evidence.is_checked:
        return [Estimate(float(value), np.nan, np.nan, EVALUATIONS) for value in own]
    corrected = _CorrectedDistribution(evidence)
    estimates = [corrected.quantile(level, value) for level, value in zip(levels, own, strict=True)]
    plain = monte_carlo_quantiles(evidence.solved, levels)
    return [ours if ours.width <= theirs.width else theirs for ours, theirs in zip(estimates, plain, strict=True)]


def _between_ranks(ascending: Floats, level: float, tail: float) -> tuple[float, float]:
    """Two order statistics that enclose the quantile, whatever the distribution."""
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


class _CorrectedDistribution:
    def __init__(self, evidence: Evidence) -> None:
        solved, predicted = evidence.solved, evidence.predicted
        self.evaluations = evidence.evaluations
        self.solved, self.predicted = np.sort(known(solved)), np.sort(known(predicted))
        self.lesser = np.sort(known(np.minimum(solved, predicted)))
        self.greater = np.sort(known(np.maximum(solved, predicted)))
        self.misjudged = np.sort(np.fmax(solved, predicted)[np.isnan(solved) != np.isnan(predicted)])

    def quantile(self, level: float, own: float) -> Estimate:
        """The corrected quantile, given the surrogate's own."""
        value = own + self._shift(level)
        ends = _between_ranks(self.solved, level, SEARCH_TAIL)
        t = np.union1d(np.linspace(*ends, SEARCH_STEPS), np.clip([own, value], *ends))
        share = _share(self.evaluations.sorted, t) + _share(self.solved, t) - _share(self.predicted, t)
        error = np.hypot(self._error(t, level), self.evaluations.half_width(self.evaluations.values <= own))
        reached, short = np.flatnonzero(share + error >= level), np.flatnonzero(share - error < level)
        low = t[max(reached[0] - 1, 0)] if len(reached) else t[-1]
        high = t[min(short[-1] + 1, len(t) - 1)] if len(short) else t[0]
        return Estimate(float(np.clip(value, low, high)), float(low), float(high), EVALUATIONS + CORRECTED)

    def _shift(self, level: float) -> float:
        """How far the solves' quantiles lie above the predictions', averaged over the levels nearby."""
        reach = 2 * np.sqrt(level * (1 - level) / len(self.solved))
        nearby = np.clip(np.linspace(level - reach, level + reach, 33), 0, 1)
        return float(np.mean(sorted_quantile(self.solved, nearby) - sorted_quantile(self.predicted, nearby)))

    def _error(self, t: Floats, level: float) -> Floats:
        """Half the 95% interval of the correction at each t."""
        straddling = _count(self.lesser, t) - _count(self.greater, t)
        below = _count(self.misjudged, t)
        squares = straddling + (1 - level) ** 2 * below + level**2 * (len(self.misjudged) - below)
        return np.hypot(ndtri(1 - TAIL) * np.sqrt(squares), UNSEEN) / len(self.solved)


def _count(ascending: Floats, t: Floats) -> Floats:
    return np.searchsorted(ascending, t, side="right").astype(np.float64)


def _share(ascending: Floats, t: Floats) -> Floats:
    return _count(ascending, t) / len(ascending)
