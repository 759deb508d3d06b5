"""Quantiles from a surrogate's distribution function F, corrected by the validation solves.

    F(t) = share of evaluations ≤ t  +  share of solves ≤ t  −  share of predictions at the same samples ≤ t

This is the difference estimator of Rao, Kovar and Mantel (1990). Its error comes only from the samples whose solve and
prediction lie on different sides of t. Woodruff's (1952) interval holds every t at which F(t) is within that error of
the level, so it needs no density, and mass at a limit does it no harm.

With a good surrogate no sample lies on both sides, and that interval is only its allowance for the unseen. So the step
at t is also smoothed into a ramp over the quantiles nearby. Every sample on the ramp then shows its own small error.
"""

import numpy as np
from scipy.special import ndtri

from asse_cli.arrays import Floats
from asse_cli.estimation.estimates import (
    CORRECTED,
    EVALUATIONS,
    TAIL,
    UNSEEN,
    Estimate,
    Evaluations,
    half_width,
    influence,
    known,
    sorted_quantile,
)
from asse_cli.estimation.monte_carlo import between_ranks

SEARCH_TAIL = 1e-5  # the corrected interval is looked for inside Monte Carlo's at this confidence
SEARCH_STEPS = 400


class CorrectedCdf:
    def __init__(self, solved: Floats, predicted: Floats, evaluations: Evaluations) -> None:
        self.evaluations, self._pairs = evaluations, (solved, predicted)
        self.solved, self.predicted = np.sort(known(solved)), np.sort(known(predicted))
        self.lesser = np.sort(known(np.minimum(solved, predicted)))
        self.greater = np.sort(known(np.maximum(solved, predicted)))
        self.misjudged = np.sort(np.fmax(solved, predicted)[np.isnan(solved) != np.isnan(predicted)])

    def quantile(self, level: float, own: float) -> Estimate:
        """The corrected quantile, given the surrogate's own."""
        value = own + self._shift(level, 2)
        ends = between_ranks(self.solved, level, SEARCH_TAIL)
        t = np.union1d(np.linspace(*ends, SEARCH_STEPS), np.clip([own, value], *ends))
        share = _share(self.evaluations.sorted, t) + _share(self.solved, t) - _share(self.predicted, t)
        own_error = max(self.evaluations.half_width(self.evaluations.values <= own), 2 / len(self.evaluations.values))
        error = np.hypot(self._error(t, level), own_error)
        reached, short = np.flatnonzero(share + error >= level), np.flatnonzero(share - error < level)
        low = t[max(reached[0] - 1, 0)] if len(reached) else t[-1]
        high = t[min(short[-1] + 1, len(t) - 1)] if len(short) else t[0]
        low, high = np.clip(self._smoothed(level, own_error), low, high)
        return Estimate(float(np.clip(value, low, high)), float(low), float(high), EVALUATIONS + CORRECTED)

    def helps(self, level: float, quantile: float) -> bool:
        """Whether the correction varies less than a plain count does. A useless surrogate doubles the variance."""
        plain = np.hypot(ndtri(1 - TAIL) * np.sqrt(len(self.solved) * level * (1 - level)), UNSEEN) / len(self.solved)
        return bool(self._error(np.array([quantile]), level)[0] < plain)

    def _nearby(self, level: float, errors: float) -> Floats:
        """The levels within this many standard errors of Monte Carlo's."""
        reach = errors * np.sqrt(level * (1 - level) / len(self.solved))
        return np.clip(np.linspace(level - reach, level + reach, 33), 0, 1)

    def _smoothed(self, level: float, own_error: float) -> tuple[float, float]:
        """The surrogate may err in its values or in its levels, which differ at a step: the interval holds both.

        Smoothing is biased where the error changes along the ramp, so it also holds the shift of the nearest samples.
        """
        nearby, ascending = self._nearby(level, 2), self.evaluations.sorted
        start, end = sorted_quantile(ascending, nearby[[0, -1]])
        if start >= end:
            return -np.inf, np.inf
        (solved, solved_terms), (predicted, predicted_terms) = (
            influence(values, lambda y: (y.clip(start, end) - start) / (end - start)) for values in self._pairs
        )
        error = np.hypot(half_width(solved_terms - predicted_terms), own_error)
        if not abs(solved - predicted) + error < np.ptp(nearby) / 2:  # the quantile may be off the ramp
            return -np.inf, np.inf
        sides = np.array([-1, 1])
        ends = [
            sorted_quantile(ascending, (level + sides * spread + by_level).clip(0, 1)) + by_value
            for spread, by_level, by_value in (
                (error, solved - predicted, 0),
                (error, 0, self._shift(level, 2)),
                (own_error, 0, self._shift(level, 0.5)),
            )
        ]
        return float(np.min(ends)), float(np.max(ends))

    def _shift(self, level: float, errors: float) -> float:
        """How far the solves' quantiles lie above the predictions', about the samples nearest to the quantile."""
        own = sorted_quantile(self.evaluations.sorted, level)
        ranks = [np.searchsorted(self.predicted, own, side) / len(self.predicted) for side in ("left", "right")]
        nearby = np.clip(self._nearby(level, errors) + np.clip(level, *ranks) - level, 0, 1)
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
