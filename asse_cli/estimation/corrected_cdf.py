"""Quantiles from a surrogate's distribution function F, corrected by the validation solves.

    F(t) = share of evaluations ≤ t  +  share of solves ≤ t  −  share of predictions at the same samples ≤ t

This is the difference estimator of Rao, Kovar and Mantel (1990). Its error comes only from the samples whose solve and
prediction lie on different sides of t. Woodruff's (1952) interval holds every t at which F(t) is within that error of
the level, so it needs no density, and mass at a limit does it no harm.
"""

import numpy as np
from scipy.special import ndtri

from asse_cli.arrays import Floats
from asse_cli.estimation import estimates
from asse_cli.estimation.estimates import CORRECTED, EVALUATIONS, Estimate, Evaluations, known, sorted_quantile
from asse_cli.estimation.monte_carlo import between_ranks

SEARCH_TAIL = 1e-5  # the corrected interval is looked for inside Monte Carlo's at this confidence
SEARCH_STEPS = 400


class CorrectedCdf:
    def __init__(self, solved: Floats, predicted: Floats, evaluations: Evaluations) -> None:
        self.evaluations = evaluations
        self.solved, self.predicted = np.sort(known(solved)), np.sort(known(predicted))
        self.lesser = np.sort(known(np.minimum(solved, predicted)))
        self.greater = np.sort(known(np.maximum(solved, predicted)))
        self.misjudged = np.sort(np.fmax(solved, predicted)[np.isnan(solved) != np.isnan(predicted)])

    def quantile(self, level: float, own: float) -> Estimate:
        """The corrected quantile, given the surrogate's own."""
        value = own + self._shift(level)
        ends = between_ranks(self.solved, level, SEARCH_TAIL)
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
        return np.hypot(ndtri(1 - estimates.TAIL) * np.sqrt(squares), estimates.UNSEEN) / len(self.solved)


def _count(ascending: Floats, t: Floats) -> Floats:
    return np.searchsorted(ascending, t, side="right").astype(np.float64)


def _share(ascending: Floats, t: Floats) -> Floats:
    return _count(ascending, t) / len(ascending)
